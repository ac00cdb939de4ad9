"""Ax, the reduced costs and the objective of a point, in twice the precision."""

from sparseipm.arrays import Floats, Model
from sparseipm.kernels.compensated import plus_product, rounded
from sparseipm.kernels.runtime.calls import separate
from sparseipm.kernels.runtime.jit import kernel
from sparseipm.kernels.runtime.structs import FloatTable

# Indices into the table that `multiply` fills for the rows of A: Ax, its rounding error, the sum of the
# absolute values of its terms, and the row's largest entry. The last name is their count.
ACTIVITY, ACTIVITY_LOST, ACTIVITY_TERMS, ROW_LARGEST, ROW_LINES = range(5)
# Indices into the table for the columns: x; the same four quantities for c + Qx − Aᵀy; and |c + Qx|.
X, REDUCED, REDUCED_LOST, REDUCED_TERMS, COLUMN_LARGEST, GRADIENT, COLUMN_LINES = range(7)


@separate
@kernel
def multiply(
    model: Model, given: Floats, tail: Floats, y: Floats, columns: FloatTable, rows: FloatTable
) -> tuple[tuple[float, float], tuple[float, float], float]:
    """Fill the two tables for the given x, moved within its bounds. `tail` is empty, or further digits of x.

    Returns the objective, the dual objective's −½xᵀQx + offset, and the sum of the sizes of xᵀQx's terms.
    """
    A, Q, x = model.A, model.Q, columns[X]
    for j in range(len(x)):
        lower, upper = model.col_lower[j], model.col_upper[j]
        x[j] = lower if given[j] < lower else upper if given[j] > upper else given[j]
    for line in range(ROW_LINES):
        for i in range(len(y)):
            rows[line, i] = 0.0
    objective = bound = (model.offset, 0.0)
    quadratic_terms = 0.0
    for j in range(len(x)):
        # The check of a quadratic program is that of a linear one whose costs are its gradient.
        reduced, terms, largest = (0.0, 0.0), 0.0, 1.0
        if len(Q.data):
            from_tail = 0.0
            for p in range(Q.indptr[j], Q.indptr[j + 1]):
                reduced = plus_product(reduced, Q.data[p], x[Q.indices[p]])
                terms += abs(Q.data[p] * x[Q.indices[p]])
                from_tail += Q.data[p] * tail[Q.indices[p]] if len(tail) else 0.0
            objective = plus_product(plus_product(objective, 0.5 * x[j], reduced[0]), 0.5 * x[j], reduced[1])
            bound = plus_product(bound, -0.5 * x[j], reduced[0])
            bound = plus_product(bound, -x[j], 0.5 * reduced[1] + from_tail)
            reduced, quadratic_terms = (
                (reduced[0], reduced[1] + from_tail),
                quadratic_terms + terms * abs(x[j]),
            )
        objective = plus_product(objective, model.c[j], x[j])
        reduced, terms = plus_product(reduced, model.c[j], 1.0), terms + abs(model.c[j])
        columns[GRADIENT, j] = abs(rounded(reduced))
        for p in range(A.indptr[j], A.indptr[j + 1]):
            i, entry = A.indices[p], A.data[p]
            reduced, terms = plus_product(reduced, -entry, y[i]), terms + abs(entry * y[i])
            activity = plus_product((rows[ACTIVITY, i], rows[ACTIVITY_LOST, i]), entry, x[j])
            rows[ACTIVITY, i], rows[ACTIVITY_LOST, i] = activity
            rows[ACTIVITY_TERMS, i] += abs(entry * x[j])
            size, before = abs(entry), rows[ROW_LARGEST, i]
            largest, rows[ROW_LARGEST, i] = (
                size if size > largest else largest,
                size if size > before else before,
            )
        columns[REDUCED, j], columns[REDUCED_LOST, j] = reduced
        columns[REDUCED_TERMS, j], columns[COLUMN_LARGEST, j] = terms, largest
    return objective, bound, quadratic_terms
