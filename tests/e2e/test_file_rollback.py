"""After rollbacks by snapshots, a simulator's files are as a conservative run writes them."""

from pathlib import Path

import pytest
import yaml

from inline import model

DATA = Path(__file__).parent / "data"


def scribe(*kinds, flags=(), **params):
    command = ["python3", str(DATA / "files" / "scribe.py"), *flags]
    params = {"kinds": list(kinds), **params}
    return {"command": command, "step": "1s", "rollback": "fork", "params": params}


def behind_slow(reader, to="x", until="16s", step="1s"):
    command = ["python3", str(DATA / "effects" / "model.py"), "slow", "Model"]
    slow = {"command": command, "step": step, "params": {"pause": 0, "changes": [2, 3, 7, 12]}}
    return {
        "until": until,
        "simulators": {"slow": slow, "reader": reader},
        "dependencies": [{"from": "slow.x", "to": f"reader.{to}"}],
    }


def files_in(folder):
    paths = [path for path in folder.rglob("*") if path.stem not in ("spec", "slow")]
    return {str(path.relative_to(folder)): path.is_dir() or path.read_bytes() for path in paths}


def outcome(metasync, spec, policy):
    """The reader's updates and files after a run in a folder of its own, and its statistics."""
    folder = metasync.fresh("-" + policy)
    folder.mkdir()
    (folder / "spec.yaml").write_text(yaml.safe_dump(spec))
    run = metasync.run(folder / "spec.yaml", "--policy", policy)
    updates = [row for row in run.history if row["item"].startswith("reader.")]
    return {"updates": updates, **files_in(folder)}, run.stats["simulators"]["reader"]


def assert_rollbacks_leave_no_trace(metasync, spec):
    expected, _ = outcome(metasync, spec, "conservative")
    # The reader must get ahead of its supplier, however busy the machine is.
    for pause in (0.02, 0.1, 0.5, 2):
        spec["simulators"]["slow"]["params"]["pause"] = pause
        found, stats = outcome(metasync, spec, "optimistic")
        assert (stats["rollback"], stats["restarts"]) == ("fork", 0)
        assert found == expected
        if stats["rollbacks"] > 0:
            return found
    pytest.fail("it was never rolled back")


@pytest.mark.parametrize(
    "kinds",
    ["InPlace Nameless Duplicated", "WriteOnly", "Late", "Database", "Names", "Spawning Database"],
)
def test_files_are_put_back_byte_for_byte(metasync, kinds):
    found = assert_rollbacks_leave_no_trace(metasync, behind_slow(scribe(*kinds.split())))
    assert len(found) > 1


def test_files_are_the_same_when_another_simulator_ends_the_run(metasync):
    body = """
        def init(self, setup):
            self.pause = setup.param("pause")
            setup.allow_stop()
        def act(self, action):
            time.sleep(self.pause)
            action.output("x", int(action.seconds) // 3)
            if action.seconds == 7:
                action.stop()
    """
    spec = behind_slow(scribe("InPlace", "Database"))
    spec["simulators"]["slow"] = slow = model(metasync, body, step="1s", params={"pause": 0})
    slow["command"][1] = str(metasync.folder / slow["command"][1])
    assert_rollbacks_leave_no_trace(metasync, spec)


def test_a_snapshot_neither_reads_nor_copies_a_file_that_only_grows(metasync):
    body = """
        def init(self, setup):
            self.file = open(os.path.join(setup.scratch, "vast"), "w+b", buffering=0)
            self.file.seek(2**40)
        def act(self, action):
            self.file.write(b"x" * (1 + action.input("x", 0)))
            action.output("length", os.fstat(self.file.fileno()).st_size)
    """
    reader = model(metasync, body, step="1s", rollback="fork")
    reader["command"][1] = str(metasync.folder / reader["command"][1])
    found = assert_rollbacks_leave_no_trace(metasync, behind_slow(reader))
    assert found["updates"][-1]["value"] > 2**40


def test_a_lock_on_a_file_outlasts_a_rollback(metasync):
    body = """
        def init(self, setup):
            self.file = open("locked", "w+b")
            fcntl.lockf(self.file, fcntl.LOCK_EX, 10, 5)
        def act(self, action):
            with open(f"/proc/self/fdinfo/{self.file.fileno()}") as facts:
                locks = [line.split() for line in facts if line.startswith("lock:")]
            action.output("locks", [[lock[4], *lock[-2:]] for lock in locks])
    """
    reader = model(metasync, body, "import fcntl", step="1s", rollback="fork")
    reader["command"][1] = str(metasync.folder / reader["command"][1])
    found = assert_rollbacks_leave_no_trace(metasync, behind_slow(reader))
    assert [row["value"] for row in found["updates"]] == [[["WRITE", "5", "14"]]]


@pytest.mark.parametrize(
    ("reader", "reason"),
    [
        (scribe("Mapped"), 'it writes to the shared memory "{}/rows.sqlite-shm"'),
        (
            scribe("InPlace", flags=["commits"]),
            'it has "{}/table.bin" open for both reading and writing, and a commit callback',
        ),
    ],
    ids=["mapped", "commits"],
)
def test_what_cannot_be_put_back_is_refused_by_name(metasync, reader, reason):
    run = metasync.run(behind_slow(reader), status=2)
    assert "cannot roll back by fork: " + reason.format(metasync.folder) in run.done.stderr


@pytest.mark.parametrize("size", [3000, 300_000])
def test_the_passes_of_a_loop_leave_no_trace_in_files(metasync, size):
    reader = scribe("InPlace", "Nameless", "Duplicated", "Database", "Names", size=size)
    other = model(metasync, "def act(self, action): action.output('x', 0)", step="1s")
    other["command"][1] = str(metasync.folder / other["command"][1])
    spec = {"until": "8s", "simulators": {"other": other, "reader": reader}}
    expected, _ = outcome(metasync, spec, "conservative")
    links = [{"from": "other.x", "to": "reader.x"}, {"from": "reader.y", "to": "other.y"}]
    found, stats = outcome(metasync, spec | {"read": "end", "dependencies": links}, "conservative")
    assert stats["passes"] >= 8
    assert found == expected


SWMM = """
from importlib.resources import files
import metasync, pyswmm

deck = files("pyswmm") / "tests/data/model_weir_setting.inp"
session = metasync.Session()
with pyswmm.Simulation(str(deck), "swmm.rpt", "swmm.out") as swmm:
    weir, junction = pyswmm.Links(swmm)["C3"], pyswmm.Nodes(swmm)["J3"]
    swmm.step_advance(3600)
    swmm.start()
    for action in session:
        weir.target_setting = 1 / (1 + action.input("x", 0))
        next(swmm)
        action.output("depth", junction.depth)
    swmm.report()
# The report ends with the wall clock.
report = open("swmm.rpt").read()
open("swmm.rpt", "w").write(report[: report.index("Analysis begun on")])
"""


def test_swmm_writes_the_same_results_through_rollbacks(metasync):
    reader = {"command": ["python3", "-c", SWMM], "step": "1s", "rollback": "fork"}
    found = assert_rollbacks_leave_no_trace(metasync, behind_slow(reader))
    assert len(found["swmm.out"]) > 50_000 and b"Node Depth Summary" in found["swmm.rpt"]
    assert len(found["updates"]) > 3
