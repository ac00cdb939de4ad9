"""`sparseipm compile`: fill Numba's cache, by solving small problems that between them reach every kernel."""

import argparse
import io
from collections.abc import Callable
from time import perf_counter

import numpy as np
from scipy.optimize import NonlinearConstraint
from scipy.sparse import block_diag, eye_array

from sparseipm import (
    Basis,
    LinearProgram,
    QuadraticProgram,
    Solver,
    min_norm_point,
    minimize,
    read,
    sensitivity,
    solve,
)
from sparseipm.arrays import Csc
from sparseipm.cli.console import SUCCESS
from sparseipm.cli.supervision import Supervisor
from sparseipm.formats.mps.scanner import INTERPRETED_BYTES
from sparseipm.generate import production_plan
from sparseipm.kernels.runtime.calls import load_separate_kernels
from sparseipm.kernels.runtime.precompiled import compile_quietly
from sparseipm.kernels.sparse import compare
from sparseipm.nlp.barrier import METHODS
from sparseipm.nlp.hessians.partitioned import RowHessians
from sparseipm.options import LP_METHODS

# A kernel is compiled by its first call, so there is no need to converge.
_ITERATIONS = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """There are none."""


def run(arguments: argparse.Namespace) -> int:
    compile_quietly()
    for name, exercise in _EXERCISES.items():
        started, supervisor = perf_counter(), Supervisor()
        print(f"{name}: ", end="", flush=True)
        supervisor.run(exercise)
        print(f"compiled in {perf_counter() - started:.1f} s" if supervisor.compiled else "already compiled")
    return SUCCESS


def _reader() -> None:
    read(io.StringIO("*" * INTERPRETED_BYTES + "\nROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n"))


def _expressions() -> None:
    header = "g3 1 1 0|1 0 1 0 0|0 1|0 0|0 1 0|0 0 0 1|0 0 0 0 0|0 0|0 0|0 0 0 0 0"
    read(io.StringIO(f"{header}|O0 0|o44|v0|b|3|".replace("|", "\n"))).hessian([0.0])


def _default_method() -> None:
    solve(production_plan(2), linear_solver="native")
    _solve_small_problems(LP_METHODS[0])
    solve(QuadraticProgram([[2, 1], [1, 2]], [-1, -3], [[1, 1]], row_upper=1), linear_solver="native")
    _factorisation_extras()


def _factorisation_extras() -> None:
    """Directly, since only a large or dense problem, CHOLMOD or a second solve would reach these."""
    load_separate_kernels()
    A = Csc(np.array([0, 1, 2], np.uint32), np.array([1, 0], np.uint32), np.ones(2))
    compare(A, A)


def _other_methods() -> None:
    for method in LP_METHODS[2:]:
        _solve_small_problems(method)
    min_norm_point([[1.0, 2.0], [1.0, -1.0], [3.0, 0.0]])


def _vertices() -> None:
    plan = production_plan(4)
    result = solve(plan, linear_solver="native", crossover=True)
    sensitivity(plan, result)
    # The second new column takes a spare place in the tableau.
    master = Solver(LinearProgram([1, 1], np.eye(2), 1.0), method="simplex")
    for _ in range(3):
        master.solve()
        master.add_columns(1.0, np.ones(2))
    # This basis is dense, so the dense kernel factors it.
    dense = LinearProgram(np.ones(70), np.eye(70) + 1.0, 1.0, 1.0)
    solve(dense, "simplex", basis=Basis(np.ones(70), np.zeros(70)))
    # The inverse of this basis has huge entries in two places, and its repair updates the factors.
    chain = eye_array(20) - 4.0 * eye_array(20, k=1)
    chains = LinearProgram(np.ones(40), block_diag([chain, chain]), 0.0, 0.0, col_lower=None)
    solve(chains, "primal-dual", linear_solver="native", presolve=False, crossover=True)


def _solve_small_problems(method: str) -> None:
    """One with an optimum, an infeasible one and an unbounded one."""
    A = [[2, 1, -1], [1, 1, 1], [1, -1, 2]]
    for lp in (
        LinearProgram([-3, -2, 1], A, row_upper=[10, 8, 4], col_upper=[4, 9, 9]),
        LinearProgram([-3, -2, 1], A, row_lower=[10, -np.inf, 4], row_upper=[np.inf, 1, np.inf]),
        LinearProgram([-3, -2, 1], A, row_lower=[10, 8, 4]),
    ):
        solve(lp, method, linear_solver="native", presolve=False, max_iterations=_ITERATIONS)


def _nonlinear_methods() -> None:
    # Directly, since only a long run learns its constraints' Hessians.
    rows = RowHessians(
        Csc(np.arange(2, dtype=np.uint32), np.zeros(1, np.uint32), np.ones(1)), 1, np.ones(1, bool)
    )
    rows.learn(np.ones(1), np.ones(1))
    rows.hessian(np.ones(1))
    ball = NonlinearConstraint(lambda x: [x @ x], -np.inf, 1.0, finite_diff_jac_sparsity=np.ones((1, 3)))
    for method in METHODS:
        for constraints in ([], [ball]):
            minimize(
                lambda x: ((x - [1.0, 2.0, -3.0]) ** 4).sum(),
                np.full(3, 0.5),
                method=method,
                bounds=[(0.0, None)] * 3 if constraints else None,
                constraints=constraints,
                linear_solver="native",
                max_iterations=_ITERATIONS,
            )


_EXERCISES: dict[str, Callable[[], None]] = {
    "The MPS reader": _reader,
    "The expressions of .nl files": _expressions,
    "The primal-dual method": _default_method,
    "Crossover and the simplex method": _vertices,
    "The other linear methods": _other_methods,
    "The nonlinear methods": _nonlinear_methods,
}
