"""What work costs. Every choice between methods, plans and factorisations is made in this one unit.

The unit is about a nanosecond on one core. The figures were fitted on Netlib and Kennington, and only their
ratios matter. Work is counted or predicted, never timed, so an answer does not depend on the clock.

Import this module as `from sparseipm import costs`, and never in a module with kernels: a kernel would keep
the value that it was compiled with.
"""

# Python's own share of one step of a method.
PER_STEP = 3e4
# The vector work of an interior-point iteration, for each entry of A.
PER_MATRIX_ENTRY = 10.0
# The same, for each column of A.
PER_COLUMN = 40.0
# One unit of the work that the simplex and LU kernels count.
PER_SIMPLEX_WORK = 1.5

# The analysis.

# The fixed cost of analysing one plan.
PER_ANALYSIS = 2e4
# Minimum degree and the symbolic analysis, for each edge of the graph.
PER_ANALYSED_EDGE = 40.0
# Nested dissection, for each edge of the graph.
PER_DISSECTED_EDGE = 170.0
# Nested dissection, for each node that METIS is given.
PER_DISSECTED_NODE = 5000.0

# The built-in factorisation, and solves with either factor.

# One multiplication in the assembly of the normal equations.
PER_PRODUCT = 1.0
# One floating-point operation of the factorisation.
PER_FLOP = 0.035
# The same where its dense products run in AVX-512 tiles. Only the comparison with CHOLMOD uses this, so that
# the choice of a method and of a plan is the same on every processor.
PER_TILED_FLOP = 0.016
# What the factorisation spends on an entry of the factor, beside its flops.
PER_FACTOR_ENTRY = 4.0
# A solve, for each entry of the factor.
PER_SOLVE_ENTRY = 0.8
# A solve, for each row of the factor.
PER_NODE = 12.0
# A solve, for each entry of A: it multiplies by A and by Aᵀ.
PER_SOLVE_PRODUCT = 3.0
# An iteration solves about this many times with each factor.
SOLVES = 4

# PDHG.

# The work in Python of one call for a block of steps.
PER_PDHG_CALL = 8e3
# Setting an anchor and the step sizes, and reading the result, in steps on the working set.
PDHG_RESTART_STEPS = 8


def pdhg_step_work(entries: int, lines: int) -> float:
    """One step of PDHG, with this many stored entries of A and Aᵀ together, and rows and columns together."""
    return 0.27 * entries + 0.5 * lines + 50.0


def pdhg_layout_work(step_work: float, scanned: int) -> float:
    """Laying out a working set of PDHG with this work per step, from columns with so many entries."""
    return 30.0 * step_work + 2.0 * scanned + 2.0 * PER_STEP


def pdhg_measure_work(entries: int, lines: int) -> float:
    """Measuring a point of PDHG on the whole model, and the driver's record of that point."""
    return 2.0 * entries + 8.0 * lines + PER_STEP


def vector_work(entries: int, columns: int) -> float:
    """What an interior-point iteration costs beside its factorisation and solves, for an A of this size."""
    return PER_MATRIX_ENTRY * entries + PER_COLUMN * columns + PER_STEP


def setup_share(entries: int, rows: int) -> float:
    """An iteration's share of what a solve does once: presolve, the analysis and the final check."""
    return 8e3 + 6.0 * entries + 80.0 * rows


def built_in_work(flops: float, entries: float) -> float:
    """One built-in factorisation, without its assembly."""
    return PER_FLOP * flops + PER_FACTOR_ENTRY * entries


def solve_work(entries: float, nodes: int) -> float:
    """One solve with a factor."""
    return PER_SOLVE_ENTRY * entries + PER_NODE * nodes


def simplicial_work(flops: float, entries: float, nodes: int) -> float:
    """One factorisation by CHOLMOD's simplicial code, with its solves."""
    return 5e3 + 0.35 * flops + 15.0 * entries + 30.0 * nodes


def supernodal_work(flops: float, supernodes: int, updates: int, stored: float, updated: float) -> float:
    """One factorisation by CHOLMOD's supernodal code, with its solves.

    That code calls BLAS and OpenMP several times for each supernode and each update. `stored` counts the
    entries of the factor, and `updated` those of all the updates.
    """
    return 2e4 + 2000.0 * supernodes + 1600.0 * updates + 0.03 * flops + 5.5 * stored + 0.8 * updated
