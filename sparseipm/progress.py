"""A line on the terminal that shows how far a long step has come, and is wiped when the step ends."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from time import perf_counter

# The line first appears after this long, so that a quick step shows nothing, and is redrawn as often.
INTERVAL_SECONDS = 0.5

_line: ContextVar["_Line | None"] = ContextVar("line", default=None)


@contextmanager
def showing_progress(step: str, wanted: bool = True) -> Iterator[None]:
    """Show the step and its seconds while the block runs, if standard error is a terminal."""
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield
        return
    line = _Line(step)
    token = _line.set(line)
    line.start()
    try:
        yield
    finally:
        _line.reset(token)
        line.ended.set()
        line.join()


def report(detail: Callable[[], str]) -> None:
    """Add to the line, if one is shown. `detail` is called from another thread, at each redrawing."""
    if line := _line.get():
        line.detail = detail


class _Line(threading.Thread):
    """A thread draws it, since no Python code runs on the main thread during a kernel."""

    def __init__(self, step: str) -> None:
        super().__init__(daemon=True)
        self.ended = threading.Event()
        self.detail: Callable[[], str] = str
        self._step, self._stream = step, sys.stderr

    def run(self) -> None:
        started, width = perf_counter(), 0
        while not self.ended.wait(INTERVAL_SECONDS):
            parts = filter(None, (self.detail(), f"{perf_counter() - started:.0f} s"))
            text = f"{self._step}: {', '.join(parts)}".ljust(width)
            self._draw(text)
            width = len(text)
        if width:
            self._draw(" " * width)

    def _draw(self, text: str) -> None:
        # The cursor returns to the margin, so that a warning overwrites the line and does not continue it.
        with suppress(OSError, ValueError):
            print(text, end="\r", file=self._stream, flush=True)
