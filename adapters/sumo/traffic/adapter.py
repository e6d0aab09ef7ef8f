"""The simulator that metasync sees: it applies inputs, steps SUMO and writes what it shows.

It offers no save and restore. SUMO's saved states leave out parts of its drivers' models, so a run
would depend on where it was rolled back. A snapshot of the process has everything.
"""

import math
from typing import Any

from metasync import Action, Setup
from metasync.adapting import Refusal, run_adapter
from traffic import detectors, dispatch, fleet, launch, roads, signals, vehicles
from traffic.library import SUMO_ERRORS, sumo

#: The SDK raises RuntimeError for a fault in the spec.
_EXPLAINED: tuple[type[Exception], ...] = (Refusal, RuntimeError, *SUMO_ERRORS)


def main() -> None:
    run_adapter(Traffic, *SUMO_ERRORS)
    if sumo.isLoaded():
        # This completes SUMO's own output files.
        sumo.close()


class Traffic:
    def __init__(self, setup: Setup) -> None:
        for module in launch, roads, signals, detectors, dispatch, vehicles, fleet:
            module.declare_params(setup)
        launch.load(setup, may_close_roads=any(map(setup.params.get, ["edges", "lanes"])))
        self._tick_ns = round(sumo.simulation.getDeltaT() * 1000) * 1_000_000
        self._now_ns = 0
        self._check_step(setup)

        network = roads.Roads(setup)
        dispatcher = dispatch.Dispatcher(setup, network)
        self._vehicles = vehicles.Vehicles(setup)
        self._parts = [
            network,
            signals.Signals(setup),
            detectors.Detectors(setup),
            dispatcher,
            self._vehicles,
            fleet.Fleet(setup, dispatcher),
        ]
        self._controls = {name: do for part in self._parts for name, do in part.controls.items()}
        self._ranks = {name: rank for rank, name in enumerate(self._controls)}
        for part in self._parts:
            part.write(setup)

    def act(self, action: Action) -> None:
        # In the order of their declaration, so that a signal's program is set before its phase.
        deliveries = action.deliveries()
        for name in sorted(deliveries, key=lambda name: self._ranks.get(name, len(self._ranks))):
            self._apply(name, deliveries[name])
        while self._now_ns + self._tick_ns <= action.time_ns + action.step_ns:
            for part in self._parts:
                part.before_step()
            sumo.simulationStep()
            self._now_ns += self._tick_ns
            for part in self._parts:
                part.after_step(self._now_ns / 1e9)
        for part in self._parts:
            part.write(action)

    def _apply(self, name: str, value: Any) -> None:
        try:
            _check(name, value)
            if name in self._controls:
                self._controls[name](value)
            else:
                self._vehicles.steer(name, value)
        except _EXPLAINED as error:
            raise Refusal(f'input "{name}": {error}') from error

    def _check_step(self, setup: Setup) -> None:
        tick = f"{self._tick_ns / 1e9:g}"
        if setup.step_ns == 0 and not setup.describing:
            raise Refusal(f'simulator "{setup.name}" needs a step, such as `step: {tick}s`')
        if setup.step_ns % self._tick_ns != 0 or setup.step_size.denominator > 1:
            raise Refusal(
                f"the step, {setup.step_ns / 1e9:g} s, is not a multiple of SUMO's own, {tick} s; "
                "change it, or set `options: {step-length: SECONDS}`"
            )


def _check(name: str, value: object) -> None:
    """What the declared types let through: NaN, arrays, and anything for a switch."""
    if name == "dispatch":
        return
    if isinstance(value, list | dict) or (isinstance(value, float) and not math.isfinite(value)):
        raise Refusal(f"expected a single, finite value, got {value!r}")
    if name.endswith((".closed", ".dispatch")) and not isinstance(value, int | float):
        raise Refusal(f"expected true, false or a number, got {value!r}")
