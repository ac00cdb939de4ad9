"""The Newton system, as kernels use it.

    [ −(H + W⁻¹)   Aᵀ    ] [dx]   [f]
    [      A      shift  ] [dy] = [g]

Every `LinearSystem` is a `System`: a struct (see `kernels.runtime.structs`) that a kernel takes as one
address, alone or in a tuple. It has the same Numba type however it is factored. These functions take it
first, and can be called from kernels and from Python alike. Vectors are contiguous, and must be finite.

    factorize(system, weights) -> bool         the weights are copied
    solve(system, f, g, dx, dy)
    reduce_border_shift(system) -> bool        factors again
    multiply(system, x, out)                   out = A·x
    multiply_transposed(system, y, out)        out = Aᵀ·y
    multiply_hessian(system, x, out) -> float  out = H·x, or zero without H; returns xᵀHx

and, from the module `refinement`:

    row_error(system, row_weights, g, dx) -> float
    refine_rows(system, row_weights, dx, dy, allowed) -> float
    refine(system, row_weights, f, g, dx, dy, allowed) -> float

They are `separate` kernels, so they add nothing to a caller's compile time, and a call costs a few
nanoseconds.

A caller never has to return to Python for the system's sake, nor to set the threads of BLAS. What only Python
can do, these kernels call back for: a factorisation that uses BLAS, threads or the clock, the change from
CHOLMOD to the built-in factor, and the solves of scikit-sparse and of the pivoted system. An exception there,
such as `OutOfTime`, `TooLargeError` or `KeyboardInterrupt`, unwinds the calling kernel too.
"""

import math

import numpy as np

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.kernels.runtime.calls import python_method, separate
from sparseipm.kernels.runtime.heap import carve, carve_zeros
from sparseipm.kernels.runtime.jit import at, inlined, kernel, vector_kernel
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.kernels.runtime.structs import FloatTable, Struct, struct
from sparseipm.kernels.sliced import find_sums, find_sums_of_squares, row_sum
from sparseipm.linalg.cholesky.cholmod_factor import factorize_simplicial
from sparseipm.linalg.cholesky.factorization import BUILT_IN, SIMPLICIAL, Factorization
from sparseipm.linalg.cholesky.ldl import factorize_alone
from sparseipm.linalg.cholesky.triangular import solve_panels
from sparseipm.linalg.newton.assembly import ROUNDING_SHIFT, Assembly, assemble
from sparseipm.linalg.newton.products import Products, lay_out_products, take_hessian, take_matrix

# A row's diagonal grows by this share of what the kept columns would add to it if they were eliminated. A row
# that is eliminated before them may have a tiny pivot, whose inverse would swamp their pivots with rounding
# error.
BORDER_SHIFT = 1e-13
# The share where H couples columns. Most rows then come before kept columns, and H's own digits are at stake.
COUPLED_SHIFT = 1e-10
# The least regularisation of a row's diagonal, which gives an empty row a positive pivot.
LEAST_SHIFT = 1e-30
# Regularisation is raised and lowered by this factor at a time.
SHIFT_GROWTH = 10.0


@struct
class System(Struct):
    """A caller may read the first five fields, and set `regularization`."""

    rows: int
    columns: int
    weights: Floats
    """As last factored: the inverse of the diagonal of H + W⁻¹."""
    regularization: float
    """A factor on the static regularisation of the rows' diagonal, which a method may raise."""
    factor_to_solve: float
    """About how many solves cost as much as one factorisation."""

    shift: Floats
    indefinite: bool
    """Whether H may be indefinite."""
    products: Products
    assembly: Assembly
    factorization: Factorization
    border_shift: float
    refusal_shift: float
    """A further factor on the regularisation, which grows while CHOLMOD refuses the pivots."""
    may_leave_cholmod: bool
    has_time_limit: bool
    recorded: bool
    """Whether Python knows that the present factorisation has been used."""
    in_python: bool
    """Whether the methods `_factorize` and `_solve` stand in for the assembly and the factorisation."""
    request: tuple[Floats, Floats, Floats, Floats]
    """The f, g, dx and dy for `_solve`."""
    work: Floats
    defect: tuple[Floats, Floats]
    """For iterative refinement: the f and g of the system for a correction."""
    basis: FloatTable
    """For iterative refinement, which allocates it when it is first needed."""


_check_time = python_method("_check_time")
_record_use = python_method("_record_use")
_leave_cholmod = python_method("_leave_cholmod")
_factorize_in_python = python_method("_factorize")
_solve_in_python = python_method("_solve")
_factorize_matrix = python_method("factorize")
_solve_matrix = python_method("solve")


@separate
@kernel
def prepare(system: System, products: Products, A: Csc, rows: int, H: Csc, kept: Indices) -> None:
    """Allocate what every system has, and lay out A and H."""
    columns = len(A.indptr) - 1
    system.rows, system.columns, system.products = rows, columns, products
    system.weights, system.work = carve(system, columns, np.float64), carve(system, columns, np.float64)
    system.shift = carve_zeros(system, rows, np.float64)
    system.defect = carve_zeros(system, columns, np.float64), carve(system, rows, np.float64)
    lay_out_products(products, A, rows, H, kept)
    take_matrix(products, A)
    take_hessian(products, H, not system.indefinite)
    reset_shifts(system)


@separate
@kernel
def reset_shifts(system: System) -> None:
    """Forget how the regularisation was adapted."""
    system.regularization = system.refusal_shift = 1.0
    system.border_shift = COUPLED_SHIFT if system.products.coupled else BORDER_SHIFT


@separate
@kernel
def factorize(system: System, weights: Floats) -> bool:
    """Factor for the weights W, and the system's `shift`, which is zero unless Python's method has set it.

    Unless H may be indefinite, this fails only on numbers that are not finite. If it may, False means that
    H + W⁻¹ is not positive definite on the null space of A, or that a pivot vanished.
    """
    diagonal, inverse = system.products.diagonal, system.weights
    if len(diagonal) == 0:
        for j in range(len(inverse)):
            inverse[j] = weights[j]
    elif not system.indefinite:
        for j in range(len(inverse)):
            inverse[j] = weights[j] / (1.0 + weights[j] * diagonal[j])
    else:
        for j in range(len(inverse)):
            inverse[j] = 1.0 / (1.0 / weights[j] + diagonal[j])
            if not abs(inverse[j]) < math.inf:
                return False
    return _factorize_in_python(system) if system.in_python else _factorize(system)


@separate
@kernel
def reduce_border_shift(system: System) -> bool:
    """Factor again with less regularisation from the kept columns. False if there is none to give up.

    The shift that keeps the kept columns' pivots clear of rounding also masks the rows' smallest pivots.
    """
    if len(system.products.kept) == 0 or system.border_shift < 2.0 * ROUNDING_SHIFT:
        return False
    system.border_shift /= SHIFT_GROWTH
    return _factorize(system)


@separate
@kernel
def _factorize(system: System) -> bool:
    """The built-in factor replaces a pivot that vanishes. CHOLMOD refuses it, and gets a larger shift."""
    first = True
    while True:
        if system.has_time_limit:
            _check_time(system)
        assemble(system.assembly, system.weights)
        _regularize(system, 0.0 if system.indefinite else system.regularization * system.refusal_shift)
        if first:  # the shift that an earlier matrix needed fades
            system.refusal_shift, first = max(1.0, system.refusal_shift / math.sqrt(SHIFT_GROWTH)), False
        if _factorize_assembled(system.factorization):
            break
        if system.indefinite or system.refusal_shift * ROUNDING_SHIFT > 1.0:
            return False
        if system.may_leave_cholmod and system.refusal_shift >= SHIFT_GROWTH:
            _leave_cholmod(system)
            system.refusal_shift = 1.0
        else:
            system.refusal_shift *= SHIFT_GROWTH
    if not system.recorded:
        _record_use(system)
    return not system.indefinite or _has_right_inertia(system)


@inlined
def _factorize_assembled(factorization: Factorization) -> bool:
    if factorization.route == BUILT_IN:
        return factorize_alone(factorization)
    if factorization.route == SIMPLICIAL:
        return factorize_simplicial(factorization)
    return _factorize_matrix(factorization)


@inlined
def _regularize(system: System, regularization: float) -> None:
    """Write the diagonal of the kept columns, and raise that of the rows."""
    (indptr, _, values), position = (
        system.assembly.structure.lower,
        system.assembly.structure.elimination.position,
    )
    rows, kept, weights, shift = system.rows, system.products.kept, system.weights, system.shift
    of_itself, of_border = regularization * ROUNDING_SHIFT, regularization * system.border_shift
    for i in range(rows):
        short_loop()
        slot = indptr[position[i]]
        values[slot] += of_itself * values[slot] + shift[i] + LEAST_SHIFT
    for k in range(len(kept)):
        short_loop()
        values[indptr[position[rows + k]]] = -1.0 / weights[kept[k]]
    if len(kept) and of_border:
        border = system.products.border.by_rows
        find_sums_of_squares(border, weights)
        for i in range(rows):
            short_loop()
            values[indptr[position[i]]] += of_border * row_sum(border, i)


@inlined
def _has_right_inertia(system: System) -> bool:
    """Whether the whole system has one negative pivot per column, the eliminated ones included."""
    weights, is_kept, pivots = system.weights, system.products.is_kept, system.factorization.factor.pivots
    positive = 0
    for j in range(len(weights)):
        short_loop()
        positive += (weights[j] < 0.0) & (is_kept[j] == 0)
    for i in range(len(pivots)):
        short_loop()
        positive += pivots[i] > 0.0
    return positive == system.rows


@separate
@kernel
def solve(system: System, f: Floats, g: Floats, dx: Floats, dy: Floats) -> None:
    """Solve into dx and dy, without refinement."""
    if system.in_python:
        system.request = f, g, dx, dy
        _solve_in_python(system)
        return
    factorization, (by_rows, by_columns), kept = (
        system.factorization,
        system.products.eliminated,
        system.products.kept,
    )
    rows, weights, work = system.rows, system.weights, system.work
    reduced, position = factorization.x, factorization.structure.elimination.position
    # The reduced right-hand side is g + A·W·f for the rows, and f for the kept columns.
    for j in range(len(f)):
        work[j] = weights[j] * f[j]
    for k in range(len(kept)):
        short_loop()
        reduced[position[at(rows + k)]], work[kept[k]] = f[kept[k]], 0.0
    find_sums(by_rows, work)
    for i in range(rows):
        short_loop()
        reduced[position[i]] = g[i] + row_sum(by_rows, i)
    if factorization.solves_in_python:
        _solve_matrix(factorization)
    else:
        solve_panels(factorization)
    # An eliminated column has dx = W·(Aᵀdy − f).
    for i in range(rows):
        short_loop()
        dy[i] = reduced[position[i]]
    find_sums(by_columns, dy)
    for j in range(len(f)):
        short_loop()
        dx[j] = weights[j] * (row_sum(by_columns, j) - f[j])
    for k in range(len(kept)):
        short_loop()
        dx[kept[k]] = reduced[position[at(rows + k)]]


@separate
@kernel
def multiply(system: System, x: Floats, out: Floats) -> None:
    """out = A·x."""
    eliminated, border = system.products.eliminated.by_rows, system.products.border.by_rows
    find_sums(eliminated, x)
    for i in range(system.rows):
        short_loop()
        out[i] = row_sum(eliminated, i)
    if len(system.products.kept):
        find_sums(border, x)
        for i in range(system.rows):
            short_loop()
            out[i] += row_sum(border, i)


@separate
@kernel
def multiply_transposed(system: System, y: Floats, out: Floats) -> None:
    """out = Aᵀ·y."""
    eliminated, border = system.products.eliminated.by_columns, system.products.border.by_columns
    find_sums(eliminated, y)
    for j in range(system.columns):
        short_loop()
        out[j] = row_sum(eliminated, j)
    kept = system.products.kept
    if len(kept):
        find_sums(border, y)
        for k in range(len(kept)):
            short_loop()
            out[kept[k]] = row_sum(border, kept[k])


@separate
@vector_kernel
def multiply_hessian(system: System, x: Floats, out: Floats) -> float:
    """out = H·x. Returns xᵀHx."""
    hessian, diagonal = system.products.hessian, system.products.diagonal
    if system.products.coupled:
        find_sums(hessian, x)
        for j in range(len(x)):
            short_loop()
            out[j] = row_sum(hessian, j)
    else:
        for j in range(len(x)):
            out[j] = diagonal[j] * x[j] if len(diagonal) else 0.0
    total = 0.0
    for j in range(len(x)):
        total += x[j] * out[j]
    return total
