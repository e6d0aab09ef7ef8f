"""The main loop of an adapter that tells faults which a user can mend from faults of its own."""

import sys
from collections.abc import Callable
from typing import Protocol

from metasync.action import Action, Setup
from metasync.session import Session


class Refusal(Exception):
    """A fault in the spec, in the simulator's files or in an input."""


class Adapter(Protocol):
    def act(self, action: Action) -> None: ...


def run_adapter(
    start: Callable[[Setup], Adapter],
    *explained: type[Exception],
    stateless: bool = False,
) -> None:
    """A Refusal, or an error of the other types given, fails the run without a traceback."""
    # The SDK raises RuntimeError for a fault in the spec.
    refusals: tuple[type[Exception], ...] = (Refusal, RuntimeError, *explained)
    try:
        session = Session()
    except RuntimeError as error:
        sys.exit(str(error))
    try:
        adapter = start(session.setup)
        if stateless:
            session.offer(save=lambda: None, restore=lambda _: None)
    except refusals as error:
        session.fail(str(error))
    for action in session:
        try:
            adapter.act(action)
        except refusals as error:
            session.fail(str(error))
