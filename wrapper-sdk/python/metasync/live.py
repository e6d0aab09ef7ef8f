"""Runs a spec from Python: to its end, or step by step with changes and branches."""

from __future__ import annotations

import datetime
import functools
import os
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NoReturn

from metasync import specs
from metasync.daemon import Daemon, warn
from metasync.errors import RunError, SpecError
from metasync.record import matches
from metasync.result import Result
from metasync.text import parse_duration

Spec = str | os.PathLike[str] | Mapping[str, Any]
Policy = Literal["lockstep", "conservative", "optimistic", "hybrid"]
Duration = str | datetime.timedelta
#: The kinds of change, as the daemon numbers them.
VALUE, RELEASE, SEND = range(3)


def run(
    spec: Spec,
    *,
    policy: Policy | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    set: Mapping[str, Any] | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Result:
    """Runs a spec, given as a path or a dict, to its end.

    `out` keeps the record there, and `force` lets it overwrite one. `set` changes the spec as
    `--set` does. `folder` is where the commands of a dict run; by default the present one.
    `progress` is by default shown in a terminal and in a notebook.

    Raises SpecError or RunError.
    """
    with Live(_launch(spec, False, policy, out, force, set, folder, progress)) as live:
        return live.finish()


def start(
    spec: Spec,
    *,
    policy: Policy | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    set: Mapping[str, Any] | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Live:
    """Starts the simulators, and gives the run at time zero. The arguments are those of `run`."""
    live = Live(_launch(spec, True, policy, out, force, set, folder, progress))
    try:
        live.advance("0s")
    except BaseException:
        live.close()
        raise
    return live


def _launch(
    spec: Spec,
    is_live: bool,
    policy: str | None,
    out: str | os.PathLike[str] | None,
    force: bool,
    settings: Mapping[str, Any] | None,
    folder: str | os.PathLike[str] | None,
    progress: bool | None,
) -> Daemon:
    if folder is not None and not isinstance(spec, Mapping):
        raise SpecError("`folder` is for a dict; the commands of a file run in its own folder")
    if folder is not None and not Path(folder).is_dir():
        raise SpecError(f"there is no folder {os.fspath(folder)}")
    sets = [f"{key}={specs.yaml_of(one, key, 2)}" for key, one in (settings or {}).items()]
    daemon = Daemon(out, progress)
    try:
        if isinstance(spec, Mapping):
            path = os.path.join(folder or "", "<dict>")
            text = specs.text_of(spec, Path(f"{daemon.record}.logs"))
        else:
            path, text = os.fspath(spec), None
    except BaseException:
        daemon.abandon()
        raise
    request = {"path": path, "text": text, "sets": sets, "policy": policy or ""}
    daemon.launch(request | {"live": is_live, "force": force})
    return daemon


@functools.lru_cache(maxsize=256)
def nanoseconds_of(duration: Duration) -> int:
    if isinstance(duration, datetime.timedelta):
        if duration < datetime.timedelta():
            raise SpecError(f"a run cannot go back by {-duration}; branch it earlier instead")
        return specs.nanoseconds_of(duration)
    if not isinstance(duration, str):
        raise TypeError(f'a duration has a unit, as in "{duration}s", or is a timedelta')
    try:
        return parse_duration(duration)
    except RuntimeError as error:
        raise SpecError(str(error)) from None


class Live:
    """A run that stands at its present time until it is advanced. One thread uses it at a time."""

    def __init__(self, daemon: Daemon, time_ns: int = 0) -> None:
        self._daemon = daemon
        self._time_ns = time_ns
        self._is_advancing = False
        self._result: Result | None = None
        #: The items whose values come with each advance, in the daemon's order, and those values.
        self._watched: dict[str, int] = {}
        self._values: list[Any] = []
        #: By input: a type of number, and the range in which the daemon is known to take it.
        self._limits: dict[str, tuple[type[float], float, float]] = {}
        weakref.finalize(self, daemon.close)

    @property
    def time_ns(self) -> int:
        """The present time."""
        if self._is_advancing:
            self.wait()
        return self._time_ns

    @property
    def time(self) -> float:
        """The present time in seconds."""
        return self.time_ns / 1e9

    @property
    def until_ns(self) -> int:
        return self._daemon.until_ns

    @property
    def done(self) -> bool:
        """Whether the run has reached `until`, or has ended before."""
        return self.time_ns >= self._daemon.until_ns or self._daemon.ending is not None

    def advance(
        self,
        by: Duration | None = None,
        *,
        to: Duration | datetime.datetime | None = None,
        wait: bool = True,
    ) -> None:
        """Moves the present time on by a duration, or to a time or date, but not beyond `until`.

        With `wait=False` it returns at once, so that several runs can advance side by side. The
        next call on this run then waits. Raises RunError if the run fails.
        """
        if self._is_advancing:
            self.wait()
        daemon = self._daemon
        if by is not None and to is None:
            target = self._time_ns + nanoseconds_of(by)
        elif to is not None and by is None:
            target = self._time_of(to)
        else:
            raise TypeError("advance takes either a duration or `to`")
        if daemon.ending is not None:
            return self._check_ending()
        self._time_ns = target if target < daemon.until_ns else daemon.until_ns
        daemon.send("advance", self._time_ns)
        self._is_advancing = True
        if wait:
            self.wait()

    def wait(self) -> None:
        """Waits for an advance that was begun with `wait=False`."""
        if not self._is_advancing:
            return
        self._is_advancing = False
        self._values = []
        if (answer := self._daemon.receive()) is None:
            return self._check_ending()
        self._values = answer[0]

    def get(self, item: str) -> Any:
        """An output's value at the present time, or the list of its messages in the last advance.

        Raises SpecError if there is no such output, or it has not been written yet.
        """
        if self._is_advancing:
            self.wait()
        place = self._watched.get(item)
        if place is not None and place < len(self._values):
            return self._values[place]
        value, is_watched = self._ask("get", item)
        if is_watched:
            self._watched[item] = len(self._watched)
        return value

    def items(self, pattern: str = "*") -> list[str]:
        """The full names of the outputs that have been written, sorted. `*` stands for any text."""
        return [name for name in self._ask("items")[0] if matches(pattern, name)]

    def declaration(self, item: str, role: Literal["input", "output"] = "output") -> dict[str, Any]:
        """The item's `type`, `unit`, `min`, `max` and `about`, as far as they are declared."""
        return dict(self._ask("declaration", (item, role == "output"))[0])

    def set(self, input: str, value: Any, unit: str | None = None) -> None:
        """Holds an input at a value from the present time on, whatever its dependency delivers.

        The value is in the input's own unit, unless `unit` names another.
        """
        if self._is_advancing:
            self.wait()
        known = self._limits.get(input)
        if known and type(value) is known[0] and known[1] <= value <= known[2] and unit is None:
            self._daemon.queued.append((input, VALUE, value, ""))
            return
        least, most = self._ask("change", (input, VALUE, value, unit or ""))[0]
        if isinstance(value, int | float) and unit is None:
            self._limits[input] = (type(value), least, most)

    def release(self, input: str) -> None:
        """Lets a held input follow its dependency again."""
        self._ask("change", (input, RELEASE, None, ""))

    def send(self, input: str, message: Any) -> None:
        """Delivers one message to an input at the present time."""
        self._ask("change", (input, SEND, message, ""))

    def branch(self, *, out: str | os.PathLike[str] | None = None, force: bool = False) -> Live:
        """An independent copy of the whole run at the present time.

        `out` keeps its record there, which begins as a copy of this run's. Raises RunError if a
        simulator's effects cannot be kept apart; this run then goes on unharmed.
        """
        self.wait()
        daemon = self._daemon.branch(out, force)
        if daemon is None:
            self._refuse_after_end()
        branch = Live(daemon, self._time_ns)
        branch._watched, branch._values = dict(self._watched), list(self._values)
        branch._limits = dict(self._limits)
        return branch

    def finish(self) -> Result:
        """Runs on to the end, closes the run and gives its result."""
        if self._result is None:
            self.wait()
            daemon = self._daemon
            self._forget()
            daemon.ask("finish")
            folder = daemon.folder
            try:
                self._check_ending()
            finally:
                self.close()
            self._result = Result(daemon.record, folder)
            for warning in self._result.warnings:
                warn(warning)
        return self._result

    def close(self) -> None:
        """Ends the run where it is. A record that `out` keeps can be resumed."""
        self._is_advancing = False
        self._forget()
        self._daemon.close()

    def __enter__(self) -> Live:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "closed" if self._daemon.is_closed else "live"
        return f"<metasync.Live {state} at {self._time_ns / 1e9:g}s of {self.until_ns / 1e9:g}s>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a live run belongs to its process; `branch` copies it")

    def _forget(self) -> None:
        """Has every later `get` and `set` go to the daemon."""
        self._values, self._limits = [], {}

    def _ask(self, word: str, argument: Any = None) -> list[Any]:
        self.wait()
        answer = self._daemon.ask(word, argument)
        if answer is None:
            self._refuse_after_end()
        return answer

    def _refuse_after_end(self) -> NoReturn:
        self._check_ending()
        raise RunError(f"the run has ended at {self._time_ns / 1e9:g}s")

    def _check_ending(self) -> None:
        ending = self._daemon.ending
        assert ending is not None
        self._forget()
        self._time_ns = ending.time_ns
        if ending.kind == "bad spec":
            raise SpecError(ending.message)
        if ending.kind != "finished":
            advice = self._daemon.way_on() if ending.kind == "interrupted" else ""
            raise RunError(ending.message + advice)

    def _time_of(self, time: Duration | datetime.datetime) -> int:
        if isinstance(time, str | datetime.datetime):
            text = time if isinstance(time, str) else time.isoformat()
            target = int(self._ask("time", text)[0])
        else:
            target = nanoseconds_of(time)
        if target < self._time_ns:
            raise SpecError(
                f"the run is at {self.time:g}s and cannot go back to {time}; "
                "branch it earlier instead"
            )
        return target
