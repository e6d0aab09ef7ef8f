"""Shows how far a run has got: on one line of a terminal, or as a bar in a notebook."""

from __future__ import annotations

import sys
import time
from typing import Any

#: A shorter wait shows nothing.
PATIENCE_S = 0.5


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and getattr(ipython.get_ipython(), "kernel", None) is not None


def span_of(seconds: float) -> str:
    for unit, length in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g}{unit}"
    return f"{seconds:.3g}s"


class Progress:
    """`wanted` is None to show it wherever somebody can see it."""

    def __init__(self, wanted: bool | None) -> None:
        self._in_notebook = in_notebook()
        if wanted is None:
            wanted = self._in_notebook or (sys.stderr is not None and sys.stderr.isatty())
        self.wanted = wanted
        #: The wall time and the simulated time of the first report of this wait.
        self._first: tuple[float, int] | None = None
        self._is_shown = False
        self._display: Any = None

    def update(self, time_ns: int, until_ns: int, laggard: str) -> None:
        now = time.monotonic()
        began, began_ns = self._first = self._first or (now, time_ns)
        if not self.wanted or now - began < PATIENCE_S:
            return
        line = f"{span_of(time_ns / 1e9)} of {span_of(until_ns / 1e9)}"
        if (rate := (time_ns - began_ns) / 1e9 / (now - began)) > 0:
            left = max(1, round((until_ns - time_ns) / 1e9 / rate))
            line += f", {rate:{',.0f' if rate >= 100 else '.3g'}}x real time, {span_of(left)} left"
        # First, so that a Ctrl-C right after the line appears still clears it.
        self._is_shown = True
        self._show(f"{line}, waiting for {laggard}", time_ns / max(until_ns, 1))

    def clear(self) -> None:
        self._first = None
        if self._is_shown:
            self._show("", 0)
            self._is_shown, self._display = False, None

    def _show(self, line: str, share: float) -> None:
        if not self._in_notebook:
            # With wrapping off, a line that is too long is cut instead of scrolling.
            print(f"\r\033[?7l{line}\033[K\033[?7h", end="", file=sys.stderr, flush=True)
            return
        import html

        bar = f'<progress value="{share:.4f}"></progress> {html.escape(line)}' if line else ""
        bundle = {"text/plain": line, "text/html": bar}
        if self._display is None:
            display = sys.modules["IPython.display"].display
            self._display = display(bundle, raw=True, display_id=True)
        else:
            self._display.update(bundle, raw=True)
