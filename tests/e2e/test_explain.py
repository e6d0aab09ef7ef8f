"""`metasync explain` and `export --format trace`.

Real runs give the records. Where a test needs to know the times, it writes its own into them.
What needs no real run is in tests/analysis.
"""

import json
import shlex
import subprocess
import sys

import pytest

from conftest import POLICIES, ROOT, wait_until
from inline import model
from record_editing import sql, taking_turns
from scripted import counting, pair, scripted

STEPS = 20


def cycle(values, **settings):
    """Two steppers that read each other."""
    spec = pair(*(counting(values, step="1s", **settings) for _ in "ab"), until=f"{STEPS}s")
    spec["dependencies"].append({"from": "b.x", "to": "a.x"})
    return spec


def busy_cycle(**settings):
    spec = cycle([0], **settings)
    for simulator in spec["simulators"].values():
        simulator["params"]["writes"] |= {step: {"x": step + 1} for step in range(STEPS)}
    return spec


def explain(run, *flags):
    return json.loads(run.metasync("explain", run.path, "--json", *flags).stdout)


def trace(run):
    return json.loads(run.metasync("export", run.path, "--format", "trace").stdout)["traceEvents"]


def slices(events, thread):
    return [event for event in events if event["ph"] == "X" and event["tid"] == thread]


@pytest.mark.parametrize("policy", ["conservative", "lockstep"])
def test_needless_waiting_gets_the_hybrid_policy_which_keeps_the_results(metasync, policy):
    spec = metasync.spec(cycle([0]))
    run = taking_turns(metasync, spec, policy=policy)
    found = explain(run)
    assert found["modelled_s"] == pytest.approx(found["wall_s"], rel=0.01)
    first = found["proposals"][0]
    assert (first["flags"], first["changes_results"]) == (["--policy", "hybrid"], False)
    assert first["wall_s"] == pytest.approx(0.05 + STEPS * 0.006, rel=0.03)
    assert first["gain_s"] == pytest.approx(found["wall_s"] - first["wall_s"])
    assert metasync.run(spec, *first["flags"]).digest == run.digest


def test_real_waiting_gets_a_t_bound_whose_printed_flags_work_and_change_results(metasync):
    spec = metasync.spec(busy_cycle())
    run = taking_turns(metasync, spec)
    first = explain(run)["proposals"][0]
    assert first["changes_results"]
    assert first["wall_s"] == pytest.approx(0.05 + STEPS * 0.006, abs=0.011)
    lines = metasync("explain", run.path).stdout.split("Proposals")[1].splitlines()
    assert "CHANGES RESULTS" in lines[2]
    assert shlex.split(lines[3]) == first["flags"]
    relaxed = metasync.run(spec, *first["flags"])
    assert relaxed.stats["policy"] == "conservative"
    assert relaxed.digest != run.digest


def test_a_relaxation_without_lookahead_is_replaced_whole(metasync):
    content = busy_cycle()
    for dependency in content["dependencies"]:
        dependency["relax"] = {"v_distance": 0.5}
    spec = metasync.spec(content)
    run = taking_turns(metasync, spec)
    first = explain(run)["proposals"][0]
    assert "in place of 1 other relaxation" in first["effect"]
    assert f"'{first['flags'][-1]}'" in metasync("explain", run.path).stdout
    [[resolved]] = sql(
        metasync.run(spec, *first["flags"]), "SELECT value FROM run WHERE key = 'resolved_spec'"
    )
    assert (resolved.count("v_distance"), resolved.count("t_bound")) == (1, 1)


def gated_rollback(metasync):
    """`b` runs ahead, and `a` writes only once `b` has done its last step."""
    supplier = """
        def act(self, action):
            while not os.path.exists("ahead"):
                time.sleep(0.005)
            action.output("x", 1)
    """
    consumer = """
        def act(self, action):
            time.sleep(0.002)
            if action.time_ns == 4 * 10**9:
                open("ahead", "w").close()
    """
    ends = (model(metasync, body, step="1s", rollback="fork") for body in (supplier, consumer))
    return metasync.run(pair(*ends, until="5s"), "--policy", "optimistic")


def test_a_rollback_is_laid_at_its_dependency_with_the_work_that_it_undid(metasync):
    run = gated_rollback(metasync)
    found = explain(run)
    [dependency] = found["dependencies"]
    assert dependency["rollbacks"] == run.stats["simulators"]["b"]["rollbacks"] > 0
    assert dependency["undone_s"] == found["simulators"]["b"]["undone_s"] > 0
    marks = [event for event in trace(run) if event["name"] == "rollback"]
    assert {(mark["tid"], mark["args"]["cause"]) for mark in marks} == {(3, "a.x -> b.x")}


@pytest.mark.parametrize("policy", POLICIES)
def test_a_trace_has_each_simulators_time_once_and_agrees_with_the_statistics(metasync, policy):
    run = metasync.run(busy_cycle(), "--policy", policy)
    events = trace(run)
    names = {event["tid"]: event["args"]["name"] for event in events if event["ph"] == "M"}
    assert names == {1: "run", 2: "a", 3: "b"}
    for thread in (2, 3):
        own = slices(events, thread)
        ends = [round((event["ts"] + event["dur"]) * 1000) for event in own]
        assert [round(event["ts"] * 1000) for event in own] == [0, *ends[:-1]]
        work = [event["args"]["simulated_s"] for event in own if event["cat"] == "work"]
        assert work == sorted(set(work)) and set(work) <= set(range(STEPS))
        worked = sum(event["dur"] for event in own if event["cat"] == "work") / 1e6
        assert 0 < worked <= run.stats["simulators"][names[thread]]["useful_s"] + 1e-9


def test_a_run_that_failed_at_start_up_has_nothing_to_explain(metasync):
    broken = model(metasync, "def init(self, setup): raise ValueError\ndef act(self, action): ...")
    run = metasync.run({"until": "1s", "simulators": {"a": broken}}, status=1)
    assert "No action has been committed" in metasync("explain", run.path).stdout
    assert explain(run)["bottleneck"] is None
    assert [event["name"] for event in slices(trace(run), 2)] == ["start-up"]


def test_a_live_run_is_explained_as_far_as_it_has_come(metasync):
    body = "def act(self, action):\n    time.sleep(0.01)"
    spec = metasync.spec({"until": "1d", "simulators": {"a": model(metasync, body, step="1s")}})
    run = metasync.record(metasync.folder / "live.db")
    process = metasync.start("run", spec, "--out", run.path)
    wait_until(lambda: "bottleneck is a" in metasync("explain", run.path, status=None).stdout)
    found = explain(run)
    process.terminate()
    metasync.finish(process, None)
    assert found["status"] == "running"
    assert "has not finished" in found["notes"][0]


def test_a_record_that_does_not_fit_its_spec_is_refused(metasync):
    run = metasync.run(cycle([0]))
    sql(run, "UPDATE dependencies SET place = 9")
    assert "does not fit its own spec" in metasync("explain", run.path, status=1).stderr
    assert "damaged" in metasync("explain", run.path, "--item", "b.got.x", status=1).stderr


@pytest.fixture
def chain(metasync):
    """a.x is 10 from the start and 11 from 3 s; `b` passes it on to `c`, as does a message."""
    writes = {"start": {"x": 10}, 3: {"x": 11}, 1: {"m": ["early"]}, 5: {"m": ["late"]}}
    spec = pair(scripted(writes), scripted(), delay="1s", transform="2 * x")
    spec["simulators"]["c"] = scripted()
    spec["dependencies"] += [
        {"from": "b.got.x", "to": "c.y"},
        {"from": "a.m", "to": "c.m", "kind": "message"},
    ]
    return metasync.run(spec)


def test_a_value_is_traced_back_to_the_action_that_began_it(metasync, chain):
    assert metasync("explain", chain.path, "--item", "c.got.y", "--at", "4.5s").stdout == (
        "c.got.y = 22.0 since 4s (microstep 2)\n"
        "  written by c's action at 4s (microstep 1), which had\n"
        "    y <- b.got.x = 22.0\n"
        "      written by b's action at 4s, which had\n"
        "        x <- a.x = 11  (transform, delay 1s, delivered at 4s)\n"
        "          written by a's action at 3s, which had no input\n"
    )
    found = explain(chain, "--item", "c.got.m", "--depth", "1")
    assert (found["value"], len(found["actions"])) == (["late"], 3)


def test_a_question_that_has_no_answer_is_told_why(metasync, chain):
    for flags, message in [
        (["--item", "c.got.z"], 'did you mean "c.got.'),
        (["--item", "a.m", "--at", "0s"], "its first update is at 1s"),
        (["--item", "a.x", "--at", "soon"], "--at: "),
        (["--item", "a.x", "--depth", "0"], "from 1 to 1000"),
        (["--at", "1s"], "name its item"),
    ]:
        assert message in metasync("explain", chain.path, *flags, status=2).stderr
    assert "reached only 10s" in metasync("explain", chain.path, "--item=a.x", "--at=1h").stderr


def test_the_benchmark_holds_the_first_proposal_against_a_second_run(metasync):
    results = metasync.folder / "results.json"
    words = ["explain-sparse", "--policy", "conservative", "--scale", "0.06", "--results", results]
    printed = subprocess.check_output(
        [sys.executable, ROOT / "tests" / "bench" / "main.py", *words],
        env=metasync.environment,
        text=True,
    )
    run = json.loads(results.read_text())["explain"]["explain-sparse"]["runs"]["conservative"]
    assert f"| {run.get('change', 'none')} " in printed
    if "change" in run:
        assert f"| {run['after_s'] / run['before_s']:.2f} " in printed
