"""Builds the FMUs of the tests: two with pythonfmu and pythonfmu3, and the others from C."""

import os
import re
import subprocess
import sys
import tempfile
import zipfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

DATA = Path(__file__).parent / "data" / "fmu"
HEADERS = Path(find_spec("fmpy").origin).parent / "c-code"
VARIES = "canHandleVariableCommunicationStepSize"
COPIES = "canGetAndSetFMUState"
SERIALIZES = "canSerializeFMUState"
EARLY = "mightReturnEarlyFromDoStep"
EVENTS = "hasEventMode"
INTERPOLATES = "canInterpolateInputs"

#: In the order of their value references: name, causality, variability and start.
_REALS = [
    ("inflow", "input", "continuous", 1),
    ("top", "parameter", "tunable", 100),
    ("limits.longest_step", "parameter", "fixed", 1e9),
    ("end_at", "parameter", "fixed", 1e9),
    ("most_inflow", "parameter", "fixed", 1e9),
    ("alarm_at", "parameter", "fixed", 1e9),
    ("level", "output", "continuous", 0),
    ("drops", "output", "discrete", None),
    ("first_inflow", "calculatedParameter", "fixed", None),
    ("alarmed_at", "local", "discrete", None),
    ("now", "local", "continuous", None),
]
ECHOED = [
    *("Float32", "Float64", "Int8", "UInt8", "Int16", "UInt16", "Int32", "UInt32"),
    *("Int64", "UInt64", "Boolean", "String", "Binary", "matrix", "Enumeration"),
]
CLOCKS = """
<Clock name="sample" valueReference="100" causality="input" declaredType="Sampler"/>
<Clock name="dropped" valueReference="101" causality="output" intervalVariability="triggered"/>
<Clock name="pay" valueReference="102" causality="input" intervalVariability="triggered"/>
<Clock name="chime" valueReference="103" causality="input" intervalVariability="countdown"/>
<Float64 name="sampled" valueReference="11" causality="output" variability="discrete" clocks="100"/>
<Float64 name="deposit" valueReference="12" causality="input" variability="discrete" clocks="102"
  start="0"/>
<Float64 name="savings" valueReference="13" causality="output" variability="discrete"/>
<Float64 name="chimed_at" valueReference="14" causality="output" variability="discrete"/>
"""


def echoes():
    """An input `in.TYPE` and an output `out.TYPE` for each of ECHOED."""
    text = """<UInt64 name="columns" valueReference="110" causality="structuralParameter"
      variability="fixed" start="1"/>"""
    for place, name in enumerate(ECHOED):
        tag = "Float64" if name == "matrix" else name
        declared = {"Enumeration": "Gear", "Binary": "Frame"}.get(name)
        for offset, side in enumerate(("in", "out")):
            text += f'<{tag} name="{side}.{name}" valueReference="{20 + 2 * place + offset}"'
            text += f' causality="{side}put"'
            text += f' declaredType="{declared}">' if declared else ">"
            if name == "matrix":
                text += '<Dimension start="2"/><Dimension valueReference="110"/>'
            text += f"</{tag}>"
    return text


def _description(version, abilities, attributes, more, units):
    variables = ""
    for reference, (name, causality, variability, start) in enumerate(_REALS):
        outer = f'name="{name}" valueReference="{reference}" causality="{causality}"'
        outer += f' variability="{variability}"' + (' initial="exact"' if name == "level" else "")
        inner = attributes.get(name, "") + ("" if start is None else f' start="{start}"')
        if version == 2:
            variables += f"<ScalarVariable {outer}><Real {inner}/></ScalarVariable>\n"
        else:
            variables += f"<Float64 {outer} {inner}/>\n"
    flags = " ".join(f'{ability}="true"' for ability in abilities)
    types = """<TypeDefinitions>
      <BinaryType name="Frame" mimeType="application/octet-stream" maxSize="64"/>
      <EnumerationType name="Gear"><Item name="idle" value="0"/><Item name="low" value="3"/>
        <Item name="high" value="5000000000"/></EnumerationType>
      <ClockType name="Sampler" intervalVariability="constant" intervalDecimal="0.75"
        shiftDecimal="0.25"/></TypeDefinitions>"""
    return f"""<?xml version="1.0" encoding="UTF-8"?>
    <fmiModelDescription fmiVersion="{version}.0" modelName="sawtooth"
      {"guid" if version == 2 else "instantiationToken"}="1">
    <CoSimulation modelIdentifier="sawtooth"
      {flags.replace("FMUState", "FMUstate") if version == 2 else flags}/>
    <UnitDefinitions>{units}</UnitDefinitions>{types if more else ""}
    <LogCategories><Category name="steps"/><Category name="limits"/></LogCategories>
    <DefaultExperiment stepSize="0.5" tolerance="1e-5"/>
    <ModelVariables>{variables}{more}</ModelVariables><ModelStructure/></fmiModelDescription>"""


@cache
def _library(name, complete=None):
    """FMPy alone wants every function of the version `complete`, so the rest return an error."""
    header = (HEADERS / f"fmi{complete}Functions.h").read_text() if complete else ""
    names = re.findall(r"^#define (fmi\w+)\s+fmi.FullName", header, re.MULTILINE)
    stubs = "".join(f"__attribute__((weak)) int {name}(void) {{ return 3; }}\n" for name in names)
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder) / "library.so"
        flags = ["-shared", "-fPIC", f"-I{HEADERS}", "-o", library]
        command = ["cc", *flags, DATA / f"{name}.c", "-xc", "-", "-lm"]
        subprocess.run(command, input=stubs, text=True, check=True)
        return library.read_bytes()


def sawtooth(
    path, version, *abilities, attributes=None, more="", units="", platform=None, structure=""
):
    """`attributes` are XML by variable, `more` is further variables, and `units` defines units."""
    platform = platform or ("linux64" if version == 2 else f"{os.uname().machine}-linux")
    with zipfile.ZipFile(path, "w") as archive:
        description = _description(version, abilities, attributes or {}, more, units)
        filled = f"<ModelStructure>{structure}</ModelStructure>"
        archive.writestr("modelDescription.xml", description.replace("<ModelStructure/>", filled))
        archive.writestr(
            f"binaries/{platform}/sawtooth.so", _library(f"sawtooth{version}", version)
        )
    return path


#: The tank's variables, in the order of their value references, with causality and start.
_TANK = {
    **{"u": ("input", 0), "x": ("output", None), "y": ("output", None)},
    **{"gain": ("parameter", 1), "top": ("parameter", 1e9), "alarm_at": ("parameter", 1e9)},
    **{"rang_at": ("output", None), "now": ("independent", None), "length": ("output", None)},
    **{"flaw": ("parameter", 0), "first_u": ("output", None), "rate": ("local", None)},
}
FLAWS = ["sound", "needs_promise", "dies_in_restore", "forgets", "dies_in_copy", "stops_short"]


def _tank_variables(version, units, direct):
    for reference, (name, (causality, start)) in enumerate(_TANK.items()):
        role = f'causality="{causality}"' + ' variability="fixed"' * (causality == "parameter")
        if version == 1 and causality not in ("input", "output"):
            role = 'variability="parameter"' * (causality == "parameter")
        real = "" if start is None else f'start="{start}"'
        real += f' unit="{units[name]}"' if name in units else ""
        names = "<DirectDependency><Name>u</Name></DirectDependency>"
        yield (
            f'<ScalarVariable name="{name}" valueReference="{reference}" {role}><Real {real}/>'
            f"{names * (direct and version == 1 and name == 'y')}</ScalarVariable>"
        )
    if version == 1:
        yield """<ScalarVariable name="minus_x" valueReference="1" causality="output"
          alias="negatedAlias"><Real/></ScalarVariable>"""


def tank(path, *abilities, version=2, kinds=("CoSimulation",), direct=False, **options):
    """With `direct`, it declares that y depends on u. The options are `units` by variable, their
    `definitions`, more `attributes` of its interfaces, and the names of its `libraries`."""
    flags = " ".join(f'{ability}="true"' for ability in abilities).replace("FMUState", "FMUstate")
    flags += " " + options.get("attributes", "")
    interfaces = "".join(f'<{kind} modelIdentifier="tank" {flags}/>' for kind in kinds)
    structure = f"""<ModelStructure><Outputs><Unknown index="2"/>
      <Unknown index="3" {'dependencies="1"' * direct}/></Outputs>
      <Derivatives><Unknown index="12"/></Derivatives></ModelStructure>"""
    if version == 1:
        interfaces = ""
        structure = f"""<Implementation><CoSimulation_StandAlone><Capabilities {flags}/>
          </CoSimulation_StandAlone></Implementation>"""
    variables = "".join(_tank_variables(version, options.get("units", {}), direct))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "modelDescription.xml",
            f"""<fmiModelDescription fmiVersion="{version}.0" modelName="tank" guid="1"
              modelIdentifier="tank" numberOfEventIndicators="1">{interfaces}
              <UnitDefinitions>{options.get("definitions", "")}</UnitDefinitions>
              <ModelVariables>{variables}</ModelVariables>{structure}</fmiModelDescription>""",
        )
        for name in options.get("libraries", ["tank"]):
            archive.writestr(f"binaries/linux64/{name}.so", _library("tank"))
    return path


@cache
def _python_fmu(script, builder):
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-f", DATA / script, "-d", folder, "--handle-state", "--serialize-state"]
        command = [sys.executable, "-B", "-m", builder, "build", *flags]
        subprocess.run(command, check=True)
        return next(Path(folder).glob("*.fmu")).read_bytes()


def room(folder):
    (folder / "room.fmu").write_bytes(_python_fmu("room.py", "pythonfmu"))
    return folder / "room.fmu"


def rod(folder):
    (folder / "rod.fmu").write_bytes(_python_fmu("rod.py", "pythonfmu3"))
    return folder / "rod.fmu"


def cell(path, step, *abilities, head="", start="", flags=(), kind="Real"):
    """`step` and `start` are C that sets the output y in a step and on leaving initialization mode.

    They see the input u, and `head` is C that comes before them. If its `kind` is String, y is
    what they put into `text`.
    """
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(path, "w") as archive:
        library = Path(folder) / "cell.so"
        source = f"#define HEAD {head}\n#define STEP {step}\n#define START {start}\n"
        source += (DATA / "cell.c").read_text()
        command = ["cc", "-shared", "-fPIC", "-o", library, "-xc", "-", "-lm", *flags]
        subprocess.run(command, input=source, text=True, check=True)
        archive.write(library, "binaries/linux64/cell.so")
        can = " ".join(f'{ability}="true"' for ability in abilities)
        archive.writestr(
            "modelDescription.xml",
            f"""<fmiModelDescription fmiVersion="2.0" modelName="cell" guid="1">
            <CoSimulation modelIdentifier="cell" {can}/><ModelVariables>
            <ScalarVariable name="u" valueReference="0" causality="input"><Real start="0"/>
            </ScalarVariable><ScalarVariable name="y" valueReference="1" causality="output">
            <{kind}/></ScalarVariable></ModelVariables></fmiModelDescription>""",
        )
    return path
