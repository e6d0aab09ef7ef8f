"""Vehicles that other simulators send out: trips that the spec names, and trips in messages."""

from dataclasses import dataclass
from itertools import pairwise

from metasync import Setup
from metasync.adapting import Refusal
from traffic.library import sumo
from traffic.names import existing, text, texts
from traffic.part import Control, Part
from traffic.roads import Roads

#: The keys that go to SUMO as they are, with its names for them and their defaults.
_PASSED_ON = {
    "depart_lane": ("departLane", "best"),
    "depart_position": ("departPos", "base"),
    "depart_speed": ("departSpeed", "0"),
    "arrival_position": ("arrivalPos", "max"),
}
_KEYS = ["from", "to", "via", "route", "type", *_PASSED_ON]


def declare_params(setup: Setup) -> None:
    setup.declare_param("trips", "object", about="Vehicles by name, each {from, to, via, type}")


@dataclass(frozen=True)
class _Trip:
    type: str
    #: Edges to pass in turn, which for a fixed route are all of them.
    stages: list[str]
    options: dict[str, str]


class Dispatcher(Part):
    def __init__(self, setup: Setup, roads: Roads) -> None:
        super().__init__()
        self._roads = roads
        self._edges = {edge for edge in sumo.edge.getIDList() if not edge.startswith(":")}
        self._unsent = {
            name: self._read(fields, f"params.trips.{name}")
            for name, fields in setup.param("trips", {}).items()
        }
        self._queue: dict[str, _Trip] = {}
        self._routes = 0
        self._unnamed = 0
        for name, trip in self._unsent.items():
            self._route(_checked(name), trip)
        self.offer(
            setup,
            "vehicle",
            list(self._unsent),
            Control("dispatch", "", "", "True or above 0: it sets out, once", self._send_named),
        )
        setup.declare_input("dispatch", "message", about="Trips, each {id, from, to, via, type}")
        self.controls["dispatch"] = self._send_all

    @property
    def waiting(self) -> int:
        """How many have no way to go while roads are closed."""
        return len(self._queue)

    def before_step(self) -> None:
        for name, trip in list(self._queue.items()):
            if edges := self._route(name, trip):
                del self._queue[name]
                self._routes += 1
                route = f"metasync#{self._routes}"
                sumo.route.add(route, edges)
                sumo.vehicle.add(name, route, trip.type, **trip.options)

    def _send_named(self, name: str, value: float) -> None:
        if value > 0 and name in self._unsent:
            self._send(name, self._unsent.pop(name))

    def _send_all(self, messages: list[object]) -> None:
        for message in messages:
            fields = dict(message) if isinstance(message, dict) else message
            name = fields.pop("id", None) if isinstance(fields, dict) else None
            if name is None:
                name = f"dispatched.{self._unnamed}"
                self._unnamed += 1
            name = _checked(text(name, "id"))
            self._send(name, self._read(fields, f'vehicle "{name}"'))

    def _send(self, name: str, trip: _Trip) -> None:
        if name in self._queue or name in sumo.vehicle.getLoadedIDList():
            raise Refusal(f'there is a vehicle "{name}" already; give this one another ID')
        self._queue[name] = trip

    def _read(self, fields: object, where: str) -> _Trip:
        if not isinstance(fields, dict):
            raise Refusal(f"{where}: expected a trip such as {{from: a, to: b}}, got {fields!r}")
        for key in fields:
            existing(key, _KEYS, "key", where)
        if fields.keys() & {"from", "to", "route"} == {"from", "to"}:
            stages = [fields["from"], *texts(fields.get("via"), where), fields["to"]]
        elif fields.keys() & {"from", "to", "via"} or not fields.get("route"):
            raise Refusal(f"{where}: a trip has either `from` and `to`, or a `route`")
        elif isinstance(fields["route"], list):
            stages = fields["route"]
        else:
            route = existing(fields["route"], sumo.route.getIDList(), "route", where)
            stages = sumo.route.getEdges(route)
        kind = fields.get("type", "DEFAULT_VEHTYPE")
        return _Trip(
            existing(kind, sumo.vehicletype.getIDList(), "vehicle type", where),
            [existing(edge, self._edges, "edge", where) for edge in stages],
            {name: str(fields.get(key, usual)) for key, (name, usual) in _PASSED_ON.items()},
        )

    def _route(self, name: str, trip: _Trip) -> list[str]:
        """The fastest way at the speed limits. It is empty while closures leave none."""
        edges = trip.stages[:1]
        for start, end in pairwise(trip.stages if len(trip.stages) > 1 else trip.stages * 2):
            leg = way(start, end, trip.type)
            if not leg and self._roads.closed:
                return []
            if not leg:
                raise Refusal(
                    f'vehicle "{name}": no road that is open to the type "{trip.type}" '
                    f'leads from "{start}" to "{end}"'
                )
            edges += leg[1:]
        return edges


def way(start: str, end: str, kind: str) -> tuple[str, ...]:
    try:
        edges: tuple[str, ...] = sumo.simulation.findRoute(start, end, kind).edges
    except sumo.TraCIException:
        # An end of the way is closed to the type.
        return ()
    return edges


def _checked(name: str) -> str:
    if forbidden := set(name) & set(" \t\r\n|\\'\";,<>&*"):
        raise Refusal(f"the vehicle ID {name!r} must not hold {min(forbidden)!r}")
    return name
