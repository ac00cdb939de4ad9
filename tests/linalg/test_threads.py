"""BLAS's thread count, from any thread and across a fork."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from sparseipm.linalg import threads
from sparseipm.linalg.threads import blas_threads, serial_openmp


def counts():
    """Of the libraries that have one count for the whole process."""
    pools = [pool for pool in threadpool_info() if pool["internal_api"] == "openblas"]
    return {pool["num_threads"] for pool in pools if pool["threading_layer"] == "pthreads"}


@pytest.fixture(autouse=True)
def _the_user_asks_for_three():
    if not counts():
        pytest.skip("no threaded OpenBLAS is loaded")
    with threadpool_limits(3, "blas"):
        yield


@contextmanager
def factoring_in_another_thread():
    entered, leave = threading.Event(), threading.Event()

    def factor():
        with blas_threads(1):
            entered.set()
            leave.wait()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(factor)
        assert entered.wait(30)
        try:
            yield
        finally:
            leave.set()


def test_a_second_thread_is_bounded_and_the_users_limits_go_on_working():
    with factoring_in_another_thread():
        assert counts() == {1}
    assert counts() == {3}
    with threadpool_limits(2, "blas"):
        assert counts() == {2}


def test_overlapping_blocks_restore_the_count_when_the_last_ends():
    block = blas_threads(1)
    with factoring_in_another_thread():
        block.__enter__()
    assert counts() == {1}
    block.__exit__(None, None, None)
    assert counts() == {3}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_factorisation_does_not_wait_for_it():
    with factoring_in_another_thread():
        if not (child := os.fork()):
            status = 1
            try:
                signal.alarm(30)
                with blas_threads(2):
                    inside = counts()
                status = int((inside, counts()) != ({2}, {3}))
            finally:
                os._exit(status)
        assert os.waitpid(child, 0)[1] == 0


def test_an_openmp_runtime_without_the_call_is_left_alone(monkeypatch):
    levels = []
    modern = SimpleNamespace(omp_get_max_active_levels=lambda: 4, omp_set_max_active_levels=levels.append)
    monkeypatch.setattr(
        threads, "_controllers", lambda _: [SimpleNamespace(dynlib=each) for each in (object(), modern)]
    )
    monkeypatch.setattr(threads, "_openmp_runtimes", threads._openmp_runtimes.__wrapped__)
    with serial_openmp():
        assert levels == [0]
    assert levels == [0, 4]
