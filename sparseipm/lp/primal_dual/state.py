"""A primal-dual iterate with its work arrays, and the numbers that safeguard the method."""

import math
from typing import NamedTuple

from numpy import float64 as real

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.heap import carve
from sparseipm.kernels.runtime.heap import carve_zeros as zeros
from sparseipm.kernels.runtime.jit import at, subroutine
from sparseipm.kernels.runtime.structs import FloatTable, Struct, struct
from sparseipm.linalg.newton.compiled import System
from sparseipm.lp.primal_dual.kernels import Residuals, Variables
from sparseipm.lp.target import Target

# The most centrality correctors in an iteration. Further ones almost never lengthen the step.
MAX_CORRECTORS = 6


class Safeguards(NamedTuple):
    """What keeps a run going on hard problems. `benchmarks.studies.safeguards` switches each off in turn."""

    # Regularisation.
    proximal: float = 1e-16
    """Added to every 1/W. It stops the drift along an unbounded optimal face, but limits how far x moves."""
    damping: float = 1e-4
    """The proximal term grows as the steps shrink, until it leaves this share of the tolerance in the dual
    residual. That bounds W in the last iterations, where it would otherwise swamp the factorisation."""
    most_rescue: float = 1e-5
    """After an inaccurate solve, the proximal term may grow to this for one iteration."""
    free_distance: float = 10.0
    """A free column is weighted like one that lies this many times its own size from a bound."""

    # Against short steps far from feasibility.
    free_growth: float = 10.0
    """Each such step multiplies `free_distance` by this."""
    lift: float = 30.0
    """Every second one raises the slacks and multipliers by this many times their mean change."""

    # Steps and their accuracy.
    spread_growth: float = 10.0
    """With Q, unequal primal and dual steps may add this many times the dual residual to it. A strict limit
    costs a tenth more iterations, and without any limit nothing makes that residual fall."""
    last_accuracy: float = 0.005
    """The last steps are refined to this share of the tolerance, so the optimum needs no second look."""

    # What the method tells the driver.
    stuck: float = 0.75
    """A long step that leaves this share of the primal residual suggests inconsistent dependent rows. Their
    multipliers need not diverge, since a vanishing pivot is replaced, but they dominate the direction."""
    slow_steps: int = 3
    """Progress is slow once the error has not halved in this many steps."""


class Measures(NamedTuple):
    """The numbers of a `Point`, in its order."""

    objective: float
    bound: float
    primal_residual: float
    dual_residual: float
    gap: float
    mu: float
    potential: float
    step: float


@struct
class State(Struct):
    # The problem.
    system: System
    b: Floats
    c: Floats
    bounds: Floats
    """The lower bounds, and then minus the upper ones."""
    lowers: int
    is_quadratic: bool
    row_weights: Floats
    target: Target
    safeguards: Safeguards

    # The iterate, and the arrays in which its direction is found.
    point: Variables
    gradient: Floats
    residuals: Residuals
    no_residuals: Residuals
    direction: Variables
    corrector: Variables
    change: Floats
    """What the next solve is to add to each product s·z."""
    f: Floats
    inverse: FloatTable
    weights: Floats
    measures: Measures
    error: float
    """Estimated, on the scale of the tolerance."""
    complementarity: float
    """The part of that error which is sᵀz."""

    # Regularisation and accuracy.
    correctors: int
    proximal: float
    free_distance: float
    short_steps: int
    dual_norm: float
    """The largest dual residual."""
    row_error: float
    """The largest weighted primal residual."""
    allowed_error: float
    """The weighted error that a solve may leave in the rows."""
    wanted_error: float
    """What the refinement of the final direction aims at."""
    inaccurate_steps: int
    """How often refinement has fallen short."""
    factorizations: int

    # Progress.
    least_errors: Floats
    """The least primal residual, dual residual and μ that counted as progress."""
    idle_steps: int
    halved_error: float
    """The error when it last halved."""
    unhalved_steps: int
    """The steps since then."""
    farkas_candidates: int
    """None; the last direction of y; or that and y itself."""
    suggests_ray: bool
    is_slow: bool
    has_stalled: bool


@subroutine
def allocate(state: State, lower: Floats, upper: Floats) -> None:
    """Make the arrays, and give the numbers their first values. The problem's other fields are set."""
    m, n, p = len(state.b), len(state.c), len(lower) + len(upper)
    bounds = state.bounds = carve(state, p, real)
    for j in range(len(lower)):
        bounds[j] = lower[j]
    for j in range(len(upper)):
        bounds[at(len(lower) + j)] = -upper[j]
    state.lowers = len(lower)
    state.point = Variables(
        zeros(state, n, real), zeros(state, m, real), zeros(state, p, real), zeros(state, p, real)
    )
    state.direction = Variables(
        zeros(state, n, real), zeros(state, m, real), zeros(state, p, real), zeros(state, p, real)
    )
    state.corrector = Variables(
        carve(state, n, real), carve(state, m, real), carve(state, p, real), carve(state, p, real)
    )
    state.residuals = Residuals(carve(state, m, real), carve(state, n, real), carve(state, p, real))
    state.no_residuals = Residuals(zeros(state, m, real), bounds[:0], zeros(state, p, real))
    state.gradient = carve(state, n, real) if state.is_quadratic else state.c
    state.change, state.f, state.weights = carve(state, p, real), zeros(state, n, real), carve(state, n, real)
    state.inverse, state.least_errors = carve(state, (2, p), real), carve(state, 3, real)
    for k in range(3):
        state.least_errors[k] = math.inf
    state.halved_error = math.inf
    state.free_distance = state.safeguards.free_distance
    # The more a factorisation costs beside a solve, the more solves it is worth to save one.
    state.correctors = min(MAX_CORRECTORS, int(1.0 + math.log2(1.0 + 0.5 * state.system.factor_to_solve)))
