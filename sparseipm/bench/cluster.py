"""The executor for a Dask cluster. A task carries its file's bytes, so workers need no shared file system.

Each Dask thread drives a `Worker` process of its own, so a solver's crash never reaches Dask. If a Dask
worker is lost, the scheduler runs its task elsewhere; only the client writes records, once for each future.
"""

import logging
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from sparseipm.bench.entrants import Entrant, require_installed
from sparseipm.bench.process import Worker
from sparseipm.bench.runner import Measurements, Task
from sparseipm.errors import InputError

CONNECT_SECONDS = 15
# How often to look for workers that have joined.
REFRESH_SECONDS = 2

# In a Dask worker: its processes, by run and thread.
_workers: dict[tuple[str, int], Worker] = {}


def on_cluster(
    tasks: Sequence[Task],
    new_worker: Callable[[], Worker],
    *,
    workers: int | None,
    scheduler: str | None,
    report: Callable[[str], None],
) -> Measurements:
    """Measure on the scheduler's workers, or on that many local ones."""
    run, waiting = uuid.uuid4().hex, deque(tasks)
    running: dict[Any, Task] = {}
    with _client(workers, scheduler) as client:
        from distributed import wait

        try:
            if not client.nthreads():
                report(f"waiting for a worker to join {scheduler}")
            while waiting or running:
                # A spare task for each thread keeps it busy, without the whole set sitting in memory.
                room = 2 * max(sum(client.nthreads().values()), 1)
                while waiting and len(running) < room:
                    task = waiting.popleft()
                    running[_submit(client, run, new_worker, task)] = task
                with suppress(TimeoutError):
                    wait(list(running), timeout=REFRESH_SECONDS, return_when="FIRST_COMPLETED")
                for future in [future for future in running if future.done()]:
                    task = running.pop(future)
                    for entrant, fields in zip(task.entrants, _result(future, task), strict=True):
                        yield task, entrant, fields
        except (CancelledError, OSError) as error:
            if getattr(error, "filename", None):
                raise  # a problem's file, and not the connection
            raise ConnectionError("lost the Dask scheduler; --resume goes on from here") from None
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.cancel(list(running))
                    client.run(_release, run, on_error="ignore")


@contextmanager
def _client(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError('--workers and --scheduler need Dask: pip install "dask[distributed]"') from None
    with ExitStack() as stack:
        # We report a lost connection in one line; the client would log its tracebacks too.
        log = logging.getLogger("distributed.client")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        # The solves have processes of their own, so threads are enough for the local Dask workers.
        cluster = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=False,
                protocol="tcp://",
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = Client(cluster, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        with client, client.as_current():
            yield client


def _submit(client: Any, run: str, new_worker: Callable[[], Worker], task: Task) -> Any:
    path = task.problem.path
    # Dask would prefer the bytes scattered, but scattered data dies with the worker that holds it.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        job = _Job(run, new_worker, path.name, path.read_bytes(), task.entrants)
        return client.submit(job, key=f"sparseipm-{uuid.uuid4().hex}")


def _result(future: Any, task: Task) -> list[dict[str, Any]]:
    from distributed import KilledWorker

    try:
        return list(future.result())
    except KilledWorker:
        return [{"status": "crashed", "message": "every Dask worker that took it was lost"}] * len(
            task.entrants
        )
    except (InputError, CancelledError, OSError):
        raise
    except Exception as error:
        remedy = "the scheduler and every worker need this version of sparseipm"
        raise InputError(f"the cluster cannot run {task.problem.name}: {error!r:.200}; {remedy}") from None


class _Job:
    """One problem's work. As an object it is opaque to Dask, which would look inside lists and tuples."""

    def __init__(
        self, run: str, new_worker: Callable[[], Worker], name: str, data: bytes, entrants: list[Entrant]
    ) -> None:
        self._run, self._new_worker = run, new_worker
        self._name, self._data, self._entrants = name, data, entrants

    def __call__(self) -> list[dict[str, Any]]:
        key = self._run, threading.get_ident()
        if key not in _workers:
            for entrant in self._entrants:
                require_installed(entrant)
            _workers[key] = self._new_worker()
        return list(_workers[key].measure(self._name, self._data, self._entrants))


def _release(run: str) -> None:
    for key in [key for key in list(_workers) if key[0] == run]:
        _workers.pop(key).close()
