"""The adapter's parameters."""

import difflib
import json
import math
from collections.abc import Collection
from typing import Any, NoReturn

from metasync import Setup, parse_duration
from metasync.action import ItemType
from metasync.adapting import Refusal


def suggestion(word: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(word, known, n=1)
    return f'did you mean "{close[0]}"?' if close else f"it has {', '.join(known) or 'none'}"


def _refuse(name: str, value: object, advice: str) -> NoReturn:
    raise Refusal(f'parameter "{name}" is {json.dumps(value, ensure_ascii=False)}; {advice}')


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


_PARAMS: dict[str, tuple[ItemType, str]] = {
    "case": ("string", "FDS's .smv file, or the folder that holds it"),
    "height": ("", "FDS's z of the slices at head height, in m"),
    "floors": ("object", "Instead of height: that z for each floor's name"),
    "quantities": ("array", "The fields to play (default: all that a crowd takes)"),
    "devices": ("array", "The IDs of the devices to play (default: all)"),
    "offset": ("array", "Added to FDS's [x, y] to give the plan's (default [0, 0])"),
    "spacing": ("", "Of the fields' grids, in m (default: that of the finest mesh)"),
    "visibility_factor": ("", "The deck's VISIBILITY_FACTOR, to take smoke from visibility"),
    "start": ("", "FDS's time at the start of the run (default 0s)"),
    "after_end": ("string", "fail (the default) or hold, if the run outlasts FDS's output"),
}


class Settings:
    def __init__(self, setup: Setup) -> None:
        for name, (kind, about) in _PARAMS.items():
            setup.declare_param(name, kind, about=about)
        self._given = {name: value for name, value in setup.params.items() if value is not None}
        if "case" not in self._given:
            raise Refusal('the parameter "case" is missing; write the path of FDS\'s .smv file')
        self.case: str = self._given["case"]
        #: The z of the fields, by the prefix of their names.
        self.heights = self._heights()
        self.quantities = self._names("quantities")
        self.devices = self._names("devices")
        self.spacing = self._positive("spacing")
        self.visibility_factor = self._positive("visibility_factor")
        self.offset: list[float] = self._given.get("offset", [0, 0])
        if len(self.offset) != 2 or not all(map(_is_number, self.offset)):
            _refuse("offset", self.offset, "write [x, y] in metres")
        try:
            self.start_ns = parse_duration(str(self._given.get("start", "0s")))
        except (RuntimeError, ValueError) as error:
            raise Refusal(f'parameter "start": {error}') from None
        after_end = self._given.get("after_end", "fail")
        if after_end not in ("fail", "hold"):
            _refuse("after_end", after_end, "write fail or hold")
        self.holds_after_end: bool = after_end == "hold"
        for name in ("quantities", "spacing", "offset", "visibility_factor"):
            if name in self._given and not self.heights:
                raise Refusal(f'"{name}" applies to fields, which need "height" or "floors"')

    def _heights(self) -> dict[str, float]:
        if "height" in self._given:
            if "floors" in self._given:
                raise Refusal('give "height" for one floor or "floors" for several, not both')
            if not _is_number(self._given["height"]):
                _refuse("height", self._given["height"], "write FDS's z in metres, as in 1.8")
            return {"": self._given["height"]}
        floors = self._given.get("floors", {})
        if not all(name and "*" not in name and _is_number(z) for name, z in floors.items()):
            _refuse("floors", floors, "write FDS's z for each, as in {ground: 1.8, first: 5.3}")
        return {f"{name}.": z for name, z in floors.items()}

    def _names(self, name: str) -> list[str] | None:
        names: list[str] | None = self._given.get(name)
        if not all(isinstance(one, str) for one in names or []):
            _refuse(name, names, "write a list of names, in quotes if they look like numbers")
        return names

    def _positive(self, name: str) -> float | None:
        value: float | None = self._given.get(name)
        if value is not None and not (_is_number(value) and value > 0):
            _refuse(name, value, "write a number above zero")
        return value
