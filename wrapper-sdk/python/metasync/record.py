"""Reads the history of a run record into pandas."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import sqlite3
    from collections.abc import Iterable

    import pandas

APPLICATION_ID = 0x4D53594E
NEWEST_FORMAT = 4
FACTS = ("status", "message", "digest", "policy", "until_ns", "reached_ns")


class History(NamedTuple):
    """What a record holds of some of its items."""

    #: (time_ns, microstep, item, value), sorted by the first three.
    updates: list[tuple[int, int, str, Any]]
    #: Of every chosen item; empty if it has none.
    units: dict[str, str]
    messages: set[str]
    #: Items of an older record, which does not say which dependencies carry messages.
    perhaps_messages: set[str]
    #: The table `run`.
    facts: dict[str, Any]

    def attrs(self) -> dict[Any, Any]:
        units = {name: unit for name, unit in self.units.items() if unit}
        return {key: self.facts.get(key) for key in FACTS} | {"units": units}

    def dates(self, times_ns: Any) -> pandas.DatetimeIndex | None:
        """None unless the run has a `start`."""
        import pandas

        if "start_ns" not in self.facts:
            return None
        instants = pandas.to_datetime(times_ns + self.facts["start_ns"], unit="ns")
        dates, zone = pandas.DatetimeIndex(instants, name="date"), self.facts["timezone"]
        return dates.tz_localize("UTC").tz_convert(zone) if zone else dates


def open(
    run: str | os.PathLike[str], items: str | Iterable[str] = "*", arrays: bool = False
) -> pandas.DataFrame:
    """Gives the history of a run, finished or not, with one row for each update.

    The columns are `time_ns`, `microstep`, `item` and `value`, and the rows are sorted by the first
    three. A run with a `start` also has a `date`. `items` is one or more full names, in which `*`
    stands for any text. The table's `attrs` has the run's `status`, `digest` and `policy`, and each
    item's unit under `units`.

    An array with a type and shape of its own is a NumPy array. A flat one of float64 is the same
    value as a list of reals, and both are NumPy arrays only with `arrays`.
    """
    need("pandas", "metasync.open")
    import pandas

    history = read(run, items, arrays)
    times, microsteps, names, values = ([row[i] for row in history.updates] for i in range(4))
    table = pandas.DataFrame(
        {
            "time_ns": pandas.Series(times, dtype="int64"),
            "microstep": pandas.Series(microsteps, dtype="int64"),
            "item": pandas.Series(names, dtype=str),
            "value": pandas.Series(values, dtype=dtype_of(values)),
        }
    )
    if (dates := history.dates(table["time_ns"].to_numpy())) is not None:
        table["date"] = dates
    table.attrs.update(history.attrs())
    return table


def need(package: str, user: str) -> None:
    try:
        __import__(package)
    except ImportError as error:
        raise ImportError(
            f"{user} needs {package}; run `{sys.executable} -m pip install {package}`"
        ) from error


def read(run: str | os.PathLike[str], items: str | Iterable[str], arrays: bool = False) -> History:
    # Every wrapper imports this package, and none should wait for these.
    import sqlite3
    from contextlib import closing
    from pathlib import Path

    from metasync.stored import decode

    path = Path(run)
    if not path.is_file():
        raise FileNotFoundError(f"there is no run record {path}")
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as record:
            # One transaction sees one moment of a run that goes on.
            record.execute("BEGIN")
            check_format(record, str(path))
            chosen = choose_items(record, [items] if isinstance(items, str) else list(items))
            rows = record.execute(
                "SELECT time_ns, microstep, item, value FROM updates "
                f"WHERE item IN ({','.join(map(str, chosen))})"
            ).fetchall()
            facts = dict(record.execute("SELECT key, value FROM run"))
            messages, doubtful = find_messages(record, chosen, facts)
    except sqlite3.DatabaseError as error:
        raise ValueError(f"cannot read {path} as a run record: {error}") from error

    values = [decode(row[3], path, arrays) for row in rows]
    updates = [(*row[:2], chosen[row[2]][0], one) for row, one in zip(rows, values, strict=True)]
    updates.sort(key=lambda update: update[:3])
    return History(updates, dict(chosen.values()), messages, doubtful, facts)


def find_messages(
    record: sqlite3.Connection, chosen: dict[int, tuple[str, str]], facts: dict[str, Any]
) -> tuple[set[str], set[str]]:
    """The chosen items that carry messages, and those of which the record does not say."""
    import json

    links = record.execute("SELECT place, item FROM dependencies").fetchall()
    places = set(json.loads(facts.get("message_places", "[]")))
    messages = {chosen[item][0] for place, item in links if item in chosen and place in places}
    declared = {
        simulator: json.loads(description).get("outputs", {})
        for simulator, description in record.execute("SELECT name, description FROM simulators")
    }
    for name, _ in chosen.values():
        simulator, _, item = name.partition(".")
        outputs = declared.get(simulator, {})
        # An exact name wins over a pattern, and a longer pattern over a shorter one.
        patterns = (key for key in outputs if "*" in key and matches(key, item))
        best = item if item in outputs else max(patterns, key=len, default="")
        if outputs.get(best, {}).get("type") == "message":
            messages.add(name)
    if "message_places" in facts or "message" not in facts.get("resolved_spec", ""):
        return messages, set()
    return messages, {chosen[item][0] for _, item in links if item in chosen} - messages


def matches(pattern: str, name: str) -> bool:
    import re

    return bool(re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), name, re.DOTALL))


def check_format(record: sqlite3.Connection, name: str) -> None:
    if record.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise ValueError(f"{name} is not a metasync run record")
    if (found := record.execute("PRAGMA user_version").fetchone()[0]) > NEWEST_FORMAT:
        raise ValueError(
            f"{name} has record format {found}, and this metasync reads up to {NEWEST_FORMAT}; "
            "use a newer metasync"
        )


def choose_items(record: sqlite3.Connection, patterns: list[str]) -> dict[int, tuple[str, str]]:
    """The name and unit of each item that a pattern matches, by its id."""
    import difflib

    known = {row[0]: row[1:] for row in record.execute("SELECT id, name, unit FROM items")}
    chosen = {}
    for pattern in patterns:
        found = {int(key): item for key, item in known.items() if matches(pattern, item[0])}
        if not found and pattern != "*":
            near = difflib.get_close_matches(pattern, [name for name, _ in known.values()], 1)
            hint = f'; did you mean "{near[0]}"?' if near else ""
            raise ValueError(f'the run has no item "{pattern}"{hint}')
        chosen.update(found)
    return chosen


def dtype_of(values: list[Any]) -> str:
    """A column is numeric if that changes no value, and holds Python objects otherwise."""
    kinds = set(map(type, values))
    if kinds == {bool}:
        return "bool"
    if not kinds <= {int, float}:
        return "object"
    integers = [value for value in values if type(value) is int]
    if kinds == {int}:
        return "int64" if min(integers) >= -(2**63) and max(integers) < 2**63 else "object"
    return "float64" if all(abs(value) <= 2**53 for value in integers) else "object"
