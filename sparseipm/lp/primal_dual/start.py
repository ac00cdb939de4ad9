"""Mehrotra's starting point, for columns with any bounds."""

import numpy as np

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import at, hot, kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.newton.compiled import multiply, multiply_hessian, multiply_transposed
from sparseipm.linalg.newton.system import LinearSystem
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.primal_dual.kernels import Variables

# A bound this many times beyond the size of x is unlikely to matter, and must not set the scale of the rest.
FAR = 1e5
# Slacks and multipliers start at least this far from zero, in the units of the scaled problem.
MARGIN = 0.06
# They are all raised by OVERSHOOT times the most negative one, and then by BALANCE times a weighted mean.
# Mehrotra's 1.5 and 0.5 start further out than a scaled problem needs.
OVERSHOOT, BALANCE = 1.1, 0.18


def starting_point(form: StandardForm, system: LinearSystem, bounds: Floats) -> Variables:
    """Least-squares x and y, with slacks and multipliers shifted to be positive and of balanced size.

    With Q, the gradient at that x stands for c, and both projections are in the norm of Q + I.
    """
    _, b, c, lower, upper = form[:5]
    point = Variables(np.zeros(len(c)), np.empty(len(b)), np.empty(len(bounds)), np.empty(len(bounds)))
    x, y, change, activity = point.x, point.y, np.empty(len(c)), np.empty(len(b))
    system.factorize(np.ones(len(c)))
    _rest_at_bounds(lower, upper, x)
    multiply(system, x, activity)
    system.solve(np.zeros(len(c)), b - activity, change, y)
    x += change
    if system.hessian:
        multiply_hessian(system, x, change)
        c = c + change
    system.solve(c, np.zeros(len(b)), change, y)  # without Q, this leaves Aᵀy − c in `change`
    if system.hessian:
        multiply_transposed(system, y, change)
        change -= c
    _fill_pairs(bounds, len(lower), change, point)
    return point


@hot
@kernel
def _rest_at_bounds(lower: Floats, upper: Floats, x: Floats) -> None:
    """Put each column at its bound, or at the value nearest zero if it has two or a far one."""
    for j in range(len(lower)):
        short_loop()
        if j < len(upper):
            x[j] = lower[j] if lower[j] > 0.0 else upper[j] if upper[j] < 0.0 else 0.0
        else:
            x[j] = lower[j] if lower[j] > -FAR else 0.0


@hot
@kernel
def _fill_pairs(bounds: Floats, lowers: int, excess: Floats, point: Variables) -> None:
    """Set s and z from x and from the excess of Aᵀy over c."""
    x, _, s, z = point
    size = least_s = least_z = 0.0
    for j in range(len(x)):
        short_loop()
        size = abs(x[j]) if abs(x[j]) > size else size
    for k in range(len(s)):
        short_loop()
        j, sign = (at(k), 1.0) if k < lowers else (at(k - lowers), -1.0)
        s[k] = sign * x[j] - bounds[k]
        z[k] = -sign * excess[j] * (0.5 if j < len(s) - lowers else 1.0)
        least_s, least_z = s[k] if s[k] < least_s else least_s, z[k] if z[k] < least_z else least_z
    s_shift, z_shift, far = MARGIN - OVERSHOOT * least_s, MARGIN - OVERSHOOT * least_z, FAR * (1.0 + size)
    near = products = s_sum = z_sum = 0.0
    for k in range(len(s)):
        short_loop()
        if s[k] <= far:
            near, s_sum, z_sum = near + 1.0, s_sum + s[k] + s_shift, z_sum + z[k] + z_shift
            products += (s[k] + s_shift) * (z[k] + z_shift)
    if near:
        s_shift, z_shift = s_shift + BALANCE * products / z_sum, z_shift + BALANCE * products / s_sum
    for k in range(len(s)):
        short_loop()
        z[k] = z[k] + z_shift if s[k] <= far else (products / near if near else 1.0) / (s[k] + s_shift)
        s[k] += s_shift
