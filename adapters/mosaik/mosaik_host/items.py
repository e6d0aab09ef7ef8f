"""Attributes as items: ENTITY.ATTRIBUTE, and for an input also ENTITY.ATTRIBUTE.SOURCE."""

import re
from typing import Any, NamedTuple

from metasync import Setup
from metasync.action import Reply
from metasync.hosting import Fault, chosen_names, instead_of, names_matching
from mosaik_host.entities import Entity
from mosaik_host.simulator import Simulator

#: The message input that makes the simulator step, and the output that says that it did.
STEP, STEPPED = "step", "stepped"
#: For asynchronous requests: an output, the prefix of inputs, and an input or prefix of outputs.
ENTITIES, REMOTE, SET_DATA = "entities", "remote", "set_data"
#: The source that the simulator is told of, if the input names none.
UNNAMED = "metasync.input"


class Input(NamedTuple):
    eid: str
    attribute: str
    source: str
    is_trigger: bool
    is_message: bool


def _unit(attribute: str) -> str:
    """By mosaik's convention, as in P[MW]."""
    found = re.fullmatch(r".+\[(.+)\]", attribute)
    return found[1] if found else ""


class Items:
    def __init__(self, setup: Setup, simulator: Simulator, entities: dict[str, Entity]) -> None:
        self._simulator = simulator
        self._eids = {one.eid for one in entities.values()}
        self._takes_remote = not any(name.partition(".")[0] == REMOTE for name in entities)
        self._attributes = {
            f"{entity.name}.{attribute}": (entity, attribute)
            for entity in entities.values()
            for attribute in simulator.models[entity.model].get("attrs", [])
        }
        # A star stands for whatever an entity with `any_inputs` is given.
        others = {
            f"{entity.name}.*": (entity, "*")
            for entity in entities.values()
            if simulator.models[entity.model].get("any_inputs")
        }
        self._targets = targets = self._attributes | others
        self._triggers = {
            item
            for item, (entity, attribute) in targets.items()
            if simulator.is_trigger(entity.model, attribute)
        }
        self._messages = self._triggers - chosen_names(setup, "values", targets)
        self._messages |= chosen_names(setup, "events", targets)
        self._inputs: dict[str, Input] = {}
        self._declare_inputs(setup)
        self._declare_outputs(setup)

    @property
    def has_triggers(self) -> bool:
        return bool(self._triggers)

    def input(self, item: str) -> Input:
        if item not in self._inputs:
            self._inputs[item] = self._parse(item)
        return self._inputs[item]

    def is_remote(self, item: str) -> bool:
        """Whether this input is for `get_data`."""
        return self._takes_remote and item.startswith(f"{REMOTE}.")

    def set_by(self, source: str, eid: str, attribute: str) -> Input:
        """The input that another simulator's `set_data` names."""
        if eid not in self._eids:
            raise Fault(f'"{source}" sets data of no entity "{eid}"; {instead_of(eid, self._eids)}')
        return Input(eid, attribute, source, is_trigger=False, is_message=True)

    def fetch(self) -> dict[str, Any]:
        """Asks the simulator for the chosen outputs."""
        request = {eid: list(items) for eid, items in self._outputs.items()}
        return dict(self._simulator.call("get_data", request)) if request else {}

    def write(self, reply: Reply, data: dict[str, Any]) -> None:
        for eid, items in self._outputs.items():
            values = data.get(eid, {})
            for attribute, (item, is_event) in items.items():
                if attribute in values:
                    (reply.send if is_event else reply.output)(item, values[attribute])

    def _declare_inputs(self, setup: Setup) -> None:
        setup.declare_input(STEP, "message", about="Any message makes the simulator step")
        setup.declare_input(SET_DATA, "message", about="From another simulator's `set_data`")
        if self._takes_remote:
            setup.declare_input(f"{REMOTE}.*", about="SIMULATOR.ITEM, for `get_data`")
        for item, (_, attribute) in self._targets.items():
            for name in {item, item if attribute == "*" else f"{item}.*"}:
                if item in self._messages:
                    about = "An event; list it under `values` to give it values"
                    setup.declare_input(name, "message", unit=_unit(attribute), about=about)
                else:
                    setup.declare_input(name, unit=_unit(attribute))

    def _declare_outputs(self, setup: Setup) -> None:
        given = setup.param("outputs", [])
        listed = [str(name) for name in (given if isinstance(given, list) else [given])]
        # These are there only when named, so that no `*` takes them in.
        self.says_entities = ENTITIES in listed
        if self.says_entities:
            setup.declare_output(ENTITIES, "array", about="Each {name, eid, type, rel}")
        self.set_data_outputs = {
            name
            for name in listed
            if name.startswith(f"{SET_DATA}.") and "*" not in name and name not in self._attributes
        }
        for name in self.set_data_outputs:
            setup.declare_output(name, "message", about="What `set_data` gives that simulator")
        patterns = [name for name in listed if name not in {ENTITIES, *self.set_data_outputs}]
        chosen = names_matching(patterns, "outputs", [*self._attributes, STEPPED])
        self.says_stepped = STEPPED in chosen
        if self.says_stepped:
            setup.declare_output(STEPPED, "message", about="mosaik's time, at each step")
        #: By entity id and attribute: the item, and whether it is an event.
        self._outputs: dict[str, dict[str, tuple[str, bool]]] = {}
        for item in filter(chosen.__contains__, self._attributes):
            entity, attribute = self._attributes[item]
            is_event = self._simulator.is_event(entity.model, attribute)
            setup.declare_output(item, "message" if is_event else "", unit=_unit(attribute))
            self._outputs.setdefault(entity.eid, {})[attribute] = item, is_event

    def _parse(self, item: str) -> Input:
        """Names of entities and attributes may hold dots, so the longest known one counts."""
        parts = item.split(".")
        cuts = range(len(parts), 0, -1)
        readings = [(".".join(parts[:cut]), parts[cut - 1], parts[cut:]) for cut in cuts]
        readings += [
            (".".join([*parts[: cut - 1], "*"]), parts[cut - 1], parts[cut:]) for cut in cuts
        ]
        for target, word, rest in readings:
            if target in self._targets:
                entity, attribute = self._targets[target]
                return Input(
                    entity.eid,
                    word if attribute == "*" else attribute,
                    ".".join(rest) or UNNAMED,
                    target in self._triggers,
                    target in self._messages,
                )
        raise Fault(f'there is no input "{item}"; {instead_of(item, self._targets)}')
