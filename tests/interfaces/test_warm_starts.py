"""Solving one model again starts from its last basis, and answers as a solve from nothing does."""

import gc
import weakref

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose

from sparseipm import LinearProgram, QuadraticProgram, solve
from sparseipm.interfaces import pyomo as pyomo_interface
from sparseipm.interfaces.cvxpy import SparseIPM
from sparseipm.interfaces.pyomo.versions import SolverFactory
from sparseipm.interfaces.resolver import Resolver
from tests.verify import assert_optimal

RANDOM = np.random.default_rng(0)
USE, STOCK, PROFIT = RANDOM.uniform(0, 1, (12, 20)), RANDOM.uniform(4, 6, 12), RANDOM.uniform(1, 2, 20)


@pytest.mark.parametrize("seed", range(8))
def test_any_sequence_of_programs_with_any_keys(seed):
    random, resolver = np.random.default_rng(seed), Resolver()
    A = random.integers(-3, 4, (8, 10)) * (random.random((8, 10)) < 0.6)
    for _ in range(25):
        A[random.integers(8), random.integers(10)] = random.integers(-2, 3)
        # Odd seeds repeat keys.
        rows, columns = (random.choice(n, random.integers(n + 1), replace=bool(seed % 2)) for n in A.shape)
        lp = LinearProgram(
            random.integers(-3, 4, len(columns)),
            A[rows][:, columns],
            random.choice([-np.inf, -5, 0, 1], len(rows)),
            random.choice([np.inf, 1, 6], len(rows)),
            random.choice([-np.inf, -2, 0, 0], len(columns)),
            random.choice([np.inf, 3, 5], len(columns)),
            offset=random.integers(5),
            maximize=random.random() < 0.5,
        )
        warm, cold = resolver.solve(lp, rows=list(rows), columns=list(columns), crossover=True), solve(lp)
        assert warm.status == cold.status
        if warm.status == "optimal":
            assert_optimal(lp, warm, cold.objective)
            assert_allclose(warm.row_activities, lp.A @ warm.x, atol=1e-12)
            assert solve(lp, method="simplex", basis=warm.basis).objective == pytest.approx(warm.objective)
        elif warm.status == "unbounded":
            assert (lp.c @ warm.ray > 0) == lp.maximize


def test_rows_and_columns_in_another_order_need_no_pivot():
    resolver = Resolver()
    for step in (1, -1):
        lp = LinearProgram(PROFIT[::step], USE[::step, ::step], row_upper=STOCK[::step], maximize=True)
        result = resolver.solve(lp, rows=range(12)[::step], columns=range(20)[::step], crossover=True)
    assert (result.method, result.pivots) == ("simplex", 0)
    assert solve(lp, method="simplex", basis=result.basis).pivots == 0


@pytest.mark.parametrize(
    ("own", "passed", "warm"),
    [
        ({}, {}, True),
        ({}, {"warm_start": False}, False),
        ({}, {"crossover": False}, False),
        ({"method": "auto"}, {}, True),
        ({"method": "primal-dual"}, {}, False),
    ],
)
def test_cvxpy(own, passed, warm):
    x, stock, scale = cp.Variable(20, nonneg=True), cp.Parameter(12), cp.Parameter()
    problem = cp.Problem(cp.Maximize(PROFIT @ x), [scale * (USE @ x) <= stock])
    for stock.value, scale.value in ((STOCK, 1), (STOCK + 0.01, 1), (STOCK, 1.01)):
        problem.solve(solver=SparseIPM(**own), **passed)
        cold = solve(LinearProgram(PROFIT, scale.value * USE, row_upper=stock.value, maximize=True))
        assert_allclose(problem.value, cold.objective, rtol=1e-7)
        assert_allclose(problem.constraints[0].dual_value, cold.row_duals, atol=1e-6)
    result = problem.solver_stats.extra_stats
    assert (result.method == "simplex" and result.pivots <= 2) == warm


def pyomo_plan():
    model = pyo.ConcreteModel()
    model.x, model.stock = pyo.Var(range(20), bounds=(0, None)), pyo.Param(initialize=1, mutable=True)
    model.profit = pyo.Objective(expr=sum(PROFIT[j] * model.x[j] for j in range(20)), sense=pyo.maximize)
    model.rows = pyo.ConstraintList()
    for use, stock in zip(USE, STOCK, strict=True):
        model.rows.add(sum(use[j] * model.x[j] for j in range(20)) <= stock * model.stock)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def test_pyomo_through_parameters_cuts_and_fixed_variables():
    model = pyomo_plan()
    SolverFactory("sparseipm").solve(model)
    largest = max(model.x.values(), key=pyo.value)
    for edit in (
        lambda: model.stock.set_value(1.01),
        lambda: model.rows.add(largest <= 0.99 * largest.value),
        lambda: model.x[0].fix(0.01),
        model.rows[1].deactivate,
        model.x[0].unfix,
        model.rows[1].activate,
    ):
        edit()
        fresh = model.clone()
        warm, cold = (SolverFactory("sparseipm").solve(each).extra_info for each in (model, fresh))
        assert warm.method == "simplex" and warm.pivots <= 6
        assert_allclose(*([v.value for v in each.x.values()] for each in (model, fresh)), atol=1e-9)
        duals = ([each.dual[row] for row in each.rows.values() if row.active] for each in (model, fresh))
        assert_allclose(*duals, atol=1e-9)
    again = SolverFactory("sparseipm").solve(model, solver_options={"warm_start": False}).extra_info
    assert (again.method, again.iteration_count) == (cold.method, cold.iteration_count)


def test_pyomos_basis_goes_with_its_model():
    model = pyomo_plan()
    pyo.SolverFactory("sparseipm").solve(model)
    resolver = weakref.ref(pyomo_interface._RESOLVERS[model])
    del model
    gc.collect()
    assert resolver() is None


@pytest.mark.parametrize("seed", range(4))
def test_any_sequence_of_quadratic_programs(seed):
    random, resolver = np.random.default_rng(seed), Resolver()
    A, root = random.integers(-3, 4, (5, 6)), random.integers(-2, 3, (6, 6))
    rows, columns = np.arange(5), np.arange(6)
    for step in range(18):
        if step % 3 == 1:
            root[random.integers(6), random.integers(6)] += 1
        elif step % 3 == 2:
            rows, columns = (random.choice(n, random.integers(2, n), replace=bool(seed % 2)) for n in A.shape)
        Q, sign = (root.T @ root)[columns][:, columns] + np.eye(len(columns)), random.choice([1, 1, -1])
        costs = random.integers(-9, 10, len(columns))
        qp = QuadraticProgram(sign * Q, costs, A[rows][:, columns], -2, 3, -1, 2, maximize=sign < 0)
        warm, cold = resolver.solve(qp, rows=list(rows), columns=list(columns)), solve(qp)
        assert warm.status == cold.status == "optimal"
        assert warm.objective == pytest.approx(cold.objective, abs=1e-7)
        assert_allclose(warm.x, cold.x, atol=1e-3)
        assert_allclose(qp.Q @ warm.x + qp.c - qp.A.T @ warm.row_duals, warm.reduced_costs, atol=1e-6)


def test_cvxpy_starts_a_quadratic_program_warm():
    x, target = cp.Variable(20, nonneg=True), cp.Parameter(20, value=PROFIT)
    problem, steps = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [USE @ x <= STOCK]), {}
    problem.solve(solver="SPARSEIPM")
    for warm in (True, False):
        target.value = PROFIT + 0.001
        value = problem.solve(solver="SPARSEIPM", warm_start=warm)
        steps[warm] = problem.solver_stats.num_iters, value
    assert 2 * steps[True][0] <= steps[False][0]
    assert steps[True][1] == pytest.approx(steps[False][1])


def test_optlang_keeps_a_start_for_each_kind_of_objective():
    from sparseipm.interfaces.optlang import Model, Objective

    model = Model(problem=LinearProgram(-PROFIT, USE, row_upper=STOCK))
    linear = model.objective
    quadratic = Objective(-sum((x - float(p)) ** 2 for x, p in zip(model.variables, PROFIT, strict=True)))
    results = []
    for model.objective in (linear, quadratic, linear, quadratic):
        assert model.optimize() == "optimal"
        results.append(model.result)
    assert (results[2].method, results[2].pivots) == ("simplex", 0)
    assert 2 * results[3].iterations <= results[1].iterations
    assert results[3].objective == pytest.approx(results[1].objective)
