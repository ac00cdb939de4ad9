"""qpsolvers' functions and its own measures of a solution."""

import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseipm import InputError
from sparseipm.interfaces.qpsolvers import register

register()


@pytest.mark.parametrize("kind", [np.asarray, sp.csc_matrix])
@pytest.mark.parametrize("parts", ["", "G", "A", "l", "u", "GA", "GAlu"])
def test_solution_and_multipliers(kind, parts):
    rng = np.random.default_rng(0)
    M, G, A = rng.normal(size=(8, 6)), rng.normal(size=(5, 6)), rng.normal(size=(2, 6))
    given = {
        "G": {"G": kind(G), "h": np.full(5, 0.1)},
        "A": {"A": kind(A), "b": np.full(2, 0.01)},
        "l": {"lb": np.full(6, -0.3)},
        "u": {"ub": np.full(6, 0.2)},
    }
    arguments = {key: value for part in parts for key, value in given[part].items()}
    problem = qpsolvers.Problem(kind(M.T @ M), 5 * rng.normal(size=6), **arguments)
    solution = qpsolvers.solve_problem(problem, solver="sparseipm")
    assert solution.found
    assert solution.is_optimal(eps_abs=1e-6)
    assert solution.obj == solution.extras["result"].objective


def test_least_squares_and_one_row_as_a_vector():
    x = qpsolvers.solve_ls(
        np.eye(2), np.array([3.0, 1.0]), A=np.ones(2), b=np.array([2.0]), solver="sparseipm"
    )
    assert_allclose(x, [2, 0], atol=1e-7)


def test_no_optimum_gives_none():
    G, h = np.array([[1.0], [-1.0]]), np.array([1.0, -2.0])
    assert qpsolvers.solve_qp(np.eye(1), np.zeros(1), G, h, solver="sparseipm") is None
    assert qpsolvers.solve_qp(np.diag([1.0, 0.0]), np.ones(2), solver="sparseipm") is None


def test_options_and_errors(capsys):
    arguments = {"P": np.eye(2), "q": np.ones(2), "lb": np.zeros(2), "solver": "sparseipm"}
    assert qpsolvers.solve_qp(**arguments, max_iterations=0, verbose=True) is None
    assert "iteration_limit" in capsys.readouterr().out
    with pytest.raises(InputError, match="not convex"):
        qpsolvers.solve_qp(**arguments | {"P": -np.eye(2)})


def test_registering_twice_lists_it_once():
    register()
    assert qpsolvers.available_solvers.count("sparseipm") == 1


def test_initvals_is_the_start():
    rng = np.random.default_rng(1)
    M = rng.normal(size=(30, 20))
    problem = qpsolvers.Problem(M.T @ M, 20 * rng.normal(size=20), lb=np.full(20, -1.0), ub=np.ones(20))
    cold = qpsolvers.solve_problem(problem, solver="sparseipm")
    warm = qpsolvers.solve_problem(problem, solver="sparseipm", initvals=cold.x)
    assert warm.is_optimal(eps_abs=1e-6)
    assert warm.extras["result"].iterations < cold.extras["result"].iterations
    with pytest.raises(InputError, match="initvals must have 20"):
        qpsolvers.solve_problem(problem, solver="sparseipm", initvals=np.ones(3))
