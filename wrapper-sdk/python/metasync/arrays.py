"""NumPy arrays to and from the core. NumPy is imported only by a simulator that has arrays."""

from __future__ import annotations

from typing import Any


class _Elements:
    """The base of a NumPy array, which keeps the memory that the array shows."""

    __slots__ = ("__array_interface__", "_keeper")

    def __init__(self, keeper: object, interface: dict[str, object]) -> None:
        self._keeper = keeper
        self.__array_interface__ = interface


def from_core(parts: bytes | tuple[object, str, list[int], int]) -> Any:
    """Bytes, or a read-only array over the core's own memory."""
    if isinstance(parts, bytes):
        return parts
    import numpy

    keeper, element, shape, address = parts
    interface = {
        "version": 3,
        "typestr": numpy.dtype(element).str,
        "shape": tuple(shape),
        "data": (address, True),
    }
    return numpy.asarray(_Elements(keeper, interface))


def for_core(array: Any) -> object:
    """Bytes, or an array whose elements lie side by side in this machine's byte order."""
    if isinstance(array, bytes | bytearray):
        return bytes(array)
    import numpy

    if type(array) is not numpy.ndarray and numpy.ma.is_masked(array):
        raise ValueError("an array's mask would be lost; write array.filled(numpy.nan) instead")
    plain = numpy.asarray(array)
    if plain.ndim == 0:
        raise ValueError("output_array takes an array; write one number with output, or as [x]")
    return numpy.ascontiguousarray(plain, plain.dtype.newbyteorder("="))
