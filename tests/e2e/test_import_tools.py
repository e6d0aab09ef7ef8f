"""`metasync import`, on what libcosim, Ecos and OMSimulator write."""

import pytest

from fmu_building import VARIES, cell, tank
from test_import import binding, bindings, component, connection, imported, ssd, system

LIBCOSIM = '<osp:Algorithm><osp:FixedStepAlgorithm baseStepSize="0.25"/></osp:Algorithm>'
OMSIMULATOR = '<oms:Annotations><oms:FixedStepMaster stepSize="0.25"/></oms:Annotations>'


def annotated(text):
    """Its prefixes are not declared."""
    return f'<Annotations><ssc:Annotation type="tool">{text}</ssc:Annotation></Annotations>'


def hint(seconds):
    return annotated(f'<osp:StepSizeHint value="{seconds}"/>')


def tanks(metasync, parts, connections=(), more="", **options):
    tank(metasync.folder / "tank.fmu", VARIES, **options)
    elements = [component(name, inner, "tank.fmu") for name, inner in parts.items()]
    (metasync.folder / "a.ssd").write_text(ssd(system("top", elements, connections, more)))
    return imported(metasync, "a.ssd", "--force")


@pytest.mark.parametrize(
    ("tool", "steps"),
    [(LIBCOSIM, ["250ms", "500ms"]), (OMSIMULATOR, ["250ms", "500ms"]), ("", ["600ms", "600ms"])],
)
def test_the_steps_are_those_that_the_annotations_state(metasync, tool, steps):
    spec, warnings = tanks(metasync, {"a": "", "b": hint(0.6)}, more=tool and annotated(tool))
    assert [simulator["step"] for simulator in spec["simulators"].values()] == steps
    assert bool(warnings) == (not tool)


def test_feedthrough_is_read_at_the_end_unless_the_tool_lags_or_a_loop_has_two_steps(metasync):
    def reads(more="", direct=True):
        parts = {"a": hint(1), "b": hint(1), "c": hint(1), "d": hint(2), "e": hint(2)}
        links = [connection(f"{a}:y", f"{b}:u") for a, b in ("ab", "ba", "cd", "dc", "ae")]
        spec, _ = tanks(metasync, parts, links, more, direct=direct)
        return {d["from"][0] + d["to"][0] for d in spec["dependencies"] if d.get("read") == "end"}

    assert reads(annotated(LIBCOSIM)) == reads(direct=False) == set()
    assert reads() == {"ab", "ba", "dc", "ae"}
    metasync("check", "spec.yaml")


@pytest.mark.parametrize(
    ("more", "first"),
    [
        (annotated(LIBCOSIM), 101),
        (annotated("").replace('"tool"', '"com.github.ecos-platform.scenario"'), 101),
        (annotated(OMSIMULATOR), 200),
    ],
)
def test_a_system_for_libcosim_or_ecos_is_initialized_as_they_do_it(metasync, more, first):
    cell(metasync.folder / "cell.fmu", "", VARIES, start="y = 100 + u")
    parts = [component(name, "", "cell.fmu") for name in "ab"]
    top = system("top", parts, [connection("a:y", "b:u")], more)
    (metasync.folder / "a.ssd").write_text(ssd(top))
    imported(metasync, "a.ssd", "--step", "1s", "--until", "1s")
    assert metasync.run(metasync.folder / "spec.yaml").series("b.y") == [(0, first)]


def test_sloppy_units_drop_no_value_and_a_hertz_is_two_pi_only_beside_an_angle(metasync):
    definitions = """<Unit name="bar"><BaseUnit kg="1" m="-2" factor="1e5"/></Unit>
      <Unit name="Hz"><BaseUnit rad="1" s="-1" factor="6.283185307179586"/></Unit>"""
    units = {"top": "bar", "gain": "m", "alarm_at": "Hz", "y": "Hz", "u": "rad/s"}
    given = {"top": "bar", "gain": "[cm]", "alarm_at": "kHz"}
    values = bindings(binding({name: f'Real value="7" unit="{u}"' for name, u in given.items()}))
    links = [connection("a:y", "b:u")]
    spec, _ = tanks(metasync, {"a": values, "b": ""}, links, units=units, definitions=definitions)
    assert spec["simulators"]["a"]["params"]["start"] == {"top": 7, "gain": 0.07, "alarm_at": 7000}
    assert spec["dependencies"][0]["transform"].startswith("6.28318530717959 * x")


def test_a_component_that_asks_for_model_exchange_gets_it(metasync):
    tank(metasync.folder / "tank.fmu", kinds=("CoSimulation", "ModelExchange"))
    part = component("a", "", "tank.fmu", 'implementation="ModelExchange"')
    (metasync.folder / "a.ssd").write_text(ssd(system("top", [part])))
    spec, _ = imported(metasync, "a.ssd")
    assert spec["simulators"]["a"]["params"]["interface"] == "model-exchange"


GROUPS = """<OspModelDescription><VariableGroups><Generic name="port">
  <Generic name="out"><Variable ref="y"/></Generic></Generic>
  <Generic name="in"><Variable ref="u"/></Generic></VariableGroups></OspModelDescription>"""
STRUCTURE = """<OspSystemStructure><StartTime>1</StartTime><EndTime>4</EndTime>
<BaseStepSize>0.5</BaseStepSize><Simulators>
  <Simulator name="a" source="proxyfmu://localhost?file=tank.fmu" stepSize="1.2"><InitialValues>
    <InitialValue variable="u"><Real value="7"/></InitialValue></InitialValues></Simulator>
  <Simulator name="b" source="tank.fmu"/><Simulator name="c" source="Tank.fmu"/></Simulators>
<Functions><LinearTransformation name="scale" factor="2" offset="1"/>
  <VectorSum name="sum" inputCount="2" dimension="1"/></Functions>
<Connections>
  <VariableGroupConnection><VariableGroup simulator="b" name="in"/>
    <VariableGroup simulator="a" name="port"/></VariableGroupConnection>
  <SignalConnection><Variable simulator="b" name="y"/><Signal function="scale" name="in"/>
    </SignalConnection>
  <SignalConnection><Signal function="scale" name="out"/><Signal function="sum" name="in[0][0]"/>
    </SignalConnection>
  <SignalGroupConnection><VariableGroup simulator="a" name="out"/>
    <SignalGroup function="sum" name="in[1]"/></SignalGroupConnection>
  <SignalGroupConnection><SignalGroup function="sum" name="out"/>
    <VariableGroup simulator="c" name="in"/></SignalGroupConnection>
  <VariableGroupConnection><VariableGroup simulator="a" name="inn"/>
    <VariableGroup simulator="c" name="out"/></VariableGroupConnection>
</Connections></OspSystemStructure>"""


def test_an_osp_system_is_imported_with_its_groups_and_functions(metasync):
    tank(metasync.folder / "tank.fmu", VARIES)
    (metasync.folder / "tank_OspModelDescription.xml").write_text(GROUPS)
    (metasync.folder / "OspSystemStructure.xml").write_text(STRUCTURE)
    spec, warnings = imported(metasync, "OspSystemStructure.xml")
    assert [simulator["step"] for simulator in spec["simulators"].values()] == [
        "1s",
        *["500ms"] * 2,
    ]
    assert (spec["until"], spec["simulators"]["a"]["params"]["start_time"]) == ("3s", 1)
    assert warnings.endswith('has no group "inn"; did you mean "in"?\n')
    assert metasync.run(metasync.folder / "spec.yaml").last("c.y") == (2 * 7 + 1) + 7
