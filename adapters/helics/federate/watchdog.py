"""Ends a wait for time that HELICS will never grant, because every federate waits as well.

Between federates with endpoints, time passes through the broker, which forwards only changes. A
race can leave a federate with an old one. A message to ourselves changes our request, and so makes
the broker send its state again. Where that does not help, the wait is broken off.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from federate.library import h

#: Wall time between two looks at the federation, in seconds. It doubles while one request lasts.
_FIRST_LOOK, _LAST_LOOK = 0.05, 0.5
#: How long all must have waited at the end before the federate is taken out, in seconds.
_RELEASE_AFTER = 0.5


class _Waiter(NamedTuple):
    name: str
    granted: float
    #: The time at which it would act next, in seconds.
    due: float

    def __str__(self) -> str:
        due = f"{self.due:.12g} s" if self.due < h.HELICS_TIME_MAXTIME else "any event"
        return f'"{self.name}" is at {self.granted:.12g} s and waits for {due}'


def _federates(part: Any) -> Iterator[Any]:
    yield from part.get("federates") or []
    for child in (part.get("brokers") or []) + (part.get("cores") or []):
        yield from _federates(child)


class Watchdog:
    """A federate that computes for long holds a grant, so that is never taken for a deadlock."""

    def __init__(self, federate: Any, until_ns: int, patience_ns: int) -> None:
        self._name = h.helicsFederateGetName(federate)
        self._core = h.helicsFederateGetCore(federate)
        self._own_endpoint = None
        if h.helicsFederateGetEndpointCount(federate):
            self._own_endpoint = h.helicsFederateRegisterEndpoint(federate, "metasync-wake", "")
        self._until = until_ns / 1e9
        self._patience = patience_ns / 1e9
        #: The time that is being asked for, and the number of that request.
        self._request: tuple[float, int] | None = None
        self._requests = 0
        #: Who waited for what, once the federation has been ended for that.
        self.deadlock = ""
        #: The federate was taken out, because the others had done all that comes before the end.
        self.released = False
        #: The federates that had then been granted no later time.
        self.not_past_the_end: set[str] = set()
        threading.Thread(target=self._watch, daemon=True).start()

    @contextmanager
    def watching(self, seconds: float) -> Iterator[None]:
        self._requests += 1
        self._request = seconds, self._requests
        try:
            yield
        finally:
            self._request = None
        while self._own_endpoint and h.helicsEndpointHasMessage(self._own_endpoint):
            h.helicsEndpointGetMessage(self._own_endpoint)

    def _watch(self) -> None:
        request, since = None, 0.0
        waiters: list[_Waiter] = []
        #: Where the others stood at the last message to ourselves. One try is enough.
        woken_at = None
        pause = _FIRST_LOOK
        while not (self.deadlock or self.released):
            time.sleep(pause)
            is_long, request = self._request == request, self._request
            pause = min(2 * pause, _LAST_LOOK) if request and is_long else _FIRST_LOOK
            before = waiters
            waiters = self._waiters(flush=bool(before)) if request and is_long else []
            if not request or not waiters or waiters != before or request != self._request:
                since = time.monotonic()
                continue
            others = [one for one in waiters if one.name != self._name]
            with suppress(h.HelicsException):
                if request[0] >= self._until and all(one.due > self._until for one in others):
                    if time.monotonic() < since + _RELEASE_AFTER:
                        continue
                    self.not_past_the_end = {
                        one.name for one in waiters if one.granted <= request[0]
                    }
                    self.released = True
                    h.helicsCoreDisconnect(self._core)
                elif self._own_endpoint and others != woken_at:
                    woken_at = others
                    print("HELICS stands still; asking it for time again", flush=True)
                    name = h.helicsEndpointGetName(self._own_endpoint)
                    h.helicsEndpointSendBytesTo(self._own_endpoint, b"wake", name)
                elif time.monotonic() > since + self._patience:
                    self.deadlock = "\n".join(map(str, waiters))
                    h.helicsCoreGlobalError(self._core, h.HELICS_ERROR_EXTERNAL_TYPE, b"deadlock")

    def _waiters(self, flush: bool) -> list[_Waiter]:
        """All federates, or none unless all are known to wait.

        With `flush`, the question travels behind all that was sent before. A federate that is
        computing would hold it up.
        """
        try:
            query = h.helicsCreateQuery("root", "global_time_debugging")
            h.helicsQuerySetOrdering(query, int(flush))
            answer = h.helicsQueryCoreExecute(query, self._core)
        except h.HelicsException:
            return []
        waiters = []
        for one in _federates(answer) if isinstance(answer, dict) else ():
            # A core lists its filters as a federate with no state.
            if one.get("federate_state") in (None, "finished", "disconnected", "error"):
                continue
            if one.get("granted_mode", True) or "exec" not in one:
                return []
            waiters.append(_Waiter(one["attributes"]["name"], one["granted"], one["exec"]))
        return sorted(waiters)
