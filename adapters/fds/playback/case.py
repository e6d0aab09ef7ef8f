"""Opens FDS's output with fdsreader, which has no type hints."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fdsreader  # type: ignore[import-untyped]

from metasync.adapting import Refusal

#: What fdsreader calls the parts of a case that are played, or that mask what is played.
_NEEDED = ("slcf", "obst", "devc")
_UNIT_FACTOR = re.compile(r"(k?(W|J|Pa|g)|MW|mg|mol|ppm|K|m|s|min|1)\^?\d?")


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Turns whatever fdsreader raises on a missing or damaged file into a refusal."""
    try:
        yield
    except Refusal:
        raise
    except Exception as error:
        raise Refusal(
            f"{what} cannot be read: {type(error).__name__}: {error}\n"
            "it needs the whole output of a run of FDS 6.7.5 or later that has ended"
        ) from error


def open_case(name: str) -> Any:
    path = Path(name)
    found = sorted(path.glob("*.smv")) if path.is_dir() else [path]
    if len(found) != 1 or found[0].suffix != ".smv" or not found[0].is_file():
        several = f", one of {', '.join(map(str, found))}" if len(found) > 1 else ""
        raise Refusal(f'"case" is "{name}"; name the .smv file that FDS wrote{several}')
    fdsreader.settings.ENABLE_CACHING = False
    fdsreader.settings.IGNORE_ERRORS = True
    # Simulation.__new__ would load or delete a cache in the user's folder.
    case = object.__new__(fdsreader.Simulation)
    with reading(str(found[0])):
        case.__init__(str(found[0]))
        for part, error in case.load_errors:
            if part in _NEEDED:
                raise error
    return case


def unit_of(fds_unit: str) -> str:
    """As UDUNITS-2 spells it, where C is the coulomb. Empty for a unit that is not known."""
    special = {"C": "degC", "%": "percent", "%/m": "percent/m", "%/ft": "percent/ft"}
    known = all(_UNIT_FACTOR.fullmatch(factor) for factor in fds_unit.split("/"))
    return special.get(fds_unit, fds_unit if known else "")
