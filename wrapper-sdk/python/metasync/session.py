"""The loop that hands actions to a simulator."""

from __future__ import annotations

import gc
import sys
import traceback
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

from metasync import _core, objects
from metasync.action import Action, Commit, Setup
from metasync.process_state import ProcessState

#: The kinds of event, other than actions, that `serve` gets.
_START, _FINISH = 0, 2


class Simulator(ABC):
    """Only act is required. An exception from any method fails the run with its message."""

    def init(self, setup: Setup) -> None:  # noqa: B027
        """Reads parameters, declares items and writes the first outputs."""

    def first_values(self, action: Action) -> None:  # noqa: B027
        """Writes first outputs that depend on first inputs, and on nothing else.

        It is called before the first action, as often as it takes for a chain or loop to agree.
        """

    @abstractmethod
    def act(self, action: Action) -> None:
        """Does one step or event."""

    def save(self) -> Any:  # noqa: B027
        """The whole state as a JSON value. With restore, it replaces process snapshots."""

    def restore(self, state: Any) -> None:  # noqa: B027
        """Returns to what save gave, perhaps in another process."""

    def commit(self, commit: Commit) -> None:  # noqa: B027
        """The place for files and other effects: never called for a speculative action."""


class Session:
    """For a program that keeps its own main loop: `for action in Session(): ...`."""

    def __init__(self) -> None:
        _core.open_session()
        self.setup = Setup()
        self._first_values: Callable[[Action], None] | None = None

    def offer(
        self,
        save: Callable[[], Any] | None = None,
        restore: Callable[[Any], None] | None = None,
        commit: Callable[[Commit], None] | None = None,
        first_values: Callable[[Action], None] | None = None,
    ) -> None:
        """Call before the first action. Give save and restore together, or neither."""
        self._first_values = first_values
        _offer(save, restore, commit, first_values is not None)

    def fail(self, why: str) -> None:
        """Makes start-up or the current action fail."""
        _core.fail(why)

    def __iter__(self) -> Iterator[Action]:
        while (tag := _core.next()) is not None:
            try:
                if self._first_values is not None and _core.initializing():
                    self._first_values(Action(*tag))
                    continue
                if objects.listeners:
                    objects.notify()
            except Exception as error:
                _report(error)
            else:
                yield Action(*tag)


def serve(simulator_class: Callable[[], Simulator]) -> None:
    """Runs the simulator until the multisimulation ends.

    Where the spec has `processes`, this makes one object for each copy that the process holds.
    """
    try:
        seats = _core.open_sessions()
    except RuntimeError as error:
        sys.exit(str(error))
    shared = ProcessState(simulator_class) if seats > 1 else None
    copies = [_Copy() for _ in range(seats)]
    next_event = _core.next_event_of_sessions
    while (event := next_event()) is not None:
        seat = event[0]
        copy = copies[seat]
        if len(event) == 2 and event[1] != _START:
            copies[seat] = _Copy()
            copy.close(shared, seat, has_finished=event[1] == _FINISH)
            continue
        try:
            if shared is not None:
                shared.enter(seat, acts=len(event) > 2)
            objects.listeners = copy.listeners
            if len(event) == 2:
                copy.start(simulator_class, shared, seat)
            elif copy.has_first_values and _core.initializing():
                copy.simulator.first_values(Action(*event[1:]))
            else:
                if copy.listeners:
                    objects.notify()
                copy.simulator.act(Action(*event[1:]))
        except Exception as error:
            _report(error)


class _Copy:
    """One simulator of the process."""

    __slots__ = ("has_first_values", "listeners", "simulator")
    simulator: Simulator

    def __init__(self) -> None:
        self.listeners: list[tuple[str, str, str, objects.Handler]] = []
        self.has_first_values = False

    def start(self, make: Callable[[], Simulator], shared: ProcessState | None, seat: int) -> None:
        self.simulator = make()
        self.simulator.init(Setup())
        self.has_first_values = _overridden(self.simulator, "first_values") is not None
        save, restore, commit = (
            hook if hook is None or shared is None else shared.entering(seat, hook)
            for hook in (_overridden(self.simulator, n) for n in ("save", "restore", "commit"))
        )
        _offer(save, restore, commit, self.has_first_values)

    def close(self, shared: ProcessState | None, seat: int, has_finished: bool) -> None:
        if shared is not None:
            shared.leave(seat, has_finished)
        self.listeners.clear()
        if not hasattr(self, "simulator"):
            return
        remains = weakref.ref(self.simulator)
        del self.simulator
        # Its files must be closed before the object that replaces it opens them.
        if not has_finished and remains() is not None:
            gc.collect()


def _offer(
    save: Callable[[], Any] | None,
    restore: Callable[[Any], None] | None,
    commit: Callable[[Commit], None] | None,
    wants_first_inputs: bool,
) -> None:
    if wants_first_inputs:
        _core.ask_for_first_inputs()
    _core.offer(save, restore, commit and (lambda *fields: commit(Commit(*fields))))


def _overridden(simulator: Simulator, name: str) -> Any:
    if getattr(type(simulator), name) is getattr(Simulator, name):
        return None
    return getattr(simulator, name)


def _report(error: Exception) -> None:
    traceback.print_exc()
    _core.fail(f"{type(error).__name__}: {error}")
