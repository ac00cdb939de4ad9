"""Ranges against exact rational arithmetic, and on long chains."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from sparseipm import Basis, LinearProgram, sensitivity, solve
from sparseipm.lp.vertex.ranging import limits
from tests.exact import rational
from tests.lp.extremes import EXTREMES

inf = np.inf


def exact_ranges(lp, basis):
    """As four lists. None if the basis is not exactly optimal."""
    m, n = lp.A.shape
    status, sense = np.r_[basis.columns, basis.rows], -1 if lp.maximize else 1
    lower, upper, cost = (
        [Fraction(value) if math.isfinite(value) else value for value in np.concatenate(parts).tolist()]
        for parts in ((lp.col_lower, lp.row_lower), (lp.col_upper, lp.row_upper), (sense * lp.c, np.zeros(m)))
    )
    basic, others = np.flatnonzero(status == 1), np.flatnonzero(status != 1)
    T = rational(np.hstack([lp.A.toarray(), -np.eye(m)]))
    for i, j in enumerate(basic):
        pivot = next(k for k in range(i, m) if T[k, j])
        T[[i, pivot]] = T[[pivot, i]]
        T[i] /= T[i, j]
        for k in range(m):
            if k != i and T[k, j]:
                T[k] -= T[k, j] * T[i]
    x = np.array([(lower[j], 0, upper[j], 0)[status[j]] for j in range(m + n)], object)
    x[basic] = -(T @ x)
    d = np.array(cost, object) - np.array(cost, object)[basic] @ T
    moves = [status[j] != 1 and lower[j] < upper[j] for j in range(m + n)]
    d_falls = [d[j] if moves[j] and status[j] != 2 else inf for j in range(m + n)]
    d_rises = [-d[j] if moves[j] and status[j] != 0 else inf for j in range(m + n)]
    x_falls, x_rises = x - np.array(lower, object), np.array(upper, object) - x
    if min(*d_falls, *d_rises, *x_falls, *x_rises) < 0:
        return None

    def reach(rates, falls, rises):
        """The step until a quantity that falls at its rate has no room left."""
        return min([inf, *((falls if rate > 0 else rises)[j] / abs(rate) for j, rate in rates if rate)])

    found = []
    for way in (-sense, sense):
        rows = {j: [(k, way * T[i, k]) for k in others] for i, j in enumerate(basic)}
        ends = [cost[j] + way * reach(rows.get(j, [(j, -way)]), d_falls, d_rises) for j in range(n)]
        found.append([sense * end for end in ends])
    for way in (-1, 1):
        found.append([])
        for j in range(n, n + m):
            if lower[j] == -inf and upper[j] == inf:
                step = inf
            elif status[j] == 1:
                outwards = 1 if x_rises[j] <= x_falls[j] else -1
                step = inf if way == outwards and lower[j] < upper[j] else 0
            else:
                own = [(j, -way)] if moves[j] and way == (1 if status[j] == 0 else -1) else []
                step = reach([*zip(basic, way * T[:, j], strict=True), *own], x_falls, x_rises)
            found[-1].append(x[j] + way * step)
    return [np.array(ends, float) for ends in found]


def planted(rng, big=1.0):
    """Small integers, of which some are multiplied by `big`, around a feasible point."""
    m, n = rng.integers(2, 8, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.5) * np.where(rng.random((m, n)) < 0.2, big, 1)
    x = rng.integers(-3, 4, n)

    def around(values):
        gaps = rng.choice([0, 1, 4, inf], (2, len(values)), p=[0.3, 0.2, 0.2, 0.3])
        return values - gaps[0], values + gaps[1]

    return LinearProgram(rng.integers(-3, 4, n), A, *around(A @ x), *around(x), maximize=rng.random() < 0.5)


FAMILIES = {
    "big M": lambda rng: planted(rng, rng.choice([2.0 ** rng.integers(10, 41), 10.0 ** rng.integers(3, 13)])),
    "fixed charges": EXTREMES["fixed charges"],
    "units": EXTREMES["units"],
}


def vectors(ranges):
    return ranges.cost_lower, ranges.cost_upper, ranges.rhs_lower, ranges.rhs_upper


def assert_same(ours, exact, lp):
    """An end is the sum of a number and a step, and may keep the rounding of that number."""
    sides = np.abs([lp.row_lower, lp.row_upper])
    sides = np.where(sides < inf, sides, 0.0).max(axis=0)
    for found, wanted, size in zip(ours, exact, (np.abs(lp.c), np.abs(lp.c), sides, sides), strict=True):
        assert np.isclose(found, wanted, rtol=1e-9, atol=1e-14 * size + 1e-26 * size.max()).all(), (
            found,
            wanted,
        )


def judge(family, seed):
    """Whether the case could be judged."""
    lp = FAMILIES[family](np.random.default_rng(seed))
    result = solve(lp, "simplex") if seed % 2 else solve(lp, crossover=True)
    if result.basis is None:
        return False
    ranges, exact = sensitivity(lp, result), exact_ranges(lp, result.basis)
    assert ranges.complete
    if exact is not None:
        assert_same(vectors(ranges), exact, lp)
    return exact is not None


@pytest.mark.parametrize("family", FAMILIES)
def test_ranges_are_exact(family):
    assert sum(judge(family, seed) for seed in range(200)) > 50


def test_rounded_data_have_the_ranges_of_the_numbers_that_were_meant():
    """Rows and columns are in decimal units, so entries that should cancel miss by their rounding."""
    judged = 0
    for seed in range(200):
        lp = planted(rng := np.random.default_rng(seed))
        if (basis := solve(lp, "simplex").basis) is None:
            continue
        rows, columns = (10.0 ** rng.integers(-7, 8, size) for size in lp.A.shape)
        bounds = rows * lp.row_lower, rows * lp.row_upper, lp.col_lower / columns, lp.col_upper / columns
        A = rows[:, None] * lp.A.toarray() * columns
        scaled = LinearProgram(lp.c * columns, A, *bounds, maximize=lp.maximize)
        if (result := solve(scaled, "simplex", basis=basis)).basis == basis:
            ours, exact = vectors(sensitivity(scaled, result)), exact_ranges(lp, basis)
            held, judged = basis.rows != 1, judged + 1
            for k in range(2):
                assert ours[k] / columns == pytest.approx(exact[k], abs=1e-9)
                assert (ours[2 + k] / rows)[held] == pytest.approx(exact[2 + k][held], abs=1e-9)
    assert judged > 50


def test_a_tiny_entry_of_the_tableau_limits_a_range():
    M = 2.0**30
    A = [
        [0, 0, 0, 0, 2, 0, 0],
        [0, 0, -3, 0, 0, 1, -1],
        [0, 0, 3, 3 * M, 0, 3 * M, 0],
        [0, 3, -3, 0, 3, 0, 0],
        [0, 0, -3, 0, 0, 0, 3],
        [-2, 0, -1, -1, 2 * M, 0, 0],
        [1, 0, 0, 0, 0, 0, 0],
    ]
    rows = [-inf, 3, -6 * M - 6, 15, 9, 2 * M - 5, 3], [inf, 3, inf, 15, 9, 2 * M - 4, 3]
    columns = [-inf, 0, -inf, -inf, -inf, -inf, -1], [inf, inf, inf, 1, inf, inf, inf]
    lp = LinearProgram([0, -2, 0, -3, 3, 1, 3], A, *rows, *columns)
    assert sensitivity(lp, solve(lp, crossover=True)).cost_upper[4] == pytest.approx(
        12169074001.56, rel=1e-11
    )


def test_a_basis_that_is_feasible_only_within_the_tolerance():
    A = [[1, -1e9], [1, 0], [0, 1]]
    lp = LinearProgram([-2, 866], A, [None, 30, None], [0, None, 0], 0, [33, 1])
    result = solve(lp, crossover=True)
    if result.status != "infeasible":
        ranges = sensitivity(lp, result)
        assert (ranges.cost_lower <= lp.c).all() and (lp.c <= ranges.cost_upper).all()
        assert (ranges.rhs_lower <= [0, 30, 0]).all() and (ranges.rhs_upper >= [0, 30, 0]).all()


def chain(n, _rng=None):
    """Each column exceeds the last by 1."""
    A = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n, n + 1))
    return LinearProgram(np.ones(n + 1), A, 1, None, np.r_[0, np.full(n, -inf)])


def inventory(n, rng):
    """Stock is cheap to make at first, decays a little, and has limits in rows of their own."""
    stock = sp.diags_array([-1.0, 0.9999], offsets=[0, -1], shape=(n, n))
    A = sp.block_array([[stock, sp.eye_array(n)], [sp.eye_array(n) + sp.eye_array(n, k=3), None]])
    demand, cost = rng.uniform(1, 2, n), np.r_[rng.uniform(0, 1e-5, n), 1, rng.uniform(50, 60, n - 1)]
    return LinearProgram(cost, A, np.r_[demand, np.zeros(n)], np.r_[demand, rng.uniform(20, 30, n) * n])


def ladder(n, rng):
    """A flow along a long network, whose arcs skip one or two nodes."""
    tail = np.r_[np.arange(n - 1), np.arange(n - 2)]
    head, arcs = tail + np.repeat([1, 2], [n - 1, n - 2]), np.arange(2 * n - 3)
    A = sp.csc_array((np.repeat([-1.0, 1.0], len(arcs)), (np.r_[tail, head], np.r_[arcs, arcs])))[1:]
    demand = rng.uniform(1, 2, n - 1)
    return LinearProgram((head - tail) * rng.uniform(1, 1.5, len(arcs)), A, demand, demand)


@pytest.mark.parametrize("make", [chain, inventory, ladder])
def test_derived_lines_give_the_ranges_of_solved_ones(make, monkeypatch):
    lp = make(900, np.random.default_rng(0))
    result = solve(lp, crossover=True)
    derived, plant = sensitivity(lp, result), limits.plant

    def without_parents(system, transposed, pending, queue, walk):
        plant(system, transposed, 0 * pending, queue, walk)

    monkeypatch.setattr(limits, "plant", without_parents)
    for ours, solved in zip(vectors(derived), vectors(sensitivity(lp, result)), strict=True):
        assert ours == pytest.approx(solved, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("make", [chain, inventory, ladder])
def test_the_work_on_a_chain_is_nearly_linear(make, monkeypatch):
    works, walk_on = [], limits.walk_on

    def counted(system, *rest):
        done = walk_on(system, *rest)
        works[-1] = system.sweep.counts[1]
        return done

    monkeypatch.setattr(limits, "walk_on", counted)
    for n in (2000, 8000):
        works.append(0)
        lp = make(n, np.random.default_rng(0))
        assert sensitivity(lp, solve(lp, crossover=True)).complete
    assert works[1] < 6 * works[0]


def test_the_time_limit_leaves_the_ranges_that_were_found(monkeypatch):
    lp = chain(500)
    result = solve(lp, crossover=True)
    whole, steps = sensitivity(lp, result), limits.Ranging.steps
    monkeypatch.setattr(limits, "WORK_PER_STEP", 10_000)

    def until_the_clock_jumps(ranging):
        for _ in steps(ranging):
            monkeypatch.setattr("sparseipm.options.perf_counter", lambda: inf)
            yield

    monkeypatch.setattr(limits.Ranging, "steps", until_the_clock_jumps)
    part = sensitivity(lp, result, time_limit=1e6)
    reached = ~np.isnan(part.cost_lower)
    assert (part.complete, 1 < reached.sum() < 500) == (False, True)
    assert np.array_equal(part.cost_lower[reached], whole.cost_lower[reached])


def test_no_time_at_all():
    lp = chain(5)
    for options, basis in (({"crossover": True}, Basis), ({"crossover": False}, type(None))):
        ranges = sensitivity(lp, solve(lp, "primal-dual", **options), time_limit=0)
        assert (ranges.complete, type(ranges.basis)) == (False, basis)
        assert np.isnan(np.concatenate(vectors(ranges))).all()
