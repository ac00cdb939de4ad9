"""Limits, the callback and Ctrl-C, in every phase of a solve."""

import signal

import numpy as np
import pytest

import sparseipm
from sparseipm import monitor
from sparseipm.generate import production_plan
from tests.lp.planted import planted

PLAN = production_plan(periods=2)


def assert_describes_its_point(lp, result):
    assert result.ray is None
    assert ((lp.col_lower <= result.x) & (result.x <= lp.col_upper)).all()
    assert result.objective == pytest.approx(lp.c @ result.x + lp.offset)
    terms = np.abs(lp.c) + abs(lp.A).T @ np.abs(result.row_duals)
    assert (np.abs(lp.c - lp.A.T @ result.row_duals - result.reduced_costs) <= 1e-12 * terms).all()
    activity = lp.A @ result.x
    nearest = np.clip(activity, lp.row_lower, lp.row_upper)
    miss = (np.abs(activity - nearest) / (1 + np.abs(nearest))).max()
    rounding = 1e-12 * (abs(lp.A) @ np.abs(result.x)).max()
    assert result.primal_residual == pytest.approx(miss, rel=1e-6, abs=rounding)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("disguise", ["plain", "huge bounds"])
def test_every_iteration_can_be_the_last(disguise, presolve):
    """These programs pass through restarts and searches for a feasible point."""
    for seed in range(20):
        lp = planted(seed, disguise).lp
        whole = sparseipm.solve(lp, presolve=presolve)
        for limit in range(min(whole.iterations, 40)):
            result = sparseipm.solve(lp, presolve=presolve, max_iterations=limit)
            assert result.iterations == limit
            if result.status != whole.status:
                assert result.status == "iteration_limit"
                assert_describes_its_point(lp, result)


def test_the_best_point_is_returned_not_the_first():
    whole = sparseipm.solve(PLAN)
    result = sparseipm.solve(PLAN, max_iterations=whole.iterations - 2)
    assert result.status == "iteration_limit"
    assert result.objective == pytest.approx(whole.objective, rel=1e-3)
    assert sparseipm.solve(PLAN, max_iterations=whole.iterations).status == "optimal"


def test_a_callback_sees_each_record_and_can_stop():
    seen = []
    result = sparseipm.solve(PLAN, callback=lambda record: seen.append(record) or record.number == 3)
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert seen == result.history and [record.number for record in seen] == [0, 1, 2, 3]
    assert_describes_its_point(PLAN, result)


@pytest.mark.parametrize("limit", [0, 4])
def test_time_limit(limit, monkeypatch):
    """On a clock that gains a second with each iteration."""
    seen = []
    monkeypatch.setattr(monitor, "perf_counter", lambda: float(max(len(seen) - 1, 0)))
    result = sparseipm.solve(PLAN, time_limit=limit, callback=seen.append)
    assert (result.status, result.iterations) == ("time_limit", limit)
    assert_describes_its_point(PLAN, result)


@pytest.mark.parametrize("error", [ValueError("mine"), StopIteration(), sparseipm.TooLargeError("mine")])
def test_an_exception_in_the_callback_passes_unchanged(error):
    def callback(record):
        raise error

    with pytest.raises(type(error)) as raised:
        sparseipm.solve(PLAN, callback=callback)
    assert raised.value is error


def test_the_callback_keeps_the_users_numpy_warnings():
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        sparseipm.solve(PLAN, callback=lambda record: np.ones(1) / 0.0)


def test_ctrl_c_raises_and_leaves_the_solver_usable():
    seen = []

    def callback(record):
        seen.append(record.number)
        if record.number == 2:
            signal.raise_signal(signal.SIGINT)

    before = sparseipm.solve(PLAN)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sparseipm.solve(PLAN, callback=callback)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert seen == [0, 1, 2]
    assert np.array_equal(sparseipm.solve(PLAN).x, before.x)
