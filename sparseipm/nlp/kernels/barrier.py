"""The vector work of the nonlinear barrier loop, for min f(v) subject to h(v) = 0 and gap = Dv − d ≥ 0."""

import math
from typing import NamedTuple

from sparseipm.arrays import Csc, Floats, Indices, Integers
from sparseipm.kernels.runtime.jit import at, finite_kernel, hot, kernel, signed, vector_kernel
from sparseipm.kernels.runtime.simd import larger, short_loop
from sparseipm.kernels.vectors import largest

# A sum of logarithms is taken as the logarithm of a product, which is begun anew before it leaves this range.
PRODUCT_RANGE = 1e50


class Bounds(NamedTuple):
    """Finite bound k has gap[k] = sign[k]·v[variable[k]] − offset[k]."""

    variable: Indices
    sign: Floats
    offset: Floats
    damping: Floats
    """Its barrier is log(1/gap + damping)."""


class Rows(NamedTuple):
    """h = scale·c − target + sign·(the variables that follow x in v, each in its own `row`)."""

    scale: Floats
    target: Floats
    row: Indices
    sign: Floats
    slacks: int
    """How many of those variables are slacks. The elastic variables follow them."""


class Residuals(NamedTuple):
    """What the Newton system needs of an iterate."""

    lagrangian_gradient: Floats
    """∇f − Aᵀy."""
    dual: Floats
    """∇f − Aᵀy − Dᵀz."""
    barrier_gradient: Floats
    diagonal: Floats
    """Dᵀ·diag(z/gap)·D."""


class Path(NamedTuple):
    """The Newton steps of gap and z, each over its own start, as `affine` + mu·`centring`."""

    products: Floats
    gap_affine: Floats
    gap_centring: Floats
    z_affine: Floats
    z_centring: Floats


@hot
@vector_kernel
def move_within(start: Floats, dv: Floats, length: float, lower: Floats, upper: Floats, v: Floats) -> bool:
    """v = start + length·dv, clipped to the bounds. False if that is not finite."""
    finite = True
    for j in range(len(v)):
        value = start[j] + length * dv[j]
        finite &= abs(value) < math.inf
        value = lower[j] if value < lower[j] else value
        v[j] = upper[j] if value > upper[j] else value
    return finite


@hot
@kernel
def reset_slacks(rows: Rows, c: Floats, lower: Floats, upper: Floats, v: Floats) -> None:
    """Give a slack its constraint's value where that lies farther from the bounds."""
    first = len(v) - len(rows.row)
    for k in range(len(rows.row)):
        i, j = rows.row[k], at(first + k)
        value = rows.scale[i] * c[i]
        if min(value - lower[j], upper[j] - value) >= min(v[j] - lower[j], upper[j] - v[j]):
            v[j] = value


@hot
@kernel
def measure_point(rows: Rows, bounds: Bounds, c: Floats, v: Floats, h: Floats, gap: Floats) -> float:
    """Write h and the gaps. Returns the barrier."""
    for i in range(len(h)):
        h[i] = rows.scale[i] * c[i] - rows.target[i]
    first = len(v) - len(rows.row)
    for k in range(len(rows.row)):
        h[rows.row[k]] += rows.sign[k] * v[at(first + k)]
    barrier, product = 0.0, 1.0
    for k in range(len(gap)):
        gap[k] = bounds.sign[k] * v[bounds.variable[k]] - bounds.offset[k]
        product *= 1.0 / gap[k] + bounds.damping[k]
        if not 1.0 / PRODUCT_RANGE < product < PRODUCT_RANGE:
            barrier, product = barrier + math.log(product), 1.0
    return barrier + math.log(product)


@hot
@kernel
def find_residuals(
    A: Csc, bounds: Bounds, gradient: Floats, gap: Floats, y: Floats, z: Floats, out: Residuals
) -> tuple[float, float, float]:
    """Fill `out`. Returns the mean square of the dual residual, and the mean and mean square of gap·z."""
    dual = products = squares = 0.0
    for j in range(len(gradient)):
        total = 0.0
        for p in range(A.indptr[j], A.indptr[j + 1]):
            short_loop()
            total += A.data[p] * y[A.indices[p]]
        out.lagrangian_gradient[j] = out.dual[j] = gradient[j] - total
        out.barrier_gradient[j] = out.diagonal[j] = 0.0
    for k in range(len(gap)):
        j, sign = bounds.variable[k], bounds.sign[k]
        out.dual[j] -= sign * z[k]
        out.barrier_gradient[j] -= sign / (gap[k] * (1.0 + bounds.damping[k] * gap[k]))
        out.diagonal[j] += z[k] / gap[k]
        products, squares = products + gap[k] * z[k], squares + (gap[k] * z[k]) ** 2
    for j in range(len(gradient)):
        dual += out.dual[j] * out.dual[j]
    return dual / len(gradient), products / max(len(gap), 1), squares / max(len(gap), 1)


@hot
@kernel
def unscale_multipliers(
    bounds: Bounds, rows: Rows, z: Floats, free: Integers, divisors: Floats, y: Floats, user_z: Floats
) -> None:
    """Turn y into the user's multipliers, and write those of the user's bounds into `user_z`, which is zero.

    `divisors` has one for each variable of `free`, and last the objective's scale. An inequality takes the
    multiplier of its slack's bounds, whose sign is right.
    """
    n = len(free)
    for k in range(rows.slacks):
        y[rows.row[k]] = 0.0
    for k in range(len(z)):
        j = signed(bounds.variable[k])
        if j < n:
            user_z[free[j]] += bounds.sign[k] * z[k] / divisors[j]
        elif j < n + rows.slacks:
            y[rows.row[j - n]] += bounds.sign[k] * z[k]
    for i in range(len(y)):
        y[i] *= rows.scale[i] / divisors[n]


@hot
@kernel
def find_row_shifts(A: Csc, columns: int, factor: float, shares: Floats, shift: Floats) -> None:
    """factor·shares times each row's sum of squares in the first columns, up to 1. An empty row has 1."""
    for i in range(len(shift)):
        shift[i] = 0.0
    for p in range(A.indptr[columns]):
        shift[A.indices[p]] += A.data[p] * A.data[p]
    for i in range(len(shift)):
        shift[i] = factor * shares[i] * (shift[i] if 0.0 < shift[i] < 1.0 else 1.0)


@hot
@kernel
def trace_path(bounds: Bounds, gap: Floats, z: Floats, affine: Floats, centring: Floats, path: Path) -> None:
    """Fill the path from the two parts of the step in v."""
    for k in range(len(gap)):
        j, factor = bounds.variable[k], bounds.sign[k] / gap[k]
        path.products[k] = gap[k] * z[k]
        path.gap_affine[k], path.gap_centring[k] = factor * affine[j], factor * centring[j]
        path.z_affine[k] = -1.0 - path.gap_affine[k]
        path.z_centring[k] = 1.0 / path.products[k] - path.gap_centring[k]


@hot
@finite_kernel
def predict(path: Path, mu: float, fraction: float) -> tuple[float, float, float]:
    """The primal and dual step lengths for this mu, and the mean square of the products gap·z after them."""
    products, gap_affine, gap_centring, z_affine, z_centring = path
    primal = dual = fraction
    for k in range(len(products)):
        primal = larger(primal, -(gap_affine[k] + mu * gap_centring[k]))
        dual = larger(dual, -(z_affine[k] + mu * z_centring[k]))
    primal, dual = fraction / primal, fraction / dual
    total = 0.0
    for k in range(len(products)):
        product = products[k] * (1.0 + primal * (gap_affine[k] + mu * gap_centring[k]))
        product *= 1.0 + dual * (z_affine[k] + mu * z_centring[k])
        total += product * product
    return primal, dual, total / len(products)


@hot
@kernel
def best_mu(
    path: Path, candidates: Floats, least: float, mean: float, squares: tuple[float, float], fraction: float
) -> float:
    """Of the candidates times `mean`, but at least `least`, the mu whose step leaves the least residual.

    `squares` holds the mean squares of the dual and the primal residual.
    """
    best, lowest = least, math.inf
    for share in candidates:
        mu = max(share * mean, least)
        primal, dual, left = predict(path, mu, max(fraction, 1.0 - mu))
        quality = (1.0 - dual) ** 2 * squares[0] + (1.0 - primal) ** 2 * squares[1] + left
        if quality <= lowest:
            best, lowest = mu, quality
        if mu == least:
            break
    return best


@hot
@kernel
def aim_corrector(
    bounds: Bounds, gap: Floats, path: Path, mu: float, weight: float, targets: Floats, push: Floats
) -> None:
    """Aim each product at mu less that share of its second-order term. Add what this adds to the gradient."""
    for k in range(len(gap)):
        gap_step = path.gap_affine[k] + mu * path.gap_centring[k]
        term = weight * path.products[k] * gap_step * (path.z_affine[k] + mu * path.z_centring[k])
        targets[k] = mu - term
        push[bounds.variable[k]] += bounds.sign[k] * term / gap[k]


@hot
@kernel
def product_of_lengths(bounds: Bounds, gap: Floats, z: Floats, dv: Floats, targets: Floats) -> float:
    """The longest primal step, up to 1, times the longest dual one."""
    primal = dual = 1.0
    for k in range(len(gap)):
        rise = bounds.sign[k] * dv[bounds.variable[k]] / gap[k]
        primal, dual = max(primal, -rise), max(dual, 1.0 + rise - targets[k] / (gap[k] * z[k]))
    return (1.0 / primal) * (1.0 / dual)


@hot
@kernel
def step_to_bounds(bounds: Bounds, gap: Floats, dv: Floats) -> float:
    """The step length at which the first gap closes; infinite if none does."""
    fall = 0.0
    for k in range(len(gap)):
        fall = max(fall, -bounds.sign[k] * dv[bounds.variable[k]] / gap[k])
    return 1.0 / fall


@hot
@kernel
def step_bound_multipliers(
    bounds: Bounds,
    gaps: tuple[Floats, Floats],
    z: Floats,
    dv: Floats,
    targets: Floats,
    limits: tuple[float, float, float],
    out: Floats,
) -> None:
    """z after its Newton step towards gap·z = targets. `gaps` are those before and after the step in v.

    `limits` holds the fraction of the way to zero that z may go, and the least and the greatest new product.
    """
    (gap, new_gap), (fraction, least, most) = gaps, limits
    fall = fraction
    for k in range(len(z)):
        out[k] = (targets[k] - z[k] * bounds.sign[k] * dv[bounds.variable[k]]) / gap[k] - z[k]
        fall = max(fall, -out[k] / z[k])
    for k in range(len(z)):
        out[k] = min(max(z[k] + fraction / fall * out[k], least / new_gap[k]), most / new_gap[k])


@hot
@kernel
def newton_residuals(
    A: Csc,
    shift: Floats,
    product: Floats,
    right: tuple[Floats, Floats],
    solution: tuple[Floats, Floats],
    primal: Floats,
) -> tuple[float, float]:
    """Turn `product`, which is (B + diagonal)·dv, into f + product − Aᵀdy. Write g − A·dv − shift·dy.

    Returns the largest entry of those residuals, and the largest of f and g.
    """
    (f, g), (dv, dy) = right, solution
    for i in range(len(g)):
        primal[i] = g[i] - shift[i] * dy[i]
    for j in range(len(f)):
        total, move = f[j] + product[j], dv[j]
        for p in range(A.indptr[j], A.indptr[j + 1]):
            short_loop()
            total -= A.data[p] * dy[A.indices[p]]
            primal[A.indices[p]] -= A.data[p] * move
        product[j] = total
    return max(largest(product), largest(primal)), max(largest(f), largest(g))


@hot
@vector_kernel
def absolute_sum(v: Floats) -> float:
    """‖v‖₁."""
    total = 0.0
    for i in range(len(v)):
        total += abs(v[i])
    return total
