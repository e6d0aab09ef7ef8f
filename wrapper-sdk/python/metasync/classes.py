"""Carries a simulator's class from the calling program to a process of its own, in a file."""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from metasync.errors import SpecError
from metasync.session import serve


def with_command(name: str, settings: Any, files: Path) -> Any:
    """The settings of a simulator, with a `command` in place of any `class`."""
    if callable(settings):
        settings = {"class": settings}
    if not isinstance(settings, Mapping) or "class" not in settings:
        return settings
    rest = {key: value for key, value in settings.items() if key != "class"}
    if "command" in rest or "adapter" in rest:
        raise SpecError(f'simulator "{name}" has a `class`, so it takes no `command` or `adapter`')
    if not callable(settings["class"]):
        raise SpecError(
            f'the `class` of simulator "{name}" is {settings["class"]!r}\n'
            "give the class itself, as in {'class': Tank}, and not an instance or a name"
        )
    search_path = [str(Path(entry).absolute()) for entry in sys.path]
    content = pickle.dumps((search_path, _pickled(name, settings["class"])))
    # By content, so that the file of an earlier record is never replaced by another.
    path = files / f"class-{hashlib.sha256(content).hexdigest()[:16]}.pickle"
    try:
        files.mkdir(exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise SpecError(f"cannot write {path}: {error.strerror}") from None
    return {"command": [sys.executable, "-m", __name__, str(path)], **rest}


def _pickled(name: str, simulator_class: Any) -> bytes:
    try:
        import cloudpickle  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise ImportError(
            f"a `class` in a spec needs cloudpickle; run `{sys.executable} -m pip install "
            "cloudpickle`"
        ) from None
    try:
        return bytes(cloudpickle.dumps(simulator_class))
    except (pickle.PicklingError, TypeError) as error:
        raise SpecError(
            f'the class of simulator "{name}" cannot be sent to its process: {error}\n'
            "it takes along the global names that it uses; open files and connections in `init`"
        ) from error


if __name__ == "__main__":
    folders, pickled = pickle.loads(Path(sys.argv.pop(1)).read_bytes())
    sys.path[:] = dict.fromkeys(folders + sys.path)
    serve(pickle.loads(pickled))
