"""cmake --install, the Debian packages and pip. Each runs scenarios with no checkout in reach."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from bare_root import make_root, run_in
from conftest import BUILD, ROOT
from fmu_building import tank
from outside import Shell, quoted

EXAMPLES = sorted(path.parent.name for path in (ROOT / "config").glob("*/spec.yaml"))

USER_PROJECT = """
cmake_minimum_required(VERSION 3.22)
project(mine LANGUAGES C CXX Fortran)
find_package(metasync 0.1 REQUIRED)
add_executable(in_cpp cpp/wrapper.cpp headers.cpp)
target_link_libraries(in_cpp PRIVATE metasync::ns3)
add_executable(in_c c/wrapper.c)
target_link_libraries(in_c PRIVATE metasync::c)
add_executable(in_fortran fortran/wrapper.f90)
target_link_libraries(in_fortran PRIVATE metasync::c)
"""

#: As ns-3's own examples begin, with a use of a module other than the core.
STOCK_NS3 = """
#include "ns3/core-module.h"
#include "ns3/csma-helper.h"
using namespace ns3;
void install_ethernet(const NodeContainer& nodes) { CsmaHelper().Install(nodes); }
"""


def install(metasync, *flags):
    """Installs the build in one place and moves it to another, with a space in its name."""
    first, prefix = metasync.fresh("-first"), metasync.fresh(" prefix")
    subprocess.run(
        ["cmake", "--install", BUILD, "--prefix", first, *flags], check=True, capture_output=True
    )
    return first.rename(prefix)


def assert_stands_alone(prefix):
    """No file names the checkout, its build tree or its .venv, and no link leads out."""
    places = {bytes(path) for path in (ROOT / "x", BUILD / "x", (ROOT / ".venv/x").resolve())}
    for path in prefix.rglob("*"):
        assert path.resolve().is_relative_to(prefix.resolve()), path
        content = path.read_bytes() if path.is_file() else b""
        assert [place for place in places if place[:-1] in content] == [], path


def assert_runs_scenarios(metasync, shell):
    """C++, Python and shell in the tank; then the csv adapter and a new wrapper in C."""
    shell("metasync example tank; metasync new room --language c; make -C room")
    expected = metasync.run(ROOT / "config" / "tank" / "spec.yaml").digest
    assert shell.stats("tank/spec.yaml")["digest"] == expected
    assert shell.stats("room/spec.yaml")["simulators"]["room"]["actions"] == 360


def test_an_installation_can_be_moved_and_runs_scenarios(metasync):
    prefix = install(metasync)
    assert_stands_alone(prefix)
    assert_runs_scenarios(metasync, Shell(metasync, prefix))


def test_another_project_builds_with_find_package_and_with_pkg_config(metasync):
    prefix = install(metasync)
    shell = Shell(metasync, prefix)
    (shell.folder / "CMakeLists.txt").write_text(USER_PROJECT)
    headers = sorted((ROOT / "wrapper-sdk" / "include" / "metasync").iterdir())
    (shell.folder / "headers.cpp").write_text(
        "".join(f"#include <metasync/{header.name}>\n" for header in headers) + STOCK_NS3
    )
    shell("for one in cpp c fortran; do metasync new $one --language $one; done")
    shell(f"cmake -B build -G Ninja -DCMAKE_PREFIX_PATH={quoted(prefix)}; cmake --build build -j1")
    commands = [f"../build/in_{language}" for language in ("cpp", "c", "fortran")]
    commands += shell.compile("c++", "cpp/wrapper.cpp", "metasync")
    runs = [shell.stats("c/spec.yaml", quoted(f"--set=room.command=[{one}]")) for one in commands]
    assert len({run["digest"] for run in runs}) == 1
    assert runs[0]["simulators"]["room"]["actions"] == 360


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_installed_example_runs_where_it_is_copied(metasync, name):
    # The simulators' own packages are not part of any installation.
    shell = Shell(metasync, install(metasync), METASYNC_PYTHON=sys.executable)
    shell(f"metasync example {name}")
    until = "1h" if name == "preheat" else "2s"
    assert shell.stats(f"{name}/spec.yaml", f"--set until={until}")["status"] == "finished"


def test_what_an_installation_lacks_says_how_to_get_it(metasync):
    prefix = install(metasync, "--component", "main")
    shell = Shell(metasync, prefix)
    shell("metasync example office-fire; /usr/bin/python3 -m venv --without-pip bare")
    shell.environment["PATH"] = f"{prefix}/bin:{shell.folder}/bare/bin"
    shell.environment["METASYNC_PYTHON"] = "python3"
    for simulator, advice in {
        "adapter: ns3": "apt install libns3-dev",
        "adapter: network": "install the package metasync-ns3",
        "adapter: fds": "pip install --upgrade fdsreader",
        "adapter: cfast, step: 1s, params: {deck: office-fire/office.in}": "install --pre cfast",
        "command: [ns3-link]": "install the package metasync-ns3",
        "adapter: jupedsim, step: 1s": "pip install jupedsim",
        "adapter: stdio, command: [octave, radio.m]": "apt install octave",
    }.items():
        (shell.folder / "spec.yaml").write_text(f"until: 1s\nsimulators: {{a: {{{simulator}}}}}")
        assert advice in shell("metasync run spec.yaml", status=1)


def linked_packages(shell, root):
    """The Debian packages that have the libraries which the programs under root name."""
    needed = shell(f"find {root} -type f -exec objdump -p {{}} + 2>/dev/null | grep NEEDED || true")
    return {
        shell(f"dpkg --search '*-linux-gnu/{library}'").split(":")[0]
        for library in set(needed.split()[1::2])
    }


def test_the_debian_packages_name_what_they_need_and_run_scenarios(metasync):
    packer = Shell(metasync, BUILD)
    packer(f"cpack --config {quoted(BUILD / 'CPackConfig.cmake')} -B $PWD")
    depends = {}
    for name in ("metasync", "metasync-ns3"):
        packer(f"dpkg-deb --extract {name}_*.deb {name}")
        field = packer(f"dpkg-deb --field {name}_*.deb Depends")
        depends[name] = {one.split()[0] for one in field.split(",")}
        assert linked_packages(packer, name) < depends[name]
    assert {"libzmq5", "python3", "nlohmann-json3-dev"} < depends["metasync"]
    assert [name for name in depends["metasync"] if "ns3" in name] == []
    assert (packer.folder / "metasync-ns3/usr/lib/metasync/adapters/network").is_file()
    assert "Inst metasync-ns3" in packer("apt-get install --simulate --reinstall ./*.deb")

    prefix = packer.folder / "metasync" / "usr"
    assert_stands_alone(prefix)
    assert (prefix / "share/zsh/vendor-completions/_metasync").is_file()
    assert "MIT License" in (prefix / "share/doc/metasync/copyright").read_text()
    shell = Shell(metasync, prefix)
    assert_runs_scenarios(metasync, shell)
    shell(f"PYTHONPATH={quoted(prefix)}/lib/python3/dist-packages python3 -c 'import metasync'")


def repository(metasync):
    """A git repository with the checkout's present files."""
    copy = metasync.fresh("-repository")
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, copy / name)
    author = "-c user.name=test -c user.email=test@localhost -c commit.gpgsign=false"
    script = f"git init -q && git add . && git {author} commit -qm test"
    subprocess.run(script, shell=True, cwd=copy, check=True)
    return copy


def pip_environment():
    """Needs no index: pip and the build backend are lent by the tests' own environment."""
    # The same CMake as the build's, so that ccache has every object.
    cmake = re.search(r"^CMAKE_COMMAND:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text(), re.M)[1]
    return {
        **os.environ,
        "PYTHONPATH": sysconfig.get_path("purelib"),
        "CMAKE_EXECUTABLE": cmake,
        "PIP_NO_INDEX": "1",
        # pip takes this one for the value of "build isolation".
        "PIP_NO_BUILD_ISOLATION": "0",
    }


def succeed(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, (done.stdout + done.stderr)[-4000:]
    return done.stdout


def test_the_manuals_pip_line_brings_the_command_the_sdk_and_the_adapters(metasync):
    copy, prefix = repository(metasync), metasync.fresh(" venv")
    succeed(["/usr/bin/python3", "-m", "venv", prefix])
    python = prefix / "bin" / "python"
    line = re.search(r"^pip install .*git\+file.*$", (ROOT / "docs/install.md").read_text(), re.M)[
        0
    ]
    # The environment's own pip comes first, and the lent packages after it.
    environment = pip_environment()
    [own] = prefix.glob("lib/python3*/site-packages")
    environment["PYTHONPATH"] = f"{own}:{environment['PYTHONPATH']}"
    environment["PATH"] = f"{prefix / 'bin'}:{environment['PATH']}"
    succeed(line.replace("/path/to/metasync", str(copy)), shell=True, env=environment)
    shutil.rmtree(copy)

    assert_stands_alone(prefix / "lib" / "metasync")
    adapters = Path("lib", "metasync", "adapters")
    installed = install(metasync) / adapters
    assert sorted(os.listdir(prefix / adapters)) == sorted(os.listdir(installed))
    shell = Shell(metasync, prefix)
    assert_runs_scenarios(metasync, shell)
    script = "import importlib.metadata as m, metasync; print(m.version('metasync'))"
    version = shell(f"python -c {quoted(script)}")
    assert shell("metasync --version") == f"metasync {version}"

    # Adapters take their packages from this environment, even where it is not activated.
    (shell.folder / "spec.yaml").write_text("until: 1s\nsimulators: {a: {adapter: jupedsim}}")
    command = f"PATH=/usr/bin:/bin {quoted(prefix)}/bin/metasync run spec.yaml"
    assert f"not installed for {python}3" in shell(command, status=1)


IN_A_BARE_ROOT = """
test ! -e /usr/lib/*/libzmq.so.5
python3 -m venv sim && . sim/bin/activate && pip install --quiet --no-index ./*.whl
metasync new room --language python >&2
python -c 'import metasync; metasync.run("room/spec.yaml", out="room.db")'
metasync report room.db --out room.html >&2
metasync run fmus.yaml --out fmus.db >&2
metasync stats fmus.db --json
"""


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can enter a bare Debian root")
def test_the_wheel_needs_nothing_but_python_and_has_no_gpl_parts(metasync):
    root = metasync.fresh("-root")
    make_root(root)
    work = root / "work"
    command = [sys.executable, "cmake/wheel.py", work]
    wheel = succeed(command, cwd=repository(metasync), env=pip_environment()).strip()
    assert "-cp310-abi3-manylinux" in wheel
    names = zipfile.ZipFile(wheel).namelist()
    assert [
        name for name in names if re.search("libns3|libgsl|adapters/(ns3|network)$", name)
    ] == []
    assert any(name.endswith("libraries/libzmq5.copyright") for name in names)

    # Model Exchange needs CVODE, the conversion the units, and the date a time zone.
    tank(work / "tank.fmu", kinds=("ModelExchange",))
    (work / "inflow.csv").write_text("time (s),u (km)\n0,0.002\n")
    (work / "fmus.yaml").write_text(
        """
        until: 2s
        start: 2026-01-01T00:00
        timezone: Europe/Berlin
        simulators:
          table: {adapter: csv, params: {file: inflow.csv}}
          tank: {adapter: fmu, step: 1s, params: {file: tank.fmu}, inputs: {u: {unit: m}}}
        dependencies: [{from: table.u, to: tank.u}]
        """
    )
    stats = run_in(root, IN_A_BARE_ROOT, {"METASYNC_TEST_MARK": metasync.mark})
    assert json.loads(stats)["digest"] == metasync.run(work / "fmus.yaml").digest
    assert "room" in (work / "room.html").read_text()
    shutil.rmtree(root)


def test_the_extras_ask_for_what_the_tests_run_against():
    lists = "".join(path.read_text() for path in (ROOT / "cmake" / "requirements").iterdir())
    table = (
        (ROOT / "pyproject.toml").read_text().split("optional-dependencies]")[1].split("\n\n")[0]
    )
    assert set(re.findall(r'"(.*?)"', table)) <= set(lists.splitlines())
    manual = (ROOT / "docs" / "install.md").read_text()
    assert [name for name in re.findall(r"\n(\w+) =", table) if f"`{name}`" not in manual] == []
