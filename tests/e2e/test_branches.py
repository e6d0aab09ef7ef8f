"""Branches of a live run and of a record, and the Gymnasium environment that is built on them."""

import json
import sqlite3
from contextlib import closing

import pytest

from conftest import POLICIES, ROOT
from driving import told
from inline import model
from scripted import counting, pair, scripted


@pytest.mark.parametrize("policy", ["conservative", "optimistic"])
def test_branches_and_their_branches_have_the_digests_of_fresh_runs(metasync, policy):
    levels, digests, fresh = told(
        metasync,
        f"""
        warnings.simplefilter("error", metasync.RunWarning)
        spec = plant(policy={policy!r})
        spec["dependencies"][0] |= {{"delay": "1500ms", "relax": {{"n_updates": 1}}}}
        live = metasync.start(spec, out="parent.db")
        live.advance("4500ms")
        live.send("alarm.calls", "in transit")
        first, kept = live.branch(), live.branch(out="kept.db")
        first.set("tank.inflow", 50.0)
        kept.set("tank.inflow", 9.0)
        for run in (live, first, kept):
            run.advance("3s", wait=False)
        second = first.branch()
        second.release("tank.inflow")
        tell([run.get("tank.level") for run in (live, first, second, kept)])
        results = [run.finish() for run in (live, first, second, kept)]
        tell([result.digest for result in results])
        tell([metasync.run(spec | {{"changes": one.changes}}).digest for one in results])
        results[2].history()
        """,
    )
    assert levels[1] == levels[2] > levels[3] > levels[0]
    assert digests == fresh and len(set(digests)) == 4
    metasync("audit", "kept.db")
    assert "the runs branch at 4.5s" in metasync("compare", "parent.db", "kept.db", status=1).stdout


@pytest.mark.parametrize("policy", ["conservative", "optimistic"])
def test_shared_processes_and_large_arrays_are_branched(metasync, policy):
    digests, fresh = told(
        metasync,
        f"""
        warnings.simplefilter("error", metasync.RunWarning)
        class Grid(metasync.Simulator):
            def init(self, setup):
                import numpy
                self.cells = numpy.zeros(200_000)
                setup.output_array("cells", self.cells)

            def act(self, action):
                self.cells += action.input("rise", 1.0)
                action.output_array("cells", self.cells)

        class Total(metasync.Simulator):
            def act(self, action):
                action.output("total", float(sum(action.array("cells", [0])[:9])))

        simulators = {{
            "grid": {{"class": Grid, "step": "1s"}},
            "sum": {{"class": Total, "step": "1s", "count": 3, "processes": 2}},
        }}
        link = {{"from": "grid.cells", "to": "sum.cells", "delay": "1500ms"}}
        spec = {{"until": "12s", "policy": {policy!r}, "simulators": simulators}}
        spec["dependencies"] = [link]
        with metasync.start(spec) as live:
            live.advance("4s")
            first = live.branch()
            live.advance("3s")
            first.set("grid.rise", 7.0)
            first.advance("2s")
            second = first.branch(out="second.db")
            second.set("grid.rise", 2.0)
            results = [run.finish() for run in (live, first, second)]
        tell([result.digest for result in results])
        tell([metasync.run(spec | {{"changes": one.changes}}).digest for one in results])
        """,
    )
    assert digests == fresh and len(set(digests)) == 3


def test_closed_branches_leave_no_process_and_a_kept_one_is_resumed(metasync):
    counts, refusals, fresh = told(
        metasync,
        """
        from pathlib import Path
        warnings.simplefilter("error", metasync.RunWarning)
        def footprint():
            mark, processes = os.environ["METASYNC_TEST_MARK"].encode(), 0
            for entry in Path("/proc").glob("[0-9]*/environ"):
                try:
                    processes += mark in entry.read_bytes()
                except OSError:
                    pass
            files = list(Path(os.environ["TMPDIR"]).iterdir())
            return [processes, len(files), len(os.listdir("/proc/self/fd"))]
        with metasync.start(plant(policy="conservative"), out="parent.db") as live:
            live.advance("2s")
            before = footprint()
            for _ in range(5):
                with live.branch() as trial, trial.branch() as inner:
                    inner.advance("1s")
            deadline = time.monotonic() + 20
            while footprint() != before and time.monotonic() < deadline:
                time.sleep(0.02)
            tell([before, footprint()])
            tell([fault(live.branch, out="parent.db", force=force) for force in (False, True)])
            with live.branch(out="kept.db") as kept:
                kept.set("tank.inflow", 5)
                kept.advance("1s")
        tell(metasync.run(plant(changes=[{"at": "2s", "input": "tank.inflow", "value": 5}])).digest)
        """,
    )
    assert counts[0] == counts[1]
    assert "exists already" in refusals[0] and "is being written" in refusals[1]
    metasync("resume", "kept.db")
    assert metasync.record("kept.db").digest == fresh


def test_a_branch_survives_a_crash_and_spoils_no_file_of_its_parent(metasync):
    digests, lines = told(
        metasync,
        """
        class Writer(Tank):
            def init(self, setup):
                super().init(setup)
                self.file = open("levels.txt", "w", buffering=1)
                self.process = os.getpid()

            def act(self, action):
                super().act(action)
                print(self.level, file=self.file)
                if self.level > 99 and os.getpid() != self.process:
                    os._exit(3)

        with metasync.start(plant(Writer, until="6s", policy="conservative")) as live:
            live.advance("3s")
            trial = live.branch()
            trial.set("tank.inflow", 60.0)
            result = trial.finish()
            assert result.stats["simulators"]["tank"]["restarts"] == 1
            live.finish()
        tell([result.digest, metasync.run(plant(until="6s", changes=result.changes)).digest])
        tell(open("levels.txt").read().split())
        """,
    )
    assert digests[0] == digests[1]
    assert lines == ["0.0", "1.0", "3.0", "6.0", "7.0", "9.0"]


PROGRAM = """
import json, sys
total, can_save = 0, sys.argv[1] == "saves"
for line in sys.stdin:
    request, reply = json.loads(line), {}
    if request["op"] == "init":
        open("totals.txt", "w").close()
        reply = {"can_save": can_save}
    elif request["op"] == "act":
        step = request["inputs"].get("x", 1)
        total += step
        with open("totals.txt", "a") as file:
            print(total, file=file)
        reply = {"outputs": {"total": total}}
    elif request["op"] == "save":
        reply = {"state": total}
    elif request["op"] == "restore":
        total = request["state"]
    print(json.dumps(reply), flush=True)
"""


def summing(metasync, way, **settings):
    (metasync.folder / "sum.py").write_text(PROGRAM)
    program = {"adapter": "stdio", "command": ["python3", "-S", "sum.py", way], "step": "1s"}
    return {"until": "5s", "policy": "conservative", "simulators": {"sum": program | settings}}


@pytest.mark.parametrize("way", ["saves", "replays"])
def test_a_program_that_cannot_be_copied_is_restored_or_replayed_with_a_warning(metasync, way):
    said, totals, refusal = told(
        metasync,
        f"""
        spec = {summing(metasync, way)}
        with metasync.start(spec, set={{"sum.rollback": "never"}}) as live:
            live.advance("1s")
            refusal = fault(live.branch)
            assert live.finish().results == {{"sum.total": 5}}
        with metasync.start(spec) as live, warnings.catch_warnings(record=True) as said:
            live.advance("3s")
            with live.branch() as trial:
                trial.set("sum.x", 10)
                trial.advance("1s")
                tell([str(one.message) for one in said if one.category is metasync.RunWarning])
                tell([trial.get("sum.total"), live.finish().results["sum.total"]])
        tell(refusal)
        """,
    )
    assert any('"sum" is replayed from the start' in one for one in said) == (way == "replays")
    assert totals == [13, 5]
    assert refusal.startswith('RunError: simulator "sum" cannot be branched')
    assert (metasync.folder / "totals.txt").read_text().split() == ["1", "2", "3", "4", "5"]


def test_a_branch_of_a_record_keeps_its_files_apart_and_is_shown_with_its_parent(metasync):
    spec = summing(metasync, "replays")
    parent = metasync.run(spec)
    done = metasync("branch", parent.path, "--at", "3s", "--change", "sum.x=10", "--out", "b.db")
    assert 'replaying from the start, for want of an earlier checkpoint: "sum"' in done.stderr
    assert metasync.record("b.db").last("sum.total") == 14
    assert (metasync.folder / "totals.txt").read_text().split() == ["1", "2", "3", "4", "5"]
    assert (metasync.folder / "b.db.logs/sum.written/totals.txt").read_text().split()[-1] == "14"
    metasync("audit", "b.db")

    found = json.loads(metasync("compare", parent.path, "b.db", "--json", status=1).stdout)
    assert (found["branch_ns"], found["first"]["time_ns"]) == (3 * 10**9, 4 * 10**9)
    assert found["items"]["sum.total"]["rms"] == pytest.approx((81 / 2) ** 0.5)
    page = metasync("report", "b.db", "--out", "-").stdout
    assert "overlay-plots" in page and '"parting":3' in page
    changes = [{"at": "3s", "input": "sum.x", "value": 10}]
    assert metasync.record("b.db").digest == metasync.run(spec | {"changes": changes}).digest


def test_a_branch_of_a_record_starts_from_the_latest_checkpoint_before_it(metasync):
    body = """
        total = 0
        def act(self, action):
            time.sleep(0.004)
            self.total += action.input("x", 1)
            action.output("total", self.total)
        def save(self):
            return self.total
        def restore(self, state):
            self.total = state
        """
    simulator = model(metasync, body, step="1s", rollback="save", action_timeout="1min")
    parent = metasync.run(
        {"until": "200s", "checkpoint_every": "1ms", "simulators": {"a": simulator}}
    )
    with closing(sqlite3.connect(parent.path)) as record:
        kept = [row[0] for row in record.execute("SELECT position FROM earlier_states")]
        (rounds,) = record.execute("SELECT max(number) FROM checkpoints").fetchone()
    assert 2 <= len(kept) <= 2 * rounds.bit_length() + 1
    metasync("branch", parent.path, "--at", "190s", "--change", "a.x=3", "--set", "until=201s")
    branch = metasync.record(parent.path.with_name(f"{parent.path.stem}-branch.db"))
    assert branch.last("a.total") == 190 + 11 * 3
    replayed = branch.stats["simulators"]["a"]["replayed"]
    assert replayed == 190 - max(position for position in kept if position <= 190) < 189


@pytest.mark.parametrize("policy", POLICIES[1:3])
def test_a_branch_redoes_the_step_that_read_an_event_at_its_time(metasync, policy):
    spec = pair(scripted(), scripted(step="1s"), "4s", read="end")
    spec["dependencies"][0]["from"] = "a.got.x"
    spec["changes"] = [{"at": "1s", "input": "a.x", "value": 1}]
    parent = metasync.run(spec)
    later = {"at": "3s", "input": "a.calls", "send": "hello"}
    words = ["--at", "2s", "--change", "a.x=2", "--change", json.dumps(later), "--policy", policy]
    metasync("branch", parent.path, *words, "--out", "b.db", "--quiet")
    spec["changes"] += [{"at": "2s", "input": "a.x", "value": 2}, later]
    assert metasync.record("b.db").digest == metasync.run(spec).digest != parent.digest


def test_a_faulty_branch_is_refused_and_leaves_no_record(metasync):
    declared = {"inputs": {"x": {"type": "number"}}, "outputs": {"*": {}}}
    parent = metasync.run(
        pair(counting([1, 2], rollback="never"), scripted(declare=declared), "3s")
    )
    allowed = ["--set", "a.replay_after_crash=true", "--out", "b.db"]
    for words, message in [
        (["--at", "1s", "--out", "b.db"], 'simulator "a" has `rollback: never`'),
        (["--at", "4s", *allowed], "has only reached 3s"),
        (["--at", "1s", "--change", "b.x", *allowed], "expected INPUT=VALUE"),
        (["--at", "1s", "--change", "b.y=1", *allowed], 'has no input "y"'),
        (["--at", "1s", "--change", "b.x=warm", *allowed], "not of the declared type"),
        (["--at", "2s", "--change", "{at: 1s, input: b.x, value: 1}", *allowed], "before the"),
        (["--at", "1s", "--set", "b.step=1s", *allowed], "could change the history"),
        (["--at", "1s", "--out", parent.path, "--force"], "would replace its parent"),
    ]:
        assert message in metasync("branch", parent.path, *words, status=2).stderr
        assert not (metasync.folder / "b.db").exists()
    metasync("branch", parent.path, "--at", "0s", *allowed)
    assert (
        "exists already" in metasync("branch", parent.path, "--at", "3s", *allowed, status=2).stderr
    )
    metasync("branch", parent.path, "--at", "3s", *allowed, "--force")
    assert metasync.record("b.db").digest == parent.digest


def test_a_branch_of_the_office_fire_has_the_digest_of_a_fresh_run(metasync):
    (digests,) = told(
        metasync,
        f"""
        folder = "{ROOT}/config/office-fire/"
        spec = {{"extends": folder + "spec.yaml", "until": "12s"}}
        spec["simulators"] = {{"fire": {{"params": {{"deck": folder + "office.in"}}}}}}
        with metasync.start(spec) as live:
            live.advance("8s")
            trial = live.branch()
            trial.set("fire.print_door.opening", 1.0)
            branch, parent = trial.finish(), live.finish()
        fresh = metasync.run(spec | {{"changes": branch.changes}})
        tell([branch.digest, fresh.digest, parent.digest])
        """,
    )
    assert digests[0] == digests[1] != digests[2]


def test_an_environment_passes_gymnasiums_checker_and_resets_to_its_warm_state(metasync):
    spaces, episodes, stopped = told(
        metasync,
        """
        from gymnasium.utils.env_checker import check_env
        def make(**more):
            return metasync.gym.Env(
                plant(policy="conservative"), observe=["tank.*", "alarm.woken"],
                drive=["tank.inflow"], reward=lambda live: -abs(live.get("tank.level") - 50),
                step="2s", warm_up="4s", **more)
        def vary(live, random):
            live.set("tank.inflow", random.uniform(0, 9))
            live.advance("1s")
        with make(on_reset=vary) as env:
            check_env(env, skip_render_check=True)
            assert len({env.reset(seed=seed)[0][0] for seed in (1, 1, 2)}) == 2
        with make(episode="3s", terminated=lambda live: live.get("tank.level") > 150) as env:
            tell([env.observed, env.action_space.low.tolist(), env.action_space.high.tolist()])
            episodes = []
            for inflow in (10, 20):
                episodes.append([env.reset()[0][0]])
                for _ in range(2):
                    observation, reward, terminated, truncated, info = env.step([inflow])
                    episodes[-1].append([observation[0], reward, truncated, info["time"]])
            tell(episodes)
            env.reset()
            observation, _, terminated, truncated, _ = env.step([1000])
            tell([observation[0], terminated, truncated])
        """,
    )
    assert spaces == [["tank.level", "alarm.woken"], [0], [100]]
    assert episodes == [
        [6, [26, -24, False, 6], [36, -14, True, 7]],
        [6, [46, -4, False, 6], [66, -16, True, 7]],
    ]
    assert stopped == [206, True, False]
