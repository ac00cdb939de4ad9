"""The simplex method's loop, which runs until something needs Python: a pause, a factorisation or an answer.

    COLD_START ─→ PHASE_ONE ─┐       ┌─→ DUAL ───┐
         └───────────────────┴─→ ASSESS          ├─→ ASSESS, for the next round
                                     └─→ PRIMAL ─┘

A round begins by assessing the basis on the true costs and bounds. If the basis is primal infeasible, the
dual method runs, on costs that are shifted to be dual feasible. Otherwise the primal method runs. Either may
perturb its problem, which keeps it from cycling, and Harris's ratio test leaves small infeasibilities too.
The next round removes those, with a smaller slack and so smaller perturbations.
"""

from sparseipm.arrays import Floats
from sparseipm.kernels.runtime.jit import hot, inlined, kernel, signed, subroutine
from sparseipm.kernels.runtime.simd import short_loop
from sparseipm.linalg.lu.solves import Factors
from sparseipm.lp.vertex.kernels.basic_solution import REFINEMENTS, dual_values, primal_values, seat
from sparseipm.lp.vertex.kernels.dual_simplex import dual_pivots, steepest_edges
from sparseipm.lp.vertex.kernels.perturbation import perturb_bounds, perturb_costs, restore_signs
from sparseipm.lp.vertex.kernels.primal_simplex import primal_pivots
from sparseipm.lp.vertex.kernels.tableau import (
    BASIC,
    DONE,
    FAR,
    MOVES,
    PAUSED,
    PIVOT_ERROR,
    Pricing,
    Problem,
    Progress,
    Variables,
    Vectors,
    pause_is_due,
    wrong_sign,
)

# The phases. A solve enters at one of the first two, according to whether its basis is far from the optimum.
COLD_START, WARM_START, PHASE_ONE, ASSESS, DUAL, PRIMAL = range(6)
# Beside the events of `tableau`, the loop ends with one of these if the basis is still infeasible: no pivot
# improves the basis, or the rounds are used up.
STUCK, EXHAUSTED = 5, 6

# Harris's slack from a cold start: the customary tolerance, which leaves a wide choice of pivots.
COLD_SLACK = 1e-7
# The slack in the first round from a given basis. It equals the final tolerance, so one round often suffices.
WARM_SLACK = 1e-9
# The slack shrinks by this factor in each round, and with it the infeasibility that the round leaves.
SLACK_FALL = 0.1
# A smaller slack would be lost in rounding.
LEAST_SLACK = 1e-14
# The slack is at its least after six rounds. The other rounds are for repairs and for tighter tolerances.
ROUNDS = 24
# A smaller entry of the tableau does not block, since pivoting on it would make the basis nearly singular.
LEAST_PIVOT = 1e-9
# In the first round, an infeasibility above this is too large to be rounding, so refinement can be skipped.
EVIDENT = 1e-5
# A round's first perturbation is this many slacks, so that Harris's test tells the perturbed ratios apart.
PERTURBATION = 5.0
# Each further perturbation is twice as large, up to this. Removing a larger one would take many pivots.
MOST_PERTURBATION = 1e-5
# Stalling is tested after each window of this many pivots. The test costs a pass over the variables.
WINDOW = 100
# A window has stalled if under this share of its pivots moved the objective.
LEAST_GAINS = 0.3
# A round gives up after this many pivots for each variable. Ordinary solves take under three.
PIVOTS_PER_VARIABLE = 30
# A round also gets this many pivots whatever the size, because small problems vary more.
SPARE_PIVOTS = 10_000
# Exact steepest-edge weights cost a solve for each row. They are computed once Devex has made this many
# pivots for each row, which cost about as much.
PIVOTS_BEFORE_WEIGHTS = 0.1


@hot
@kernel
def advance(
    problem: Problem, lu: Factors, v: Variables, y: Floats, pricing: Pricing, vectors: Vectors, run: Progress
) -> int:
    """Go on from `run.phase`, and return the next event. DONE means that the basis is optimal."""
    M, by_rows = problem.M, problem.by_rows
    while True:
        if run.phase <= WARM_START:
            _start(problem, lu, v, y, pricing, vectors, run)
        if run.phase == ASSESS:
            primal, dual = _assess(problem, lu, v, y, vectors, run)
            if not (primal or dual):
                return DONE
            if run.slack <= LEAST_SLACK and run.pivots == run.round_start:
                return STUCK
            if run.round >= ROUNDS:
                return EXHAUSTED
            _begin_round(problem, v, pricing, vectors.feasible, run, signed(DUAL if primal else PRIMAL))
        if run.stale:
            _refresh(problem, lu, v, y, vectors, run)

        if run.phase == PRIMAL:
            before = run.pivots
            event = primal_pivots(M, by_rows, lu, v, pricing, vectors, run)
            run.steepest &= run.pivots == before
        elif _weights_are_due(run, len(y)) and not steepest_edges(lu, pricing.weight, vectors.rho, run):
            event = PAUSED
        else:
            event = dual_pivots(M, by_rows, lu, v, pricing, vectors, run)

        if event == DONE or run.pivots >= run.round_end:
            _end_round(v, run)
        elif event != PAUSED or pause_is_due(lu, run):
            return event
        else:
            _end_window(v, run)


@inlined
def _start(
    problem: Problem, lu: Factors, v: Variables, y: Floats, pricing: Pricing, vectors: Vectors, run: Progress
) -> None:
    """A cold start that flips cannot make dual feasible goes to phase one.

    Phase one minimises the dual infeasibility, by solving the problem with small boxes for bounds.
    """
    cold, run.phase = run.phase == COLD_START, ASSESS
    run.slack, run.least_pivot = COLD_SLACK if cold else WARM_SLACK, LEAST_PIVOT
    run.round = run.seed = 0
    run.allows_loose, run.stale = not cold, False
    if not cold:
        return
    _restore(problem, v)
    dual_values(problem.M, lu, v, y, vectors, signed(1))
    seat(v, run.allows_loose)
    flips_suffice = True
    for j in range(len(v.x)):
        short_loop()
        is_wrong = wrong_sign(v.d[j], v.freedom[j]) > run.slack
        flips_suffice &= not is_wrong or v.upper[j] - v.lower[j] < FAR
    if flips_suffice:
        restore_signs(v, problem.dual_tolerance, run.slack, cold)
        return
    for j in range(len(v.x)):
        short_loop()
        v.lower[j], v.upper[j] = -1.0 if v.lower[j] <= -FAR else 0.0, 1.0 if v.upper[j] >= FAR else 0.0
        v.freedom[j] &= BASIC
    seat(v, run.allows_loose)
    _begin_round(problem, v, pricing, vectors.feasible, run, signed(PHASE_ONE))
    primal_values(problem.M, lu, v, vectors, signed(1))


@inlined
def _assess(
    problem: Problem, lu: Factors, v: Variables, y: Floats, vectors: Vectors, run: Progress
) -> tuple[float, float]:
    """Solve for the basis on the true problem. Returns the largest infeasibilities beyond the tolerances."""
    _restore(problem, v)
    steps = signed(REFINEMENTS if run.round else 1)
    while True:
        converged = dual_values(problem.M, lu, v, y, vectors, steps)
        seat(v, run.allows_loose)
        converged &= primal_values(problem.M, lu, v, vectors, steps)
        primal = dual = 0.0
        run.loose = run.outside = 0
        for j in range(len(v.x)):
            short_loop()
            miss, wrong = max(v.lower[j] - v.x[j], v.x[j] - v.upper[j]), wrong_sign(v.d[j], v.freedom[j])
            if not miss <= 0.0:
                primal = primal if miss <= max(primal, problem.primal_tolerance[j]) else miss
                run.outside += j < len(v.x) - len(y)
            dual = wrong if wrong > max(dual, problem.dual_tolerance[j]) else dual
            run.loose += v.freedom[j] == MOVES
        if converged or steps == REFINEMENTS or max(primal, dual) > EVIDENT:
            return primal, dual
        steps = REFINEMENTS


@subroutine
def _restore(problem: Problem, v: Variables) -> None:
    """Remove all perturbations and shifts."""
    for j in range(len(v.x)):
        short_loop()
        v.cost[j], v.lower[j], v.upper[j] = problem.cost[j], problem.lower[j], problem.upper[j]


@subroutine
def _begin_round(
    problem: Problem, v: Variables, pricing: Pricing, feasible: Floats, run: Progress, phase: int
) -> None:
    if run.round:
        run.slack = max(min(SLACK_FALL * run.slack, WARM_SLACK), LEAST_SLACK)
    run.phase, run.round, run.round_start = phase, run.round + (phase != PHASE_ONE), run.pivots
    run.round_end = run.pivots + PIVOTS_PER_VARIABLE * len(v.x) + SPARE_PIVOTS
    run.window_end, run.gains, run.weighed = run.pivots + WINDOW, 0, 0
    run.perturbation, run.pivot_error = PERTURBATION * run.slack, PIVOT_ERROR
    tolerance = problem.dual_tolerance if phase == PRIMAL else problem.primal_tolerance
    for j in range(len(v.x)):
        short_loop()
        pricing.tolerance[j], feasible[j] = max(tolerance[j], run.slack), v.x[j]
        keeps_weight = run.steepest and v.freedom[j] == BASIC
        pricing.weight[j] = pricing.weight[j] if keeps_weight else 1.0
    if phase != PRIMAL:
        run.stale = _make_dual_feasible(problem, v, run) > 0
        if run.slack == COLD_SLACK:  # nearly every cold start is dual degenerate
            _perturb(v, run)


@inlined
def _make_dual_feasible(problem: Problem, v: Variables, run: Progress) -> int:
    """Returns the number of variables that were flipped to their other bound.

    Only a cold start flips. Near the optimum, one flip across a wide box can make most of the basic variables
    infeasible, whereas the primal method removes a shifted cost in a few pivots.
    """
    return restore_signs(v, problem.dual_tolerance, run.slack, run.slack == COLD_SLACK)


@inlined
def _refresh(problem: Problem, lu: Factors, v: Variables, y: Floats, vectors: Vectors, run: Progress) -> None:
    """Compute the values afresh, on the working costs and bounds."""
    dual_values(problem.M, lu, v, y, vectors, signed(1))
    if run.phase != PRIMAL:
        _make_dual_feasible(problem, v, run)
    primal_values(problem.M, lu, v, vectors, signed(1))
    run.stale = False


@inlined
def _weights_are_due(run: Progress, rows: int) -> bool:
    return bool(not run.steepest and run.devex_pivots > PIVOTS_BEFORE_WEIGHTS * rows)


@inlined
def _end_window(v: Variables, run: Progress) -> None:
    """Perturb the problem if few of the window's pivots moved the objective."""
    if run.gains < LEAST_GAINS * WINDOW:
        _perturb(v, run)
    run.window_end, run.gains, run.weighed = run.pivots + WINDOW, 0, 0


@subroutine
def _perturb(v: Variables, run: Progress) -> None:
    run.seed += 1
    if run.phase == PRIMAL:
        perturb_bounds(v, run.perturbation, run.seed)
    else:
        perturb_costs(v, run.perturbation, run.seed)
    run.perturbation = min(2.0 * run.perturbation, MOST_PERTURBATION)


@inlined
def _end_round(v: Variables, run: Progress) -> None:
    # The sides of phase one's boxes say nothing of the true bounds, so the variables are seated anew.
    for j in range(len(v.x) if run.phase == PHASE_ONE else 0):
        short_loop()
        v.freedom[j] &= BASIC
    run.phase = ASSESS
