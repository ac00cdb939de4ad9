"""A primal-dual iterate with its work arrays: what the primal-dual method and its self-dual form share."""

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
    """The regularisation of one run. The fallbacks after a stall differ in these."""

    proximal: float = 1e-16
    """Added to every 1/W. It stops the drift along an unbounded optimal face, but limits how far x moves."""
    damping: float = 1e-4
    """The proximal term grows as the steps shrink, until it leaves this share of the tolerance in the dual
    residual. That bounds W in the last iterations, where it would otherwise swamp the factorisation."""
    free_distance: float = 10.0
    """A free column is weighted like one that lies this many times its own size from a bound."""
    regularization: float = 1.0
    """A factor on the static regularisation of the rows' diagonal."""
    flat_proximal: float = 1e-8
    most_rescue: float = 1e-5
    lift: float = 30.0
    free_growth: float = 10.0
    kept_step: float = 0.8
    last_accuracy: float = 0.005
    spread_growth: float = 10.0
    gap_damping: float = 10.0
    residual_gap: float = 0.5
    stuck: float = 0.75
    reduces_border: float = 1.0
    run_ahead: float = 1e4
    gives_up: float = 1e4
    inaccurate_steps: float = 3.0
    slow_steps: float = 3.0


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
    objective_size: float

    # Regularisation and accuracy.
    correctors: int
    proximal: float
    flat_proximal: float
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
    refining: bool
    """Whether every solve is refined, and not only the final direction. Most problems never need that."""
    inaccurate_steps: int
    """How often refinement has fallen short."""
    factorizations: int

    # Progress.
    least_errors: Floats
    """The least primal residual, dual residual and μ that counted as progress."""
    idle_steps: int
    last_error: float
    halved: tuple[float, float, int]
    """The error and μ when the error last halved, and the steps since."""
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
    state.last_error, state.halved = math.inf, (math.inf, math.inf, 0)
    state.free_distance, state.flat_proximal = state.safeguards.free_distance, state.safeguards.flat_proximal
    state.system.regularization = state.safeguards.regularization
    # The more a factorisation costs beside a solve, the more solves it is worth to save one.
    state.correctors = min(MAX_CORRECTORS, int(1.0 + math.log2(1.0 + 0.5 * state.system.factor_to_solve)))
