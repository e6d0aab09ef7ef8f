"""The asynchronous requests of mosaik's simulators, held against mosaik itself."""

import pytest

from pages import examples
from test_mosaik import hosted, models, steps, under_mosaik  # noqa: F401 (models is a fixture)


def agent(name, **params):
    return hosted(name, **{"class": f"mosaik_agents:{name}", **params})


def both_ways(name, **back):
    return [
        {"from": "plant.*", "to": f"{name}.remote.plant.*"},
        {"from": f"{name}.set_data.plant", "to": "plant.set_data", "kind": "message", **back},
    ]


@pytest.mark.parametrize(
    ("policy", "back"), [("lockstep", {"read": "start"}), ("optimistic", {"delay": "1min"})]
)
def test_agents_get_and_set_what_they_do_under_mosaik(metasync, policy, back):
    three = {"model": "M", "num": 3}
    plants = three | {"params": {"size": 5}}
    out = "set_data.plant"
    simulators = {
        "plant": agent(
            "Chain", init={"every": 2}, entities=plants, outputs=["*.level", "entities"]
        ),
        "often": agent("Agent", entities=three, related={"often.*": "plant.*"}, outputs=out),
        "seldom": agent("Agent", init={"every": 3}, related={"seldom.M_0": "plant.*"}, outputs=out),
    }
    for simulator in simulators.values():
        simulator["params"]["time_resolution"] = "1min"
    under_mosaik(metasync, "mosaik_agents.py")
    expected = {name: steps(metasync, name) for name in simulators}
    assert expected["plant"][-1][1]["M_2"]["bias"].keys() == {"often.M_2", "seldom.M_0"}
    dependencies = both_ways("often", **back) + both_ways("seldom", **back)
    spec = {"until": "12min", "read": "end", "simulators": simulators, "dependencies": dependencies}
    metasync.run(spec, "--policy", policy)
    assert {name: steps(metasync, name) for name in simulators} == expected


def test_the_manuals_agents_print_what_they_do_under_mosaik(metasync):
    [script] = examples("adapters/mosaik.md", "python")
    spec = examples("adapters/mosaik.md", "yaml")[-1]
    expected = [line for line in under_mosaik(metasync, "-c", script).split("\n") if "{" in line]
    assert "23" in expected[-1]
    run = metasync.run(spec)
    log = next(metasync.folder.glob(f"{run.path.stem}*/agents.log")).read_text()
    assert [line for line in log.split("\n") if "{" in line] == expected
    assert "Progress: 75.0%" in log


def asking(*requests, **params):
    """The simulator `it` asks, and `plant` is connected to it both ways."""
    plant = agent("Chain", entities={"model": "M", "name": "west"}, outputs=["*.level", "entities"])
    it = agent(
        "Asker", init={"requests": list(requests)}, **{"outputs": "set_data.plant", **params}
    )
    return {
        "until": "8s",
        "read": "end",
        "simulators": {"it": it, "plant": plant},
        "dependencies": both_ways("it", read="start"),
    }


def test_a_simulator_sets_its_own_events_and_asks_how_far_the_run_is(metasync):
    spec = asking(
        ["setup_done", None, "set_event", 2],
        ["step", 2, "set_event", 6],
        ["step", 2, "set_event", 8],
        ["step", 6, "get_progress"],
    )
    metasync.run(spec)
    assert [one for one in steps(metasync, "it")[2:] if one] == ["step 0", "step 2", "step 6", 75]


def test_requests_use_entity_ids_where_the_spec_uses_names(metasync):
    spec = asking(
        ["step", 0, "get_related_entities"],
        ["step", 0, "get_data", {"plant.M_0": ["level"]}],
        ["step", 0, "set_data", {"it.M_0": {"plant.M_0": {"bias": 3}}}],
        related={"it.M_0": ["plant.west"]},
    )
    run = metasync.run(spec)
    graph, data, _ = steps(metasync, "it")[-3:]
    nodes = {f"{sid}.M_0": {"sid": sid, "type": "M"} for sid in ("plant", "it")}
    assert graph == {"nodes": nodes, "edges": [["plant.M_0", "it.M_0", {}]]}
    assert data == {"plant.M_0": {"level": 0}}
    assert [level for _, level in run.series("plant.west.level")] == [0, 3, 0, 1]


SET = {"it.M_0": {"plant.M_0": {"bias": 3}}}


def test_data_that_is_set_before_the_run_is_for_the_first_step(metasync):
    run = metasync.run(asking(["setup_done", None, "set_data", SET]))
    assert run.series("plant.west.level")[0] == (0, 3)


def test_the_first_step_may_be_a_date(metasync):
    simulators = {"it": hosted("Plant", first_step="2024-01-01 00:00:02")}
    metasync.run({"start": "2024-01-01", "until": "3s", "simulators": simulators})
    assert steps(metasync, "it")[2:] == [[2, {}]]


@pytest.mark.parametrize(
    ("spec", "complaint"),
    [
        (asking(["step", 0, "get_related_entities"]), "its param `related`"),
        (asking(["step", 0, "get_related_entities"], related={"it.*": "plant.wst"}), "plant.west"),
        (asking(["step", 0, "get_related_entities", "pv.0"], related={}), "remote.pv.entities"),
        (asking(["step", 0, "get_data", {"plant.M_0": ["bias"]}]), 'add "west.bias" to the'),
        (asking(["step", 0, "set_data", SET]) | {"dependencies": []}, "would be lost"),
        (asking(["step", 0, "set_data", {"it.0": {"plant.M_1": {"bias": 3}}}]), 'no entity "M_1"'),
        (asking(["setup_done", None, "set_data", SET], related={}), "too late"),
        (asking(["step", 0, "set_event", 0]), "a whole time after 0"),
        (asking(["init", None, "get_progress"]), "from `setup_done` on"),
        (asking(["step", 0, "world"]), "there are only the requests"),
        (asking(["thread", 0, "set_event"]), "depend on the wall clock"),
        ({"until": "2s", "simulators": {"it": agent("Listener")}}, "its `event_setter`"),
    ],
)
def test_a_request_that_cannot_be_answered_is_explained(metasync, spec, complaint):
    assert complaint in metasync.run(spec, status=1).done.stderr
