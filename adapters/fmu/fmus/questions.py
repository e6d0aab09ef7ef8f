"""Asks the fmu adapter about FMUs and units, so that an import reads them exactly as a run does."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fmus.faults import Fault

_adapters: list[subprocess.Popen[bytes]] = []


@contextmanager
def answered_by(program: str) -> Iterator[None]:
    pipe = subprocess.PIPE
    with subprocess.Popen([program, "--answer"], stdin=pipe, stdout=pipe) as adapter:
        _adapters.append(adapter)
        try:
            yield
        finally:
            _adapters.pop()


def ask(**question: Any) -> Any:
    """adapters/fmu/questions.cpp has the questions and their answers."""
    adapter = _adapters[-1]
    assert adapter.stdin is not None and adapter.stdout is not None
    adapter.stdin.write(json.dumps(question).encode() + b"\n")
    adapter.stdin.flush()
    line = adapter.stdout.readline()
    if not line:
        raise SystemExit(f"the fmu adapter ended with status {adapter.wait()}")
    reply = json.loads(line)
    if "error" in reply:
        raise Fault(reply["error"])
    return reply["answer"]
