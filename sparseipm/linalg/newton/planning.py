"""Choosing which columns stay out of the normal equations, and the order, by predicted time.

With no column kept the system is the normal equations, and with all of them the augmented system. Where rows
far outnumber columns, minimum degree on the latter takes the rows first, which gives the dual's normal
equations. The predictions come from counts, never from the clock, so that a solve is repeatable.
"""

from collections.abc import Callable, Generator
from time import perf_counter
from typing import NamedTuple

import numpy as np

from sparseipm import costs
from sparseipm.arrays import NO_HESSIAN, Csc, Flags, Indices
from sparseipm.errors import TooLargeError
from sparseipm.kernels.sparse import column_counts
from sparseipm.linalg.newton.candidates import (
    EDGES_PER_NODE,
    SHORT_COLUMN,
    Prices,
    count_lengths,
    list_candidates,
)
from sparseipm.linalg.newton.hessian import Hessian
from sparseipm.linalg.newton.partition import KEPT, Partition
from sparseipm.linalg.ordering.condensation import without_short_subtrees
from sparseipm.linalg.ordering.dissection import metis_available, nested_dissection
from sparseipm.linalg.ordering.elimination import Elimination, eliminate
from sparseipm.linalg.ordering.graph import Graph
from sparseipm.linalg.ordering.minimum_degree import minimum_degree
from sparseipm.options import Options
from sparseipm.progress import report

# Another plan is tried if analysing it costs less than this many iterations of the best so far.
PATIENCE = 2.0
# A graph whose size is within this factor of an analysed one's seldom differs much, and gets less patience.
SIMILAR_GRAPH, SIMILAR_PATIENCE = 1.25, 0.1
# A plan is unlikely if its graph is LARGE_GRAPH times another's, and the columns that it eliminates are
# LOPSIDED times as long as their rows. Its analysis is quadratic in their length, so it comes last, and with
# less patience still.
LARGE_GRAPH, LOPSIDED, UNLIKELY_PATIENCE = 3.0, 3.0, 0.05
# A graph with so few edges is quick to analyse, and is not tested for that.
FEW_EDGES = 2e5
# Nested dissection saves a quarter of the flops on average, over some 25 factorisations.
DISSECTION_PATIENCE = 6.0
# At best it divides the cost by about this.
DISSECTION_GAIN = 3.0
# It is given the columns of minimum degree's factor that are longer than one of these. Which is best varies,
# so a costly factor gets a second and a third try, each of which saves a few hundredths.
UNDISSECTED_COLUMNS, REPEATED_DISSECTION_PATIENCE = (6, 12, 24), 1.0
# A dissection can take this many times as long as predicted. If that would pass the time limit by more than
# so many seconds, it is run where it can be stopped, which costs the start of a process.
DISSECTION_OVERRUN, TOLERATED_SECONDS = 5.0, 0.5
# Keeping columns makes the system less stable, so it must save at least this factor.
KEEP_PENALTY = 1.45
# With fewer rows than this and no long column, no other plan can repay the choice.
FEW_ROWS = 400

_NO_COLUMNS, _NO_FLAGS = np.empty(0, np.uint32), np.empty(0, np.bool_)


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
    H, required = (
        NO_HESSIAN if hessian is None else hessian.matrix,
        _NO_FLAGS if required is None else required,
    )
    histogram = np.zeros(rows + SHORT_COLUMN + 1, np.int64)
    longest = count_lengths(A, H, required, histogram)
    if costs.PER_FACTOR_ENTRY * longest**2 < costs.PER_ANALYSIS and rows < FEW_ROWS:
        return _analyse(A, Partition(A, rows, H, required, longest), H, options)
    per_entry = costs.PER_FACTOR_ENTRY + costs.SOLVES * costs.PER_SOLVE_ENTRY
    prices = Prices(costs.PER_PRODUCT, costs.PER_FLOP, per_entry, costs.SOLVES * costs.PER_NODE, KEEP_PENALTY)
    candidates = dict.fromkeys(list_candidates(histogram, longest, rows, prices))
    large = max(LARGE_GRAPH * min(edges for _, _, edges in candidates), FEW_EDGES)
    unlikely = {
        longest
        for longest, _, edges in candidates
        if edges > large and _is_lopsided(A, rows, Partition(A, rows, H, required, longest).role != KEPT)
    }
    best: Plan | None = None
    refusal, sizes = None, list[int]()
    for longest, least_cost, edges in sorted(candidates, key=lambda candidate: candidate[0] in unlikely):
        similar = any(size / SIMILAR_GRAPH < edges < size * SIMILAR_GRAPH for size in sizes)
        patience = UNLIKELY_PATIENCE if longest in unlikely else SIMILAR_PATIENCE if similar else PATIENCE
        if best is None or (
            least_cost < best.cost and costs.PER_ANALYSED_EDGE * edges < patience * best.cost
        ):
            yield Forecast(costs.PER_ANALYSED_EDGE * edges, iteration_work(A, least_cost))
            try:
                plan = _analyse(A, Partition(A, rows, H, required, longest), H, options)
            except TooLargeError as error:
                refusal = error
                continue
            sizes.append(plan.graph.edges + EDGES_PER_NODE * plan.graph.nodes)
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
        condensed = without_short_subtrees(plan.graph, plan.elimination, longest)
        order = condensed.whole(nested_dissection(condensed.graph, _seconds_for_dissection(cost, options)))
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


def _is_lopsided(A: Csc, rows: int, eliminated: Flags) -> bool:
    """Whether these columns are mostly far longer than the rows that they meet, as in a tall problem.

    Eliminating them then joins many rows, each of which could have been eliminated with little fill.
    """
    counts = column_counts(A)
    chosen = eliminated.repeat(counts)
    column_lengths = counts.repeat(counts)[chosen]
    row_lengths = np.bincount(A.indices, minlength=rows)[A.indices[chosen]]
    return bool(column_lengths.sum(dtype=float) > LOPSIDED * np.minimum(column_lengths, row_lengths).sum())


def _analyse(A: Csc, partition: Partition, H: Csc, options: Options) -> Plan:
    options.check_time()
    graph = partition.graph(A, H)
    options.check_time()
    return Plan(partition, graph, eliminate(graph, minimum_degree(graph, options.check_time)))
