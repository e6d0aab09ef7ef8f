"""What an import needs of an FMU's model description."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fmus.faults import Fault, quote, suggestion
from fmus.questions import ask
from fmus.units import Unit, unit_from

REALS = ("Real", "Float32", "Float64")
#: The values of the param `interface`, and their elements.
INTERFACES = {"co-simulation": "CoSimulation", "model-exchange": "ModelExchange"}


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    type: str
    causality: str
    unit: Unit | None
    #: An enumeration's numbers by name.
    items: dict[str, int]
    takes_start: bool
    #: Whether it is an input clock that ticks by an interval.
    is_timed: bool
    #: Whether it belongs to a clock.
    is_clocked: bool
    #: Whether it is a difference, which takes no offset of its unit.
    is_relative: bool
    #: Whether it is an input on which some output is declared to depend directly.
    is_fed_through: bool


class Model:
    """Raises Fault unless the file is an FMU with that interface, or by default with either."""

    def __init__(self, path: Path, interface: str = "") -> None:
        self.path = path
        self._question = {"fmu": os.fsencode(path).hex(), "interface": interface}
        answer = ask(**self._question)
        self.name: str = answer["name"]
        #: The preferred one is first.
        self.interfaces: list[str] = answer["interfaces"]
        self.interface: str = answer["interface"]
        #: Times are in seconds.
        self.internal_step: float = answer["internal_step"]
        self.experiment: dict[str, float] = answer["experiment"]
        #: Why it cannot run on this machine; empty if it can.
        self.missing_binary: str = answer["missing_binary"]
        self.variables = {fields["name"]: _variable(fields) for fields in answer["variables"]}

    def variable(self, name: str, where: str) -> Variable:
        if name not in self.variables:
            raise Fault(
                f"{where}: {self.path.name} has no variable {quote(name)}"
                + suggestion(name, self.variables)
            )
        return self.variables[name]

    def misfits(self, start: dict[str, Any]) -> dict[str, str]:
        """By variable, why it cannot take its start value."""
        reasons: dict[str, str] = ask(**self._question, start=start)
        return reasons


def _variable(fields: dict[str, Any]) -> Variable:
    return Variable(**fields | {"unit": unit_from(fields["unit"]), "items": dict(fields["items"])})
