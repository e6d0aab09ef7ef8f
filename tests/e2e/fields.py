"""A chain of simulators that pass large arrays on, and reading those from a record."""

import numpy

from conftest import ROOT
from test_pandas import python

FIELD = ["python3", str(ROOT / "tests" / "e2e" / "data" / "arrays" / "field.py")]
#: Of one array in the file beside the record.
FIELD_BYTES = 77_824


def chain(until=12, pause=0, rollback="auto", sink=None, **top):
    """The source is slow and seldom writes, so the others run ahead and are rolled back."""

    def member(role, **params):
        params = {"role": role, **params}
        return {"command": FIELD, "step": "1s", "params": params, "rollback": rollback}

    return {
        "until": f"{until}s",
        "policy": "conservative",
        "simulators": {
            "source": member("source", pause=pause),
            "relay": member("relay"),
            "sink": member("sink", **(sink or {})),
        },
        "dependencies": [
            {"from": "source.field", "to": "relay.field"},
            {"from": "relay.field", "to": "sink.field"},
        ],
        **top,
    }


def read(run, items):
    """The last value of each item, as `metasync.open` gives it."""
    updates = f"metasync.record.read({str(run.path)!r}, {items!r}).updates"
    return python(
        run.metasync, f"import metasync.record\nanswer = {{row[2]: row[3] for row in {updates}}}"
    )


def assert_same(got, expected):
    numpy.testing.assert_array_equal(got, expected, strict=True)
