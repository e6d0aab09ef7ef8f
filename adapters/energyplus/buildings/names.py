"""EnergyPlus's names as users write them, and its units as metasync writes them."""

from __future__ import annotations

import re
from collections.abc import Collection

from metasync.hosting import Fault, instead_of
from metasync.record import matches

_WORDS = {
    "C": "degC",
    "hr": "h",
    "ach": "1/h",
    "lum": "lm",
    "kgWater": "kg",
    "kgDryAir": "kg",
    "kgH2O": "kg",
}


def fits(pattern: str, name: str) -> bool:
    """Capitals do not matter, and `*` stands for any text."""
    return matches(pattern.upper(), name.upper())


def nearest(word: str, names: Collection[str]) -> str:
    by_capitals = {name.upper(): name for name in names}
    advice = instead_of(word.upper(), by_capitals)
    for capitals, name in by_capitals.items():
        if advice == f'did you mean "{capitals}"?':
            return f'did you mean "{name}"?'
    return instead_of(word, names)


def select(param: str, what: str, patterns: list[str], names: Collection[str]) -> set[str]:
    """Each pattern must match a name."""
    chosen = set()
    for pattern in patterns:
        if not (found := {name for name in names if fits(pattern, name)}):
            raise Fault(
                f'params.{param}: the model has no {what} "{pattern}"; {nearest(pattern, names)}'
            )
        chosen |= found
    return chosen


def unit_of(text: str) -> str:
    """From "[W/m2-K]" to "W/(m2.K)". A difference of temperatures stays `deltaC`."""
    text = text.strip().strip("[]").strip()
    if text.lower() in ("unknown", "dimensionless"):
        return ""
    if text != "C":
        # Within a quotient, a degree Celsius is a difference.
        text = re.sub(r"\bC\b", "K", text)
    above, slash, below = re.sub(r"[A-Za-z]\w*", lambda m: _WORDS.get(m[0], m[0]), text).partition(
        "/"
    )
    below = f"({below.replace('-', '.')})" if "-" in below else below
    return above.replace("-", ".") + slash + below
