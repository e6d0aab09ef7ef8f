"""One daemon that this program drives: its process, its connection and its temporary folder."""

from __future__ import annotations

import contextlib
import json
import os
import select
import shlex
import signal
import socket
import subprocess
import sys
import threading
import warnings
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from metasync import _driver
from metasync.errors import RunError, RunWarning, SpecError
from metasync.progress import Progress
from metasync.result import TemporaryFolder, program


class Ending(NamedTuple):
    kind: str
    message: str
    time_ns: int


def warn(message: str) -> None:
    """The warning names the caller's line, and not one of this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RunWarning, stacklevel=level)


class Daemon:
    """Requests and their answers alternate. A request that is broken off ends the run."""

    def __init__(self, out: str | os.PathLike[str] | None, progress: bool | None) -> None:
        #: Set unless the record is the user's.
        self.folder = TemporaryFolder() if out is None else None
        self.record = self.folder.path / "run.db" if self.folder else Path(out or "").absolute()
        self.until_ns = 0
        #: Changes that are known to be right, and go with the next request.
        self.queued: list[tuple[str, int, Any, str]] = []
        #: Set once the daemon has told of it.
        self.ending: Ending | None = None
        self.is_closed = False
        self._progress = Progress(progress)
        self._channel, memory, bell = _driver.open()
        self._control, control = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._their_ends = [memory, bell, control.detach()]
        self._owner = os.getpid()
        self._pid = 0
        self._process: subprocess.Popen[bytes] | None = None
        self._parent: Daemon | None = None
        #: This one if it is open, and its branches that have not ended.
        self._users = 1
        self._lock: threading.RLock = threading.RLock()

    def launch(self, request: dict[str, Any]) -> None:
        try:
            request |= dict(zip(("memory", "bell", "control"), self._their_ends, strict=True))
            # In a session of its own, so that Ctrl-C reaches this program alone.
            self._process = subprocess.Popen(
                [program(), "_driven"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=self._their_ends,
                start_new_session=True,
            )
        finally:
            self._close_their_ends()
        self._pid = self._process.pid
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError), self._process.stdin as stdin:
            stdin.write(json.dumps(request | self._places()).encode())
        (self.until_ns,) = self.receive() or []

    def branch(self, out: str | os.PathLike[str] | None, force: bool) -> Daemon | None:
        """None if the run has ended."""
        child = Daemon(out, self._progress.wanted)
        try:
            with contextlib.suppress(BrokenPipeError):
                socket.send_fds(self._control, [b"!"], child._their_ends)
        finally:
            child._close_their_ends()
        try:
            answer = self.ask("branch", child._places() | {"force": force})
        except BaseException:
            child.abandon()
            raise
        if answer is None:
            child.abandon()
            return None
        child._pid, child.until_ns = answer[0], self.until_ns
        with self._lock:
            child._parent, child._lock = self, self._lock
            self._users += 1
        try:
            child.receive()
            if out is not None:
                child.ask("record")
        except BaseException:
            child.close()
            raise
        return child

    def abandon(self) -> None:
        """For one that was never started."""
        self._close_their_ends()
        self._control.close()

    def _places(self) -> dict[str, Any]:
        return {"out": str(self.record), "temporary": str(self.folder.path) if self.folder else ""}

    def _close_their_ends(self) -> None:
        while self._their_ends:
            os.close(self._their_ends.pop())

    def send(self, word: str, argument: Any = None) -> None:
        if self.is_closed:
            raise RunError("the run is closed")
        _driver.send(self._channel, (word, self.queued, argument))
        self.queued.clear()

    def receive(self) -> list[Any] | None:
        """The fields of the answer, or None if the answer is that the run has ended."""
        try:
            message = _driver.receive(self._channel)
            if message is not None and message[0] == "ok":
                return message[1:]
            message = self._skip_news(message)
        except BaseException as error:
            self._stop(isinstance(error, KeyboardInterrupt))
            raise
        if message is None:
            self._raise_death()
        if message[0] in ("refused", "failed"):
            raise (SpecError if message[0] == "refused" else RunError)(message[1])
        if message[0] != "ended":
            return message[1:]
        self.ending = Ending(*message[1:])
        return None

    def ask(self, word: str, argument: Any = None) -> list[Any] | None:
        self.send(word, argument)
        return self.receive()

    def _skip_news(self, message: list[Any] | None) -> list[Any] | None:
        try:
            while message is not None and message[0] in ("progress", "warning"):
                if message[0] == "progress":
                    self._progress.update(message[1], self.until_ns, message[2])
                else:
                    self._progress.clear()
                    warn(message[1])
                message = _driver.receive(self._channel)
        finally:
            self._progress.clear()
        return message

    def _raise_death(self) -> NoReturn:
        status, said = 1, b""
        if self._process is not None and self._process.stdout is not None:
            said, status = self._process.stdout.read(), self._process.wait()
        self.close()
        message = said.decode(errors="replace") or f"the run's daemon has died{self.way_on()}"
        raise (SpecError if status == 2 else RunError)(message)

    def way_on(self) -> str:
        if self.folder is not None or not self.record.exists():
            return ""
        return f"\nto go on: metasync resume {shlex.quote(str(self.record))}"

    def _stop(self, by_user: bool) -> None:
        self.close()
        if by_user and (advice := self.way_on()):
            print(f"stopped{advice}", file=sys.stderr)

    def close(self) -> None:
        """Ends the run once the actions in hand are done, or at once on another Ctrl-C."""
        if self.is_closed or os.getpid() != self._owner:
            return
        self.send("close")
        self.is_closed = True
        said = []
        try:
            while True:
                try:
                    message = _driver.receive(self._channel)
                except KeyboardInterrupt:
                    if not self._has_exited(0):
                        os.kill(self._pid, signal.SIGINT)
                    continue
                if message is None or message[0] == "closed":
                    break
                said += message[1:] if message[0] == "warning" else []
        finally:
            self._release()
        for text in said:
            warn(text)

    def _has_exited(self, timeout_ms: int | None) -> bool:
        poll = select.poll()
        poll.register(self._control, select.POLLHUP)
        return bool(poll.poll(timeout_ms))

    def _release(self) -> None:
        """A daemon stays until its branches have ended, since those descend from it."""
        daemon: Daemon | None = self
        while daemon is not None:
            with daemon._lock:
                daemon._users -= 1
                if daemon._users > 0:
                    return
            daemon._has_exited(None)
            daemon._control.close()
            if daemon._process is not None and daemon._process.stdout is not None:
                daemon._process.stdout.close()
                daemon._process.wait()
            daemon.folder = None
            del daemon._channel
            daemon._parent, daemon = None, daemon._parent
