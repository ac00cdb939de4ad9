"""Mehrotra's starting point, for columns with any bounds."""

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.primal_dual import Variables
from sparseipm.kernels.sparse import multiply
from sparseipm.kernels.vectors import dot
from sparseipm.linalg.newton import NewtonSystem
from sparseipm.lp.form import StandardForm

# A bound this many times beyond the size of x is unlikely to matter, and must not set the scale of the rest.
FAR = 1e5
# Slacks and multipliers start at least this far from zero, in the units of the scaled problem.
MARGIN = 1.0


def starting_point(form: StandardForm, system: NewtonSystem, bounds: Floats) -> Variables:
    """Least-squares x and y, with slacks and multipliers shifted to be positive and of balanced size."""
    A, b, c, lower, upper = form[:5]
    lowers, uppers = len(lower), len(upper)
    x, y, z, residual = np.zeros(len(c)), np.empty(len(b)), np.empty(len(c)), np.empty(len(b))
    system.factorize(np.ones(len(c)))

    # The least change from each column's bound, or from the value nearest zero if it has two or a far one.
    x[:lowers] = np.maximum(lower, 0.0)
    x[:uppers] = np.minimum(x[:uppers], upper)
    x[uppers:lowers] = np.where(lower[uppers:] > -FAR, lower[uppers:], 0.0)
    multiply(A, x, residual)
    system.solve(np.zeros(len(c)), b - residual, z, y)
    x += z
    system.solve(c, np.zeros(len(b)), z, y)  # leaves Aᵀy − c in z
    if not len(bounds):
        return Variables(x, y, np.empty(0), np.empty(0))

    s = np.concatenate((x[:lowers], -x[:uppers])) - bounds
    z[:uppers] *= 0.5
    z = np.concatenate((-z[:lowers], z[:uppers]))
    far = s > FAR * (1.0 + np.abs(x).max())
    s += max(-1.5 * s.min(), 0.0) + MARGIN
    z += max(-1.5 * z.min(), 0.0) + MARGIN
    near_s, near_z = (s[~far], z[~far]) if far.any() else (s, z)
    if not len(near_s):
        return Variables(x, y, s, 1.0 / s)
    products = dot(near_s, near_z)
    s_shift, z_shift = 0.5 * products / near_z.sum(), 0.5 * products / near_s.sum()
    s += s_shift
    z += z_shift
    z[far] = products / len(near_s) / s[far]
    return Variables(x, y, s, z)
