"""Single vehicles that are followed and steered by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from metasync import Setup
from metasync.action import ItemType, Reply
from metasync.adapting import Refusal
from traffic.fleet import position
from traffic.library import sumo
from traffic.names import existing, matcher, texts
from traffic.part import Gauge, Part

_GAUGES = [
    Gauge("position", "number", "m", "[x, y] of its front", position),
    Gauge("speed", "number", "m/s", "Its speed", sumo.vehicle.getSpeed),
    Gauge("edge", "string", "", "The edge or part of a junction under it", sumo.vehicle.getRoadID),
    Gauge("distance", "number", "m", "How far it has come", sumo.vehicle.getDistance),
    Gauge(
        "time_loss", "number", "s", "Lost by driving slower than it would", sumo.vehicle.getTimeLoss
    ),
]
_MILESTONES: list[tuple[str, ItemType, str, str]] = [
    ("driving", "boolean", "", "It has set out, and not yet arrived"),
    ("arrived", "boolean", "", "It has reached the end of its route"),
    ("departure_time", "number", "s", "When it set out"),
    ("arrival_time", "number", "s", "When it arrived"),
    ("travel_time", "number", "s", "From setting out to arriving"),
]


def declare_params(setup: Setup) -> None:
    setup.declare_param("vehicles", about="The vehicles that get items, beside those of `trips`")


class Vehicles(Part):
    def __init__(self, setup: Setup) -> None:
        super().__init__()
        patterns = texts(setup.param("vehicles", None), "params.vehicles")
        patterns += setup.param("trips", {})
        self._follows = matcher(patterns).fullmatch
        #: When each followed vehicle that is under way set out.
        self._driving: dict[str, float] = {}
        #: Inputs for vehicles that have yet to set out.
        self._orders: dict[str, dict[str, Callable[[], None]]] = {}
        self._unwritten: dict[str, object] = {}
        for pattern in patterns:
            prefix = f"vehicle.{pattern}."
            for name, kind, unit, about in [*(gauge[:4] for gauge in _GAUGES), *_MILESTONES]:
                setup.declare_output(prefix + name, kind, unit=unit, about=about)
            about = "The speed to keep where that is safe; below 0, its own"
            setup.declare_input(prefix + "speed", "number", unit="m/s", about=about)
            setup.declare_input(prefix + "destination", about="The edge to drive to instead")
            if "*" not in pattern:
                self._note(pattern, driving=False, arrived=False)
        begin = sumo.simulation.getTime() - sumo.simulation.getDeltaT()
        for name in filter(self._follows, sumo.vehicle.getIDList()):
            self._set_out(name, sumo.vehicle.getDeparture(name) - begin)

    def steer(self, item: str, value: Any) -> None:
        """Takes a delivery on `vehicle.ID.speed` or `vehicle.ID.destination`."""
        name, _, control = item.removeprefix("vehicle.").rpartition(".")
        if control == "speed":
            order = partial(sumo.vehicle.setSpeed, name, value)
        else:
            edge = existing(value, sumo.edge.getIDList(), "edge", f'vehicle "{name}"')
            order = partial(_redirect, name, edge)
        if name in self._driving:
            order()
        else:
            self._orders.setdefault(name, {})[control] = order

    def after_step(self, seconds: float) -> None:
        for name in filter(self._follows, sumo.simulation.getDepartedIDList()):
            self._set_out(name, seconds)
        for name in filter(self._driving.__contains__, sumo.simulation.getArrivedIDList()):
            took = round(seconds - self._driving.pop(name), 3)
            self._note(name, driving=False, arrived=True, arrival_time=seconds, travel_time=took)
        for name in self._driving:
            for order in self._orders.pop(name, {}).values():
                order()
            # While SUMO teleports a vehicle, it is on no road and has no position.
            if sumo.vehicle.getRoadID(name):
                self._note(name, **{gauge.name: gauge.read(name) for gauge in _GAUGES})

    def write(self, reply: Reply) -> None:
        for item, value in self._unwritten.items():
            reply.output(item, value)
        self._unwritten.clear()

    def _set_out(self, name: str, seconds: float) -> None:
        self._driving[name] = seconds
        self._note(name, driving=True, arrived=False, departure_time=seconds)

    def _note(self, name: str, **values: object) -> None:
        self._unwritten |= {f"vehicle.{name}.{key}": value for key, value in values.items()}


def _redirect(name: str, edge: str) -> None:
    sumo.vehicle.changeTarget(name, edge)
    if sumo.vehicle.getRoute(name)[-1] != edge:
        raise Refusal(f'vehicle "{name}": no open road leads from where it is to "{edge}"')
