"""Steps that are no whole number of nanoseconds, through every command that reads a step."""

import json
import math
from fractions import Fraction

import pytest

from conftest import POLICIES
from inline import model

S = 10**9
CLOCK = """
def act(self, action):
    action.output("end", action.time_ns + action.step_ns)
    action.output("heard", action.input("x", -1))
def save(self):
    return 0
def restore(self, state):
    pass
"""


def starts(hertz, until_ns):
    exact = (Fraction(k * S, hertz) for k in range(1, until_ns * hertz // S + 1))
    return [math.floor(time + Fraction(1, 2)) for time in exact]


def pair(metasync, until="1s", **dependency):
    return {
        "until": until,
        "simulators": {
            "a": model(metasync, CLOCK, step="1/60 s"),
            "b": model(metasync, CLOCK, step="7 Hz"),
        },
        "dependencies": [{"from": "a.end", "to": "b.x", **dependency}],
    }


@pytest.mark.parametrize("policy", POLICIES)
def test_each_step_starts_at_the_nearest_nanosecond(metasync, policy):
    run = metasync.run(pair(metasync), "--policy", policy)
    fast, slow = starts(60, S), starts(7, S)
    assert run.series("a.end") == [(time, time) for time in fast]
    latest = [max(time for time in [-1, *fast] if time <= start) for start in [0, *slow[:-1]]]
    assert run.series("b.heard") == list(zip(slow, latest, strict=True))


def test_a_read_at_the_end_gets_a_step_that_ends_with_its_own(metasync):
    spec = pair(metasync, read="end")
    spec["simulators"]["b"]["step"] = "30 Hz"
    run = metasync.run(spec)
    assert run.series("b.heard") == [(time, time) for time in starts(30, S)]
    metasync("audit", run.path)


def test_the_record_is_audited_explained_reported_and_played_back(metasync):
    spec = pair(metasync, relax={"n_updates": 2})
    run = metasync.run(spec)
    metasync("audit", run.path)
    metasync("explain", run.path)
    metasync("report", run.path, "--out", "report.html")
    spec["simulators"]["a"] = {"replay": run.path.name, "step": "60 Hz"}
    assert metasync.run(spec).digest == run.digest
    spec["simulators"]["a"]["step"] = "16666667ns"
    assert "give it `step: 1/60 s`" in metasync.run(spec, status=1).done.stderr


def test_a_run_is_extended_from_the_end_of_a_step_only(metasync):
    run = metasync.run(pair(metasync))
    metasync("resume", run.path, "--until", "2050ms")
    assert run.digest == metasync.run(pair(metasync, "2050ms")).digest
    refusal = metasync("resume", run.path, "--until", "3s", status=2).stderr
    assert '"b" was shortened to 50ms, where a longer run takes a whole step of 1/7 s' in refusal


def test_steps_are_halved_exactly_to_estimate_the_error(metasync):
    euler = """
    x = 1.0
    def act(self, action):
        self.x -= self.x * action.step_seconds
        action.output("x", self.x)
        open(f"steps-{action.time_ns + action.step_ns}", "w").close()
    """
    simulator = model(metasync, euler, step="3 Hz", rollback="never")
    metasync("check", metasync.spec({"until": "1s", "simulators": {"a": simulator}}), "--steps")
    ends = sorted(int(path.name[6:]) for path in metasync.folder.glob("steps-*"))
    assert ends == starts(12, S)


def test_describe_names_the_exact_step(metasync):
    spec = metasync.spec(pair(metasync))
    assert "every 1/7 s" in metasync("describe", spec, "b").stdout
    described = json.loads(metasync("describe", spec, "b", "--json").stdout)
    assert "142857143" in json.dumps(described)
