"""Makes any spec a Gymnasium environment."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

from metasync import record
from metasync.errors import RunError, SpecError
from metasync.live import Duration, Live, Spec, nanoseconds_of, start

record.need("gymnasium", "metasync.gym")

import gymnasium  # noqa: E402
import numpy  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

Vector = NDArray[numpy.float64]
Range = tuple[float, float]
Space = gymnasium.spaces.Space[Vector]


class Env(gymnasium.Env[Vector, Vector]):
    """An action sets the inputs in `drive`, and the run then advances by `step`.

    `observe` and `drive` list full names, or map each to its range. Otherwise the range is the
    declared one. `reward` gets the live run after each step, as does `terminated`.

    The run is started once and advanced by `warm_up`. Each episode is a branch from there, which
    `on_reset` may vary, using the generator that it is given. An episode is truncated after
    `episode`, or at `until`. Other keywords go to `metasync.start`.
    """

    def __init__(
        self,
        spec: Spec,
        observe: Sequence[str] | Mapping[str, Range],
        drive: Sequence[str] | Mapping[str, Range],
        reward: Callable[[Live], float],
        *,
        step: Duration,
        warm_up: Duration = "0s",
        episode: Duration | None = None,
        terminated: Callable[[Live], bool] | None = None,
        on_reset: Callable[[Live, numpy.random.Generator], None] | None = None,
        render_mode: None = None,
        **settings: Any,
    ) -> None:
        if isinstance(observe, str) or isinstance(drive, str):
            raise TypeError("`observe` and `drive` are lists of names")
        if render_mode is not None:
            raise ValueError("a spec has no way to render itself")
        self._step_ns = nanoseconds_of(step)
        self._episode_ns = math.inf if episode is None else nanoseconds_of(episode)
        if self._step_ns == 0 or self._episode_ns == 0:
            raise SpecError("`step` and `episode` must be longer than zero")
        self._reward, self._terminated, self._on_reset = reward, terminated, on_reset
        self._live: Live | None = None
        self._is_over = True
        self._warm = start(spec, **{"progress": False, **settings})
        try:
            self._warm.advance(warm_up)
            if self._warm.done:
                raise SpecError("the run has ended within `warm_up`, which leaves no episode")
            self.observation_space = self._observations_of(observe)
            self.action_space = self._actions_of(drive)
        except BaseException:
            self._warm.close()
            raise

    def _observations_of(self, names: Sequence[str] | Mapping[str, Range]) -> Space:
        #: With each `*` filled in. An array takes as many places as it has numbers.
        self.observed: list[str] = []
        ranges: list[Range] = []
        for pattern in names:
            for name in ("*" in pattern and self._warm.items(pattern)) or [pattern]:
                given = names[pattern] if isinstance(names, Mapping) else None
                size = _numbers_of(name, self._warm.get(name)).size
                ranges += [given or _range_of(self._warm.declaration(name))] * size
                self.observed.append(name)
        return _box(ranges)

    def _actions_of(self, names: Sequence[str] | Mapping[str, Range]) -> Space:
        self.driven = list(names)
        self._kinds: list[Callable[[float], Any]] = []
        ranges: list[Range] = []
        for name in names:
            declared = self._warm.declaration(name, "input")
            kind = declared.get("type", "number")
            if kind not in _KINDS:
                raise SpecError(f"{name} has type {kind}, and an action holds only numbers")
            self._kinds.append(_KINDS[kind])
            ranges.append(names[name] if isinstance(names, Mapping) else _range_of(declared))
        self._low, self._high = numpy.array(ranges, numpy.float64).reshape(-1, 2).T
        return _box(ranges)

    @property
    def live(self) -> Live:
        """The present episode's run."""
        if self._live is None:
            raise gymnasium.error.ResetNeeded("call reset first")
        return self._live

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        if self._live is not None:
            self._live.close()
        self._live, self._is_over = None, True
        self._live = self._warm.branch()
        if self._on_reset is not None:
            self._on_reset(self._live, self.np_random)
        self._end_ns = min(self._live.time_ns + self._episode_ns, self._live.until_ns)
        self._is_over = False
        return self._observe(), {"time": self._live.time}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        live = self.live
        if self._is_over:
            raise gymnasium.error.ResetNeeded("the episode is over; call reset")
        numbers = numpy.asarray(action, numpy.float64).reshape(-1)
        if numbers.size != len(self.driven) or numpy.isnan(numbers).any():
            raise ValueError(f"an action is a number for each of {self.driven}, not {action!r}")
        numbers = numbers.clip(self._low, self._high)
        for name, kind, number in zip(self.driven, self._kinds, numbers.tolist(), strict=True):
            live.set(name, kind(number))
        target = int(min(live.time_ns + self._step_ns, self._end_ns))
        live.advance(f"{target - live.time_ns}ns")
        was_stopped = live.done and live.time_ns < live.until_ns
        terminated = was_stopped or (self._terminated is not None and bool(self._terminated(live)))
        truncated = live.time_ns >= self._end_ns
        self._is_over = terminated or truncated
        reward = float(self._reward(live))
        return self._observe(), reward, terminated, truncated, {"time": live.time}

    def close(self) -> None:
        if self._live is not None:
            self._live.close()
        self._warm.close()

    def _observe(self) -> Vector:
        parts = [_numbers_of(name, self.live.get(name)) for name in self.observed]
        observation = numpy.concatenate(parts) if parts else numpy.empty(0)
        if observation.shape != self.observation_space.shape:
            raise RunError("an observed array has changed its length")
        return observation


_KINDS: dict[str, Callable[[float], Any]] = {
    "number": float,
    "integer": round,
    "boolean": lambda number: number >= 0.5,
}


def _range_of(declared: Mapping[str, Any]) -> Range:
    if declared.get("type") == "boolean":
        return 0, 1
    return declared.get("min", -math.inf), declared.get("max", math.inf)


def _box(ranges: Sequence[Range]) -> Space:
    low, high = numpy.array(ranges, numpy.float64).reshape(-1, 2).T
    return cast(Space, gymnasium.spaces.Box(low, high, dtype=numpy.float64))


def _numbers_of(name: str, value: Any) -> Vector:
    try:
        numbers = numpy.asarray(value)
    except ValueError:
        numbers = None
    if numbers is None or numbers.dtype.kind not in "biuf":
        raise SpecError(f"{name} is {value!r:.60}, and an observation holds only numbers")
    return numbers.astype(numpy.float64).reshape(-1)
