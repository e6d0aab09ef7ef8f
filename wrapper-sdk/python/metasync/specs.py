"""Turns a spec that is given as a dict into YAML."""

from __future__ import annotations

import datetime
import json
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from metasync import classes
from metasync.errors import SpecError

#: Characters that JSON allows in a string, and YAML does not or takes for the end of a line.
UNPRINTABLE = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")


def text_of(spec: Mapping[str, Any], files: Path) -> str:
    """Each simulator that is given as a class gets a file in the folder `files`."""
    simulators = spec.get("simulators")
    if isinstance(simulators, Mapping):
        hosted = {name: classes.with_command(name, one, files) for name, one in simulators.items()}
        spec = {**spec, "simulators": hosted}
    return yaml_of(spec, "the spec")


def yaml_of(value: Any, where: str, depth: int = 0) -> str:
    """The outer levels have a line for each entry, so that a message can show the faulty one."""
    if isinstance(value, Mapping):
        return _bracket(
            "{}",
            [
                f"{yaml_of(key, where)}: {yaml_of(one, f'{where}[{key!r}]', depth + 1)}"
                for key, one in value.items()
            ],
            depth,
        )
    if isinstance(value, list | tuple):
        entries = [yaml_of(one, f"{where}[{i}]", depth + 1) for i, one in enumerate(value)]
        return _bracket("[]", entries, depth)
    if hasattr(value, "tolist"):
        if getattr(getattr(value, "dtype", None), "kind", "") in ("M", "m"):
            raise SpecError(f"{where}: convert this NumPy date or time span to text")
        return yaml_of(value.tolist(), where, depth)
    return _scalar(value, where)


def _bracket(brackets: str, entries: list[str], depth: int) -> str:
    if depth > 1:
        return brackets[0] + ", ".join(entries) + brackets[1]
    lines = "".join(f"{'  ' * (depth + 1)}{entry},\n" for entry in entries)
    return f"{brackets[0]}\n{lines}{'  ' * depth}{brackets[1]}"


def _scalar(value: Any, where: str) -> str:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif isinstance(value, datetime.timedelta):
        value = f"{nanoseconds_of(value)}ns"
    elif isinstance(value, datetime.date):
        value = value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return ".nan" if math.isnan(value) else ".inf" if value > 0 else "-.inf"
    if value is not None and not isinstance(value, str | int | float):
        raise SpecError(
            f"{where}: {value!r} cannot stand in a spec\n"
            "use None, bool, int, float, str, list or dict; a simulator's class goes under `class`"
        )
    text = json.dumps(value, ensure_ascii=False)
    return UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def nanoseconds_of(span: datetime.timedelta) -> int:
    # pandas.Timedelta also has nanoseconds.
    rest: int = getattr(span, "nanoseconds", 0)
    return ((span.days * 86_400 + span.seconds) * 10**6 + span.microseconds) * 1000 + rest
