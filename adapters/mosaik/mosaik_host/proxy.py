"""Stands where a simulator looks for mosaik itself, and runs the methods that wait for it."""

import asyncio
import inspect
import threading
from collections.abc import Callable, Coroutine, Generator
from typing import Any

from metasync.hosting import Fault

_REQUESTS = ("get_progress", "get_related_entities", "get_data", "set_data", "set_event")
WALL_CLOCK = (
    "so the result would depend on the wall clock\n"
    "send such events to a trigger input, or make the request in `step`"
)


class Proxy:
    """As in mosaik, a request is a coroutine, and is made only once it is yielded or awaited."""

    def __init__(self) -> None:
        #: Has a method for each request. None until the entities exist.
        self._answers: object | None = None
        self._thread = threading.get_ident()
        #: Raised in another thread, it would end that thread alone.
        self._refusal: Fault | None = None
        self._loop: asyncio.AbstractEventLoop | None = None

    def answer_by(self, answers: object) -> None:
        self._answers = answers

    def run(self, method: Generator[Any, Any, Any]) -> Any:
        """Gives what a method returns after all that it has yielded."""
        self._loop = self._loop or asyncio.new_event_loop()
        return self._loop.run_until_complete(_drive(method))

    def check(self) -> None:
        if self._refusal:
            raise self._refusal

    def __getattr__(self, name: str) -> Callable[..., Coroutine[Any, Any, Any]]:
        if name.startswith("_"):
            raise AttributeError(name)
        if threading.get_ident() != self._thread:
            self._refusal = Fault(f"the simulator uses mosaik's `{name}` in a thread, {WALL_CLOCK}")
            raise self._refusal
        if name not in _REQUESTS:
            raise Fault(
                f"the simulator uses `self.mosaik.{name}`, and there are only the requests "
                + ", ".join(_REQUESTS)
            )

        async def request(*arguments: Any, **keywords: Any) -> Any:
            if self._answers is None:
                raise Fault(
                    f"the simulator calls `{name}` before its entities are all there; "
                    "requests can be made from `setup_done` on"
                )
            return getattr(self._answers, name)(*arguments, **keywords)

        return request


async def _drive(method: Generator[Any, Any, Any]) -> Any:
    answer = None
    while True:
        try:
            request = method.send(answer)
        except StopIteration as stop:
            return stop.value
        if not inspect.isawaitable(request):
            raise Fault(f"the simulator yields {request!r:.80}, which is no request to mosaik")
        answer = await request
