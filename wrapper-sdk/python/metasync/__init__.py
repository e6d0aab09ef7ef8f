"""Wraps a Python simulator for metasync: derive from Simulator, and call serve.

`run` and `start` run a spec, and `open` and `table` read the history of a run.
"""

from typing import TYPE_CHECKING

from metasync.action import Action, Commit, Setup
from metasync.dates import date_of, time_of
from metasync.errors import Error as Error
from metasync.errors import RunError as RunError
from metasync.errors import RunWarning as RunWarning
from metasync.errors import SpecError as SpecError
from metasync.objects import Attribute, ObjectEvent, Objects, SharedObject
from metasync.record import open as open
from metasync.session import Session, Simulator, serve
from metasync.text import parse_duration, read_text
from metasync.wide import table as table

if TYPE_CHECKING:
    from metasync import gym as gym
    from metasync.live import Live as Live
    from metasync.live import run as run
    from metasync.live import start as start
    from metasync.result import Result as Result
else:

    def __getattr__(name):
        """Every wrapper imports this package, and none should wait for what runs a spec."""
        from importlib import import_module

        if name == "gym":
            return import_module("metasync.gym")
        if name in ("Live", "Result", "run", "start"):
            return getattr(import_module("metasync.live"), name)
        raise AttributeError(f"module 'metasync' has no attribute {name!r}")


# Common words are left out, so that `from metasync import *` hides no name of a model's.
__all__ = [
    "Action",
    "Attribute",
    "Commit",
    "ObjectEvent",
    "Objects",
    "Session",
    "Setup",
    "SharedObject",
    "Simulator",
    "date_of",
    "parse_duration",
    "read_text",
    "serve",
    "time_of",
]
