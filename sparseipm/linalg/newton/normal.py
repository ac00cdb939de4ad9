"""Eliminating columns from a Newton system: assembling A·W·Aᵀ, and passing vectors through it."""

from typing import Any, NamedTuple

from sparseipm.arrays import Csc, Floats, Indices
from sparseipm.kernels.runtime.jit import at, hot, kernel, standing_for, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.kernels.sliced import Sliced, find_sums
from sparseipm.linalg.cholesky.triangular import Panels, solve_panels

# The least regularisation of a row's diagonal, which gives an empty row a positive pivot.
LEAST_SHIFT = 1e-30


class Outer(NamedTuple):
    """The columns whose outer products are summed, with the rows numbered in their order of elimination."""

    columns: Csc
    """With sorted rows."""
    by_rows: Csc
    """The transpose, in the rows' own order."""
    order: Indices
    cursor: Indices


class Reduction(NamedTuple):
    """What takes a vector to the reduced system, and back."""

    by_rows: Sliced
    """A, with the kept columns emptied."""
    by_columns: Sliced
    kept: Indices
    position: Indices
    """Of each row, and then of each kept column, in `reduced`."""
    work: Floats
    reduced: Floats


class Factored(NamedTuple):
    """A Newton system with the built-in factor, as a kernel can solve it."""

    reduction: Reduction
    weights: Floats
    panels: Panels


@hot
@kernel
def assemble(outer: Outer, weights: Floats, lower: Csc, dense: Floats) -> None:
    """Write the lower triangle of A·W·Aᵀ on its fixed pattern. `dense` is zero before and after."""
    (indptr, indices, data), by_rows, order, cursor = outer
    for j in range(len(cursor)):
        short_loop()
        cursor[j] = indptr[j]
    for i in range(len(order)):
        for p in range(by_rows.indptr[order[i]], by_rows.indptr[at(order[i] + 1)]):
            j = by_rows.indices[p]
            start = cursor[j]
            cursor[j] = start + 1
            multiplier = weights[j] * data[start]
            for q in range(start, indptr[at(j + 1)]):
                dense[indices[q]] += multiplier * data[q]
        for p in range(lower.indptr[i], lower.indptr[i + 1]):
            short_loop()
            lower.data[p] = dense[lower.indices[p]]
            dense[lower.indices[p]] = 0.0


@hot
@kernel
def list_terms(outer: Outer, lower: Csc, slot: Indices, terms: tuple[Indices, Indices, Floats]) -> None:
    """Each term of A·W·Aᵀ's lower triangle: its entry, its column, and what multiplies that one's weight."""
    (indptr, indices, data), by_rows, order, cursor = outer
    entries, columns, values = terms
    count = at(0)
    for j in range(len(cursor)):
        short_loop()
        cursor[j] = indptr[j]
    for i in range(len(order)):
        for p in range(lower.indptr[i], lower.indptr[i + 1]):
            short_loop()
            slot[lower.indices[p]] = p
        for p in range(by_rows.indptr[order[i]], by_rows.indptr[at(order[i] + 1)]):
            j = by_rows.indices[p]
            start = cursor[j]
            cursor[j] = start + 1
            for q in range(start, indptr[at(j + 1)]):
                short_loop()
                entries[count], columns[count], values[count] = slot[indices[q]], j, data[start] * data[q]
                count += at(1)


@hot
@kernel
def regularize_diagonal(
    places: Indices, shares: tuple[float, float], border: Floats, shift: Floats, values: Floats
) -> None:
    """Raise each row's diagonal by a share of itself, a share of `border`, and the shift."""
    of_itself, of_border = shares
    for i in range(len(places)):
        short_loop()
        values[places[i]] += of_itself * values[places[i]] + of_border * border[i] + shift[i] + LEAST_SHIFT


@hot
@kernel
def reduce(reduction: Reduction, weights: Floats, f: Floats, g: Floats) -> None:
    """Set the reduced right-hand side: g + A·W·f for the rows, and f for the kept columns."""
    by_rows, _, kept, position, work, reduced = reduction
    for j in range(len(f)):
        work[j] = weights[j] * f[j]
    for k in range(len(kept)):
        short_loop()
        reduced[position[len(g) + k]], work[kept[k]] = f[kept[k]], 0.0
    find_sums(by_rows, work)
    for i in range(len(g)):
        short_loop()
        reduced[position[i]] = g[i] + by_rows.sums[by_rows.place[i]]


@hot
@kernel
def expand(reduction: Reduction, weights: Floats, f: Floats, dx: Floats, dy: Floats) -> None:
    """From the reduced solution, dy and dx = W·(Aᵀdy − f)."""
    _, by_columns, kept, position, _, reduced = reduction
    for i in range(len(dy)):
        short_loop()
        dy[i] = reduced[position[i]]
    find_sums(by_columns, dy)
    for j in range(len(f)):
        short_loop()
        dx[j] = weights[j] * (by_columns.sums[by_columns.place[j]] - f[j])
    for k in range(len(kept)):
        short_loop()
        dx[kept[k]] = reduced[position[len(dy) + k]]


@subroutine
def _solve_factored(system: Factored, f: Floats, g: Floats, dx: Floats, dy: Floats) -> None:
    reduction, weights, panels = system
    reduce(reduction, weights, f, g)
    solve_panels(panels, reduction.reduced)
    expand(reduction, weights, f, dx, dy)


@standing_for(_solve_factored)
def solve_system(system: Any, f: Floats, g: Floats, dx: Floats, dy: Floats) -> None:
    """Solve a Newton system: in Python, whatever has a `solve`; in a kernel, a `Factored`."""
    system.solve(f, g, dx, dy)
