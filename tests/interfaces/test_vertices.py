"""Every front end ends at a vertex unless it is told not to."""

import cvxpy as cp
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose

import sparseipm.interfaces.cvxpy
import sparseipm.interfaces.pulp
import sparseipm.interfaces.pyomo
from sparseipm import linprog

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

SIZE = 3
ONE_EACH = np.vstack([np.kron(np.eye(SIZE), np.ones(SIZE)), np.kron(np.ones(SIZE), np.eye(SIZE))])
UNIQUE, TIED = [1, 5, 9, 6, 2, 7, 8, 4, 3], [1] * SIZE**2


def by_linprog(costs, method="highs", **options):
    return linprog(costs, A_eq=ONE_EACH, b_eq=np.ones(2 * SIZE), method=method, options=options).x


def by_cvxpy(costs, **options):
    x = cp.Variable(len(costs), nonneg=True)
    problem = cp.Problem(cp.Minimize(np.array(costs) @ x), [ONE_EACH @ x == 1])
    problem.solve(solver=sparseipm.interfaces.cvxpy.SparseIPM(), **options)
    return x.value


def by_pulp(costs, **options):
    problem = pulp.LpProblem()
    new_variable = getattr(problem, "add_variable", pulp.LpVariable)
    x = [new_variable(f"x{j}", 0) for j in range(len(costs))]
    problem += pulp.lpDot(costs, x)
    for row in ONE_EACH:
        problem += pulp.lpDot(row.tolist(), x) == 1
    problem.solve(sparseipm.interfaces.pulp.SparseIPM(msg=False, **options))
    return np.array([variable.value() for variable in x])


def by_pyomo(costs, **options):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(len(costs)), bounds=(0, None))
    model.cost = pyo.Objective(expr=sum(cost * x[j] for j, cost in enumerate(costs)))
    model.once = pyo.ConstraintList()
    for row in ONE_EACH:
        model.once.add(sum(x[j] for j in np.flatnonzero(row)) == 1)
    pyo.SolverFactory("sparseipm").solve(model, options=options)
    return np.array([variable.value for variable in x.values()])


FRONT_ENDS = pytest.mark.parametrize("assign", [by_linprog, by_cvxpy, by_pulp, by_pyomo])


def assert_permutation(x):
    assert sorted(x) == [0] * (SIZE**2 - SIZE) + [1] * SIZE
    assert (ONE_EACH @ x == 1).all()


@FRONT_ENDS
def test_an_assignment_is_exactly_zeros_and_ones(assign):
    assert assign(UNIQUE).tolist() == np.eye(SIZE).ravel().tolist()
    assert_permutation(assign(TIED))


@FRONT_ENDS
def test_without_crossover_ties_are_shared(assign):
    assert_allclose(assign(TIED, crossover=False), 1 / SIZE, atol=0.1)


@pytest.mark.parametrize(
    "method", ["highs-ds", "highs-ipm", "simplex", "revised simplex", "primal-dual", "karmarkar"]
)
def test_linprogs_methods_give_a_vertex(method):
    assert_permutation(by_linprog(TIED, method))


def test_linprogs_interior_point_stays_interior_unless_asked():
    assert_allclose(by_linprog(TIED, "interior-point"), 1 / SIZE, atol=0.1)
    assert_permutation(by_linprog(TIED, "interior-point", crossover=True))


def test_each_optimum_can_be_held_while_the_next_objective_is_solved():
    A = [[9, 0, 2, 0, 10, 5], [0, 0, 9, 8, 7, 0], [0, 0, 15, 15, 7, 16], [8, 8, 8, 0, 2, 10]]
    b, optima = [620, 468, 514, 467], []
    for c in ([0, -4, 0, 0, -1, -4], [-3, -3, -1, 0, 0, -3], [0, -3, 0, 0, -3, 0], [0, 0, 0, 0, -2, -3]):
        optima.append(linprog(c, A_ub=A, b_ub=b, bounds=(0, 100)).fun)
        A, b = [*A, c], [*b, optima[-1]]
    assert optima == pytest.approx([-233.5, -175.125, -175.125, 0], abs=1e-9)


def test_a_large_fund_that_is_on_target_needs_no_trade():
    random = np.random.default_rng(0)
    random.standard_t(4, (20, 6))
    target, w = (random.dirichlet(np.ones(6)) * 1e9).round(2), cp.Variable(6)
    problem = cp.Problem(cp.Minimize(cp.norm1(w - target)), [cp.sum(w) == target.sum(), w >= 0])
    # One unit in the last place of the fund is 1.2e-7.
    assert problem.solve(solver=sparseipm.interfaces.cvxpy.SparseIPM()) == pytest.approx(0, abs=1e-6)
    assert problem.status == cp.OPTIMAL
