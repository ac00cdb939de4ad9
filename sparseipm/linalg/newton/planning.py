"""Choosing which columns stay out of the normal equations, and the order, by predicted time.

With no column kept the system is the normal equations, and with all of them the augmented system. Where rows
far outnumber columns, minimum degree on the augmented system takes the rows first, which gives the dual's
normal equations. The predictions come from counts, never from the clock, so that a solve is repeatable.
"""

from collections.abc import Callable, Generator
from time import perf_counter
from typing import NamedTuple

import numpy as np

from sparseipm import costs
from sparseipm.arrays import NO_HESSIAN, Csc, Flags, Indices
from sparseipm.errors import TooLargeError
from sparseipm.linalg.memory import MemoryGuard
from sparseipm.linalg.newton.candidates import Prices, candidates
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.partition import Partition
from sparseipm.linalg.ordering.condensation import without_short_subtrees
from sparseipm.linalg.ordering.dissection import metis_available, nested_dissection
from sparseipm.linalg.ordering.elimination import Elimination, eliminate
from sparseipm.linalg.ordering.graph import Graph
from sparseipm.linalg.ordering.minimum_degree import minimum_degree
from sparseipm.options import Options
from sparseipm.progress import report

# Another plan is tried if analysing it costs less than this many iterations of the best so far.
PATIENCE = 2.0
# A step with less work than this is not announced, since the pause would cost about as much.
BRIEF_STEP = 3e5
# Nested dissection is tried if it costs less than the flops of this many factorisations. It saves a quarter
# of the flops on average, over some 25 of them.
DISSECTION_PATIENCE = 6.0
# At best, dissection divides the cost of an iteration by about this.
DISSECTION_GAIN = 3.0
# Dissection is given the columns of minimum degree's factor that are longer than one of these.
UNDISSECTED_COLUMNS = (6, 12, 24)
# Which of those is best varies. A second and a third try each save a few hundredths, so they may cost only
# the flops of this many factorisations.
REPEATED_DISSECTION_PATIENCE = 1.0
# A dissection can take this many times as long as predicted.
DISSECTION_OVERRUN = 5.0
# If that would pass the time limit by more than these seconds, the dissection runs in a process that can be
# stopped.
TOLERATED_SECONDS = 0.5
# Keeping columns makes the system less stable, so it must save at least this factor.
KEEP_PENALTY = 1.45
# With this few rows, even dense normal equations cost less than the analysis of another plan.
FEW_ROWS = 100

_NO_COLUMNS, _NO_FLAGS = np.empty(0, np.uint32), np.empty(0, np.bool_)
_GUARD = MemoryGuard("the ordering")


class Plan(NamedTuple):
    """The system's nodes are the rows, then the kept columns."""

    partition: Partition
    graph: Graph
    elimination: Elimination

    @property
    def kept(self) -> Indices:
        """The columns that are not eliminated."""
        return self.partition.kept if self.partition.nodes > self.partition.rows else _NO_COLUMNS

    @property
    def factor_cost(self) -> float:
        entries, flops = self.elimination.entries, self.elimination.flops
        return costs.built_in_work(flops, entries) + costs.PER_PRODUCT * self.partition.products

    @property
    def solve_cost(self) -> float:
        return costs.solve_work(self.elimination.entries, self.elimination.nodes)

    @property
    def cost(self) -> float:
        return (self.factor_cost + costs.SOLVES * self.solve_cost) * (
            KEEP_PENALTY if self.partition.nodes > self.partition.rows else 1.0
        )


class Forecast(NamedTuple):
    """What the analysis predicts before an expensive step, in the unit of `costs`."""

    step: float
    """The work of the step that comes next: an ordering, or a dissection."""
    iteration: float
    """The work of one interior-point iteration, if that step succeeds."""


Steps = Generator[Forecast, None, Plan]


def analysis_steps(
    A: Csc, rows: int, required: Flags | None, hessian: Hessian | None, options: Options
) -> Steps:
    """Analyse a Newton system, with a pause before each expensive step. A small system has no pause.

    The `required` columns, and those that the Hessian couples, are never eliminated. The plan that is
    returned is for `NewtonSystem(A, rows, options, hessian, plan=plan)`.
    """
    plan = yield from ordering_steps(A, rows, required, hessian, options)
    return (yield from dissection_steps(A, plan, options))


def choose_plan(A: Csc, rows: int, required: Flags | None, hessian: Hessian | None, options: Options) -> Plan:
    """The result of `analysis_steps`, without the pauses."""
    return finish(analysis_steps(A, rows, required, hessian, options))


def finish(steps: Steps, observe: Callable[[Forecast], None] = lambda forecast: None) -> Plan:
    """Run these steps to their end."""
    while True:
        try:
            forecast = next(steps)
        except StopIteration as end:
            plan: Plan = end.value
            return plan
        observe(forecast)


def iteration_work(A: Csc, cost: float) -> float:
    """The work of an interior-point iteration whose factorisation and solves have this cost."""
    return cost + costs.vector_work(len(A.data), len(A.indptr) - 1)


def ordering_steps(
    A: Csc, rows: int, required: Flags | None, hessian: Hessian | None, options: Options
) -> Steps:
    """The cheapest plan of those worth analysing, in the order of minimum degree."""
    H = NO_HESSIAN if hessian is None else hessian.matrix
    required = _NO_FLAGS if required is None else required
    if rows <= FEW_ROWS:
        return _analyse(A, rows, H, required, rows, options)
    per_entry = costs.PER_FACTOR_ENTRY + costs.SOLVES * costs.PER_SOLVE_ENTRY
    prices = Prices(costs.PER_PRODUCT, costs.PER_FLOP, per_entry, costs.SOLVES * costs.PER_NODE, KEEP_PENALTY)
    best: Plan | None = None
    refusal = None
    for longest, least_cost, edges in candidates(A, rows, H, required, prices):
        work = costs.PER_ANALYSIS + costs.PER_ANALYSED_EDGE * edges
        if best is not None and (least_cost >= best.cost or work >= PATIENCE * best.cost):
            continue
        if work >= BRIEF_STEP:
            yield Forecast(work, iteration_work(A, least_cost))
        try:
            plan = _analyse(A, rows, H, required, longest, options)
        except TooLargeError as error:
            refusal = error
            continue
        if best is None or plan.cost < best.cost:
            best = plan
    if best is None:
        raise refusal or AssertionError("there is always a candidate")
    return best


def dissection_steps(A: Csc, plan: Plan, options: Options) -> Steps:
    """Minimum degree's short columns stay first in the order, and the rest is dissected."""
    best, patience, tried = plan, DISSECTION_PATIENCE, set[int]()
    edges = plan.graph.edges
    for longest in UNDISSECTED_COLUMNS:
        worth = patience * costs.PER_FLOP * best.elimination.flops
        if costs.PER_DISSECTED_EDGE * edges >= worth or not metis_available():
            break
        nodes = int(np.count_nonzero(plan.elimination.counts > longest))
        cost = costs.PER_DISSECTED_EDGE * edges + costs.PER_DISSECTED_NODE * nodes
        if cost >= worth or not nodes or nodes in tried:
            continue
        yield Forecast(cost, iteration_work(A, best.cost / (1.0 if tried else DISSECTION_GAIN)))
        options.check_time()
        report(lambda: "by nested dissection")
        with _GUARD:
            condensed = without_short_subtrees(plan.graph, plan.elimination, longest)
            order = condensed.whole(
                nested_dissection(condensed.graph, _seconds_for_dissection(cost, options))
            )
        dissected = plan._replace(elimination=eliminate(plan.graph, order))
        best, patience = min(best, dissected, key=lambda plan: plan.cost), REPEATED_DISSECTION_PATIENCE
        tried.add(nodes)
    return best


def _seconds_for_dissection(cost: float, options: Options) -> float | None:
    """The time that is left, if a dissection of this cost might overrun it."""
    if options.time_limit is None:
        return None
    left = options.time_limit - (perf_counter() - options.started)
    return left if DISSECTION_OVERRUN * 1e-9 * cost > left + TOLERATED_SECONDS else None


def _analyse(A: Csc, rows: int, H: Csc, required: Flags, longest: int, options: Options) -> Plan:
    """The plan that eliminates the columns of up to `longest` entries."""
    options.check_time()
    partition = Partition(A, rows, H, required, longest)
    graph = partition.graph(A, H)
    options.check_time()
    with _GUARD:
        return Plan(partition, graph, eliminate(graph, minimum_degree(graph, options.check_time)))
