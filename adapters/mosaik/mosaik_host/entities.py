"""Creates the simulator's entities from params and tables, and gives each its name."""

import csv
import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from metasync import Setup, read_text
from metasync.hosting import Fault, instead_of
from mosaik_host.simulator import Simulator

_KEYS: dict[str, tuple[type, str]] = {
    "model": (str, "text"),
    "params": (dict, "a map"),
    "num": (int, "a whole number"),
    "name": (str, "text"),
    "table": (str, "a file's name"),
    "children_named_by": (str, "an attribute"),
}


class Entity(NamedTuple):
    #: What its items start with.
    name: str
    eid: str
    model: str
    #: The ids of the simulator's other entities that it names under `rel`.
    related: list[str]


def create_entities(setup: Setup, simulator: Simulator) -> dict[str, Entity]:
    """By name, children included."""
    entries = setup.param("entities", None)
    if not entries:
        raise Fault(
            f"give `entities`, as in [{{model: NAME}}]; {instead_of('', _public(simulator))}"
        )
    entities: dict[str, Entity] = {}
    for entry in entries if isinstance(entries, list) else [entries]:
        _check(entry, simulator)
        for entity in _create(entry, simulator):
            if entity.name in entities:
                raise Fault(f'params.entities: two entities are named "{entity.name}"')
            if not entity.name or "*" in entity.name:
                raise Fault(f'params.entities: "{entity.name}" cannot name an entity')
            entities[entity.name] = entity
    return entities


def _public(simulator: Simulator) -> list[str]:
    return [name for name, model in simulator.models.items() if model.get("public")]


def _check(entry: Any, simulator: Simulator) -> None:
    if not isinstance(entry, dict) or "model" not in entry:
        raise Fault("params.entities: each entry is a map with a `model`")
    for key, value in entry.items():
        if key not in _KEYS:
            raise Fault(f'params.entities: unknown key "{key}"; {instead_of(key, _KEYS)}')
        if type(value) is not _KEYS[key][0]:
            raise Fault(f"params.entities: `{key}` is {_KEYS[key][1]}, not {value!r:.80}")
    if (model := entry["model"]) not in _public(simulator):
        raise Fault(f'params.entities: no model "{model}"; {instead_of(model, _public(simulator))}')
    if len(entry.keys() & {"num", "name", "table"}) > 1:
        raise Fault("params.entities: an entry has only one of `num`, `name` and `table`")
    if entry.get("num", 1) < 1:
        raise Fault("params.entities: `num` must be at least 1")


def _create(entry: dict[str, Any], simulator: Simulator) -> Iterator[Entity]:
    model = entry["model"]
    known = simulator.models[model].get("params", [])
    for name, cells in _rows(entry["table"]) if "table" in entry else [(entry.get("name"), {})]:
        params = entry.get("params", {}) | cells
        for key in params.keys() - set(known):
            raise Fault(f'model "{model}" has no param "{key}"; {instead_of(key, known)}')
        for made in simulator.call("create", entry.get("num", 1), model, **params):
            yield Entity(name or made["eid"], made["eid"], made["type"], made.get("rel") or [])
            yield from _children(made, entry.get("children_named_by"), simulator)


def _children(parent: Any, attribute: str | None, simulator: Simulator) -> Iterator[Entity]:
    for child in parent.get("children") or []:
        name = eid = child["eid"]
        known = simulator.models[child["type"]].get("attrs", [])
        if attribute in known:
            name = str(simulator.call("get_data", {eid: [attribute]})[eid][attribute])
        elif attribute and not any(attribute in m["attrs"] for m in simulator.models.values()):
            raise Fault(f'no attribute "{attribute}" to name by; {instead_of(attribute, known)}')
        yield Entity(name, eid, child["type"], child.get("rel") or [])
        yield from _children(child, attribute, simulator)


def _rows(path: str) -> Iterator[tuple[str | None, dict[str, Any]]]:
    """The name and the params of each row."""
    try:
        text = read_text(path)
    except RuntimeError as error:
        raise Fault(f"params.entities: {error}") from error
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    rows = [(line, row) for line, row in rows if any(row)]
    if len(rows) < 2:
        raise Fault(f"{path}: expected a row of param names, and a row for each entity")
    header = ["name" if heading.lower() == "name" else heading for heading in rows[0][1]]
    for heading in header:
        if heading and header.count(heading) > 1:
            raise Fault(f'{path}: there are two columns "{heading}"')
    for line, row in rows[1:]:
        if len(row) != len(header):
            raise Fault(f"{path}:{line}: {len(row)} cells under {len(header)} headings")
        cells = {heading: cell for heading, cell in zip(header, row, strict=True) if cell}
        name = cells.pop("name", None)
        where = f"{path}:{line}"
        yield name, {key: _value(cell, separator, where) for key, cell in cells.items()}


def _value(cell: str, separator: str, where: str) -> Any:
    """A number, a truth value, or other JSON; anything else is text."""
    if re.fullmatch(r"-?[1-9]\d{0,2}[,.]\d{3}", cell) and ("," in cell) != (separator == ";"):
        raise Fault(f"{where}: {cell} may be a decimal or have a thousands separator")
    if re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", cell):
        return float(cell.replace(",", "."))
    with suppress(ValueError):
        return json.loads(cell.lower() if cell.lower() in ("true", "false") else cell)
    with suppress(ValueError):
        if "." in cell:
            return float(cell)
    return cell
