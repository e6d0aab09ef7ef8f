"""Answers a simulator's asynchronous requests from what dependencies have delivered.

`get_data` reads the inputs remote.SIMULATOR.ITEM. `set_data` writes messages to the outputs
set_data.SIMULATOR, which that simulator takes in at its input `set_data`.
"""

from collections.abc import Callable
from copy import deepcopy
from typing import Any, NamedTuple

from metasync import Setup
from metasync.action import Reply
from metasync.hosting import Fault
from mosaik_host.entities import Entity
from mosaik_host.graph import Graph, description_of, related_param
from mosaik_host.items import ENTITIES, REMOTE, SET_DATA, Items


class Moment(NamedTuple):
    """Where the simulator stands while it makes a request."""

    #: mosaik's time of the step, or None in `setup_done`.
    time: int | None
    #: Takes what `set_data` sends. None if that would come too late for the others' first steps.
    reply: Reply | None


class Requests:
    def __init__(
        self,
        setup: Setup,
        entities: dict[str, Entity],
        items: Items,
        tick_ns: int,
        schedule: Callable[[int], None],
    ) -> None:
        self._setup, self._items = setup, items
        self._tick_ns, self._schedule = tick_ns, schedule
        self._own = description_of(entities)
        self._related = related_param(setup)
        self._graph: Graph | None = None
        #: The latest value of each input under `remote`, by the rest of its name.
        self._remote: dict[str, Any] = {}
        #: By simulator and entity id, for those whose `entities` have come.
        self._names: dict[str, dict[str, str]] = {}
        self._connected: set[str] = set()
        self.moment = Moment(None, setup)
        if items.says_entities:
            setup.output(ENTITIES, self._own)

    @property
    def needs_others(self) -> bool:
        """Whether `setup_done` must wait for the others' entities, which come at time zero."""
        return self._related is not None

    def take(self, item: str, value: Any) -> None:
        name = item.removeprefix(f"{REMOTE}.")
        self._remote[name] = value
        sid, _, rest = name.partition(".")
        if rest == ENTITIES:
            try:
                self._names[sid] = {entity["eid"]: entity["name"] for entity in value}
            except (TypeError, KeyError) as error:
                raise Fault(f'input "{item}" is not a mosaik simulator\'s `entities`') from error

    def get_progress(self) -> float:
        return (self.moment.time or 0) * 100 / -(-self._setup.until_ns // self._tick_ns)

    def get_related_entities(self, entities: str | list[str] | None = None) -> dict[str, Any]:
        if self._related is None:
            raise Fault(
                "the simulator calls `get_related_entities`; list the entities that mosaik would "
                "connect in its param `related`, as in {SIMULATOR.ENTITY: SIMULATOR.ENTITY}"
            )
        if self._graph is None:
            others = {sid: self._remote[f"{sid}.{ENTITIES}"] for sid in sorted(self._names)}
            self._graph = Graph(others | {self._setup.name: self._own}, self._related)
        if entities is None:
            return self._graph.whole()
        if isinstance(entities, str):
            return self._graph.related_to(entities)
        return {full_id: self._graph.related_to(full_id) for full_id in entities}

    def get_data(self, attrs: dict[str, list[str]]) -> dict[str, Any]:
        if self.moment.time is None:
            raise Fault("the simulator calls `get_data` outside a step, which mosaik refuses too")
        return {
            full_id: {attribute: self._value(full_id, attribute) for attribute in attributes}
            for full_id, attributes in attrs.items()
        }

    def set_data(self, data: dict[str, dict[str, dict[str, Any]]]) -> None:
        time, reply = self.moment
        if reply is None:
            raise Fault(
                "the simulator calls `set_data` in `setup_done`. With the param `related` that "
                "runs at time 0, too late for the others' first steps; call it in `step`"
            )
        time_ns = -1 if time is None else time * self._tick_ns
        for source, targets in data.items():
            for target, values in targets.items():
                message = {"time_ns": time_ns, "source": source, "target": target, "values": values}
                reply.send(self._output_for(target.partition(".")[0]), message)

    def set_event(self, event_time: int) -> None:
        time = -1 if self.moment.time is None else self.moment.time
        if not hasattr(event_time, "__index__") or event_time <= time:
            raise Fault(f"`set_event` needs a whole time after {time}, not {event_time!r}")
        self._schedule(int(event_time))

    def _value(self, full_id: str, attribute: str) -> Any:
        sid, _, eid = full_id.partition(".")
        item = f"{self._names.get(sid, {}).get(eid, eid)}.{attribute}"
        if f"{sid}.{item}" not in self._remote:
            raise Fault(
                f'the simulator asks for "{attribute}" of "{full_id}", which has not come\n'
                f'add "{item}" to the `outputs` of "{sid}", and add the dependency\n'
                f'  - {{from: "{sid}.*", to: "{self._setup.name}.{REMOTE}.{sid}.*", read: end}}'
            )
        return deepcopy(self._remote[f"{sid}.{item}"])

    def _output_for(self, sid: str) -> str:
        output = f"{SET_DATA}.{sid}"
        if output not in self._connected:
            if output not in self._items.set_data_outputs or not self._setup.is_read(output):
                raise Fault(
                    f'the simulator sets data of "{sid}", which would be lost\n'
                    f'add "{output}" to its `outputs`, and add the dependency\n'
                    f'  - {{from: "{self._setup.name}.{output}", to: "{sid}.{SET_DATA}", '
                    "kind: message, read: start}"
                )
            self._connected.add(output)
        return output
