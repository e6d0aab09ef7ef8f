"""Keeps the model's time, which is a real in a unit of its own, with the run's."""

import math
from contextlib import suppress
from typing import Any

from metasync import Setup, parse_duration
from metasync.hosting import Fault, duration_param

#: BMI's units are those of UDUNITS, where this is a year.
_YEAR_NS = 31_556_925_974_700_000
_YEARS = ("a", "y", "yr", "year", "years")


def _unit_ns(model: Any, setup: Setup) -> int:
    if given := duration_param(setup, "time_unit"):
        return given
    # As in "days since 2000-01-01".
    unit = str(model.get_time_units()).partition(" since ")[0].strip()
    if unit in _YEARS:
        return _YEAR_NS
    with suppress(RuntimeError):
        if unit.isalpha():
            return parse_duration(f"1 {unit}")
    raise Fault(f'the model counts time in "{unit}"; say how long that is, as in `time_unit: 1d`')


class Clock:
    def __init__(self, model: Any, setup: Setup) -> None:
        self._model = model
        self._unit_ns = _unit_ns(model, setup)
        self._origin = float(model.get_current_time())
        # A model that adds up its steps gathers rounding errors.
        self._slack = 1e-6 * setup.step_ns / self._unit_ns
        if setup.step_size.denominator > 1:
            self._slack += 0.5 / self._unit_ns
        with suppress(NotImplementedError):
            end, wanted = model.get_end_time(), self._own(setup.until_ns)
            if end is not None and self._origin < end < wanted - self._slack:
                raise Fault(
                    f"the model ends at its time {end:g}, and the run goes on to {wanted:g}; "
                    "shorten `until`, or let the model run longer"
                )

    def advance_to(self, time_ns: int) -> None:
        """Takes the model's own steps while they fit, and asks `update_until` for any rest."""
        model, target = self._model, self._own(time_ns)
        slack = max(self._slack, 4 * math.ulp(target))
        now = model.get_current_time()
        while now < target - slack and 0 < self._step() <= target - now + slack:
            model.update()
            before, now = now, model.get_current_time()
            if now <= before:
                raise Fault(f"the model's `update` left its time at {now:g}")
        if now < target - slack:
            with suppress(NotImplementedError):
                model.update_until(target)
        if abs((now := model.get_current_time()) - target) > slack:
            raise Fault(
                f"the model is at its time {now:.12g}, and cannot stop at {target:.12g}; make "
                f"`step` and `until` multiples of its own step, "
                f"{self._step() * self._unit_ns / 1e9:.12g}s"
            )

    def _step(self) -> float:
        """Zero if the model does not say."""
        with suppress(NotImplementedError):
            return float(self._model.get_time_step() or 0)
        return 0

    def _own(self, time_ns: int) -> float:
        return self._origin + time_ns / self._unit_ns
