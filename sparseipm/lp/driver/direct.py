"""Candidates that need no method: presolve's certificates, and the answer of a model without entries."""

from collections.abc import Iterator

import numpy as np

from sparseipm.kernels.sparse import multiply
from sparseipm.lp.form.reduction import Reduction
from sparseipm.lp.verdict.candidate import Candidate, Farkas, Optimum, Ray
from sparseipm.lp.verdict.optimality import within_bounds
from sparseipm.presolve import Presolved


def presolve_certificates(presolved: Presolved | None) -> Iterator[Candidate]:
    if presolved is not None and presolved.farkas is not None:
        yield Farkas(presolved.farkas, thorough=True)
    elif presolved is not None and presolved.ray is not None:
        yield Ray(presolved.ray, thorough=True)


def answer_without_entries(reduction: Reduction) -> Iterator[Candidate]:
    """For a model in which no column that can move has an entry: each goes where its cost pushes it."""
    c, A, row_lower, row_upper, col_lower, col_upper = reduction.model[:6]
    rest = within_bounds(reduction.model, np.zeros(len(c)))
    x = np.where(c > 0.0, col_lower, np.where(c < 0.0, col_upper, rest))
    endless = np.isinf(x)
    x, activity = np.where(endless, rest, x), np.empty(len(row_lower))
    restored = reduction.restore(x, np.zeros(len(row_lower)))
    yield Optimum(*restored, claimed=not endless.any())
    multiply(A, x, activity)
    miss = np.minimum(np.maximum(activity, row_lower), row_upper) - activity
    yield Farkas(reduction.restore_farkas(miss), thorough=True)
    yield Ray(reduction.restore_ray(-np.sign(c) * endless), True, restored[0])
