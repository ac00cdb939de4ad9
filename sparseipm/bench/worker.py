"""The process that reads and solves, so that a crash does not end the run. See `process.py`.

Before each step it tells the parent how long that step may take. After that, the parent kills it.
"""

import ctypes
import gc
import io
import math
import os
import pickle
import signal
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from numba.core import event

import sparseipm
from sparseipm.bench import machine
from sparseipm.bench.catalogue import fingerprint
from sparseipm.bench.entrants import OURS, Entrant
from sparseipm.bench.outcome import Outcome
from sparseipm.errors import InputError, TooLargeError
from sparseipm.formats.nl.header import START as NL_START
from sparseipm.formats.reading import read_content, read_problem
from sparseipm.generate import production_plan
from sparseipm.problem import LinearProgram

# For starting, reading or compiling: only a hang takes this long.
PATIENCE_SECONDS = 600.0
# A solver looks at its clock between iterations, so it may pass its limit by a little.
GRACE_SECONDS, GRACE_SHARE = 1.0, 0.1
# A longer solve is timed once: noise and lazy imports are a small part of it.
SHORT_SECONDS = 1.0
# Compiling within a long solve is subtracted up to this share of it. Beyond that, the solve is run again.
COMPILING_SHARE = 0.05
# A solver that imports or compiles on every call must not be run for ever.
MAX_DISCARDS = 2
_PR_SET_PDEATHSIG = 1


class Sample(NamedTuple):
    outcome: Outcome
    seconds: float
    busy_seconds: float
    """Without the waits for a core."""
    warm: bool


class Session(event.Listener):
    """Answers the parent's requests, and listens for Numba compiling or loading a kernel."""

    def __init__(self, allow: Callable[[float], None]) -> None:
        self._allow = allow
        self._problem: Any = None
        self._data = b""
        self._warmed: set[str] = set()
        self._allowance = PATIENCE_SECONDS
        self._depth, self._compiling = 0, 0.0
        event.register("numba:compiler_lock", self)

    def on_start(self, _: Any) -> None:
        if not self._depth:
            self._compiling -= time.perf_counter()
            self._allow(PATIENCE_SECONDS)
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._compiling += time.perf_counter()
            self._allow(self._allowance)

    def load(self, name: str, data: bytes) -> dict[str, Any]:
        self._problem, self._data, self._allowance = None, b"", PATIENCE_SECONDS
        file = io.BytesIO(data)
        file.name = name
        problem = self._problem = sparseipm.read(file)
        self._data, linear = data, isinstance(problem, LinearProgram)
        return {
            "rows": len(problem.row_lower),
            "columns": len(problem.col_lower),
            "nonzeros": (problem.A if linear else problem.jacobian(problem.x0)).nnz,
            "fingerprint": fingerprint(problem) if linear else None,
            "nonlinear": not linear,
        }

    def _problem_for(self, entrant: Entrant) -> Any:
        if not entrant.takes_nl:
            return self._problem
        if not NL_START.match(content := read_content(io.BytesIO(self._data), None)):
            raise InputError(f"{entrant.name} takes .nl files only")
        if entrant.solver != OURS:
            return content
        if isinstance(self._problem, LinearProgram):
            return read_problem(io.BytesIO(content), simplify=False)
        return self._problem

    def measure(self, entrant: Entrant, repeat: int) -> dict[str, Any]:
        self._allow(PATIENCE_SECONDS)
        problem = self._problem_for(entrant)
        self._allowance = entrant.options["time_limit"] * (1 + GRACE_SHARE) + GRACE_SECONDS
        if entrant.name not in self._warmed:
            self._warm_up(entrant)
        samples: list[Sample] = []
        discards, memory = 0, None
        # The machine's speed is measured outside the samples, since doing so evicts the caches.
        paces = [machine.pace(), machine.pace()]
        while not samples or (len(samples) < repeat and samples[-1].seconds < SHORT_SECONDS):
            self._allow(PATIENCE_SECONDS)
            solve = entrant.prepare(problem)
            base = None if samples else machine.reset_peak_memory()
            sample = self._sample(solve)
            del solve
            if base is not None:
                memory = max((machine.peak_memory() or 0) - base, 0)
            if sample.warm or discards == MAX_DISCARDS:
                samples.append(sample)
            else:
                discards += 1
        best = min(samples, key=lambda sample: sample.seconds)
        objective = float(best.outcome.objective)
        return best.outcome._asdict() | {
            "objective": objective if math.isfinite(objective) else None,
            "iterations": int(best.outcome.iterations),
            "pivots": int(best.outcome.pivots),
            "seconds": best.seconds,
            "busy_shares": [sample.busy_seconds / best.seconds for sample in samples],
            "pace": median([*paces, machine.pace(), machine.pace()]),
            "peak_memory": memory,
        }

    def _warm_up(self, entrant: Entrant) -> None:
        self._warmed.add(entrant.name)
        if not entrant.takes_nl:  # for the others, the first solve is discarded if it loads anything
            solve = entrant.prepare(production_plan(2, products=2, plants=2, markets=2))
            self._allow(self._allowance)
            # A fault that matters will show again on the real problem.
            with suppress(Exception):
                solve()
        # Collecting the imports' objects would otherwise add to the time of some solve.
        gc.collect()
        gc.freeze()

    def _sample(self, solve: Callable[[], Outcome]) -> Sample:
        self._allow(self._allowance)
        self._compiling, modules = 0.0, len(sys.modules)
        waited, cpu, start = machine.seconds_waited(), time.process_time(), time.perf_counter()
        outcome = solve()
        seconds, cpu = time.perf_counter() - start - self._compiling, time.process_time() - cpu
        if waited is None:
            busy = min(seconds, cpu)
        else:
            # The waits include any just outside the timed call, so the CPU time bounds the difference.
            busy = max(seconds - ((machine.seconds_waited() or waited) - waited), min(seconds, cpu))
        long = seconds >= SHORT_SECONDS and self._compiling <= COMPILING_SHARE * seconds
        warm = long or (not self._compiling and len(sys.modules) == modules)
        return Sample(outcome, seconds, busy, warm)


def main() -> None:
    requests, replies = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not get among the replies
    warnings.simplefilter("ignore")
    with suppress(OSError, AttributeError, TypeError):
        # On Linux: die with the parent even inside a solver, and be the first to go when memory runs out.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        Path("/proc/self/oom_score_adj").write_text("1000")

    def send(message: Any) -> None:
        pickle.dump(message, replies)
        replies.flush()

    session = Session(send)
    while requests.peek(1):
        request, arguments = pickle.load(requests)
        try:
            reply = getattr(session, request)(*arguments)
        except (MemoryError, TooLargeError) as error:
            reply = {"status": "out_of_memory", "message": str(error)}
        except InputError as error:
            reply = {"status": "refused", "message": str(error)}
        except Exception as error:
            reply = {"status": "crashed", "message": f"{type(error).__name__}: {error}"}
        send(reply)


if __name__ == "__main__":
    main()
