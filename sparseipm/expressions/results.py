"""The outcome of a nonlinear solve as a `Result`, so that what reports a linear solve reports it too."""

import math
from time import perf_counter
from typing import Any

import numpy as np

from sparseipm.expressions.program import NonlinearProgram
from sparseipm.problem import col_name, row_name
from sparseipm.result import Result, Status


def solve_nonlinear(nlp: NonlinearProgram, **options: Any) -> Result:
    """`nlp.minimize`, except that bounds which cross are a status, as under `solve`, and not an error."""
    started = perf_counter()
    for kind, name, lower, upper in (
        ("variable", col_name, nlp.col_lower, nlp.col_upper),
        ("constraint", row_name, nlp.row_lower, nlp.row_upper),
    ):
        if (crossed := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            k = int(crossed.argmax())
            return _infeasible(nlp, f"{kind} {name(nlp, k)} has the bounds {lower[k]:g} and {upper[k]:g}")
    minimum = nlp.minimize(**options)
    return as_result(nlp, minimum, perf_counter() - started)


def as_result(nlp: NonlinearProgram, minimum: Any, seconds: float = math.nan) -> Result:
    """From what `nlp.minimize` returned. A local method has no duality gap and no ray."""
    message, setup = str(minimum.message), minimum.history[0].seconds if minimum.history else seconds
    no_optimum = {Status.INFEASIBLE: math.nan, Status.UNBOUNDED: math.inf if nlp.maximize else -math.inf}
    return Result(
        status=minimum.outcome,
        message=message[:1].lower() + message[1:].removesuffix("."),
        objective=no_optimum.get(minimum.outcome, float(minimum.fun)),
        x=minimum.x,
        row_duals=minimum.multipliers,
        reduced_costs=minimum.bound_multipliers,
        ray=None,
        iterations=minimum.nit,
        history=list(minimum.history),
        primal_residual=float(minimum.maxcv),
        dual_residual=float(minimum.optimality),
        gap=math.nan,
        method=minimum.method,
        linear_solver=minimum.linear_solver,
        seconds={"presolve": 0.0, "setup": setup, "iterations": max(seconds - setup, 0.0), "total": seconds},
        row_activities=nlp.constraints(minimum.x),
        row_names=nlp.row_names,
        col_names=nlp.col_names,
    )


def _infeasible(nlp: NonlinearProgram, message: str) -> Result:
    return Result(
        status=Status.INFEASIBLE,
        message=message,
        objective=math.nan,
        x=nlp.x0,
        row_duals=np.zeros(len(nlp.row_lower)),
        reduced_costs=np.zeros(len(nlp.x0)),
        ray=None,
        iterations=0,
        history=[],
        primal_residual=math.nan,
        dual_residual=math.nan,
        gap=math.nan,
        method="none",
        linear_solver=None,
        seconds=dict.fromkeys(("presolve", "setup", "iterations", "total"), 0.0),
        row_activities=nlp.constraints(nlp.x0),
        row_names=nlp.row_names,
        col_names=nlp.col_names,
    )
