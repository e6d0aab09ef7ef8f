"""Puts the parts of a slice, one from each mesh, together on one regular grid."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metasync.adapting import Refusal
from playback.case import reading
from playback.series import Frames, Numbers, Series, decimal
from playback.settings import Settings

#: In metres. FDS writes coordinates with five decimals, and they are held in 32 bits.
_ROUNDING = 1e-4
_MOST_POINTS = 4_000_000


def _metres(coordinates: Any) -> Numbers:
    return np.array([decimal(one) for one in coordinates])


def _nearest(known: Numbers, wanted: Numbers) -> NDArray[np.intp]:
    return np.searchsorted((known[1:] + known[:-1]) / 2, wanted)


class Patch:
    """The level of one mesh's part of a horizontal or 3D slice that is nearest to a height."""

    def __init__(self, part: Any, height: float, start_ns: int) -> None:
        self._part, self._start_ns = part, start_ns
        coordinates = part.get_coordinates()
        self.axes = [_metres(coordinates[axis]) for axis in "xy"]
        self._levels = _metres(coordinates["z"])
        self._level = int(np.argmin(abs(self._levels - height)))
        self.z = float(self._levels[self._level])
        self.bounds = [part.extent[axis] for axis in "xy"]
        edges = [_metres(part.mesh.coordinates[axis]) for axis in "xyz"]
        self.spacing = [round(float(np.diff(one).min()), 5) for one in edges[:2]]
        cell = min(max(int(np.searchsorted(edges[2], self.z)), 1), len(edges[2]) - 1)
        # FDS moves a slice to the nearest plane of its grid.
        near = abs(self.z - height) <= edges[2][cell] - edges[2][cell - 1] + _ROUNDING
        self.is_at_height = near and edges[2][0] - _ROUNDING <= height <= edges[2][-1] + _ROUNDING
        #: Where patches overlap, the lowest rank counts.
        self.rank = (len(self._levels) > 1, self.spacing, abs(self.z - height))

    @cached_property
    def frames(self) -> Frames:
        with reading(self._part.filename):
            return Frames(self._part.times, self._start_ns)

    @cached_property
    def _values(self) -> NDArray[np.float32]:
        """By frame, x and y."""
        with reading(self._part.filename):
            shape = (-1, len(self.axes[0]), len(self.axes[1]), len(self._levels))
            values: NDArray[np.float32] = self._part.data.reshape(shape)[..., self._level].copy()
        self._part.clear_cache()
        if not np.isfinite(values).all():
            raise Refusal(f"{self._part.filename} holds NaN or infinity, so FDS was unstable")
        return values

    @cached_property
    def _gas(self) -> tuple[Frames, NDArray[np.bool_]]:
        """Where the values are those of gas. Inside a solid, FDS writes those of clean air."""
        mesh = self._part.mesh
        solids = [one for whole in mesh.obstructions for one in whole.get_subobstructions(mesh)]
        # fdsreader sees a solid come or go only when it is asked about exactly that time.
        switches = {time for one in solids for time in (*one.hide_times, *one.show_times)}
        times = [min(switches, default=0.0) - 1, *sorted(switches)]
        x, y, z = (self._part.index_ranges()[axis] for axis in "xyz")
        region = (x, y, slice(z.start + self._level, z.start + self._level + 1))
        mask = mesh.get_obstruction_mask(times, self._part.cell_centered, region, "placeholders")
        return Frames(times, self._start_ns), mask[..., 0]

    def at(self, time_ns: int, interpolate: bool) -> Numbers:
        """By x and y, with NaN inside solids."""
        switches, gas = self._gas
        # Both frames that may be used must have been written while the point was in the gas.
        times = self.frames.times
        earlier = max(int(np.searchsorted(times, time_ns, side="right")) - 1, 0)
        used = times[earlier : earlier + (2 if interpolate and time_ns > times[earlier] else 1)]
        in_gas = np.all([switches.pick(gas, int(time), False) for time in used], axis=0)
        return np.where(in_gas, self.frames.pick(self._values, time_ns, interpolate), np.nan)


class Field(Series):
    def __init__(
        self,
        name: str,
        unit: str,
        patches: list[Patch],
        convert: Callable[[Numbers], Numbers],
        settings: Settings,
    ) -> None:
        patches = sorted(patches, key=lambda patch: patch.rank)
        super().__init__(name, "object", "", f"A grid of [{unit}] at z = {patches[0].z:g} m")
        self._convert = convert
        spacing = [settings.spacing or min(p.spacing[axis] for p in patches) for axis in (0, 1)]
        x, y = (self._axis(patches, axis, spacing[axis]) for axis in (0, 1))
        self._shape = (len(x), len(y))
        if len(x) * len(y) > _MOST_POINTS:
            raise self._too_fine()
        origin = [round(float(x[0] + settings.offset[0]), 6), round(y[0] + settings.offset[1], 6)]
        self._head = {"origin": origin, "spacing": spacing, "unit": unit}

        #: Each patch that adds to the grid, with the points that it fills and those that it reads.
        self._sources: list[tuple[Patch, Any, Any]] = []
        covered = np.zeros(self._shape, bool)
        for patch in patches:
            inside = [
                np.flatnonzero((points >= low - _ROUNDING) & (points <= high + _ROUNDING))
                for points, (low, high) in zip((x, y), patch.bounds, strict=True)
            ]
            filled = np.ix_(*inside)
            if not covered[filled].all():
                covered[filled] = True
                read = _nearest(patch.axes[0], x[inside[0]]), _nearest(patch.axes[1], y[inside[1]])
                self._sources.append((patch, filled, np.ix_(*read)))

    def _too_fine(self) -> Refusal:
        return Refusal(f'{self.name} would have over {_MOST_POINTS:,} points; raise "spacing"')

    def _axis(self, patches: list[Patch], axis: int, spacing: float) -> Numbers:
        """Spans all patches, and meets the points of the first."""
        anchor = float(patches[0].axes[axis][0])
        low = min(patch.bounds[axis][0] for patch in patches) - _ROUNDING
        high = max(patch.bounds[axis][1] for patch in patches) + _ROUNDING
        if (high - low) / spacing > _MOST_POINTS:
            raise self._too_fine()
        first, last = math.ceil((low - anchor) / spacing), math.floor((high - anchor) / spacing)
        return anchor + spacing * np.arange(first, last + 1, dtype=np.float64)

    def frames(self) -> list[Frames]:
        return [patch.frames for patch, _, _ in self._sources]

    def at(self, time_ns: int, interpolate: bool) -> dict[str, object]:
        grid = np.full(self._shape, np.nan)
        for patch, filled, read in self._sources:
            so_far = grid[filled]
            grid[filled] = np.where(np.isnan(so_far), patch.at(time_ns, interpolate)[read], so_far)
        rows = self._convert(grid).T
        values = rows.astype(object)
        values[np.isnan(rows)] = None
        return {**self._head, "values": values.tolist()}
