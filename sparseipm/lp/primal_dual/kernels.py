"""The vector work of the primal-dual method.

Each finite bound has a slack in s and a multiplier in z: the lower bounds first, then the upper ones.
With `bounds` = (lower, −upper), a feasible point has s = (x, −x) − bounds.
"""

from typing import NamedTuple

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import at, finite_kernel, vector_kernel
from sparseipm.kernels.runtime.simd import larger
from sparseipm.kernels.runtime.structs import FloatTable
from sparseipm.linalg.newton.compiled import System, multiply, multiply_transposed

# Gondzio's centrality correctors aim each complementarity product s·z between these multiples of the target.
LOW_PRODUCT, HIGH_PRODUCT = 1.0, 7.0
# They lower no product by more than this multiple of the target, or a few outliers would dominate them.
MOST_FALL = 3.0
# How many weights, up to 1, are tried for a corrector (Colombo and Gondzio).
WEIGHTS = 5
# The least and the greatest fraction of the step to the boundary that is taken.
LEAST_SHARE, MOST_SHARE = 0.93, 1.0 - 1e-6
# Mehrotra's step rule: within those, the blocking variable's product becomes this share of the new mean.
BLOCKING_PRODUCT = 0.025


class Variables(NamedTuple):
    """A point, or a direction."""

    x: Floats
    y: Floats
    s: Floats
    z: Floats


class Residuals(NamedTuple):
    """b − Ax; c − Aᵀy − z's part; and (x, −x) − bounds − s."""

    primal: Floats
    dual: Floats
    bound: Floats


@separate
@vector_kernel
def find_residuals(
    system: System,
    b: Floats,
    c: Floats,
    bounds: Floats,
    lowers: int,
    point: Variables,
    residuals: Residuals,
) -> tuple[float, float, float, float, float]:
    """Returns both objectives, sᵀz, and what the primal and the dual residuals add to the gap."""
    x, y, s, z = point
    primal, dual, bound = residuals
    objective = dual_objective = products = primal_effect = dual_effect = 0.0
    multiply(system, x, primal)
    for i in range(len(b)):
        primal[i] = b[i] - primal[i]
    multiply_transposed(system, y, dual)
    for j in range(len(c)):
        dual[j] = c[j] - dual[j]
    for j in range(lowers):
        dual[j] -= z[j]
        bound[j] = x[j] - bounds[j] - s[j]
    for j in range(len(s) - lowers):
        k = at(lowers + j)
        dual[j] += z[k]
        bound[k] = -x[j] - bounds[k] - s[k]
    for j in range(len(c)):
        objective += c[j] * x[j]
        dual_effect += dual[j] * x[j]
    for i in range(len(b)):
        dual_objective += b[i] * y[i]
        primal_effect += primal[i] * y[i]
    for k in range(len(s)):
        dual_objective += bounds[k] * z[k]
        products += s[k] * z[k]
        primal_effect -= bound[k] * z[k]
    return objective, dual_objective, products, primal_effect, dual_effect


@separate
@finite_kernel
def residual_norms(
    point: Variables, dx: Floats, residuals: Residuals, row_weights: Floats
) -> tuple[float, float, float, float, float, float]:
    """The largest primal residual, plain and weighted; the largest dual residual; the largest x, y and dx."""
    primal = weighted = dual = x_size = y_size = dx_size = 0.0
    for i in range(len(point.y)):
        size = abs(residuals.primal[i])
        primal, weighted = larger(primal, size), larger(weighted, size * row_weights[i])
        y_size = larger(y_size, abs(point.y[i]))
    for j in range(len(point.x)):
        dual = larger(dual, abs(residuals.dual[j]))
        x_size, dx_size = larger(x_size, abs(point.x[j])), larger(dx_size, abs(dx[j]))
    for k in range(len(point.s)):
        # The slack's own rounding error is discounted, since no step can remove it.
        primal = larger(primal, abs(residuals.bound[k]) - 1e-15 * point.s[k])
    return primal, weighted, dual, x_size, y_size, dx_size


@separate
@finite_kernel
def find_weights(
    point: Variables,
    lowers: int,
    proximal: float,
    free: float,
    inverse: FloatTable,
    weights: Floats,
) -> None:
    """W = 1 / (Σ z/s + proximal), and the inverses of s and z as two rows.

    A free column has no barrier. It is weighted as if it had one, with μ = `free`, at its own size away.
    """
    x, _, s, z = point
    for k in range(len(s)):
        both = 1.0 / (s[k] * z[k])
        inverse[0, k], inverse[1, k] = both * z[k], both * s[k]
    for j in range(lowers):
        weights[j] = z[j] * inverse[0, j]
    for j in range(len(s) - lowers):
        weights[j] += z[at(lowers + j)] * inverse[0, at(lowers + j)]
    for j in range(lowers, len(x)):
        weights[at(j)] = free / (x[at(j)] * x[at(j)] + 1.0)
    for j in range(len(x)):
        weights[j] = 1.0 / (weights[j] + proximal)


@separate
@finite_kernel
def predictor_rhs(
    point: Variables, lowers: int, residuals: Residuals, change: Floats, f: Floats, inverse: FloatTable
) -> None:
    """The Newton system's f for the step that would remove every residual and every product."""
    _, _, s, z = point
    for k in range(len(s)):
        change[k] = -s[k] * z[k]
    for j in range(lowers):
        f[j] = residuals.dual[j] + z[j] * (1.0 + residuals.bound[j] * inverse[0, j])
    for j in range(lowers, len(f)):
        f[at(j)] = residuals.dual[at(j)]
    for j in range(len(s) - lowers):
        k = at(lowers + j)
        f[j] -= z[k] * (1.0 + residuals.bound[k] * inverse[0, k])


@separate
@finite_kernel
def corrector_rhs(
    point: Variables,
    lowers: int,
    direction: Variables,
    steps: tuple[float, float],
    target: float,
    change: Floats,
    f: Floats,
    inverse: FloatTable,
) -> None:
    """The wanted change of each product, and f for it. With steps of zero, Mehrotra's; else Gondzio's."""
    _, _, s, z = point
    _, _, ds, dz = direction
    primal, dual = steps
    if primal == 0.0:
        for k in range(len(s)):
            change[k] = target - ds[k] * dz[k]
    else:
        low, high = LOW_PRODUCT * target, HIGH_PRODUCT * target
        for k in range(len(s)):
            product = (s[k] + primal * ds[k]) * (z[k] + dual * dz[k])
            wanted = (low if product < low else high if product > high else product) - product
            change[k] = larger(wanted, -MOST_FALL * target)
    for j in range(lowers):
        f[j] = -change[j] * inverse[0, j]
    for j in range(len(s) - lowers):
        f[j] += change[at(lowers + j)] * inverse[0, at(lowers + j)]
    for j in range(lowers, len(f)):
        f[at(j)] = 0.0


@separate
@finite_kernel
def complete_direction(
    z: Floats, lowers: int, bound_residual: Floats, change: Floats, inverse: FloatTable, direction: Variables
) -> None:
    """ds and dz from dx."""
    dx, _, ds, dz = direction
    for j in range(lowers):
        ds[j] = bound_residual[j] + dx[j]
    for j in range(len(ds) - lowers):
        ds[at(lowers + j)] = bound_residual[at(lowers + j)] - dx[j]
    for k in range(len(ds)):
        dz[k] = (change[k] - z[k] * ds[k]) * inverse[0, k]


@separate
@finite_kernel
def longest_steps(point: Variables, direction: Variables, inverse: FloatTable) -> tuple[float, float, float]:
    """The primal and dual steps to the boundary, at most 1, and sᵀz after them."""
    _, _, s, z = point
    _, _, ds, dz = direction
    primal = dual = 1.0
    for k in range(len(s)):
        primal, dual = larger(primal, -ds[k] * inverse[0, k]), larger(dual, -dz[k] * inverse[1, k])
    primal, dual, products = 1.0 / primal, 1.0 / dual, 0.0
    for k in range(len(s)):
        products += (s[k] + primal * ds[k]) * (z[k] + dual * dz[k])
    return primal, dual, products


@separate
@finite_kernel
def add_to(variables: Variables, change: Variables, primal: float, dual: float) -> None:
    """Add these shares of the change's primal and dual parts."""
    x, y, s, z = variables
    for j in range(len(x)):
        x[j] += primal * change.x[j]
    for i in range(len(y)):
        y[i] += dual * change.y[i]
    for k in range(len(s)):
        s[k] += primal * change.s[k]
        z[k] += dual * change.z[k]


@separate
@finite_kernel
def add_corrector(
    direction: Variables, corrector: Variables, inverse: FloatTable, least: float, steps: tuple[float, float]
) -> tuple[float, float]:
    """Add the corrector, with the weight from `least` to 1 that gives the longest step, on each side.

    A side where none beats its entry of `steps` is left as it is. Returns the steps.
    """
    _, _, ds, dz = direction
    _, _, cs, cz = corrector
    primal_step, dual_step = steps
    primal_weight = dual_weight = 0.0
    for trial in range(WEIGHTS):
        weight = 1.0 - (1.0 - least) * trial / (WEIGHTS - 1)
        primal = dual = 1.0
        for k in range(len(ds)):
            primal = larger(primal, -(ds[k] + weight * cs[k]) * inverse[0, k])
            dual = larger(dual, -(dz[k] + weight * cz[k]) * inverse[1, k])
        # The step length is concave in the weight: once neither step grows, no other weight lengthens one.
        if primal * primal_step < 1.0 or (primal == 1.0 and primal_weight == 0.0):
            primal_step, primal_weight = 1.0 / primal, weight
        if dual * dual_step < 1.0 or (dual == 1.0 and dual_weight == 0.0):
            dual_step, dual_weight = 1.0 / dual, weight
        if primal_weight > weight and dual_weight > weight:
            break
    add_to(direction, corrector, primal_weight, dual_weight)
    return primal_step, dual_step


@separate
@finite_kernel
def take_step(
    point: Variables, direction: Variables, longest: tuple[float, float, float], spread: float
) -> tuple[float, float]:
    """Move by Mehrotra's rule: a blocking variable stops where its product is a share of the new mean.

    The two steps differ by at most `spread`.
    """
    _, _, s, z = point
    _, _, ds, dz = direction
    primal, dual, products = longest
    target = BLOCKING_PRODUCT * products / (len(s) + 1e-30)
    primal_step, dual_step, most_left = primal, dual, 1.0 - LEAST_SHARE
    for k in range(len(s)):
        new_s, new_z = s[k] + primal * ds[k], z[k] + dual * dz[k]
        if new_s < 1e-9 * s[k]:
            left = target / (s[k] * new_z) if target < most_left * s[k] * new_z else most_left
            step = primal * (1.0 - left if 1.0 - left < MOST_SHARE else MOST_SHARE)
            primal_step = step if step < primal_step else primal_step
        if new_z < 1e-9 * z[k]:
            left = target / (z[k] * new_s) if target < most_left * z[k] * new_s else most_left
            step = dual * (1.0 - left if 1.0 - left < MOST_SHARE else MOST_SHARE)
            dual_step = step if step < dual_step else dual_step
    most = (primal_step if primal_step < dual_step else dual_step) + spread
    primal_step, dual_step = (
        primal_step if primal_step < most else most,
        dual_step if dual_step < most else most,
    )
    add_to(point, direction, primal_step, dual_step)
    return primal_step, dual_step
