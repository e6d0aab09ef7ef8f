"""Chooses the slices that give each field, and names those that a crowd would miss."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from metasync.adapting import Refusal
from playback.case import unit_of
from playback.fields import Field, Patch
from playback.series import Numbers, Series
from playback.settings import Settings

#: The crowd's name of each gas, and FDS's.
_GASES = {
    "co": "CARBON MONOXIDE",
    "co2": "CARBON DIOXIDE",
    "o2": "OXYGEN",
    "hcn": "HYDROGEN CYANIDE",
    "no": "NITRIC OXIDE",
    "no2": "NITROGEN DIOXIDE",
    "hcl": "HYDROGEN CHLORIDE",
    "hbr": "HYDROGEN BROMIDE",
    "hf": "HYDROGEN FLUORIDE",
    "so2": "SULFUR DIOXIDE",
    "acrolein": "ACROLEIN",
    "formaldehyde": "FORMALDEHYDE",
}
_AIR = ["temperature", "extinction", *_GASES]
#: fdsreader's orientations of a 3D slice and of one in a plane of constant z.
_WITH_A_LEVEL = (0, 3)


@dataclass(frozen=True)
class Source:
    """A quantity of FDS's from which a field can be made."""

    names: tuple[str, ...]
    #: Of the field. If empty, the slice's own.
    unit: str = ""
    convert: Callable[[Numbers], Numbers] = lambda values: values


def _sources(quantity: str, settings: Settings) -> list[Source]:
    """The best first."""
    if quantity == "temperature":
        return [Source(("TEMPERATURE",))]
    if quantity in _GASES:
        # FDS leaves a trace below zero here and there.
        return [Source((f"{_GASES[quantity]} VOLUME FRACTION",), "", lambda x: np.maximum(x, 0))]
    if quantity != "extinction":
        return [Source((quantity,))]

    def smoke(name: str, convert: Callable[[Numbers], Numbers]) -> Source:
        return Source((name, f"SOOT {name}"), "1/m", lambda x: np.maximum(convert(x), 0))

    sources = [
        smoke("EXTINCTION COEFFICIENT", lambda extinction: extinction),
        smoke("OPTICAL DENSITY", lambda density: math.log(10) * density),
    ]
    if factor := settings.visibility_factor:
        sources.append(smoke("VISIBILITY", lambda metres: factor / np.maximum(metres, 1e-6)))
    return sources


def _field(case: Any, prefix: str, quantity: str, settings: Settings) -> Field | None:
    name = f"{prefix}{re.sub(r'[^a-z0-9]+', '_', quantity.lower())}_field"
    for source in _sources(quantity, settings):
        found = [
            (one.quantity.unit, Patch(part, settings.heights[prefix], settings.start_ns))
            for one in case.slices
            if one.orientation in _WITH_A_LEVEL and one.quantity.name in source.names
            for part in one.subslices
        ]
        if patches := [patch for _, patch in found if patch.is_at_height]:
            unit = source.unit or unit_of(found[0][0]) or found[0][0]
            return Field(name, unit, patches, source.convert, settings)
    return None


def _described(slices: list[Any]) -> str:
    def place(one: Any) -> str:
        if one.orientation == 3:
            return f"at z = {one.extent.z_start:.4g}"
        return "in a vertical plane" if one.orientation else "in 3D"

    return ", ".join(dict.fromkeys(f"{one.quantity.name} {place(one)}" for one in slices)) or "none"


def _related(case: Any, quantity: str) -> list[Any]:
    """The slices which show that the deck's author cared about this quantity."""
    smoke = "SOOT |EXTINCTION COEFFICIENT|OPTICAL DENSITY|VISIBILITY"
    start = smoke if quantity == "extinction" else _GASES.get(quantity, "TEMPERATURE$")
    return [one for one in case.slices if re.match(start, one.quantity.name)]


def _lack(quantity: str, height: float, slices: list[Any], settings: Settings) -> str:
    text = f"no slice at z = {height:g} gives {quantity} (the case has {_described(slices)})"
    has_visibility = any(one.quantity.name.endswith("VISIBILITY") for one in slices)
    if quantity == "extinction" and has_visibility and not settings.visibility_factor:
        text += '; to use visibility, give the deck\'s "visibility_factor", which is 3 by default'
    return text


def field_series(case: Any, settings: Settings) -> tuple[list[Series], list[str]]:
    """The fields, and a warning for each part of the air that the case has but no field gives."""
    fields: list[Series] = []
    warnings = []
    for prefix, height in settings.heights.items():
        before = len(fields)
        for quantity in dict.fromkeys(settings.quantities or _AIR):
            if field := _field(case, prefix, quantity, settings):
                fields.append(field)
            elif settings.quantities:
                raise Refusal(_lack(quantity, height, list(case.slices), settings))
            elif related := _related(case, quantity):
                warnings.append(_lack(quantity, height, related, settings))
        if len(fields) == before:
            lack = warnings or [_lack("smoke, heat or a gas", height, list(case.slices), settings)]
            raise Refusal("; ".join(lack))
    return fields, warnings
