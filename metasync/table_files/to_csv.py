"""Turns the xlsx workbook or Parquet file on standard input into CSV on standard output."""

import csv
import datetime
import importlib
import io
import json
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

Rows = Iterable[Sequence[object]]


def library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        sys.exit(f"this format needs {package}: {sys.executable} -m pip install {package}")


def text_of(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        nanoseconds = value // datetime.timedelta(microseconds=1) * 1000
        return f"{nanoseconds + getattr(value, 'nanoseconds', 0)} ns"
    if isinstance(value, list | dict):
        return json.dumps(value)
    return str(value)


def workbook_rows(data: bytes, wanted: str) -> Rows:
    def sheets(data_only: bool) -> dict[str, list[tuple[object, ...]]]:
        book = library("openpyxl").load_workbook(
            io.BytesIO(data), read_only=True, data_only=data_only
        )
        found = {}
        for sheet in book.worksheets:
            # Some programs record a size that is too small.
            sheet.reset_dimensions()
            found[sheet.title] = list(sheet.values)
        return found

    written = sheets(data_only=False)
    filled = [name for name, rows in written.items() if any(map(any, rows))]
    if wanted not in written and (wanted or len(filled) > 1):
        names = ", ".join(f'"{name}"' for name in filled)
        sys.exit(f"it has the sheets {names}; name one of them with `sheet`")
    if not wanted and not filled:
        return []
    name = wanted or filled[0]
    rows = written[name]
    if any(
        str(cell).startswith("=") or "Formula" in type(cell).__name__ for r in rows for cell in r
    ):
        formulas, rows = rows, sheets(data_only=True)[name]
        results = [
            value
            for cells, values in zip(formulas, rows, strict=True)
            for cell, value in zip(cells, values, strict=True)
            if cell != value
        ]
        if results and all(value is None for value in results):
            sys.exit("its formulas have no results yet; open it in a spreadsheet and save it")
    width = max(map(len, rows), default=0)
    return [[*row, *[None] * (width - len(row))] for row in rows]


def parquet_rows(data: bytes) -> Rows:
    arrow = library("pyarrow")
    # A thread of Arrow's that lets go of a Python object while Python exits aborts the process.
    file = library("pyarrow.parquet").ParquetFile(io.BytesIO(data), pre_buffer=False)
    table = file.read(use_threads=False)
    columns = {}
    for field, column in zip(table.schema, table.columns, strict=True):
        name = field.name
        # pandas stores an index that has no name under one of its own.
        if name.startswith("__index_level_"):
            if not arrow.types.is_temporal(field.type):
                continue
            name = "time" if "time" not in table.schema.names else "index"
        if unit := (field.metadata or {}).get(b"unit"):
            name += f" ({unit.decode()})"
        if arrow.types.is_timestamp(field.type):
            # As text, since Python's own dates have no nanoseconds.
            column = column.cast(arrow.string())
        columns[name] = column.to_pylist()
    return [list(columns), *zip(*columns.values(), strict=True)]


def main(kind: str, sheet: str) -> None:
    warnings.simplefilter("ignore")
    data = sys.stdin.buffer.read()
    try:
        rows = workbook_rows(data, sheet) if kind == "xlsx" else parquet_rows(data)
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows([text_of(value) for value in row] for row in rows)
    except Exception as error:
        sys.exit(f"it is no valid {kind} file ({error}); unpack it, or save it again")
    sys.stdout.buffer.write(text.getvalue().encode())


if __name__ == "__main__":
    main(*sys.argv[1:])
