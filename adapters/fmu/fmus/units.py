"""The units of FMI and SSP."""

from __future__ import annotations

from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from fmus.files import required
from fmus.questions import ask


class Scale(NamedTuple):
    """A value x is factor * x + offset in the SI base units with these exponents."""

    exponents: tuple[int, ...]
    factor: float
    offset: float


class Unit(NamedTuple):
    name: str
    #: For UDUNITS-2.
    spelling: str
    #: None if it has neither a definition nor a name that is known.
    scale: Scale | None
    #: Whether its definition or its name has an angle in it.
    angular: bool
    #: What one of it is in radians, if its name counts cycles and its definition radians.
    radians: float


def unit_from(answer: dict[str, Any] | None) -> Unit | None:
    if answer is None:
        return None
    exponents = answer["exponents"]
    scale = exponents and Scale(tuple(exponents), answer["factor"], answer["offset"])
    return Unit(answer["name"], answer["spelling"], scale, answer["angular"], answer["radians"])


class Units:
    """The Unit elements of one file."""

    def __init__(self, definitions: list[Element]) -> None:
        self._bases = {
            required(definition, "name"): base.attrib
            for definition in definitions
            for base in definition.findall("BaseUnit")
        }

    def named(self, name: str | None, relative: bool = False) -> Unit | None:
        """A relative quantity is a difference, which takes no offset."""
        if name is None:
            return None
        return unit_from(ask(unit=name, base=self._bases.get(name), relative=relative))
