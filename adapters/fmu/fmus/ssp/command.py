"""The work of `metasync import`, once its command line has been parsed."""

from __future__ import annotations

import math
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fmus.faults import Fault
from fmus.files import read_xml
from fmus.model import Model
from fmus.ssp import osp
from fmus.ssp.bindings import bind
from fmus.ssp.flattening import Flat, unused_name
from fmus.ssp.reads import without_lag
from fmus.ssp.system import Document, Notes, Part, Reader
from fmus.ssp.writing import duration, spec_text

_BAD_USAGE = 2


def import_system(words: list[str]) -> int:
    """The words are those that metasync/cli/importing.cpp passes. A duration of 0 was not given."""
    source, out, variant, step_ns, until_ns, force = words
    try:
        with tempfile.TemporaryDirectory(prefix="metasync-import-") as scratch:
            job = _Import(Path(source), Path(out), Path(scratch).resolve(), variant)
            job.write(int(step_ns), int(until_ns), force == "force")
    except Fault as fault:
        print(fault, file=sys.stderr)
        return _BAD_USAGE
    except ValueError as error:
        print(f"{source} has a bad number: {error}", file=sys.stderr)
        return _BAD_USAGE
    except OSError as error:
        print(f"cannot write {error.filename or out}: {error.strerror}", file=sys.stderr)
        return 1
    return 0


class _Import:
    def __init__(self, source: Path, out: Path, scratch: Path, variant: str) -> None:
        self._source, self._out, self._scratch = source, out, scratch
        self._notes = Notes()
        if source.suffix.lower() == ".fmu":
            raise Fault(
                f"{source} is a single FMU, not a system\nto start a spec from it: "
                f"metasync init {shlex.quote(f'fmu file={source}')}"
            )
        if variant and source.suffix.lower() in (".ssd", ".xml"):
            raise Fault("--variant chooses among the .ssd files of an .ssp archive")
        reader = Reader(scratch, self._notes)
        root = read_xml(source) if source.suffix.lower() == ".xml" else None
        if root is not None and root.tag == osp.ROOT:
            structure = osp.OspReader(source, root, self._notes)
            system, self._times = structure.system(), structure.experiment()
        else:
            document = reader.document(source, variant)
            system, self._times = reader.system(document.system, document, (), {}), _times(document)
            bind(system, self._notes)
        self._system = system
        self._flat = Flat(system, self._notes)
        self._models = {part: part.model for part in self._flat.names if part.model}
        if not self._models:
            raise Fault("\n".join([f"{source} has no FMU that can be imported", *self._notes]))
        if kinds := reader.annotations():
            self._notes.append(
                f"annotations, which may hold a tool's solver settings, are not read: "
                f"{', '.join(kinds)}"
            )

    def write(self, step_ns: int, until_ns: int, force: bool) -> None:
        out, flat = self._out, self._flat
        files = self._places()
        copies = {fmu: place for fmu, place in files.items() if fmu.is_relative_to(self._scratch)}
        if not out.parent.is_dir():
            raise Fault(f"cannot write {out}: its folder does not exist")
        if out.exists() and out.samefile(self._source):
            raise Fault(f"{out} is the file that is being imported\nchoose another --out")
        for path in [out, *(out.parent / place for place in copies.values())]:
            if path.exists() and not force:
                raise Fault(
                    f"{path} exists already\nchoose another --out, or add --force to overwrite it"
                )
        spec = self._spec(files, step_ns, until_ns)
        comments = [f"Imported from {self._source.name}."]
        if flat.initial:
            comments.append(
                "The items initial(NAME) pass values between the FMUs while they are initialized, "
                "as libcosim and Ecos do."
            )
        if self._notes:
            comments += ["To look into:", *(f"- {note}" for note in self._notes)]
        for fmu, place in copies.items():
            (out.parent / place).parent.mkdir(exist_ok=True)
            if fmu.is_dir():
                shutil.copytree(fmu, out.parent / place, dirs_exist_ok=True)
            else:
                shutil.copyfile(fmu, out.parent / place)
        out.write_text(spec_text(comments, spec), encoding="utf-8")
        for note in self._notes:
            print(f"warning: {note}", file=sys.stderr)
        simulators, dependencies = len(flat.names), len(flat.dependencies)
        print(
            f"wrote {out} with {simulators} simulator{'' if simulators == 1 else 's'} and "
            f"{dependencies} dependenc{'y' if dependencies == 1 else 'ies'}"
            + (f", and its FMUs in {out.parent / self._folder}" if copies else "")
            + f"\nnext: metasync check {shlex.quote(str(out))}"
        )

    @property
    def _folder(self) -> str:
        return f"{self._out.stem}-fmus"

    def _places(self) -> dict[Path, str]:
        """Where the spec finds each FMU. Those from archives need a lasting place beside it."""
        places: dict[Path, str] = {}
        stems: list[str] = []
        for path in dict.fromkeys(model.path for model in self._models.values()):
            if path.is_relative_to(self._scratch):
                stems.append(unused_name(path.stem, stems))
                places[path] = f"{self._folder}/{stems[-1]}{path.suffix}"
            else:
                places[path] = os.path.relpath(path, self._out.parent.resolve())
        return places

    def _spec(self, files: dict[Path, str], step_ns: int, until_ns: int) -> dict[str, Any]:
        flat = self._flat
        start, stop = self._times
        until_ns = until_ns or self._until(start, stop)
        stated = dict(_stated_steps(self._system, 0))
        steps = {p: step_ns or stated[p] or _own_step(model) for p, model in self._models.items()}
        fallback = min(filter(None, steps.values()), default=max(until_ns // 1000, 1))
        if lacking := [flat.names[part] for part, step in steps.items() if not step]:
            self._notes.append(
                f"no step is given for {', '.join(lacking)}, so {duration(fallback)} is a guess; "
                "--step sets it"
            )
        steps = {part: step or fallback for part, step in steps.items()}
        if not self._system.lags:
            prompt = without_lag([link for _, link in flat.direct], steps)
            for dependency, link in flat.direct:
                dependency |= {"read": "end"} if link in prompt else {}
        simulators = {}
        for part, model in self._models.items():
            extras = flat.extras[part]
            params = {"file": files[model.path], **({"start_time": start} if start else {})}
            if model.interface != model.interfaces[0]:
                params["interface"] = model.interface
            simulators[flat.names[part]] = {
                "adapter": "fmu",
                "step": duration(steps[part]),
                **extras,
                "params": {**params, **extras["params"], "start": part.start},
            }
        lists = {"dependencies": flat.dependencies + flat.initial, "results": flat.results}
        return {
            "until": duration(until_ns),
            "simulators": simulators,
            **{key: entries for key, entries in lists.items() if entries},
        }

    def _until(self, start: float, stop: float | None) -> int:
        if stop is not None and _nanoseconds(stop - start):
            return _nanoseconds(stop - start)
        stops = (model.experiment.get("stopTime", start) for model in self._models.values())
        longest = max(_nanoseconds(stop - start) for stop in stops)
        self._notes.append(
            f"the system gives no stop time, so `until` is "
            f"{'the longest that an FMU suggests' if longest else 'a guess'}; --until sets it"
        )
        return longest or 10**9


def _times(document: Document) -> tuple[float, float | None]:
    times = {k: v for e in document.root.findall("DefaultExperiment") for k, v in e.items()}
    stop = times.get("stopTime")
    return float(times.get("startTime", 0)), None if stop is None else float(stop)


def _stated_steps(part: Part, base: int) -> Iterator[tuple[Part, int]]:
    """As in libcosim, a component's own step is rounded down to a multiple of its system's."""
    base, own = _nanoseconds(part.base_step) or base, _nanoseconds(part.step)
    yield part, max(own // base, 1) * base if base else own
    for child in part.children.values():
        yield from _stated_steps(child, base)


def _own_step(model: Model) -> int:
    """That of its default experiment, in whole internal steps if it has fixed ones."""
    usual, internal = model.experiment.get("stepSize", 0), model.internal_step
    if _nanoseconds(internal):
        return max(_nanoseconds(usual) // _nanoseconds(internal), 1) * _nanoseconds(internal)
    return _nanoseconds(usual)


def _nanoseconds(seconds: float) -> int:
    """Zero for whatever cannot be a duration."""
    return round(seconds * 1e9) if math.isfinite(seconds) and 0 < seconds < 9e9 else 0
