"""For adapters that run a Python class which was written for another framework."""

from __future__ import annotations

import difflib
import importlib
import os
import sys
import traceback
from collections.abc import Callable, Collection
from typing import Any, Protocol

from metasync.action import Action, Setup
from metasync.record import matches
from metasync.session import Session
from metasync.text import parse_duration


class Fault(Exception):
    """Something that the user can mend. It is reported without a traceback."""


class Host(Protocol):
    def act(self, action: Action) -> None: ...

    def close(self) -> None: ...


def host(start: Callable[[Setup], Host]) -> None:
    """Runs an adapter. The class may have any effect, so only the spec can let it run ahead."""
    try:
        session = Session()
    except RuntimeError as error:
        sys.exit(str(error))
    session.setup.roll_back_by("never")
    try:
        adapter = start(session.setup)
    except Exception as error:
        session.fail(_explain(error))
    for action in session:
        try:
            adapter.act(action)
        except Exception as error:
            session.fail(_explain(error))
    if not session.setup.describing:
        adapter.close()


def _explain(error: Exception) -> str:
    if isinstance(error, Fault):
        return str(error)
    traceback.print_exc()
    return f"{type(error).__name__}: {error}"


def load_class(setup: Setup) -> Any:
    """The class that the param `class` names, from the spec's folder or an installed package."""
    module_name, _, name = setup.param("class", "").partition(":")
    if not module_name or not name:
        raise Fault("params.class: expected MODULE:CLASS, such as battery:Battery for battery.py")
    sys.path.insert(0, os.getcwd())
    try:
        module = importlib.import_module(module_name.removesuffix(".py"))
    except ModuleNotFoundError as error:
        raise Fault(
            f'params.class: there is no module "{error.name}"; put it in the spec\'s folder, or '
            f"install its package with `{sys.executable} -m pip install`"
        ) from error
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise Fault(f'params.class: {module_name} has no "{name}"; {instead_of(name, classes)}')
    return getattr(module, name)


def duration_param(setup: Setup, name: str) -> int | None:
    if (text := setup.param(name, None)) is None:
        return None
    try:
        return parse_duration(text)
    except RuntimeError as error:
        raise Fault(f"params.{name}: {error}") from error


def chosen_names(setup: Setup, param: str, names: Collection[str]) -> set[str]:
    """Those that the param lists, where `*` stands for any text. Each entry must match one."""
    patterns = setup.param(param, [])
    return names_matching(patterns if isinstance(patterns, list) else [patterns], param, names)


def names_matching(patterns: list[Any], param: str, names: Collection[str]) -> set[str]:
    chosen: set[str] = set()
    for pattern in map(str, patterns):
        found = {name for name in names if matches(pattern, name)}
        if not found:
            raise Fault(f'params.{param}: there is no "{pattern}"; {instead_of(pattern, names)}')
        chosen |= found
    return chosen


def instead_of(word: str, choices: Collection[str]) -> str:
    for nearest in difflib.get_close_matches(word, choices, n=1):
        return f'did you mean "{nearest}"?'
    return f"there are: {', '.join(sorted(choices)[:20]) or 'none'}"
