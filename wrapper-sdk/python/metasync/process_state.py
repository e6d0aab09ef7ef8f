"""The state that Python keeps for a whole process, which copies that share one must not share."""

from __future__ import annotations

import importlib
import random
import sys
from collections.abc import Callable
from typing import Any

from metasync import _core

#: Looking takes longer than a quick action. So it is done at this many changes of simulator after
#: the first start-up and the first action, then ever more rarely, and at the end.
_CLOSE_LOOKS = 32

_SHARED_GENERATOR = (
    "copies in one process have drawn from the same random generator, that of `random` or "
    "`numpy.random`\ngive each its own, as with self.rng = random.Random(seed), or leave "
    "`processes` out"
)


def _generators() -> tuple[Any, Any]:
    """The states of `random` and, if it is loaded, of `numpy.random`."""
    numpy = sys.modules.get("numpy.random")
    if numpy is None:
        return random.getstate(), None
    kind, key, *rest = numpy.get_state()
    return random.getstate(), (kind, key.tolist(), *rest)


def _set_generators(states: tuple[Any, Any]) -> None:
    random.setstate(states[0])
    if states[1] is not None:
        sys.modules["numpy.random"].set_state(states[1])


class ProcessState:
    """Gives each copy its own state of the global random generators, once one is seen to use them.

    It also warns of variables of the simulator's class and module that change.
    """

    def __init__(self, simulator_class: object) -> None:
        if "numpy" in sys.modules:
            importlib.import_module("numpy.random")
        module = sys.modules.get(getattr(simulator_class, "__module__", ""))
        self._scopes = [vars(one) for one in (module, simulator_class) if hasattr(one, "__dict__")]
        self._variables: dict[str, object] | None = None
        self._first = _generators()
        #: By seat, once the generators are known to be in use.
        self._states: dict[int, tuple[Any, Any]] | None = None
        self._seat: int | None = None
        self._has_acted = False
        self._has_finished = False
        self._turns = 0
        self._looked_at = 0
        self._next_look = 0

    def enter(self, seat: int, acts: bool = False) -> None:
        """Call before any code of the copy in this seat runs."""
        if seat == self._seat:
            return
        if acts and not self._has_acted:
            self._has_acted = True
            self._looked_at -= self._turns
            self._turns = self._next_look = 0
            # A table that the first copy loads for all is no fault, but one that actions fill is.
            self._variables = None
        if self._turns >= self._next_look:
            self._look()
            self._next_look = self._turns + 1 if self._turns < _CLOSE_LOOKS else 2 * self._turns
        if self._states is not None:
            if self._seat is not None:
                self._states[self._seat] = _generators()
            _set_generators(self._states.get(seat, self._first))
        self._seat = seat
        self._turns += 1

    def entering(self, seat: int, hook: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            self.enter(seat)
            return hook(*arguments)

        return call

    def leave(self, seat: int, has_finished: bool) -> None:
        """The copy's object is about to go. Ends the process if the results cannot be trusted."""
        try:
            if not (has_finished and self._has_finished):
                self._look_at_generators()
            if has_finished and not self._has_finished:
                self._look_at_variables()
        except RuntimeError as error:
            sys.exit(str(error))
        self._has_finished |= has_finished
        if self._states is not None:
            self._states.pop(seat, None)
        if self._seat == seat:
            self._seat = None

    def _look(self) -> None:
        self._look_at_generators()
        if self._turns > 0 or self._has_acted:
            self._look_at_variables()

    def _look_at_generators(self) -> None:
        if self._states is None and (now := _generators()) != self._first:
            only_loaded = now[0] == self._first[0] and self._first[1] is None
            if self._turns - self._looked_at <= 1:
                self._states = {}
            elif not only_loaded:
                raise RuntimeError(_SHARED_GENERATOR)
            if self._first[1] is None:
                self._first = (self._first[0], now[1])
        self._looked_at = self._turns

    def _look_at_variables(self) -> None:
        now: dict[str, object] = {
            name: len(value) if isinstance(value, (list, dict, set)) else repr(value)
            for scope in self._scopes
            for name, value in scope.items()
            if not name.startswith("__")
            and (
                isinstance(value, (int, float, str))
                or (self._has_acted and isinstance(value, (list, dict, set)))
            )
        }
        before, self._variables = self._variables, now
        for name in sorted(now.keys() & (before or {}).keys()):
            if before is not None and before[name] != now[name]:
                self._scopes = []
                _core.warn(
                    f'shares the variable "{name}" with the other copies in its process, and it '
                    "changes; if results depend on it, keep it in self, or leave `processes` out"
                )
                return
