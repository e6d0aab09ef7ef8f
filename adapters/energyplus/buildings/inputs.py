"""Schedules and other actuators as inputs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from buildings.engine import Engine
from buildings.model import FIELDS, Fields, Model
from buildings.names import select, unit_of
from metasync import Action, Setup
from metasync.hosting import Fault

#: By the Unit Type of a ScheduleTypeLimits.
SCHEDULE_UNITS = {
    "temperature": "degC",
    "deltatemperature": "deltaC",
    "precipitationrate": "m/h",
    "angle": "deg",
    "convectioncoefficient": "W/(m2.K)",
    "activitylevel": "W",
    "velocity": "m/s",
    "capacity": "W",
    "power": "W",
    "percent": "%",
}


@dataclass(slots=True)
class _Actuator:
    component: str
    control: str
    key: str
    #: The name under which the model's own EMS programs set it.
    rival: str | None
    #: Asked for at first use, since EnergyPlus takes a handle as a promise to set the value.
    handle: int | None = None


def _limits_of_schedules(model: Model) -> dict[str, Fields]:
    """By the schedule's name in capitals. Those of thermostats are known to be temperatures."""
    limits = {one["name"].upper(): one for one in model.objects("ScheduleTypeLimits")}
    found = {
        one["name"].upper(): limits.get(one["schedule_type_limits_name"].upper(), {})
        for kind in FIELDS
        if kind.startswith("Schedule:")
        for one in model.objects(kind)
    }
    for kind in FIELDS:
        for one in model.objects(kind) if kind.startswith("ThermostatSetpoint:") else []:
            for name in (name.upper() for key, name in one.items() if key != "name"):
                found[name] = found.get(name, {}) | {"unit_type": "Temperature"}
    return found


class Inputs:
    def __init__(
        self, engine: Engine, setup: Setup, model: Model, wanted: list[str], points: list[Any]
    ) -> None:
        self._engine = engine
        self._actuators: dict[str, _Actuator] = {}
        rivals = {
            tuple(text.upper() for key, text in one.items() if key != "name"): one["name"]
            for one in model.objects("EnergyManagementSystem:Actuator")
        }

        def declare(item: str, point: Any, about: str, unit: str, limits: Fields) -> None:
            rival = rivals.get((point.key.upper(), point.name.upper(), point.type.upper()))
            self._actuators[item] = _Actuator(point.name, point.type, point.key, rival)
            low, high = (limits.get(f"{end}_limit_value") for end in ("lower", "upper"))
            setup.declare_input(
                item,
                unit=unit,
                min=float(low) if low else None,
                max=float(high) if high else None,
                about=about if rival is None else f"{about}, which only the model's EMS may set",
            )

        all_limits = _limits_of_schedules(model)
        others = {}
        for point in (point for point in points if point.what == "Actuator"):
            if point.type != "Schedule Value":
                others[f"{point.key}.{point.name}.{point.type}"] = point
            elif point.key.upper() in all_limits:
                limits = all_limits[point.key.upper()]
                unit = SCHEDULE_UNITS.get(limits.get("unit_type", "").lower(), "")
                declare(f"schedule.{point.key}", point, point.name, unit, limits)
        for item in select("actuators", "actuator", wanted, others):
            declare(item, others[item], "actuator", unit_of(others[item].unit), {})

    def apply(self, action: Action) -> None:
        """A value holds until the next. Null gives the actuator back to the model."""
        exchange, state = self._engine.exchange, self._engine.state
        for item, value in action.deliveries().items():
            actuator = self._actuators[item]
            if value is None:
                if actuator.handle is not None:
                    exchange.reset_actuator(state, actuator.handle)
                continue
            if not isinstance(value, int | float) or not math.isfinite(value):
                raise Fault(
                    f'input "{item}" is {value!r}; give it a finite number, '
                    "or null for the model's own value"
                )
            if actuator.rival is not None:
                raise Fault(
                    f'input "{item}" would be overwritten by the model\'s own '
                    f'EnergyManagementSystem:Actuator "{actuator.rival}"\n'
                    "take that out of the model, or set what its program reads"
                )
            if actuator.handle is None:
                actuator.handle = exchange.get_actuator_handle(
                    state, actuator.component, actuator.control, actuator.key
                )
            exchange.set_actuator_value(state, actuator.handle, float(value))
