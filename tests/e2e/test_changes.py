"""`changes` in a spec. The seeded tests have their interplay with reads, loops and rollbacks."""

import json

import jsonschema
import pytest

from conftest import ROOT
from inline import model
from scripted import SECOND, counting, pair, scripted

HELD = [{"at": "2s", "input": "b.x", "value": 0}, {"at": "4500ms", "input": "b.x", "release": True}]
DECLARED = {"inputs": {"x": {"type": "number", "unit": "degC", "max": 50}}, "outputs": {"*": {}}}


def got(run, name="x"):
    return [(time / SECOND, value) for time, value in run.series(f"b.got.{name}")]


def test_a_held_input_wakes_nobody_and_a_release_brings_the_latest_value(metasync):
    spec = pair(counting([10, 11, 12, 13, 14, 15]), scripted(), "5s") | {"changes": HELD}
    run = metasync.run(spec)
    assert got(run) == [(0, 10), (1, 11), (2, 0), (4.5, 14), (5, 15)]
    assert run.stats["simulators"]["b"]["actions"] == 5
    metasync("audit", run.path)
    schema = json.loads((ROOT / "docs/spec.schema.json").read_text(encoding="utf-8"))
    jsonschema.validate(spec, schema)

    held = metasync("explain", run.path, "--item", "b.got.x", "--at", "3s").stdout
    assert "x <- 0  (a change at 2s)" in held and "a.x" not in held
    released = metasync("explain", run.path, "--item", "b.got.x", "--at", "4500ms").stdout
    assert "x <- a.x = 14" in released and "a change" not in released


def test_a_held_input_has_no_slope_and_the_step_that_ends_then_does_not_see_it(metasync):
    reader = model(
        metasync,
        """
        def act(self, action):
            action.output("got.x", [action.input("x"), action.slope("x")])
        """,
        step="1s",
    )
    ramp = counting([10.0, 11.0, 12.0, 13.0, 14.0, 15.0, 16.0])
    run = metasync.run(pair(ramp, reader, "6s", read="linear") | {"changes": HELD})
    assert got(run) == [(1, [10, 1]), (2, [11, 1]), (3, [0, 0]), (6, [15, 1])]


def test_messages_dates_units_and_copies(metasync):
    spec = {
        "start": "2024-01-15 06:00",
        "until": "1h",
        "simulators": {"b": scripted(declare=DECLARED), "c": scripted(count=2)},
        "changes": [
            {"at": "2024-01-15 06:01", "input": "b.x", "value": 300.0, "unit": "K"},
            {"at": "1s", "input": "c.calls", "send": {"n": 1}},
            {"at": "1s", "input": "*_1.calls", "value": [2, 3]},
            {"at": "2h", "input": "b.x", "value": 1},
            {"at": "2min", "input": "b.x", "release": True},
        ],
    }
    run = metasync.run(spec)
    assert got(run) == [(60, pytest.approx(26.85))]
    assert run.series("c_0.got.calls") == [(SECOND, [{"n": 1}])]
    assert run.series("c_1.got.calls") == [(SECOND, [{"n": 1}, 2, 3])]
    assert "no dependency goes into b.x, so it keeps its value" in run.done.stderr
    metasync("audit", run.path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"input": "b.x"}, "a change needs a `value`"),
        ({"input": "b.x", "value": 1, "send": 1}, "just one of"),
        ({"input": "b.x", "release": False}, "can only be true"),
        ({"input": "b.x", "release": True, "unit": "K"}, "only a `value` has a `unit`"),
        ({"input": "b.x", "value": 1, "at": "2024-01-01"}, "the spec has no `start`"),
        ({"input": "x", "value": 1}, "expected a simulator, a dot and an input"),
        ({"input": "b.*", "value": 1}, "not for inputs"),
        ({"input": "z.x", "value": 1}, 'there is no simulator "z"'),
        ({"input": "b.y", "value": 1}, 'has no input "y"'),
        ({"input": "b.x", "value": "warm"}, "is not of the declared type number"),
        ({"input": "b.x", "value": 400, "unit": "K"}, "not at most the declared maximum 50"),
        ({"input": "b.x", "value": 1, "unit": "m"}, "degC"),
        ({"input": "a.u", "value": 1, "unit": "m"}, "and it has none"),
        ({"input": "b.x", "send": 1}, "takes a value, not messages"),
    ],
)
def test_a_faulty_change_is_refused_at_its_line(metasync, change, message):
    spec = pair(counting([1]), scripted(declare=DECLARED)) | {"changes": [{"at": "1s"} | change]}
    said = metasync("check", metasync.spec(spec), "--start", status=2).stderr
    assert message in said and " | " in said
