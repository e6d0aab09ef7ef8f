"""FDS's devices, and its heat release rate."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

import numpy as np

from metasync.adapting import Refusal
from playback.case import reading, unit_of
from playback.series import Frames, Series, decimal
from playback.settings import Settings, suggestion


class Column(Series):
    """A column of one of FDS's tables."""

    def __init__(self, name: str, unit: str, about: str, frames: Frames, cells: Any) -> None:
        super().__init__(name, "number", unit, about)
        self._frames = frames
        self._values = np.array([decimal(cell) for cell in cells])

    def frames(self) -> list[Frames]:
        return [self._frames]

    def at(self, time_ns: int, interpolate: bool) -> float:
        return float(self._frames.pick(self._values, time_ns, interpolate))


class Activation(Series):
    """FDS notes the time at which a device passes its set point, so this is never interpolated."""

    def __init__(self, name: str, switches: list[tuple[float, bool]], start_ns: int) -> None:
        super().__init__(name, "integer", "", "1 while the device's state is true, or else 0")
        self._times = [round(seconds * 1e9) - start_ns for seconds, _ in switches]
        self._states = [0] + [int(state) for _, state in switches]

    def frames(self) -> list[Frames]:
        return []

    def changes(self) -> set[int]:
        return set(self._times)

    def at(self, time_ns: int, interpolate: bool) -> int:
        return self._states[bisect_right(self._times, time_ns)]


def _by_name(case: Any) -> Iterator[tuple[str, Any]]:
    """Devices that share an ID are numbered from 1, in the order of the deck."""
    for entry in case.devices:
        if isinstance(entry, list):
            yield from ((f"{one.id}-{place}", one) for place, one in enumerate(entry, 1))
        elif entry.id != "Time":
            yield entry.id, entry


def device_series(case: Any, settings: Settings) -> list[Series]:
    if settings.devices == []:
        return []
    devices: dict[str, Any] = {}
    with reading("the table of devices"):
        if "Time" in case.devices:
            frames = Frames(case.devices["Time"].data, settings.start_ns)
            # Reading the times has filled every device that has a column. A line of points has
            # one average instead, and asking for what is not there would read the table again.
            devices = {
                name.replace("*", "_"): device
                for name, device in _by_name(case)
                if np.ndim(getattr(device, "_data", 0.0)) == 1
            }
    series: list[Series] = []
    for name in dict.fromkeys(settings.devices or devices):
        if name not in devices:
            raise Refusal(f'the case has no device "{name}"; {suggestion(name, devices)}')
        device = devices[name]
        about = f"{device.quantity_name} [{device.unit}]"
        series.append(Column(f"{name}.value", unit_of(device.unit), about, frames, device.data))
        series.append(Activation(f"{name}.activated", device.activation_times, settings.start_ns))
    return series


def heat_release_series(case: Any, settings: Settings) -> list[Series]:
    table = getattr(case, "hrr", None)
    if not table:
        return []
    frames = Frames(table["Time"], settings.start_ns)
    return [Column("hrr", "kW", "The heat release rate", frames, table["HRR"])]
