"""Work that may compile and may be interrupted.

Python handles a signal only on the main thread and between bytecodes, so never inside a long kernel; and
LLVM's callbacks swallow KeyboardInterrupt. The work therefore runs on a second thread, while the main
one does nothing but wait for Ctrl-C.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar

from numba.core import event

from sparseipm.cli.console import INTERRUPTED, tell

Outcome = TypeVar("Outcome")

# Not every system interrupts a wait for a signal, so the main thread also wakes this often.
_POLL_SECONDS = 0.1


class Supervisor(event.Listener):
    """Notes whether Numba compiles, and acts on Ctrl-C."""

    def __init__(self) -> None:
        self.compiled = False
        self._compiling = 0
        self._polled = self._stop = False

    def should_stop(self, _iteration: object) -> bool:
        """A callback for `solve`. Until its first call there is no iterate to save, so Ctrl-C exits."""
        self._polled = True
        return self._stop

    def run(self, work: Callable[[], Outcome]) -> Outcome:
        """Return what the work returns, or raise what it raises."""
        on_main_thread = threading.current_thread() is threading.main_thread()
        with event.install_listener("numba:compile", self):
            # A shell has its background jobs ignore Ctrl-C, and they should go on doing so.
            if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
                return work()
            signal.signal(signal.SIGINT, self._on_interrupt)
            try:
                with ThreadPoolExecutor(1) as worker:
                    future = worker.submit(work)
                    while not wait([future], _POLL_SECONDS).done:
                        pass
                    return future.result()
            finally:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    def on_start(self, _event: Any) -> None:
        self._compiling += 1
        self.compiled = True

    def on_end(self, _event: Any) -> None:
        self._compiling -= 1

    def _on_interrupt(self, *_signal: object) -> None:
        if self._polled and not self._stop and not self._compiling:
            self._stop = True
            tell("stopping after this iteration; Ctrl-C again to end at once")
            return
        with suppress(
            OSError, RuntimeError
        ):  # the second Ctrl-C may come while the first one's message is printed
            sys.stdout.flush()
            tell("interrupted")
        os._exit(INTERRUPTED)
