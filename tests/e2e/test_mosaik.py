"""The mosaik adapter, held against mosaik itself."""

import json
import shutil
import subprocess
import sys

import pytest

from conftest import ROOT
from driven import driven, finals
from pages import examples


@pytest.fixture(autouse=True)
def models(metasync):
    shutil.copytree(ROOT / "tests/e2e/data/hosted", metasync.folder, dirs_exist_ok=True)


def under_mosaik(metasync, *words):
    return subprocess.check_output([sys.executable, *words], cwd=metasync.folder, text=True)


def hosted(name, **params):
    usual = {"class": f"mosaik_models:{name}", "entities": [{"model": "M"}]}
    return {"adapter": "mosaik", "params": usual | params}


def steps(metasync, name):
    """Reads the simulator's own account, and removes it."""
    path = metasync.folder / f"{name}.steps"
    account = json.loads(path.read_text())
    path.unlink()
    return account


@pytest.mark.parametrize("policy", ["lockstep", "optimistic"])
def test_each_type_of_simulator_steps_when_and_with_what_it_does_under_mosaik(metasync, policy):
    plants = [
        {"model": "M", "num": 2, "params": {"size": 1}},
        {"model": "M", "params": {"size": 3}},
    ]
    simulators = {
        "plant": hosted(
            "Plant",
            init={"every": 2},
            entities=plants,
            calls={"scale": {"factor": 3}},
            initial={"M_0.bias.counter.M_0": 7},
            outputs=["*.level", "stepped"],
        ),
        "alarm": hosted("Alarm", values="*.level", outputs="M_0.ring", first_step="1min"),
        "counter": hosted("Counter", init={"every": 5}, events="M_0.note", outputs="M_0.count"),
        "collector": hosted("Collector", init={"every": 3}),
    }
    for simulator in simulators.values():
        simulator["params"]["time_resolution"] = "1min"
    dependencies = [
        {"from": "plant.*.level", "to": "alarm.M_0.level.plant.*"},
        {"from": "plant.stepped", "to": "alarm.step", "kind": "message"},
        {"from": "alarm.M_0.ring", "to": "counter.M_0.ring.alarm.M_0", "kind": "message"},
        {"from": "alarm.M_0.ring", "to": "counter.M_0.note.alarm.M_0", "kind": "message"},
        {"from": "counter.M_0.count", "to": "plant.M_0.bias.counter.M_0", "delay": "1min"},
        {"from": "counter.M_0.count", "to": "collector.M_0.count.counter.M_0"},
    ]
    under_mosaik(metasync, "mosaik_loop.py")
    expected = {name: steps(metasync, name) for name in simulators}
    assert "ring" in json.dumps(expected["counter"])
    spec = {"until": "20min", "read": "end", "simulators": simulators, "dependencies": dependencies}
    metasync.run(spec, "--policy", policy)
    assert {name: steps(metasync, name) for name in simulators} == expected


def test_the_district_gets_mosaiks_own_numbers(metasync):
    printed = under_mosaik(metasync, ROOT / "tests/bench/mosaik_district.py")
    expected = json.loads(printed.splitlines()[-1])
    run = metasync.run(ROOT / "config/mosaik-district/spec.yaml")
    table = metasync("export", run.path, "--items=grid.*", "--every=30min").stdout
    headings, *rows = (line.split(",") for line in table.splitlines())
    got = {
        heading.rpartition(" ")[0]: [float(row[column]) for row in rows[:-1]]
        for column, heading in enumerate(headings)
    }
    del got["time"]
    assert got == expected
    assert len(set(got["grid.Bus-3.Vm[pu]"])) > 24


def test_the_ported_example_ends_as_the_original(metasync):
    [script], [spec] = (examples("from-mosaik.md", language) for language in ("python", "yaml"))
    spy = (
        "from example_sim.mosaik import ExampleSim\n"
        "ExampleSim.finalize = lambda self: print(self.sid, self.simulators[0].results)\n"
    )
    printed = under_mosaik(metasync, "-c", spy + script)
    out = finals(metasync.run(spec), "sink")
    assert f"sink {[out['0.0.val_out'], out['0.1.val_out']]}" in printed


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,size,label\nsüd,1.5,\nnord,,007\n", "utf-8"),
        ("Name;size;label\r\nsüd;1,5;\r\n\r\nnord;;007\r\n", "utf-16"),
    ],
)
def test_a_table_names_entities_and_gives_their_params(metasync, text, encoding):
    (metasync.folder / "plants.csv").write_text(text, encoding)
    entities = [
        {"model": "M", "table": "plants.csv", "params": {"size": 2}},
        {"model": "M", "name": "west"},
    ]
    run = metasync.run(driven(hosted("Plant", entities=entities, outputs="*.level"), [], "5s"))
    assert finals(run, "it") == {"süd.level": 1.5, "nord.level": 2, "west.level": 1}
    assert steps(metasync, "it")[2] == [["M_1"], 2, "007"]


@pytest.mark.parametrize(
    ("keys", "stem"), [({}, "house_"), ({"children_named_by": "address"}, "no-")]
)
def test_children_are_named_by_their_ids_or_by_an_attribute(metasync, keys, stem):
    street = hosted("Street", entities={"model": "M", **keys}, outputs="*.level")
    levels = finals(metasync.run(driven(street, [], "1s")), "it")
    assert levels == {"M_0.level": 0, f"{stem}1.level": 1, f"{stem}2.level": 2}


def test_an_input_that_misses_its_step_fails_the_run(metasync):
    spec = driven(hosted("Plant"), [(2, "M_0.bias", 1)], "5s")
    assert "`read: end`" in metasync.run(spec, status=1).done.stderr


@pytest.mark.parametrize(
    ("simulator", "complaint"),
    [
        (hosted("Plnt"), 'did you mean "Plant"'),
        (hosted("Plant", outputs="M_0.levl"), 'did you mean "M_0.level"'),
        (hosted("Plant", entities={"model": "M", "params": {"sise": 1}}), 'did you mean "size"'),
        (hosted("Plant") | {"step": "1s"}, "remove `step`"),
        (hosted("Plant", init={"every": 0}), "must return a later whole time"),
    ],
)
def test_what_cannot_run_is_explained(metasync, simulator, complaint):
    done = metasync.run(driven(simulator, [], "2s"), status=None).done
    assert done.returncode != 0 and complaint in done.stderr
