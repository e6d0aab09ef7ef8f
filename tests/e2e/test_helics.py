"""The helics adapter, in federations of a real broker and real federates."""

import json
import os

import pytest

from conftest import POLICIES
from driven import driven, finals
from federation import federation  # noqa: F401
from inline import model
from pages import examples

# ruff: noqa: F811

S = 10**9
MODES = {"step": {"step": "1s"}, "events": {"sync_interval": "1s"}}
GRID = {
    "uninterruptible": True,
    "publications": [{"key": "grid/y", "type": "double"}],
    "subscriptions": [{"key": "run/x"}],
}
LOOP = {"publications": {"x": "run/x"}, "subscriptions": {"y": "grid/y"}}


def bridge(federation, step=None, **params):
    simulator = {"adapter": "helics", "params": federation.connection("it") | params}
    return simulator | ({"step": step} if step else {})


def counter(metasync):
    return model(
        metasync,
        """
        def init(self, setup):
            setup.output("x", 1.0)
        def act(self, action):
            action.output("x", action.input("y") + 1)
        """,
        step="1s",
    )


def loop(metasync, it, until="6s"):
    return {
        "until": until,
        "simulators": {"it": it, "counter": counter(metasync)},
        "dependencies": [{"from": "counter.x", "to": "it.x"}, {"from": "it.y", "to": "counter.y"}],
    }


def failure(metasync, spec):
    said = metasync.run(spec, status=1).done.stderr
    assert "Traceback" not in said
    return said


@pytest.mark.parametrize(
    ("policy", "core"), list(zip(POLICIES, ["ipc", "zmq", "ipc", "zmq"], strict=True))
)
def test_a_loop_through_the_federation_gives_what_the_same_loop_gives_inside_the_run(
    metasync, federation, policy, core
):
    federation.open(2, core=core)
    peer = federation.peer("grid", GRID, range(7), answer=["grid/y", 2, 0.5])
    run = metasync.run(loop(metasync, bridge(federation, "1s", **LOOP)), "--policy", policy)
    x, y = [1.0], [0.5]
    for _ in range(6):
        x, y = [*x, y[-1] + 1], [*y, 2 * x[-1] + 0.5]
    assert run.series("it.y") == [(t * S, value) for t, value in enumerate(y)]
    assert federation.seen(peer) == [[(t + 1) * S, "run/x", x[t]] for t in range(6)]
    assert run.stats["simulators"]["it"]["rollbacks"] == 0
    assert federation.broker.wait(120) == 0


@pytest.mark.parametrize(
    ("flags", "times"),
    [({"wait_for_current_time_update": True}, range(7)), ({"uninterruptible": False}, [7])],
    ids=["goes last", "is woken"],
)
def test_without_a_step_a_federate_can_answer_in_the_same_instant(
    metasync, federation, flags, times
):
    federation.open(2)
    peer = federation.peer("grid", GRID | flags, times, answer=["grid/y", 2, 0])
    run = metasync.run(loop(metasync, bridge(federation, sync_interval="1s", **LOOP)))
    x = [2.0 ** (t + 1) - 1 for t in range(7)]
    assert federation.seen(peer) == [[t * S, "run/x", x[t]] for t in range(7)]
    assert run.series("it.y") == [(t * S, 2 * x[t]) for t in range(7)]


@pytest.mark.parametrize("until", [3, 400 * 86400])
def test_a_listener_gets_every_value_at_the_time_of_its_publication(metasync, federation, until):
    federation.open(2)
    times = [0, 0.001, 0.25, 1.7, until - 0.5, until]
    rows = [[t, "grid/y", float(n)] for n, t in enumerate(times)]
    federation.peer("grid", {"publications": GRID["publications"]}, times, publish=rows)
    run = metasync.run(driven(bridge(federation, subscriptions={"y": "grid/y"}), [], f"{until}s"))
    assert run.series("it.y") == [(round(t * S), n) for n, t in enumerate(times)]


def test_a_speaker_publishes_every_value_at_the_time_of_its_delivery(metasync, federation):
    federation.open(2)
    peer = federation.peer("grid", {"subscriptions": GRID["subscriptions"]}, [4])
    rows = [(0, "x", 1.0), (0.3, "x", 2.0), (0.31, "x", 3.0), (3, "x", 4.0)]
    metasync.run(driven(bridge(federation, publications={"x": "run/x"}), rows, "3s"))
    assert federation.seen(peer) == [[round(t * S), "run/x", value] for t, _, value in rows]


@pytest.mark.parametrize("mode", MODES)
def test_each_message_crosses_once_and_in_order(metasync, federation, mode):
    federation.open(3)
    sent = {"b": [(0, "1"), (0.5, "2"), (0.5, "2"), (2, "[3]"), (3, "4")], "a": [(0.5, '"é"')]}
    peers = {
        name: federation.peer(
            name,
            # HELICS itself can hang when messages interrupt several federates at one time.
            {"endpoints": [{"name": name}], "uninterruptible": True},
            [0.5, 2, 3],
            send=[[t, "run/mail", text.encode().decode("latin1")] for t, text in rows],
        )
        for name, rows in sent.items()
    }
    endpoint = {"key": "run/mail", "destination": "a", "format": "json", "envelope": True}
    letters = [(0, [{"data": 1}]), (1, [{"data": 2}, {"data": {"k": 3}, "destination": "b"}])]
    it = bridge(federation, endpoints={"mail": endpoint}, **MODES[mode])
    run = metasync.run(driven(it, [(t, "mail", m) for t, m in letters], "3s", messages=["mail"]))

    got = [
        (t, *map(m.get, ["time_ns", "source", "data"]))
        for t, ms in run.series("it.mail")
        for m in ms
    ]
    half = S if mode == "step" else S // 2
    assert got == [
        (0, 0, "b", 1),
        (half, S // 2, "a", "é"),
        (half, S // 2, "b", 2),
        (half, S // 2, "b", 2),
        (2 * S, 2 * S, "b", [3]),
        (3 * S, 3 * S, "b", 4),
    ]
    assert federation.seen(peers["a"]) == [[0, "run/mail", "1"], [S, "run/mail", "2"]]
    assert federation.seen(peers["b"]) == [[S, "run/mail", '{"k": 3}']]


def test_every_type_crosses_in_both_directions(metasync, federation):
    point = {"name": "tap", "value": 2.5}
    # For each type: the run's value, what the peer makes of it, and how the peer publishes it.
    cases = {
        "double": (0.1, 0.1, 0.1),
        "integer": (2**62 + 1, 2**62 + 1, 2**62 + 1),
        "boolean": (True, True, True),
        "string": ("süd", "süd", "süd"),
        "vector": ([1.5, 2.0], [1.5, 2.0], [1.5, 2.0]),
        "complex": ([1.0, -2.0], "(1-2j)", [1.0, -2.0]),
        "complex_vector": ([[1.0, 2.0], [3.0, 4.0]], "[(1+2j), (3+4j)]", [[1, 2], [3, 4]]),
        "named_point": (point, ["tap", 2.5], point),
        "json": ({"a": [1]}, '{"a": [1]}', '{"a": [1]}'),
    }
    federation.open(2)
    config = {
        "publications": [{"key": f"grid/{k}", "type": k.replace("json", "string")} for k in cases],
        "subscriptions": [{"key": kind} for kind in [*cases, "bytes"]],
    }
    rows = [[1, f"grid/{kind}", case[2]] for kind, case in cases.items()]
    peer = federation.peer("grid", config, [1, 2], publish=rows)
    it = bridge(
        federation,
        "1s",
        publications={kind: {"type": kind} for kind in [*cases, "bytes"]},
        subscriptions={k: f"grid/{k}" for k in cases}
        | {"json": {"key": "grid/json", "type": "json"}},
    )
    rows = [(1, kind, case[0]) for kind, case in cases.items()] + [(1, "bytes", "AP8A")]
    got = finals(metasync.run(driven(it, rows, "2s")), "it")
    assert json.dumps(got, sort_keys=True) == json.dumps(
        {k: c[0] for k, c in cases.items()}, sort_keys=True
    )
    seen = {key: value for _, key, value in federation.seen(peer)}
    assert seen == {kind: case[1] for kind, case in cases.items()} | {"bytes": [0, 255, 0]}


def test_a_helics_config_file_gives_the_items_their_units_and_the_interval(metasync, federation):
    federation.open(2)
    config = {
        "publications": [{"key": "grid/supply", "type": "double", "unit": "MW"}],
        "subscriptions": [{"key": "house/load", "unit": "W"}],
    }
    peer = federation.peer("grid", config, [2, 4], publish=[[2, "grid/supply", 0.5]])
    (metasync.folder / "house.json").write_text(
        f"""{{ // As it was when the house was a federate of its own.
          "name": "house", "coreType": "ipc", "broker": "{federation.name}",
          "coreInitString": "--name={federation.name}_house",
          "period": 2, "uninterruptible": true,
          "publications": [{{"key": "load", "type": "double", "units": "kW", "info": "a//b"}}],
          "inputs": [{{"key": "supply", "target": "grid/supply", "type": "double", "unit": "kW"}}]
        }}""",
        "utf-16",
    )
    spec = driven({"adapter": "helics", "params": {"config": "house.json"}}, [(2, "load", 3)], "4s")
    spec["simulators"]["script"]["outputs"] = {"load": {"unit": "MW"}}
    described = metasync("describe", metasync.spec(spec), "it").stdout
    assert all(word in described for word in ("load", "kW", "a//b", "supply", "never"))
    assert metasync.run(spec).series("it.supply") == [(2 * S, 500)]
    assert federation.seen(peer)[0][1:] == ["house/load", 3e6]


@pytest.mark.parametrize("kind", [{}, {"type": "integer"}])
def test_an_integer_keeps_its_fraction_when_its_unit_is_converted(metasync, federation, kind):
    federation.open(2)
    config = {"publications": [{"key": "p", "type": "integer", "unit": "W"}]}
    federation.peer("grid", config, [1, 2], publish=[[1, "p", 1500], [2, "p", 900]])
    it = bridge(federation, subscriptions={"p": {"unit": "kW"} | kind})
    assert metasync.run(driven(it, [], "2s")).series("it.p") == [(S, 1.5), (2 * S, 0.9)]


@pytest.mark.parametrize(
    "timing",
    [
        {"time_period": "1000 ms", "delta": 5},
        {"timePeriod": {"value": 1, "unit": "s"}, "time_offset": 0.25},
    ],
)
def test_a_files_timing_gives_way_under_each_of_its_spellings(metasync, federation, timing):
    federation.open(2)
    peer = federation.peer("grid", GRID, [0.5, 1, 2, 3], publish=[[0.5, "grid/y", 7.0]])
    (metasync.folder / "own.json").write_text(json.dumps(timing))
    run = metasync.run(driven(bridge(federation, config="own.json", **LOOP), [(1, "x", 4.0)], "3s"))
    assert run.series("it.y") == [(S // 2, 7)]
    assert federation.seen(peer) == [[2 * S, "run/x", 4]]


def test_inputs_may_come_at_the_files_offset_from_its_period(metasync, federation):
    federation.open(2)
    peer = federation.peer("grid", GRID, range(4))
    (metasync.folder / "own.json").write_text(json.dumps({"period": 1, "offset": "250 ms"}))
    rows = [(0.25, "x", 1.0), (1, "x", 2.0), (2.25, "x", 3.0)]
    metasync.run(driven(bridge(federation, config="own.json", **LOOP), rows, "3s"))
    assert federation.seen(peer) == [[S, "run/x", 1], [2 * S, "run/x", 2], [3 * S, "run/x", 3]]


def test_the_manuals_battery_joins_with_a_core_that_has_its_own_name(metasync, federation):
    federation.open(2, core="zmq")
    config = {
        "publications": [{"key": "Charger/voltage", "type": "double", "unit": "kV"}],
        "subscriptions": [{"key": "Battery/current"}],
    }
    rows = [[60, "Charger/voltage", 0.36], [180, "Charger/voltage", 0.0]]
    charger = federation.peer(
        "c", config | {"uninterruptible": True}, range(0, 601, 60), publish=rows
    )
    [file], [source], [spec] = (
        examples("from-helics.md", kind) for kind in ("json", "python", "yaml")
    )
    own = {"core_name": "Battery", "broker": federation.address}
    (metasync.folder / "battery.json").write_text(json.dumps(json.loads(file) | own))
    (metasync.folder / "battery.py").write_text(source)
    currents = metasync.run(spec).series("battery.current")
    assert (currents[0], currents[-1]) == ((60 * S, pytest.approx(10)), (180 * S, 0))
    assert [(t - 60 * S, value) for t, _, value in federation.seen(charger)] == currents


def test_an_input_that_would_be_late_fails_the_run(metasync, federation):
    federation.open(2)
    federation.peer("grid", GRID, range(4))
    spec = driven(bridge(federation, sync_interval="1s", **LOOP), [(1.5, "x", 1.0)], "3s")
    assert 'input "x" came at 1.5 s' in failure(metasync, spec)


@pytest.mark.parametrize(
    ("params", "row", "complaint"),
    [
        ({"subscriptions": {"y": "grid/z"}}, None, 'publishes "grid/z"; did you mean "grid/y"'),
        ({"subscriptions": {"v": {"key": "grid/v", "unit": "kV"}}}, None, "with `unit: V`"),
        ({"subscriptions": {"y": {"key": "grid/y", "unit": "kg"}}}, None, "kg"),
        ({"endpoints": {"m": {"destination": "grid/inbx"}}}, (0, "m", [1]), 'mean "grid/inbox"'),
        ({"endpoints": {"m": None}}, (0, "m", [1]), "nowhere to go"),
        (
            {"publications": {"n": {"type": "int"}}},
            (0, "n", 1.5),
            "whole number of 64 bits, not 1.5",
        ),
    ],
)
def test_what_helics_would_drop_or_garble_fails_the_run(
    metasync, federation, params, row, complaint
):
    federation.open(2)
    config = {
        "publications": [
            {"key": "grid/y", "type": "double", "unit": "V"},
            {"key": "grid/v", "type": "vector", "unit": "V"},
        ],
        "endpoints": [{"name": "grid/inbox"}],
    }
    federation.peer("grid", config, [2], publish=[[0, "grid/y", 1.0]])
    spec = driven(bridge(federation, "1s", **params), [row] if row else [], "2s", messages=["m"])
    assert complaint in failure(metasync, spec)


def test_two_federates_that_both_want_to_go_last_are_told_the_way_out(metasync, federation):
    federation.open(2)
    federation.peer("grid", GRID | {"wait_for_current_time_update": True}, range(7))
    assert "by `sync_interval`" in failure(
        metasync, driven(bridge(federation, "1s", **LOOP), [], "6s")
    )


@pytest.mark.parametrize("mode", MODES)
def test_a_federation_that_ends_early_fails_the_run(metasync, federation, mode):
    federation.open(2)
    federation.peer("grid", GRID, range(3))
    spec = driven(bridge(federation, **LOOP, **MODES[mode]), [], "4s")
    assert "every other federate had left by 2 s" in failure(metasync, spec)


def test_a_run_that_may_outlast_the_federation_keeps_its_last_values(metasync, federation):
    federation.open(2)
    federation.peer("grid", GRID, range(3), publish=[[2, "grid/y", 7.0]])
    run = metasync.run(driven(bridge(federation, "1s", may_outlast=True, **LOOP), [], "9s"))
    assert run.series("it.y") == [(2 * S, 7)]


def lingering_pair(federation, until, **params):
    """Two federates in a loop, which HELICS mostly leaves at 2 s when both ask for any event."""
    federation.open(3, core="zmq")
    for name, other, more in [
        ("meter", "load", {"endpoints": [{"name": "meter"}]}),
        ("load", "meter", {"wait_for_current_time_update": True}),
    ]:
        config = {
            "period": 1,
            "publications": [{"key": f"{name}/x", "type": "double"}],
            "subscriptions": [{"key": f"{other}/x"}],
        }
        rows = [[t, f"{name}/x", float(t)] for t in (1, 2)]
        mail = [[2, "mail", "last"]] if name == "meter" else []
        federation.peer(name, config | more, [1, 2], publish=rows, send=mail, end="linger")
    items = {"endpoints": {"mail": None}, "subscriptions": {"x": "load/x"}}
    return driven(
        bridge(federation, sync_interval="1s", timeout="5s", **items, **params), [], until
    )


def test_a_federation_that_hangs_after_the_end_leaves_the_run_complete(metasync, federation):
    run = metasync.run(lingering_pair(federation, "2s"))
    assert run.series("it.mail") == [(2 * S, ["last"])]
    assert run.series("it.x") == [(S, 1), (2 * S, 2)]


@pytest.mark.parametrize("filters", [[], [{"name": "slow", "operation": "delay"}]])
def test_a_federation_that_hangs_before_the_end_fails_the_run(metasync, federation, filters):
    (metasync.folder / "own.json").write_text(json.dumps({"filters": filters}))
    # A race in HELICS lets about one such federation in five get through.
    for _ in range(8):
        done = metasync.run(lingering_pair(federation, "9s", config="own.json"), status=None).done
        if done.returncode != 0:
            break
    said = done.stderr
    assert done.returncode == 1 and "Traceback" not in said
    assert "HELICS grants no more time at 2 s" in said
    assert '"load" is at 2 s and waits for any event' in said


def test_an_error_in_the_federation_ends_the_run_with_its_words(metasync, federation):
    federation.open(2)
    federation.peer("grid", GRID, range(3), end="error")
    said = failure(metasync, driven(bridge(federation, "1s", **LOOP), [], "9s"))
    assert "the transformer melted" in said


@pytest.mark.parametrize("core", ["ipc", "zmq"])
@pytest.mark.parametrize("victim", ["broker", "federate"])
def test_a_process_that_dies_ends_the_run(metasync, federation, victim, core):
    federation.open(2, "--tick=500ms", "--timeout=3s", core=core)
    peer = federation.peer("grid", GRID, range(3), end="freeze")
    spec = metasync.spec(driven(bridge(federation, "1s", timeout="3s", **LOOP), [], "9s"))
    running = metasync.start("run", spec, "--out", "run.db")
    os.waitpid(peer.pid, os.WUNTRACED)
    (federation.broker if victim == "broker" else peer).kill()
    said = metasync.finish(running, 1, 40).stderr
    assert "the federation failed" in said
    assert ("lost connection with broker" if victim == "broker" else "lost comms") in said


def test_a_missing_broker_is_named(metasync, federation):
    said = failure(metasync, driven(bridge(federation, "1s", timeout="200ms", **LOOP), [], "1s"))
    assert f"cannot join the federation at {federation.name}" in said


@pytest.mark.parametrize(
    ("params", "complaint"),
    [
        (LOOP, "needs the parameter `sync_interval`"),
        ({"publications": {"x": {"units": "W"}}}, 'did you mean "unit"'),
        ({"publications": {"x": {"type": "dubble"}}}, 'did you mean "double"'),
        ({"config": "broken.json"}, "broken.json:3: this is not JSON"),
        ({"subscriptions": {"a": "k", "b": "k"}}, '"a" and "b" are both "k"'),
    ],
)
def test_bad_settings_are_explained_before_joining(metasync, federation, params, complaint):
    (metasync.folder / "broken.json").write_text('/* two\nlines */ {"name": "x",\n}')
    done = metasync.run(driven(bridge(federation, **params), [], "1s"), status=None).done
    assert done.returncode in (1, 2)
    assert complaint in done.stderr
