"""Variables and meters as outputs: summed or averaged over a step, as EnergyPlus reports them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from buildings.engine import Engine
from buildings.model import Model
from buildings.names import fits, nearest, select, unit_of
from buildings.settings import Settings
from metasync import Action, Setup
from metasync.hosting import Fault

#: The two forms of a line of eplusout.rdd.
_ENTRIES = (
    r"(?P<pace>Zone|HVAC),(?P<kind>Average|Sum),(?P<name>.*) \[(?P<unit>.*)\]",
    r"Output:Variable,\*,(?P<name>.*),hourly; !- (?P<pace>\w+) (?P<kind>\w+) \[(?P<unit>.*)\]",
)


@dataclass(frozen=True)
class Variable:
    """An entry of EnergyPlus's dictionary. It has one value for each key, such as each zone."""

    name: str
    unit: str
    is_summed: bool
    #: It changes with each of the HVAC system's timesteps, of which a zone's may have several.
    is_hvac: bool


def read_dictionary(folder: Path) -> list[Variable]:
    if not (path := folder / "eplusout.rdd").is_file():
        raise Fault("params.model: set Output RDD to Yes in its OutputControl:Files")
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    found = (re.match(form, line) for line in lines for form in _ENTRIES)
    return [
        Variable(one["name"], one["unit"], one["kind"] == "Sum", one["pace"] == "HVAC")
        for one in found
        if one
    ]


def wanted_variables(settings: Settings, model: Model) -> list[str]:
    """As NAME or KEY.NAME."""
    if settings.variables is not None:
        return settings.variables
    patterns = []
    for one in model.objects("Output:Variable"):
        key, name = one["key_value"].replace(".*", "*") or "*", one["variable_name"].split("[")[0]
        patterns.append(f"{key}.{name.strip()}")
    return patterns


def possible_names(pattern: str) -> list[str]:
    """What may be the NAME in KEY.NAME, since both may hold dots."""
    parts = pattern.split(".")
    return [".".join(parts[first:]) for first in range(len(parts))]


@dataclass(slots=True)
class _Source:
    item: str
    handle: int
    is_summed: bool
    #: For an average, each value is weighted by its share of a zone's timestep.
    total: float = 0.0


class Outputs:
    def __init__(self, engine: Engine, setup: Setup) -> None:
        self._engine, self._setup = engine, setup
        self._zone: list[_Source] = []
        self._hvac: list[_Source] = []
        self._meters: list[_Source] = []
        self._timesteps = 0

    def declare_variables(
        self, settings: Settings, model: Model, dictionary: list[Variable], points: list[Any]
    ) -> None:
        """What the model reports but does not have is left out, as EnergyPlus leaves it out."""
        chosen: dict[str, tuple[Variable, str]] = {}
        instances = _Instances(self._engine, model, points)
        for pattern in wanted_variables(settings, model):
            names = possible_names(pattern)
            named = [one for one in dictionary if any(fits(name, one.name) for name in names)]
            items = {
                f"{key}.{one.name}": (one, key) for one in named for key in instances.keys(one)
            }
            found = {
                item: instance
                for item, instance in items.items()
                if fits(pattern, item) or fits(pattern, instance[0].name)
            }
            if not found and settings.variables is not None:
                advice = (
                    nearest(pattern, items)
                    if items
                    else nearest(names[-1], [one.name for one in dictionary])
                )
                raise Fault(f'params.variables: the model has no variable "{pattern}"; {advice}')
            chosen |= found
        for item, (variable, key) in chosen.items():
            source = _Source(item, instances.handle(variable, key), variable.is_summed)
            (self._hvac if variable.is_hvac else self._zone).append(source)
            about = "sum over the step" if variable.is_summed else "mean over the step"
            self._setup.declare_output(item, "number", unit=unit_of(variable.unit), about=about)

    def declare_meters(self, settings: Settings, model: Model, points: list[Any]) -> None:
        units = {
            point.key or point.name: point.unit for point in points if point.what == "OutputMeter"
        }
        if settings.meters is not None:
            chosen = select("meters", "meter", settings.meters, units)
        else:
            kinds = ("Output:Meter", "Output:Meter:MeterFileOnly")
            reported = [one["key_name"] for kind in kinds for one in model.objects(kind)]
            patterns = [name.split("[")[0].strip() for name in reported]
            chosen = {name for name in units if any(fits(one, name) for one in patterns)}
        for name in sorted(chosen):
            handle = self._engine.exchange.get_meter_handle(self._engine.state, name)
            # EnergyPlus 25.2 mistakes the handle 0, that of its first meter, for "not found".
            if handle < 0 and name == next(iter(units)):
                handle = 0
            self._meters.append(_Source(name, handle, is_summed=True))
            about = "meter: sum over the step"
            self._setup.declare_output(name, "number", unit=unit_of(units[name]), about=about)

    def write_first(self) -> None:
        """Nothing has been summed yet, and the rest is as the warm-up left it."""
        exchange, state = self._engine.exchange, self._engine.state
        for source in [*self._zone, *self._hvac, *self._meters]:
            value = 0.0 if source.is_summed else exchange.get_variable_value(state, source.handle)
            self._setup.output(source.item, value)

    def add_system_timestep(self) -> None:
        if not self._hvac:
            return
        exchange, state = self._engine.exchange, self._engine.state
        share = exchange.system_time_step(state) / exchange.zone_time_step(state)
        for source in self._hvac:
            value = exchange.get_variable_value(state, source.handle)
            source.total += value if source.is_summed else value * share

    def add_zone_timestep(self) -> None:
        exchange, state = self._engine.exchange, self._engine.state
        for source in self._zone:
            source.total += exchange.get_variable_value(state, source.handle)
        for source in self._meters:
            source.total += exchange.get_meter_value(state, source.handle)
        self._timesteps += 1

    def write(self, action: Action) -> None:
        # A value that EnergyPlus cannot give reads as zero.
        if self._engine.exchange.api_error_flag(self._engine.state):
            raise Fault("EnergyPlus could not give or take a value; its log has the reason")
        for source in [*self._zone, *self._hvac, *self._meters]:
            action.output(source.item, source.total / (1 if source.is_summed else self._timesteps))
            source.total = 0.0
        self._timesteps = 0


class _Instances:
    """The keys that each variable has."""

    def __init__(self, engine: Engine, model: Model, points: list[Any]) -> None:
        self._engine, self._model, self._points = engine, model, points
        self._keys: dict[str, list[str]] = {}
        for point in points:
            if point.what == "OutputVariable":
                self._keys.setdefault(point.name.upper(), []).append(point.key)

    def handle(self, variable: Variable, key: str) -> int:
        return int(
            self._engine.exchange.get_variable_handle(self._engine.state, variable.name, key)
        )

    def keys(self, variable: Variable) -> list[str]:
        if (name := variable.name.upper()) not in self._keys:
            # EnergyPlus does not list variables that are integers, so every name is tried.
            names = {*self._model.names(), *(point.key for point in self._points)}
            names |= {"Environment", "Whole Building", "SimHVAC", "SimAir", "Facility", "Site"}
            keys = sorted({one.upper() for one in names})
            self._keys[name] = [key for key in keys if self.handle(variable, key) >= 0]
        return self._keys[name]
