"""The parent's handle on a worker, which stays warm from problem to problem and is replaced if it fails."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from sparseipm.bench import machine
from sparseipm.bench.entrants import Entrant
from sparseipm.linalg.memory import machine_memory

# The time allowed for a request, until the worker states its own limit.
START_SECONDS = 600.0
# How often the worker's memory and deadline are looked at.
POLL_SECONDS = 0.05
# By default a worker is stopped before the machine starts to swap.
MEMORY_SHARE = 0.9
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")


class Worker:
    def __init__(self, entrants: Sequence[Entrant], repeat: int, memory_limit: float | None) -> None:
        self._threads = max(entrant.options["threads"] for entrant in entrants)
        self._repeat = repeat
        self._memory_limit = memory_limit or MEMORY_SHARE * machine_memory()
        self._child: _Child | None = None
        self._closed = False

    def measure(self, file_name: str, data: bytes, entrants: Sequence[Entrant]) -> Iterator[dict[str, Any]]:
        """The measured fields of a record, for each entrant. A new worker reads the problem again."""
        facts: dict[str, Any] = {}
        reader = None
        for entrant in entrants:
            if self._closed:
                return
            if "status" not in facts and (child := self._living_child()) is not reader:
                facts, reader = child.ask("load", file_name, data), child
            reply = {} if "status" in facts else child.ask("measure", entrant, self._repeat)
            yield facts | reply | {"software": machine.software(), "hardware": machine.hardware()}

    def close(self) -> None:
        self._closed = True
        if self._child:
            self._child.stop()

    def _living_child(self) -> "_Child":
        if self._child is None or not self._child.alive:
            if self._child:
                self._child.stop()
            self._child = _Child(self._threads, self._memory_limit)
        return self._child


class _Child:
    def __init__(self, threads: int, memory_limit: float) -> None:
        self._memory_limit = memory_limit
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `stop`)
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "sparseipm.bench.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=environment | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            process_group=0 if os.name == "posix" else None,  # Ctrl-C is the parent's to handle
        )
        self._messages: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: str, *arguments: Any) -> dict[str, Any]:
        """The worker's reply, or else a status and a message that say how it was lost."""
        assert self._process.stdin
        with suppress(OSError, ValueError):  # the listener reports a dead worker
            pickle.dump((request, arguments), self._process.stdin)
            self._process.stdin.flush()
        allowance, since = START_SECONDS, time.monotonic()
        while True:
            try:
                message = self._messages.get(timeout=POLL_SECONDS)
            except Empty:
                if (machine.resident_memory(self._process.pid) or 0) > self._memory_limit:
                    return self._lost("out_of_memory", f"killed at {self._memory_limit / 1e9:.3g} GB")
                if time.monotonic() - since > allowance:
                    return self._lost("time_limit", f"killed after {allowance:.3g} s without an answer")
                continue
            if isinstance(message, dict):
                if message.get("status") == "out_of_memory":
                    self.stop()
                return message
            if message is None:
                return self._lost("crashed", self._cause_of_death())
            allowance, since = message, time.monotonic()

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._output.close()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def _listen(self, replies: IO[bytes]) -> None:
        with replies, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(replies))
        self._messages.put(None)

    def _lost(self, status: str, message: str) -> dict[str, Any]:
        self.stop()
        return {"status": status, "message": message}

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=5)
        code = self._process.returncode or 0
        cause = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
        if code < 0 and -code == signal.SIGKILL:
            cause += ", which is how the system frees memory when it runs out"
        last_words = []
        with suppress(ValueError):  # stopped from another thread
            self._output.seek(max(self._output.seek(0, os.SEEK_END) - 300, 0))
            last_words = self._output.read().decode(errors="replace").strip().splitlines()[-1:]
        return "; ".join([f"the worker ended with {cause}", *last_words])
