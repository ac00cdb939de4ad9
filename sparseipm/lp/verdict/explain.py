"""Saying which parts of a problem a verdict rests on."""

import numpy as np

from sparseipm.lp.verdict.certificates import farkas_terms
from sparseipm.problem import LinearProgram, col_name, row_name, to_model
from sparseipm.result import Result, Status


def crossed_bounds(lp: LinearProgram) -> str | None:
    """A sentence that names the first row or column whose bounds no number meets, if there is one."""
    for kind, name, lower, upper in (
        ("column", col_name, lp.col_lower, lp.col_upper),
        ("row", row_name, lp.row_lower, lp.row_upper),
    ):
        crossed = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
        if crossed.any():
            k, others = int(crossed.argmax()), int(crossed.sum()) - 1
            more = f", and so are those of {others} more" if others else ""
            return (
                f"the bounds of {kind} {name(lp, k)} are crossed (lower {lower[k]}, upper {upper[k]}){more}"
            )
    return None


def heaviest_in_proof(lp: LinearProgram, result: Result, count: int = 5) -> list[str]:
    """Lines naming the rows and bounds that weigh most in a Farkas ray, or an improving ray's columns."""
    ray = result.ray
    if ray is None:
        return []
    if result.status == Status.UNBOUNDED:
        heaviest = np.lexsort((-np.abs(ray), -np.abs(lp.c * ray)))[:count]
        return [f"column {col_name(lp, j)} moves by {ray[j]:+.3g}" for j in heaviest if ray[j]]
    z = -(lp.A.T @ ray)
    lines = []
    for kind, name, weights, terms, lower, upper in zip(
        ("row", "bound"),
        (row_name, col_name),
        (ray, z),
        farkas_terms(to_model(lp), ray, z),
        (lp.row_lower, lp.col_lower),
        (lp.row_upper, lp.col_upper),
        strict=True,
    ):
        side = np.where(weights > 0.0, lower, upper)
        used = np.flatnonzero(np.isfinite(side) & (np.abs(weights) > 1e-9 * np.abs(weights).max(initial=0.0)))
        for k in used[np.lexsort((-np.abs(weights[used]), -np.abs(terms[used])))[:count]]:
            relation = "=" if lower[k] == upper[k] else ">=" if weights[k] > 0.0 else "<="
            lines.append(f"{kind} {name(lp, k)} {relation} {side[k]:.10g}, weight {abs(weights[k]):.3g}")
    return lines
