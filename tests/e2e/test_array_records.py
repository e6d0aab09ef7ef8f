"""Arrays in the run record and in the file beside it, and items that are left out."""

import os
import pty
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy
import pytest

from conftest import wait_until
from fields import FIELD_BYTES, assert_same, chain, read
from inline import model
from scripted import SECOND
from test_pandas import python


def arrays_of(run):
    return Path(f"{run.path}-arrays")


def query(path, sql):
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as record:
        return record.execute(sql).fetchall()


def complaint_of_open(metasync, run):
    code = f"try: metasync.open({str(run.path)!r})\nexcept Exception as error: answer = str(error)"
    return python(metasync, code)


def test_each_array_is_written_once_and_every_command_reads_it(metasync):
    spec = chain(until=6, results=["source.field"])
    spec["simulators"]["copy"] = spec["simulators"]["source"]
    run = metasync.run(spec)
    assert "source.field  float32[150, 128] [[4.0,5.0," in run.done.stdout
    # Two of the source, which its copy repeats, and six of the relay, the first like the source's.
    assert arrays_of(run).stat().st_size == 7 * FIELD_BYTES
    ramp = numpy.arange(150 * 128, dtype="float32").reshape(150, 128)
    assert run.series("source.field")[1] == (4 * SECOND, (ramp + 4).tolist())
    assert_same(read(run, "source.*")["source.field"], ramp + 4)
    metasync("audit", run.path)
    metasync("report", run.path, "--out", "page.html")
    assert "source.field (max)" in (metasync.folder / "page.html").read_text()
    metasync("export", run.path, "--format", "parquet", "--out", "wide.parquet")
    code = "import pandas\nanswer = pandas.read_parquet('wide.parquet')['source.field'].iloc[-1]"
    assert python(metasync, code).startswith("[[4.0, 5.0,")
    spec["simulators"]["source"] = {"replay": str(run.path), "step": "1s"}
    assert metasync.run(spec).digest == run.digest


def test_a_flat_array_of_reals_is_a_list_unless_arrays_are_asked_for(metasync):
    code = "def init(self, setup):\n for n in 2, 300, 9000: setup.output(f'x{n}', [0.5] * n)"
    code += "\ndef act(self, action): pass"
    run = metasync.run({"until": "1s", "simulators": {"a": model(metasync, code)}})
    opened = f"metasync.open({str(run.path)!r}, arrays=asked).value"
    lists, arrays = python(metasync, f"answer = [list({opened}) for asked in (False, True)]")
    wide = python(metasync, f"answer = metasync.table({str(run.path)!r}, arrays=True).iloc[0, 2]")
    assert_same(wide, numpy.full(9000, 0.5))
    assert lists == [[0.5] * n for n in (2, 300, 9000)]
    for array, numbers in zip(arrays, lists, strict=True):
        assert_same(array, numpy.array(numbers))


def test_a_file_of_arrays_that_is_missing_or_wrong_is_named(metasync):
    run = metasync.run(chain(until=3))
    file = arrays_of(run)
    whole = file.read_bytes()
    file.unlink()
    missing = f"keeps its large arrays in {file}, which is missing"
    for words in (["export"], ["audit"], ["report", "--out", "a.html"], ["compare", run.path]):
        failed = metasync(words[0], run.path, *words[1:], status=None)
        assert failed.returncode != 0 and f"{missing}\ncopy, move or rename" in failed.stderr, words
    assert missing in metasync("resume", run.path, "--until", "5s", status=2).stderr
    assert missing in metasync("stats", run.path).stderr
    assert missing in complaint_of_open(metasync, run)
    assert len(metasync("export", run.path, "--items", "sink.*").stdout.splitlines()) == 3

    file.write_bytes(whole[:FIELD_BYTES])
    assert "is cut short" in metasync("export", run.path, status=1).stderr
    assert "is cut short" in complaint_of_open(metasync, run)
    file.write_bytes(whole[:1000] + b"\1" + whole[1001:])
    assert "belongs to another run" in metasync("export", run.path, status=1).stderr
    assert "belongs to another run" in complaint_of_open(metasync, run)

    metasync("run", metasync.spec(chain(until=3, unrecorded=["*"])), "--out", run.path, "--force")
    assert not file.exists()


def test_a_killed_daemon_leaves_every_recorded_array_and_is_resumed(metasync):
    expected = metasync.run(chain(until=30))
    run = metasync.record(metasync.fresh(".db"))
    process = metasync.start("run", metasync.spec(chain(until=30, pause=0.04)), "--out", run.path)
    wait_until(lambda: arrays_of(run).exists() and arrays_of(run).stat().st_size > 8 * FIELD_BYTES)
    process.kill()
    metasync.finish(process, None)
    wait_until(lambda: not metasync.processes())
    assert "has not finished" in metasync("audit", run.path).stdout
    with arrays_of(run).open("ab") as file:
        file.write(b"half an array")
    metasync("resume", run.path)
    assert run.digest == expected.digest
    assert arrays_of(run).stat().st_size == arrays_of(expected).stat().st_size
    metasync("audit", run.path)


def test_a_resumed_run_gets_extrapolated_arrays_with_their_type(metasync):
    write = "def act(self, action): action.output_array('x', numpy.float32([[action.seconds]]))"
    name = (
        "def act(self, action): action.output('type', str(action.array('x', numpy.eye(1)).dtype))"
    )
    spec = {
        "until": "4s",
        "simulators": {
            "a": model(metasync, write, "import numpy", step="1s"),
            "b": model(metasync, name, "import numpy", step="1s"),
        },
        "dependencies": [{"from": "a.x", "to": "b.x", "extrapolate": "linear"}],
    }
    run = metasync.run(spec)
    metasync("resume", run.path, "--until", "6s")
    assert run.series("b.type") == [(SECOND, "float64"), (2 * SECOND, "float32")]


def test_unrecorded_items_keep_their_tags_hashes_and_digest(metasync):
    whole = metasync.run(chain())
    spec = chain(pause=0.02, rollback="replay", unrecorded=["*.field"])
    notice = metasync("check", metasync.spec(spec)).stderr
    assert "this run cannot be resumed" in notice and "a crash of relay, sink" in notice
    assert "`replay:` cannot play back" in notice
    run = metasync.run(spec, "--policy", "optimistic")
    assert notice.strip() in run.done.stderr
    assert "it reads an unrecorded item" in run.stats["simulators"]["relay"]["waited"]
    assert run.digest == whole.digest and not arrays_of(run).exists()
    assert run.series("sink.total") == whole.series("sink.total")
    times, values = zip(*run.series("source.field"), strict=True)
    assert times == tuple(time * SECOND for time in (1, 4, 7, 10))
    code = f"answer = [one.hash for one in metasync.open({str(run.path)!r}, 'source.*').value]"
    assert [{"unrecorded": one} for one in python(metasync, code)] == list(values)
    metasync("audit", run.path)
    metasync("compare", run.path, whole.path)
    metasync("report", run.path, "--out", "page.html")

    refusal = metasync("resume", run.path, "--until", "20s", status=2).stderr
    assert "cannot be resumed: relay.field reads source.field" in refusal
    assert query(run.path, "SELECT value FROM run WHERE key = 'status'") == [("finished",)]
    played = chain()
    played["simulators"]["source"] = {"replay": str(run.path), "step": "1s"}
    assert 'its output "field" is unrecorded' in metasync.run(played, status=1).done.stderr


def test_a_simulator_behind_the_barrier_runs_ahead_on_unrecorded_arrays(metasync):
    stats = metasync.run(chain(pause=0.05, unrecorded=["*"]), "--policy", "optimistic").stats
    assert stats["simulators"]["relay"]["rollbacks"] > 0
    assert stats["digest"] == metasync.run(chain()).digest


def test_a_crash_that_needs_an_unrecorded_value_says_so(metasync):
    spec = chain(rollback="replay", sink={"dies_at": 9}, unrecorded=["relay.field"])
    failure = metasync.run(spec, status=1).done.stderr
    assert "relay.field, which it read there, is unrecorded" in failure


def counters(until, **top):
    member = {"command": ["python3", "counter.py"], "step": "1s"}
    return {"until": until, "simulators": {"a": member | {"count": 2}, "b": member}, **top}


@pytest.fixture
def counter(metasync):
    code = """
    def act(self, action):
        for name in "xy": action.output(name, action.seconds)
        action.send("mail", 1)
    """
    shutil.move(
        metasync.folder / model(metasync, code)["command"][1], metasync.folder / "counter.py"
    )


def test_a_run_whose_unrecorded_items_nobody_reads_is_resumed(metasync, counter):
    reads = [{"from": "a_0.y", "to": "b.y"}]
    run = metasync.run(counters("3s", dependencies=reads, unrecorded=["a.x", "b.z"]))
    assert "resumed" not in run.done.stderr
    assert '`unrecorded` names "b.z", which no simulator wrote' in run.done.stderr
    metasync("resume", run.path, "--until", "5s")
    assert run.digest == metasync.run(counters("5s", dependencies=reads)).digest
    left_out = {row["item"] for row in run.history if isinstance(row["value"], dict)}
    assert left_out == {"a_0.x", "a_1.x"}


def test_audit_says_which_reads_it_cannot_check_and_check_records_everything(metasync, counter):
    reads = [
        {"from": "a_0.x", "to": "b.x", "relax": {"v_distance": 2}},
        {"from": "b.y", "to": "a_1.y", "relax": {"n_updates": 1}},
        {"from": "b.mail", "to": "a_1.mail", "kind": "message"},
    ]
    spec = counters("6s", dependencies=reads, unrecorded=["*"])
    run = metasync.run(spec)
    assert "not checked: the reads of b," in metasync("audit", run.path).stdout
    assert metasync("export", run.path, "--wide").stdout.count("unrecorded") == 6 * 9
    metasync("check", metasync.spec(spec), "--rollback")


@pytest.mark.parametrize(
    ("top", "complaint"),
    [
        ({"unrecorded": ["c.x"]}, 'there is no simulator "c"'),
        ({"unrecorded": "a.x"}, "list"),
        ({"unrecorded": ["*.x"], "results": [{"max": "b.x"}]}, '"b.x", which `results` reads'),
    ],
)
def test_a_bad_list_of_unrecorded_items_is_refused(metasync, top, complaint):
    assert complaint in metasync("check", metasync.spec(counters("1s", **top)), status=2).stderr


def test_the_progress_line_warns_when_the_record_will_not_fit(metasync):
    code = """
    def act(self, action):
        time.sleep(0.05)
        action.output_array("x", numpy.full(500_000, action.seconds))
    """
    spec = {
        "until": "10000d",
        "simulators": {"a": model(metasync, code, "import numpy", step="1s")},
    }
    screen, terminal = pty.openpty()
    process = metasync.start("run", metasync.spec(spec), "--out", "big.db", stderr=terminal)
    os.close(terminal)
    shown = ""
    try:
        while "; the record will not fit: at this rate it needs 3.5 PB more" not in shown:
            shown += os.read(screen, 1 << 16).decode()
            assert process.poll() is None and shown.count("\r") < 300, shown
    finally:
        process.kill()
        metasync.finish(process, None)
        os.close(screen)
        (metasync.folder / "big.db-arrays").unlink()
    assert shown.count("leave large items out with `unrecorded`") == 1


def test_a_long_row_of_reads_is_packed_and_the_view_gives_each(metasync):
    code = "def act(self, action):\n for i in range(9): action.output(f'x{i}', action.seconds)"
    member = model(metasync, code, step="1s")
    dependencies = [{"from": "a.*", "to": "b.*"}]
    run = metasync.run(
        {"until": "2s", "simulators": {"a": member, "b": member}, "dependencies": dependencies}
    )
    [(first, packed)] = query(
        run.path,
        "SELECT (SELECT min(first_update) FROM actions WHERE simulator = 0 AND updates > 0), reads "
        "FROM actions WHERE simulator = 1 AND position = 2",
    )
    assert packed == f"[[1,{first},{SECOND},0,9]]"
    assert query(run.path, "SELECT dependency, update_id FROM reads ORDER BY 1") == [
        (1 + i, first + i) for i in range(9)
    ]
    metasync("audit", run.path)


def test_a_record_of_format_4_with_arrays_opens_whole_and_is_resumed(metasync):
    pinned = Path(__file__).parent / "formats" / "arrays"
    shutil.copytree(pinned, metasync.folder, dirs_exist_ok=True)
    spec, old = metasync.folder / "spec.yaml", metasync.record(metasync.folder / "old.db")
    with closing(sqlite3.connect(old.path)) as record, record:
        record.executescript((pinned / "format-4.sql").read_text())
        record.execute("UPDATE run SET value = ? WHERE key = 'spec_path'", [str(spec)])
    # The rest of the file is zeros.
    start = bytes.fromhex((pinned / "format-4-arrays.hex").read_text())
    arrays_of(old).write_bytes(start.ljust(69_632, b"\0"))
    assert old.history == metasync.run(spec).history
    assert read(old, "a.*")["a.large"][0, :3].tolist() == [0, 7, 0]
    metasync("audit", old.path)
    metasync("resume", old.path, "--until", "4s", "--force")
    assert old.digest == metasync.run(spec, "--set", "until=4s").digest
