"""The fmu adapter on FMI 1.0 and Model Exchange, with slopes, and with the faults of real FMUs."""

import json

import pytest

from fmu_building import EVENTS, FLAWS, INTERPOLATES, VARIES, cell, sawtooth, tank
from inline import model
from test_fmu import LATE, SAVES, S, fed, fmu, spec_of, values

EXCHANGE = ("ModelExchange",)
#: Rises by 1 each second until 2 s, and stays there.
RAMP = """
def init(self, setup): setup.output("u", 0.0)
def act(self, action): action.output("u", min(action.seconds + 1, 2.0))
"""


def a_tank(metasync, *abilities, **options):
    return tank(metasync.fresh(".fmu"), *abilities, **options)


def ramp_into(metasync, simulator, name="u"):
    spec = spec_of(simulator)
    spec["simulators"]["a"] = model(metasync, RAMP, step="1s")
    spec["dependencies"] = [{"from": "a.u", "to": f"f.{name}", "extrapolate": "linear"}]
    return metasync.run(spec)


def test_fmi_1_takes_parameters_first_inputs_and_negated_aliases(metasync):
    simulator = fmu(a_tank(metasync, version=1), start={"gain": 2})
    run = metasync.run(fed(metasync, simulator, "time (s),u\n0,3\n"))
    assert [run.last(f"f.{name}") for name in ("x", "minus_x", "first_u")] == [24, -24, 3]


def test_model_exchange_meets_state_events_and_time_events_and_goes_back(metasync):
    path = a_tank(metasync, *SAVES, kinds=("CoSimulation", *EXCHANGE))
    start = {"u": 2, "top": 2.6, "alarm_at": 0.3}
    spec = spec_of(fmu(path, start=start, interface="model-exchange", end_steps_at_events=True))
    run = metasync.run(spec)
    assert run.series("f.rang_at") == [(0, 0), (300_000_000, 0.3)]
    emptied = [time / S for time, x in run.series("f.x") if x == 0]
    assert emptied == pytest.approx([0, 1.3, 2.6, 3.9])
    assert run.last("f.x") == pytest.approx(0.2)
    metasync("check", metasync.spec(spec), "--rollback")
    assert metasync.run(spec_of(fmu(path, start=start))).last("f.x") == 8


def test_an_interface_that_is_not_offered_is_refused(metasync):
    simulator = fmu(a_tank(metasync), interface="model-exchange")
    said = metasync.run(spec_of(simulator), status=1).done.stderr
    assert 'offers co-simulation, not "model-exchange"' in said


@pytest.mark.parametrize(
    ("abilities", "options", "area", "ends"),
    [
        ((INTERPOLATES,), {}, [0, 1.5, 4, 6], [0, 2, 3, 2]),
        ((INTERPOLATES,), {"version": 1}, [0, 1.5, 4, 6], [0, 2, 3, 2]),
        ((), {"kinds": EXCHANGE}, [0, 1.5, 4, 6], [0, 2, 3, 2]),
        ((), {}, [0, 1.5, 4, 6], [0, 1.5, 2.5, 2]),
        ((), {"direct": True}, [0, 2, 5, 7], [0, 2, 3, 2]),
    ],
)
def test_an_input_follows_its_slope_as_closely_as_the_fmu_allows(
    metasync, abilities, options, area, ends
):
    run = ramp_into(metasync, fmu(a_tank(metasync, *abilities, **options)))
    assert values(run, "f.x") == pytest.approx(area, abs=1e-4)
    assert values(run, "f.y") == pytest.approx(ends)


def test_with_event_mode_a_step_holds_the_mean_and_its_outputs_show_the_end(metasync):
    echo = '<Float64 name="echo" valueReference="0" causality="output"/>'
    structure = '<Output valueReference="0" dependencies="0"/>'
    path = sawtooth(metasync.fresh(".fmu"), 3, VARIES, EVENTS, more=echo, structure=structure)
    run = ramp_into(metasync, fmu(path, start={"inflow": 0}), "inflow")
    assert values(run, "f.level") == [0, 1.5, 4, 6]
    assert values(run, "f.echo") == [0, 2, 3, 2]


@pytest.mark.parametrize("version", [1, 2])
def test_only_feedthrough_that_the_description_lists_is_declared(metasync, version):
    spec = spec_of(fmu(a_tank(metasync, version=version, direct=True)))
    done = metasync("describe", metasync.spec(spec), "--json")
    outputs = json.loads(done.stdout)["simulators"]["f"]["outputs"]
    direct = {name: item["feedthrough"] for name, item in outputs.items() if "feedthrough" in item}
    assert direct == {"y": ["u"]}


def test_first_values_pass_along_a_chain(metasync):
    path = a_tank(metasync)
    spec = {
        "until": "1s",
        "simulators": {"c": fmu(path), "b": fmu(path), "a": fmu(path, start={"u": 300})},
        "dependencies": [{"from": "a.y", "to": "b.u"}, {"from": "b.y", "to": "c.u"}],
    }
    assert metasync.run(spec).series("c.first_u") == [(0, 300)]


@pytest.mark.parametrize(
    ("flaw", "way", "end"),
    [
        ("needs_promise", "save", 4.5),
        ("dies_in_restore", "fork", 4.5),
        ("dies_in_copy", "fork", 4.5),
        ("forgets", "fork", 10.5),
    ],
)
def test_an_fmu_with_a_flaw_still_goes_back_rightly(metasync, flaw, way, end):
    spec = spec_of(fmu(a_tank(metasync, *SAVES), start={"flaw": FLAWS.index(flaw)}))
    spec["simulators"]["a"] = model(metasync, LATE, step="1s")
    spec["dependencies"] = [{"from": "a.x", "to": "f.u"}]
    run = metasync.run(spec, "--policy", "optimistic")
    assert run.stats["simulators"]["f"]["rollback"] == way
    assert run.stats["simulators"]["f"]["rollbacks"] > 0
    assert run.last("f.x") == end


@pytest.mark.parametrize("way", ["auto", "never"])
def test_an_fmu_that_is_never_rolled_back_takes_no_trial_steps(metasync, way):
    spec = spec_of(fmu(a_tank(metasync, *SAVES), start={"flaw": FLAWS.index("forgets")}))
    run = metasync.run(spec, "--set", f"f.rollback={way}")
    log = (run.path.with_suffix(".db.logs") / "f.log").read_text()
    assert ("fails to restore" in log) == (way == "auto")


def test_a_discarded_step_is_redone_up_to_the_last_successful_time(metasync):
    start = {"u": 1, "flaw": FLAWS.index("stops_short")}
    run = metasync.run(spec_of(fmu(a_tank(metasync, *SAVES), start=start)))
    assert (values(run, "f.length"), run.last("f.x")) == ([0, 0.25], 4)


def test_every_step_has_the_same_length_in_every_bit(metasync):
    run = metasync.run(spec_of(fmu(a_tank(metasync, *SAVES), "1ms"), "50ms"))
    assert values(run, "f.length") == [0, 0.001]


def test_time_is_in_the_unit_of_the_independent_variable(metasync):
    path = a_tank(metasync, INTERPOLATES, units={"now": "ms"})
    run = ramp_into(metasync, fmu(path, start_time=2, more_outputs=["now"]))
    assert values(run, "f.now") == [2000, 3000, 4000, 5000, 6000]
    assert run.last("f.x") == pytest.approx(6000)


def test_a_step_that_does_not_fit_the_internal_step_is_refused(metasync):
    path = a_tank(metasync, VARIES, attributes='fixedInternalStepSize="0.1"')
    metasync.run(spec_of(fmu(path, "300ms"), "600ms"))
    said = metasync.run(spec_of(fmu(path, "250ms")), status=1).done.stderr
    assert "make `step` a multiple of 0.1s" in said


def test_a_library_of_another_name_is_found_or_named_and_so_is_a_missing_function(metasync):
    def refusal(simulator):
        return metasync.run(spec_of(simulator), status=1).done.stderr

    assert metasync.run(spec_of(fmu(a_tank(metasync, libraries=["m"])))).last("f.length") == 1
    said = refusal(fmu(a_tank(metasync, libraries=["m", "n"])))
    assert "but binaries/linux64/m.so, binaries/linux64/n.so" in said
    assert "lacks the function fmi2SetDebugLogging" in refusal(fmu(a_tank(metasync), log=True))


def test_an_fmu_that_cannot_vary_its_step_gets_a_fraction_unrounded(metasync):
    simulator = fmu(a_tank(metasync), "1/60 s", more_outputs=["now"])
    run = metasync.run(spec_of(simulator, "50ms"))
    assert values(run, "f.length") == [0, pytest.approx(1 / 60, rel=1e-15)]
    assert values(run, "f.now") == pytest.approx([0, 1 / 60, 2 / 60, 3 / 60], rel=1e-15)
    assert (
        "make `until` a multiple" in metasync.run(spec_of(simulator, "40ms"), status=1).done.stderr
    )


def test_initial_items_initialize_with_the_outputs_of_initialization_mode(metasync):
    path = cell(metasync.fresh(".fmu"), "y += u", start="y = 100 + u")
    spec = {
        "until": "1s",
        "simulators": {
            "a": fmu(path, start={"u": 5}, initial_outputs=["y"]),
            "b": fmu(path, initial_inputs="*"),
        },
        "dependencies": [
            {"from": "a.y", "to": "b.u"},
            {"from": "a.initial(y)", "to": "b.initial(u)"},
        ],
    }
    assert values(metasync.run(spec), "b.y") == [100 + (5 + 1), 106 + 105]
    off = metasync.run(spec, "--set", "b.params.initialize_with_inputs=false", status=1)
    assert "`initial_inputs` have no effect" in off.done.stderr
    spec["dependencies"][1]["from"] = "a.y"
    late = metasync.run(spec, "--set", "until=2s", status=1)
    assert 'input "initial(u)" takes a value only at time 0' in late.done.stderr
