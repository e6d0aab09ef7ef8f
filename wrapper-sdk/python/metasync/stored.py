"""Turns the `value` column of a run record into what the simulators wrote."""

from __future__ import annotations

import json
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from metasync import _core
from metasync.arrays import from_core

CANONICAL, IN_FILE, UNRECORDED = (b"MSYN%c\0\xff\xff" % form for form in b"vfu")


@dataclass(frozen=True)
class Unrecorded:
    """Stands for a value that the spec's `unrecorded` left out. Equal values have equal hashes."""

    hash: str


def decode(stored: Any, record: Path, arrays: bool) -> Any:
    """With `arrays`, a list of reals becomes a NumPy array too."""
    if isinstance(stored, bytes):
        opening, rest = stored[:8], stored[8:]
        if opening == UNRECORDED:
            return Unrecorded(rest[::-1].hex())
        if opening == IN_FILE:
            return _from_file(record, rest, arrays)
        if opening == CANONICAL:
            return _from_canonical(rest, arrays)[1]
        stored = list(struct.unpack(f"<{len(stored) // 8}d", stored))
    elif isinstance(stored, str):
        stored = json.loads(stored)
    if arrays and isinstance(stored, list) and set(map(type, stored)) == {float}:
        import numpy

        return numpy.array(stored)
    return stored


def as_json(value: Any) -> Any:
    """For json.dumps: what `metasync export` prints for the values that only this module makes."""
    if isinstance(value, Unrecorded):
        return {"unrecorded": value.hash}
    if isinstance(value, complex):
        return [value.real, value.imag]
    return list(value) if isinstance(value, bytes) else value.tolist()


def _from_canonical(canonical: bytes, arrays: bool) -> tuple[str, Any]:
    """The hash and the value."""
    try:
        digest, is_array, value = _core.stored_object(canonical, arrays)
    except RuntimeError as error:
        raise ValueError(f"a recorded array is damaged: {error}") from error
    return digest, from_core(value) if is_array else value


def _from_file(record: Path, place: bytes, arrays: bool) -> Any:
    offset, size = struct.unpack_from("<QQ", place)
    path = Path(f"{record.resolve() if record.is_symlink() else record}-arrays")
    subject = f"{record} keeps its large arrays in {path}, which"
    if not path.exists():
        raise FileNotFoundError(f"{subject} is missing; copy, move or rename the two together")
    if (length := path.stat().st_size) < offset + size:
        raise ValueError(f"{subject} is cut short at {length} bytes")
    with path.open("rb") as file:
        file.seek(offset)
        canonical = file.read(size)
    damaged = ValueError(f"{subject} is damaged at byte {offset}, or belongs to another run")
    try:
        digest, value = _from_canonical(canonical, arrays)
    except ValueError as error:
        raise damaged from error
    if digest != place[:15:-1].hex():
        raise damaged
    return value
