"""Edges and lanes: their traffic, speed limits and closures."""

from metasync import Setup
from metasync.adapting import Refusal
from traffic.library import sumo
from traffic.names import existing, select, texts
from traffic.part import Control, Gauge, Part, percent


def declare_params(setup: Setup) -> None:
    setup.declare_param("edges", about="The edges that get items; `*` matches any text")
    setup.declare_param("lanes", about="The lanes that get items")
    setup.declare_param("exempt", "string", about="Vehicle classes that may use closed roads")


def lanes_of(edge: str) -> list[str]:
    return [f"{edge}_{index}" for index in range(sumo.edge.getLaneNumber(edge))]


def outlines() -> dict[str, list[list[float]]]:
    """The line of each edge's middle lane."""
    lanes = {edge: lanes_of(edge) for edge in sumo.edge.getIDList() if not edge.startswith(":")}
    return {
        edge: [[round(x, 2), round(y, 2)] for x, y in sumo.lane.getShape(own[len(own) // 2])]
        for edge, own in lanes.items()
    }


class Roads(Part):
    def __init__(self, setup: Setup) -> None:
        super().__init__()
        edges = select(setup.param("edges", None), sumo.edge.getIDList(), "edge", "params.edges")
        lanes = select(setup.param("lanes", None), sumo.lane.getIDList(), "lane", "params.lanes")
        any_lane = sumo.lane.getIDList()[0]
        classes = {*sumo.lane.getAllowed(any_lane), *sumo.lane.getDisallowed(any_lane)}
        self._exempt = {
            existing(name, classes, "vehicle class", "params.exempt")
            for name in texts(setup.param("exempt", None), "params.exempt")
        }
        self._designed = {
            lane: (sumo.lane.getAllowed(lane), sumo.lane.getMaxSpeed(lane))
            for lane in [*lanes, *(lane for edge in edges for lane in lanes_of(edge))]
        }
        #: The inputs in force on each lane, by "edge" or "lane": neither undoes the other.
        self._closures: dict[str, set[str]] = {lane: set() for lane in self._designed}
        self._limits: dict[str, dict[str, float]] = {lane: {} for lane in self._designed}
        #: The edges that have a closed lane.
        self.closed: set[str] = set()
        self._changed = False
        self._offer_roads(setup, "edge", edges)
        self._offer_roads(setup, "lane", lanes)

    def before_step(self) -> None:
        if self._changed:
            self._changed = False
            shut = (lane for lane, closures in self._closures.items() if closures)
            self.closed = set(map(sumo.lane.getEdgeID, shut))
            self._divert(sumo.vehicle.getIDList())

    def after_step(self, seconds: float) -> None:
        self._divert(sumo.simulation.getDepartedIDList())

    def _offer_roads(self, setup: Setup, kind: str, ids: list[str]) -> None:
        road = getattr(sumo, kind)

        def lanes(one: str) -> list[str]:
            return lanes_of(one) if kind == "edge" else [one]

        def close(one: str, value: float) -> None:
            for lane in lanes(one):
                self._close(lane, kind, value > 0)

        def limit(one: str, value: float) -> None:
            for lane in lanes(one):
                self._limit(lane, kind, value)

        self.offer(
            setup,
            kind,
            ids,
            Control("closed", "", "", "True or above 0: no vehicle may enter", close),
            Control("speed_limit", "number", "m/s", "Below 0, the network's own", limit),
            Gauge("vehicles", "integer", "", "Vehicles on it", road.getLastStepVehicleNumber),
            Gauge("halting", "integer", "", "Those below 0.1 m/s", road.getLastStepHaltingNumber),
            Gauge("mean_speed", "number", "m/s", "The limit if empty", road.getLastStepMeanSpeed),
            Gauge(
                "occupancy",
                "number",
                "percent",
                "The share of its length under vehicles",
                percent(road.getLastStepOccupancy),
            ),
            Gauge("co2", "number", "mg/s", "Carbon dioxide emitted on it", road.getCO2Emission),
        )

    def _close(self, lane: str, by: str, closed: bool) -> None:
        closures = self._closures[lane]
        was_closed = bool(closures)
        (closures.add if closed else closures.discard)(by)
        if bool(closures) == was_closed:
            return
        self._changed = True
        allowed = [name for name in self._designed[lane][0] if not closures or name in self._exempt]
        if allowed:
            sumo.lane.setAllowed(lane, allowed)
        else:
            sumo.lane.setDisallowed(lane, ["all"])

    def _limit(self, lane: str, by: str, speed: float) -> None:
        if speed == 0:
            raise Refusal("a limit of 0 would trap vehicles; close the road, or give -1 for none")
        limits = self._limits[lane]
        limits[by] = speed
        in_force = (limit for limit in limits.values() if limit > 0)
        sumo.lane.setMaxSpeed(lane, min(in_force, default=self._designed[lane][1]))

    def _divert(self, vehicles: tuple[str, ...]) -> None:
        """One that finds no other way keeps its route, and waits before the closure."""
        for vehicle in vehicles if self.closed else ():
            ahead = sumo.vehicle.getRoute(vehicle)[sumo.vehicle.getRouteIndex(vehicle) + 1 :]
            if not self.closed.isdisjoint(ahead) and not sumo.vehicle.isRouteValid(vehicle):
                sumo.vehicle.rerouteTraveltime(vehicle, False)
