"""What a run leaves: its record, and ways to read that."""

from __future__ import annotations

import html
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import weakref
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metasync import record, wide
from metasync.errors import RunError, SpecError

if TYPE_CHECKING:
    from collections.abc import Iterable

    import pandas


def program() -> str:
    """The metasync program that this package came with."""
    beside = Path(__file__).resolve().parent.parent
    places = [beside / "../../../bin", beside / "bin", Path(sys.executable).parent]
    places.append(Path(sysconfig.get_path("scripts")))
    found = shutil.which("metasync", path=os.pathsep.join([*map(str, places), *os.get_exec_path()]))
    if found is None:
        raise RunError("the program `metasync` is neither beside this package nor on the PATH")
    return os.path.normpath(found)


def output_of(*words: str | os.PathLike[str]) -> str:
    done = subprocess.run([program(), *words], capture_output=True, stdin=subprocess.DEVNULL)
    if done.returncode != 0:
        kind = SpecError if done.returncode == 2 else RunError
        raise kind(done.stderr.decode(errors="replace").strip())
    return done.stdout.decode()


class TemporaryFolder:
    """It is removed once nothing refers to it, by the process that made it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="metasync-")).absolute()
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


class Result:
    """A recorded run. It can stand for the path of its record."""

    def __init__(self, path: str | os.PathLike[str], folder: TemporaryFolder | None = None) -> None:
        #: The record. Without `out`, it lasts as long as this object.
        self.path = Path(path).absolute()
        self._folder = folder
        digest, summary = json.loads(output_of("_result", self.path, "summary"))
        #: The same for any two runs with the same history.
        self.digest: str = digest
        #: What `metasync stats --json` prints.
        self.stats: dict[str, Any] = summary["stats"]
        #: What adapters have to say of their results.
        self.warnings: list[str] = summary["warnings"]

    @cached_property
    def results(self) -> dict[str, Any]:
        """The spec's `results` by name; or if it has none, the last value of every item."""
        return dict(self._read("results"))

    @cached_property
    def changes(self) -> list[dict[str, Any]]:
        """What was set in a live run or for a branch, as entries for the spec's `changes`."""
        return list(self._read("changes"))

    def table(self, items: str | Iterable[str] = "*", every: str | None = None) -> pandas.DataFrame:
        """A column for each item; see `metasync.table`."""
        return self._checked(wide.table(self.path, items, every))

    def history(self, items: str | Iterable[str] = "*") -> pandas.DataFrame:
        """A row for each update; see `metasync.open`."""
        return self._checked(record.open(self.path, items))

    def report(self, out: str | os.PathLike[str]) -> Path:
        """Writes the run as one web page."""
        self._read("summary")
        output_of("report", self.path, "--out", Path(out).absolute())
        return Path(out)

    def _read(self, part: str) -> Any:
        digest, content = json.loads(output_of("_result", self.path, part))
        self._check(digest)
        return content

    def _checked(self, table: pandas.DataFrame) -> pandas.DataFrame:
        self._check(table.attrs["digest"])
        return table

    def _check(self, digest: str) -> None:
        if digest != self.digest:
            raise RunError(f"{self.path} no longer holds this run: it was overwritten or resumed")

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"<metasync.Result {self.stats['status']}, digest {self.digest}>"

    def _repr_html_(self) -> str | None:
        try:
            self._read("summary")
            page = output_of("report", self.path, "--out", "-")
        except (RunError, SpecError) as error:
            return f"<pre>{html.escape(f'{self!r} has no report: {error}')}</pre>"
        return (
            '<iframe title="metasync report" sandbox="allow-scripts allow-downloads" '
            f'style="width: 100%; height: 640px; border: 0" srcdoc="{html.escape(page)}"></iframe>'
        )

    def __getstate__(self) -> dict[str, Any]:
        """A temporary record travels with the result, which may go to another machine."""
        if self._folder is None:
            return self.__dict__ | {"results": self.results}
        root = self._folder.path
        files = {
            path.relative_to(root): path.read_bytes() for path in root.rglob("*") if path.is_file()
        }
        return self.__dict__ | {"_folder": files, "path": self.path.relative_to(root)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if state["_folder"] is None:
            return
        self._folder = TemporaryFolder()
        self.path = self._folder.path / self.path
        for name, content in state["_folder"].items():
            (self._folder.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self._folder.path / name).write_bytes(content)
