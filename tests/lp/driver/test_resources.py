"""Threads, repeatability and memory."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_info

import sparseipm
from sparseipm.generate import production_plan
from sparseipm.linalg import memory
from tests.data import require_cholmod
from tests.lp.planted import planted


def scattered(rows, per_column=4):
    """A feasible, bounded program whose factor is nearly dense."""
    rng, columns = np.random.default_rng(rows), 3 * rows
    where = rng.integers(rows, size=per_column * columns), np.arange(columns).repeat(per_column)
    A = sp.coo_array((rng.normal(size=per_column * columns), where), shape=(rows, columns))
    b = A @ rng.random(columns)
    return sparseipm.LinearProgram(rng.random(columns), A, b, b)


def bits(result):
    arrays = result.x, result.row_duals, result.reduced_costs, result.ray
    return result.status, result.iterations, [array.tobytes() for array in arrays if array is not None]


@pytest.mark.parametrize("linear_solver", ["native", "cholmod"])
def test_solves_in_threads_give_the_bits_that_they_give_alone(linear_solver):
    if linear_solver == "cholmod":
        require_cholmod()
    # The first is large enough for BLAS to use its threads.
    programs = [scattered(1100), scattered(300), production_plan(periods=3)]
    programs += [planted(seed, "scaled", most=40).lp for seed in range(10)]
    jobs = [(lp, threads) for lp in programs for threads in (1, 2)]

    def run(job):
        return bits(sparseipm.solve(job[0], linear_solver=linear_solver, threads=job[1]))

    alone = [run(job) for job in jobs]
    settings = threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, jobs)) == alone
    assert threadpool_info() == settings
    assert alone[0][0] == "optimal"


def test_a_callback_may_solve_another_program():
    lp, inner = production_plan(periods=2), []
    outer = sparseipm.solve(lp, callback=lambda record: inner.append(bits(sparseipm.solve(lp))))
    assert inner == [bits(outer)] * len(outer.history)


@pytest.mark.parametrize("linear_solver", ["auto", "native"])
def test_a_factor_that_cannot_fit_is_refused_before_it_is_made(linear_solver, monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 8e7)
    with pytest.raises(sparseipm.TooLargeError, match=r"needs 0\.\d+ GB of memory, and there is 0\.08 GB"):
        sparseipm.solve(scattered(9000), "primal-dual", linear_solver, callback=pytest.fail)


def test_a_dense_column_needs_no_dense_factor(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 8e7)
    rows = 20_000
    A = sp.hstack([sp.eye_array(rows), np.ones((rows, 1))])
    lp = sparseipm.LinearProgram(np.r_[np.ones(rows), rows / 2], A, np.arange(rows) % 2)
    assert sparseipm.solve(lp, presolve=False).objective == pytest.approx(rows / 2)
