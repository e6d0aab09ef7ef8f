"""Reads the history of a run as a table with a column for each item, and writes it as Parquet."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, Any

from metasync import record
from metasync.text import parse_duration

if TYPE_CHECKING:
    from collections.abc import Iterable

    import pandas


def table(
    run: str | os.PathLike[str],
    items: str | Iterable[str] = "*",
    every: str | None = None,
    arrays: bool = False,
) -> pandas.DataFrame:
    """Gives a column for each item, and a row for each time of an update or each `every`.

    A value holds until its next update. A message stands only in the first row at or after its
    time. The index is the date if the run has a `start`, and otherwise the time since its
    beginning. `items`, `arrays` and `attrs` are as for `open`.
    """
    every_ns = 0 if every is None else parse_duration(every)
    if every is not None and every_ns <= 0:
        raise ValueError("`every` must be above zero")
    record.need("pandas", "metasync.table")
    import numpy
    import pandas

    history = record.read(run, items, arrays)
    end = history.facts.get("reached_ns", 0)
    updates: dict[str, tuple[list[int], list[Any]]] = {name: ([], []) for name in history.units}
    for time, _, name, value in history.updates:
        if time <= end:
            updates[name][0].append(time)
            updates[name][1].append(value)
    if every_ns:
        times = numpy.append(numpy.arange(0, end, every_ns), end)
    else:
        times = numpy.array(sorted({time for own, _ in updates.values() for time in own}), "int64")
    columns = {}
    for name, (own, values) in sorted(updates.items()):
        if name in history.perhaps_messages and any(isinstance(one, list) for one in values):
            raise ValueError(
                f'this record is too old to tell whether "{name}" carries messages; '
                "leave it out, or use `metasync export --wide`"
            )
        columns[name] = (_sent if name in history.messages else _held)(own, values, times)
    wide = pandas.DataFrame(columns, index=pandas.RangeIndex(len(times)))
    dates = history.dates(times)
    wide.index = pandas.to_timedelta(times, unit="ns").rename("time") if dates is None else dates
    wide.attrs.update(history.attrs())
    return wide


def _held(own: list[int], values: list[Any], times: Any) -> pandas.Series[Any]:
    """The latest value at each time. Before the first it is NaN, or None if NaN would not fit."""
    import numpy
    import pandas

    updates_so_far = numpy.searchsorted(own, times, side="right")
    if not own or own[0] > times[0]:
        # As a real, NaN makes the column one of reals wherever that changes no value.
        is_real = record.dtype_of([0.5, *values]) == "float64"
        values, dtype = (
            ([numpy.nan, *values], "float64") if is_real else ([None, *values], "object")
        )
    else:
        updates_so_far, dtype = updates_so_far - 1, record.dtype_of(values)
    return pandas.Series(values, dtype=dtype).take(updates_so_far).reset_index(drop=True)


def _sent(own: list[int], values: list[Any], times: Any) -> pandas.Series[Any]:
    """The list of messages since the row before, or None."""
    import numpy
    import pandas

    from metasync.stored import Unrecorded

    cells: list[list[Any]] = [[] for _ in times]
    for row, messages in zip(numpy.searchsorted(times, own), values, strict=True):
        cells[row] += [messages] if isinstance(messages, Unrecorded) else list(messages)
    return pandas.Series([cell or None for cell in cells], dtype="object")


def write_parquet(wide: pandas.DataFrame, path: str) -> None:
    """Names the columns as in CSV. One that is not all numbers or all truths holds JSON text."""
    import json

    from metasync.stored import as_json

    units = {name: unit for name, unit in wide.attrs["units"].items() if unit != "1"}
    wide = wide.copy()
    for name in wide.select_dtypes(exclude=["number", "bool"]):
        wide[name] = [
            None if cell is None else json.dumps(cell, ensure_ascii=False, default=as_json)
            for cell in wide[name]
        ]
    wide.rename(columns={name: f"{name} [{unit}]" for name, unit in units.items()}).to_parquet(path)


def main() -> None:
    """What `metasync export --format parquet` runs."""
    run, path, every_ns, *items = sys.argv[1:]
    try:
        record.need("pandas", "Parquet")
        record.need("pyarrow", "Parquet")
        write_parquet(table(run, items or "*", f"{every_ns}ns" if int(every_ns) else None), path)
    except (ImportError, OSError, ValueError) as error:
        sys.exit(f"error: {error}")
