"""Turns the parameters into SUMO's command line, builds the network if need be, and loads it."""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from metasync import Setup
from metasync.adapting import Refusal
from traffic.library import SUMO_ERRORS, sumo
from traffic.names import texts

#: netconvert's option for each kind of source file.
_SOURCES = {
    ".nod.xml": "node-files",
    ".edg.xml": "edge-files",
    ".con.xml": "connection-files",
    ".typ.xml": "type-files",
    ".tll.xml": "tllogic-files",
    ".osm.xml": "osm-files",
    ".osm": "osm-files",
    ".netccfg": "configuration-file",
}


def declare_params(setup: Setup) -> None:
    declare = setup.declare_param
    declare("config", "string", about="A .sumocfg file")
    declare("network", "string", about="A .net.xml file, or the sources to build one from")
    declare("routes", "string", about="Route files")
    declare("additional", "string", about="Files with detectors, signal programs and the like")
    declare("seed", "integer", min=0, max=2**31 - 1, about="The seed of SUMO's random numbers")
    declare("options", "object", about="More options of sumo, such as {step-length: 0.5}")
    declare("netconvert", "object", about="Options for building the network from sources")


def load(setup: Setup, may_close_roads: bool) -> None:
    options: dict[str, object] = {"no-step-log": True}
    if may_close_roads:
        # Otherwise SUMO ends when a vehicle sets out on a route with a closed road.
        options["ignore-route-errors"] = True
    for param, option in [
        ("config", "configuration-file"),
        ("routes", "route-files"),
        ("additional", "additional-files"),
    ]:
        if files := _files(setup, param):
            options[option] = files
    if network := _network(setup):
        options["net-file"] = network
    if (seed := setup.param("seed", None)) is not None:
        options |= {"seed": seed, "random": False}
    options |= _options(setup, "options")
    if not options.keys() & {"configuration-file", "net-file"}:
        raise Refusal("SUMO needs the parameter `config`, or `network` and `routes`")
    # A configuration that was made for TraCI would wait for a client.
    options["remote-port"] = 0
    if setup.describing:
        # Loading empties SUMO's output files. The prefix goes between their folder and their name.
        options["output-prefix"] = "../" * 64 + setup.scratch.lstrip("/") + "/"
    _start(_words(options))
    if sumo.simulation.getOption("random") == "true":
        raise Refusal(
            "with SUMO's option `random` no run can be repeated; set the parameter `seed`"
        )


def _files(setup: Setup, param: str) -> list[str]:
    files = texts(setup.param(param, None), f"params.{param}")
    for name in files:
        if not Path(name).is_file():
            raise Refusal(f'params.{param}: there is no file "{name}" in {Path.cwd()}')
        if "," in name:
            raise Refusal(f'params.{param}: SUMO splits "{name}" at the comma; rename the file')
    return files


def _options(setup: Setup, param: str) -> dict[str, object]:
    return {name.lstrip("-"): value for name, value in setup.param(param, {}).items()}


def _words(options: dict[str, object]) -> list[str]:
    def spell(value: object) -> str:
        if isinstance(value, list):
            return ",".join(map(spell, value))
        return str(value).lower() if isinstance(value, bool) else str(value)

    given = ((name, value) for name, value in options.items() if value is not None)
    return [word for name, value in given for word in (f"--{name}", spell(value))]


def _network(setup: Setup) -> str | None:
    files = _files(setup, "network")
    sources: dict[str, list[str]] = {}
    for name in files:
        option = next((option for end, option in _SOURCES.items() if name.endswith(end)), None)
        if option is not None:
            sources.setdefault(option, []).append(name)
        elif len(files) > 1:
            raise Refusal(
                f'params.network: "{name}" is no source; give one .net.xml file, '
                f"or files that end in {', '.join(_SOURCES)}"
            )
    if not sources:
        if setup.param("netconvert", None):
            raise Refusal("params.netconvert needs a `network` that is given as sources")
        return files[0] if files else None

    built = Path(setup.scratch, "built.net.xml")
    if not built.exists():
        # Another process of this simulator must never find half a network.
        partial = built.with_name(f"{os.getpid()}.net.xml")
        options: dict[str, object] = {"offset.disable-normalization": "node-files" in sources}
        options |= {**sources, **_options(setup, "netconvert"), "output-file": partial}
        done = subprocess.run(
            [_netconvert(), *_words(options)], capture_output=True, text=True, errors="replace"
        )
        if done.returncode != 0:
            raise Refusal(f"netconvert could not build the network:\n{done.stderr.strip()}")
        sys.stderr.write(done.stderr)
        partial.replace(built)
    return str(built)


def _netconvert() -> str:
    """The one from the same release as libsumo comes first, since networks differ by release."""
    package = find_spec("sumo")
    homes = [Path(package.origin).parent] if package and package.origin else []
    homes += [Path(home)] if (home := os.environ.get("SUMO_HOME")) else []
    folders = [*(str(home / "bin") for home in homes), *os.get_exec_path()]
    if program := shutil.which("netconvert", path=os.pathsep.join(folders)):
        return program
    raise Refusal(
        "building a network needs SUMO's netconvert; "
        f"run `pip install eclipse-sumo` for {sys.executable}"
    )


def _start(words: list[str]) -> None:
    """SUMO prints why it cannot load, and raises only "Process Error"."""
    failure = None
    with tempfile.TemporaryFile() as printed:
        log = os.dup(2)
        os.dup2(printed.fileno(), 2)
        try:
            sumo.start(["sumo", *words])
        except SUMO_ERRORS as error:
            failure = str(error)
        finally:
            os.dup2(log, 2)
            os.close(log)
        printed.seek(0)
        said = printed.read().decode(errors="replace")
    if failure is not None:
        causes = said[max(said.find("Error:"), 0) :].splitlines()[:12]
        causes += [failure] if failure != "Process Error" else []
        raise Refusal("\n".join(["SUMO could not load the scenario:", *causes]))
    sys.stderr.write(said)
