"""mosaik's entity graph: the entities of this simulator and of others, and which are related."""

import re
from typing import Any

from metasync import Setup
from metasync.hosting import Fault, instead_of
from mosaik_host.entities import Entity


def description_of(entities: dict[str, Entity]) -> list[dict[str, Any]]:
    """The value of the output `entities`, from which another simulator builds its graph."""
    return [
        {"name": one.name, "eid": one.eid, "type": one.model, "rel": list(one.related)}
        for one in entities.values()
    ]


def related_param(setup: Setup) -> list[tuple[str, str]] | None:
    """Pairs of patterns, or None if the spec does not give the param."""
    if (given := setup.param("related", None)) is None:
        return None
    pairs = []
    for one, others in given.items():
        for other in others if isinstance(others, list) else [others]:
            if not isinstance(other, str):
                raise Fault(f"params.related.{one}: expected SIMULATOR.ENTITY, or a list of those")
            pairs.append((one, other))
    return pairs


def _captures(pattern: str, name: str) -> tuple[str, ...] | None:
    found = re.fullmatch("(.*?)".join(map(re.escape, pattern.split("*"))), name, re.DOTALL)
    return found.groups() if found else None


class Graph:
    """Nodes are mosaik's full ids, SIMULATOR.EID. The spec speaks of SIMULATOR.NAME instead."""

    def __init__(
        self, simulators: dict[str, list[dict[str, Any]]], related: list[tuple[str, str]]
    ) -> None:
        self._nodes: dict[str, dict[str, str]] = {}
        self._ids: dict[str, str] = {}
        #: In the order in which they were joined, as in mosaik.
        self._neighbours: dict[str, dict[str, None]] = {}
        for sid, entities in simulators.items():
            for entity in entities:
                full_id = f"{sid}.{entity['eid']}"
                self._nodes[full_id] = {"sid": sid, "type": entity["type"]}
                self._ids[f"{sid}.{entity['name']}"] = full_id
                self._neighbours.setdefault(full_id, {})
                for other in entity["rel"]:
                    self._join(full_id, f"{sid}.{other}")
        for one, other in related:
            for name, captures in self._matching(one):
                filled = other
                for capture in captures:
                    filled = filled.replace("*", capture, 1)
                for partner, _ in self._matching(filled):
                    self._join(self._ids[name], self._ids[partner])

    def whole(self) -> dict[str, Any]:
        edges: list[list[Any]] = []
        listed = set()
        for one, others in self._neighbours.items():
            edges += [[one, other, {}] for other in others if other not in listed]
            listed.add(one)
        return {"nodes": {one: self._node(one) for one in self._neighbours}, "edges": tuple(edges)}

    def related_to(self, full_id: str) -> dict[str, dict[str, str]]:
        if full_id not in self._neighbours:
            raise Fault(f"get_related_entities: {self._unknown(full_id, self._nodes)}")
        return {other: self._node(other) for other in self._neighbours[full_id]}

    def _node(self, full_id: str) -> dict[str, str]:
        """Empty for an id that a `rel` names and nobody has created, as in mosaik."""
        return dict(self._nodes.get(full_id, {}))

    def _join(self, one: str, other: str) -> None:
        self._neighbours.setdefault(one, {})[other] = None
        self._neighbours.setdefault(other, {})[one] = None

    def _matching(self, pattern: str) -> list[tuple[str, tuple[str, ...]]]:
        names = self._ids if "*" in pattern else self._ids.keys() & {pattern}
        found = [(name, got) for name in names if (got := _captures(pattern, name)) is not None]
        if not found:
            raise Fault(f"params.related: {self._unknown(pattern, self._ids)}")
        return found

    def _unknown(self, name: str, known: dict[str, Any]) -> str:
        sid = name.partition(".")[0]
        if "*" in sid or any(node["sid"] == sid for node in self._nodes.values()):
            return f'there is no entity "{name}"; {instead_of(name, known)}'
        return (
            f'the entities of "{sid}" are not known here\nadd `entities` to the `outputs` of '
            f'"{sid}", and connect that to this simulator\'s input remote.{sid}.entities'
        )
