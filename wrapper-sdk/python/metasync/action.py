"""What a simulator is handed: a Setup at start-up, an Action per step or event, and Commits."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Literal, NamedTuple

from metasync import _core, arrays
from metasync.objects import Objects
from metasync.step_size import StepSize

ItemType = Literal["", "number", "integer", "boolean", "string", "array", "object", "message"]
_REQUIRED: Any = object()


class Reply:
    """The part of a reply that start-up and actions share."""

    def output(self, name: str, value: object) -> None:
        """Writes an output: any JSON value. A NumPy array is written as lists of its numbers."""
        _core.output(name, value)

    def output_array(self, name: str, array: object) -> None:
        """Writes a copy of a NumPy array, with its element type and shape; or bytes."""
        _core.output_array(name, arrays.for_core(array))

    def send(self, name: str, message: object) -> None:
        """Adds one message to a message output."""
        _core.send(name, message)

    def next_event(self, time_ns: int) -> None:
        """Names an event-based simulator's next event. Without it, it waits for input."""
        _core.next_event(time_ns)

    def read_nothing_before(self, time_ns: int) -> None:
        """Promises to read no input before this time. Until then, deliveries wait."""
        _core.read_nothing_before(time_ns)

    def stop(self) -> None:
        """Ends the run at the tag of this reply's outputs. Needs Setup.allow_stop."""
        _core.stop()

    def finish(self) -> None:
        """Declares that this simulator acts no more. Its last outputs hold while others go on."""
        _core.finish()

    @property
    def objects(self) -> Objects:
        """The shared objects. The spec must list this simulator under `objects`."""
        return Objects()


class Setup(Reply):
    """Start-up. The working folder is the spec's. Outputs written here are stamped (0, 0)."""

    def __init__(self) -> None:
        name, params, step, until_ns, describing = _core.connect()
        self.name: str = name
        self._params: dict[str, Any] = params
        self.step_size = StepSize(*step)
        #: Zero for an event-based simulator. A step such as 1/60 s is rounded here.
        self.step_ns: int = self.step_size.start(1)
        self.until_ns: int = until_ns
        #: True when only the declarations are wanted, and no action will follow.
        self.describing: bool = describing

    @cached_property
    def scratch(self) -> str:
        """A private folder that outlasts restarts of the simulator and is removed after the run."""
        return _core.scratch()

    @property
    def params(self) -> dict[str, Any]:
        """All of the spec's params. This counts as asking for each, so none draws a warning."""
        _core.ask_params()
        return self._params

    @params.setter
    def params(self, params: dict[str, Any]) -> None:
        self._params = params

    def param(self, name: str, default: Any = _REQUIRED) -> Any:
        """One of the spec's params. Without a default, a missing one is an error."""
        if default is not _REQUIRED and self._params.get(name) is None:
            _core.ask_param(name)
            return default
        return _core.param(name)

    def declare_input(
        self,
        name: str,
        type: ItemType = "",
        *,
        unit: str = "",
        min: float | None = None,
        max: float | None = None,
        about: str = "",
    ) -> None:
        """Once one item is declared, all must be. A name may hold `*`."""
        _declare("input", name, type=type, unit=unit, min=min, max=max, about=about)

    def declare_output(
        self,
        name: str,
        type: ItemType = "",
        *,
        unit: str = "",
        min: float | None = None,
        max: float | None = None,
        about: str = "",
        feedthrough: Iterable[str] = (),
    ) -> None:
        """Like declare_input. `feedthrough` names the inputs that change it at once."""
        item = {"unit": unit, "min": min, "max": max, "about": about}
        inputs = [feedthrough] if isinstance(feedthrough, str) else list(feedthrough)
        _declare("output", name, type=type, feedthrough=inputs, **item)

    def declare_param(
        self,
        name: str,
        type: ItemType = "",
        *,
        unit: str = "",
        min: float | None = None,
        max: float | None = None,
        about: str = "",
    ) -> None:
        """Once one parameter is declared, the spec may give no other. Checks the value at once."""
        _declare("param", name, type=type, unit=unit, min=min, max=max, about=about)

    def is_read(self, output: str) -> bool:
        """Whether a dependency of the spec reads this output."""
        return _core.is_read(output)

    def allow_stop(self) -> None:
        """Declares that this simulator may end the run early."""
        _core.allow_stop()

    def roll_back_by(self, way: Literal["save", "fork", "replay", "never"]) -> None:
        """Chooses the way back where the spec does not."""
        _core.roll_back_by(way)

    def allow_early_end(self) -> None:
        """Declares that it may end any step early. Its consumers then have a lookahead of 1 ns."""
        _core.allow_early_end()

    def locate_crossings(self) -> int:
        """Declares a root finder for Action.margins, and gives the number of those."""
        return _core.locate_crossings()


def _declare(role: str, name: str, **item: object) -> None:
    _core.declare(role, name, item)


class Action(Reply):
    """One step or event."""

    __slots__ = ("microstep", "step_ns", "time_ns")

    def __init__(self, time_ns: int, microstep: int, step_ns: int) -> None:
        self.time_ns = time_ns
        #: Zero in a step.
        self.microstep = microstep
        #: Zero in an event. The last step of a run may be short.
        self.step_ns = step_ns

    @property
    def seconds(self) -> float:
        return self.time_ns / 1e9

    @property
    def step_seconds(self) -> float:
        return self.step_ns / 1e9

    def has(self, name: str) -> bool:
        """Whether the input has had any delivery."""
        return _core.has(name)

    def input(self, name: str, default: Any = _REQUIRED) -> Any:
        """The latest value of an input. Without a default, one with no delivery is an error."""
        if default is not _REQUIRED and not _core.has(name):
            return default
        return _core.input(name)

    def array(self, name: str, default: Any = _REQUIRED) -> Any:
        """An input as a read-only NumPy array, which may be kept; or bytes if it is bytes."""
        if default is not _REQUIRED and not _core.has(name):
            return default
        return arrays.from_core(_core.array(name))

    def reals(self, name: str) -> memoryview[float]:
        """An array of numbers as read-only doubles, which numpy.asarray takes without a copy."""
        return memoryview(_core.reals(name)).cast("d")

    def messages(self, name: str) -> list[Any]:
        """The messages delivered to an input since the last action, in order."""
        mail: list[Any] = self.input(name, [])
        return mail

    def delivered(self, name: str) -> bool:
        """Whether the input has had a delivery since the last action."""
        return _core.delivered(name)

    def deliveries(self) -> dict[str, Any]:
        """Every input with a delivery since the last action, sorted by name."""
        return _core.deliveries()

    def slope(self, name: str) -> Any:
        """Per second. Zero unless the input's dependency reads or extrapolates `linear`."""
        return _core.slope(name)

    def slopes(self) -> dict[str, Any]:
        """Every such input that has had a delivery, with its slope."""
        return _core.slopes()

    @property
    def trial(self) -> bool:
        """Whether this step may be taken back and done again, as a pass of a loop is."""
        return _core.trial()

    def end_early(self, elapsed_ns: int) -> None:
        """Says that only this much of the step was taken. Outputs are stamped there."""
        _core.end_early(elapsed_ns)

    def margins(self, outputs: dict[str, float]) -> list[float]:
        """How far each located condition would be from changing if outputs had these values."""
        return _core.margins(outputs)

    def note(self, value: object) -> None:
        """Attaches a value that comes back in this action's Commit."""
        _core.note(value)


class Commit(NamedTuple):
    """An action that can no longer be undone. After a crash, one may be announced again."""

    time_ns: int
    microstep: int
    #: The updates that the action wrote.
    outputs: dict[str, Any]
    #: What it gave to Action.note, or None.
    note: Any
