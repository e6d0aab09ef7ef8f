"""Builds a wheel that needs nothing but Python: `wheel.py FOLDER`, in the checkout.

auditwheel copies in the libraries that the programs link. This adds what it cannot see, which is
CVODE and the database of units, and each library's notices. The ns-3 adapters are left out, since
they are under the GPL.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

#: The source packages of Debian that may go into the wheel, and the licences of their libraries. A
#: library from any other stops the build, so that somebody reads its licence first.
ADMITTED = {
    "brotli": "MIT",
    "cctz": "Apache-2.0",
    "cpp-httplib": "MIT",
    "e2fsprogs": "MIT, for libcom_err",
    "expat": "MIT",
    "keyutils": "LGPL-2.0-or-later, for libkeyutils",
    "krb5": "MIT",
    "libbsd": "BSD-3-Clause and others like it",
    "libmd": "BSD-3-Clause and others like it",
    "libpgm": "LGPL-2.1-or-later",
    "libsodium": "ISC",
    "minizip": "Zlib",
    "norm": "NRL's BSD-like licence",
    "openssl": "Apache-2.0",
    "sqlite3": "public domain",
    "sundials": "BSD-3-Clause",
    "udunits": "UCAR's BSD-like licence",
    "xxhash": "BSD-2-Clause, for libxxhash",
    "yaml-cpp": "MIT",
    "zeromq3": "LGPL-3.0-or-later with a linking exception; MPL-2.0 from 4.3.5",
    "zlib": "Zlib",
}
#: The fmu adapter loads it when it needs it.
CVODE = "libsundials_cvode.so.6"
UNITS = Path("/usr/share/xml/udunits")
LIBRARIES = "data/lib/metasync/libraries"


def run(*words: str | Path) -> str:
    # auditwheel looks for patchelf on the PATH.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(words, env={**os.environ, "PATH": path}, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{done.stdout}{done.stderr}\nthis failed: {' '.join(map(str, words))}")
    return done.stdout


def python(*words: str | Path) -> None:
    run(sys.executable, "-m", *words)


def only_wheel(folder: Path) -> Path:
    (wheel,) = folder.glob("*.whl")
    return wheel


def package_of(library: str) -> str:
    """The Debian package of a library, whose name may have auditwheel's hash in it."""
    name = re.sub(r"-[0-9a-f]{8}(?=[.-])", "", library)
    return run("dpkg", "--search", f"*-linux-gnu/{name}").split(":")[0]


def write_notices(packages: set[str], folder: Path) -> None:
    folder.mkdir(parents=True)
    lines = [
        "This wheel carries these packages' files, unchanged but for their names and search paths.",
        "Each library is a file of its own in lib/metasync/libraries, and may be replaced there.",
        "`apt-get source NAME=VERSION` gives the source. The other files here have the notices.",
        "",
    ]
    for package in sorted(packages):
        fields = "${source:Package} ${source:Version}\n"
        source, version = run("dpkg-query", "--show", "--showformat", fields, package).split()[:2]
        if source not in ADMITTED:
            sys.exit(f"the wheel would carry {package}; check its licence, and list it in ADMITTED")
        notice = Path("/usr/share/doc", package, "copyright")
        shutil.copy(notice, folder / f"{package}.copyright")
        for name in re.findall(r"/usr/share/common-licenses/([\w.-]*\w)", notice.read_text()):
            if (text := Path("/usr/share/common-licenses", name)).is_file():
                shutil.copy(text, folder / name)
        lines.append(f"{package}: from {source}={version}, under {ADMITTED[source]}")
    (folder / "README").write_text("\n".join(lines) + "\n")


def complete(data: Path) -> None:
    """`data` is the wheel's folder NAME-VERSION.data."""
    libraries = data / LIBRARIES
    shutil.copy(run("c++", f"-print-file-name={CVODE}").strip(), libraries / CVODE)
    shutil.copytree(UNITS, data / "data/lib/metasync/units")
    packages = {package_of(library.name) for library in libraries.iterdir()} | {"libudunits2-data"}
    write_notices(packages, data / "data/share/doc/metasync/libraries")


def main(destination: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        settings = ["install.components=main", "cmake.define.METASYNC_PORTABLE=ON"]
        flags = [f"--config-settings={setting}" for setting in settings]
        python(
            "pip", "wheel", ".", "--no-deps", "--no-build-isolation", "-w", work / "linked", *flags
        )
        linked = only_wheel(work / "linked")
        # Beside the programs, so that the path from them is the same for every Python.
        place = f"-{linked.name.split('-')[1]}.data/{LIBRARIES}"
        python("auditwheel", "repair", f"--lib-sdir={place}", "-w", work / "repaired", linked)
        python("wheel", "unpack", "--dest", work / "tree", only_wheel(work / "repaired"))
        (tree,) = (work / "tree").iterdir()
        (data,) = tree.glob("*.data")
        complete(data)
        (work / "packed").mkdir()
        python("wheel", "pack", "--dest-dir", work / "packed", tree)
        destination.mkdir(exist_ok=True)
        wheel = only_wheel(work / "packed")
        print(shutil.move(wheel, destination / wheel.name))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
