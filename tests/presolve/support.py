"""Checks of what presolve says about a program, made on the program itself."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import sparseipm
from sparseipm.lp.verdict.certifier import Certifier
from sparseipm.options import Options
from sparseipm.presolve import presolve
from sparseipm.presolve.workspace import FIRST_LINE
from sparseipm.problem import to_model
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded

BOUNDS = ("row_lower", "row_upper", "col_lower", "col_upper")


def presolved(lp):
    return presolve(to_model(lp), 1e-8)


def fates(lp):
    """How each column, and then each row, was removed."""
    return presolved(lp)._work.lines["fate"][FIRST_LINE:].tolist()


def reduced_shape(lp):
    model = presolved(lp).model
    return len(model.row_lower), len(model.c)


def program_of(model):
    A = sp.csc_array(model.A[::-1], shape=(len(model.row_lower), len(model.c)))
    return sparseipm.LinearProgram(model.c, A, *(getattr(model, name) for name in BOUNDS), model.offset)


def check_through_presolve(lp, optimum=None):
    """Verify what presolve and a solve of the reduced model say about `lp`, and return that answer.

    Unlike `solve`, this has no second attempt without presolve that would hide a wrong undo.
    """
    reduced = presolved(lp)
    farkas, ray = reduced.farkas, reduced.ray
    if farkas is None and ray is None:
        result = sparseipm.solve(program_of(reduced.model), presolve=False, tol=1e-10)
        if result.status == "optimal":
            x, y = reduced.restore(result.x, result.row_duals)
            x = _within_bounds(lp, x)
            answer = SimpleNamespace(status="optimal", x=x, row_duals=y, reduced_costs=lp.c - lp.A.T @ y)
            answer.objective = lp.c @ x + lp.offset
            assert_optimal(lp, answer, optimum)
            assert answer.objective == pytest.approx(result.objective, abs=1e-7)
            return answer
        if result.status == "infeasible":
            farkas = reduced.restore_farkas(result.ray)
        else:
            assert result.status == "unbounded"
            ray = reduced.restore_ray(result.ray)
    assert optimum is None
    if farkas is not None:
        answer = SimpleNamespace(status="infeasible", ray=_without_rounding(lp, farkas, farkas=True))
        assert_infeasible(lp, answer)
        return answer
    # A ray says nothing of feasibility, so it is checked on the cone, where zero is feasible.
    cone = (np.where(np.isfinite(getattr(lp, name)), 0.0, getattr(lp, name)) for name in BOUNDS)
    answer = SimpleNamespace(
        status="unbounded", x=np.zeros(len(ray)), ray=_without_rounding(lp, ray, farkas=False)
    )
    assert_unbounded(sparseipm.LinearProgram(lp.c, lp.A, *cone), answer)
    return answer


def _within_bounds(lp, x):
    """Moved back, by no more than rounding, as the solver does."""
    clipped = np.clip(x, lp.col_lower, lp.col_upper)
    assert clipped == pytest.approx(x, rel=1e-13, abs=1e-13)
    return clipped


def _without_rounding(lp, ray, farkas):
    """Scaled to a largest entry of 1, and refined as the solver does if that changes only its last digits."""
    ray = ray / np.abs(ray).max()
    ray = np.where(np.abs(ray) > 1e-11, ray, 0.0)
    refined = Certifier(to_model(lp), Options(), farkas=farkas).certify(ray).ray
    return refined if np.abs(refined - ray).max() <= 1e-13 else ray
