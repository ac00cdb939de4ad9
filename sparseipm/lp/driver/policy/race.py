"""One run of a method. Under `method="auto"`, PDHG and the simplex method may compete with it.

The primal-dual method's work can be predicted from its factor. That of the other two cannot: it may be a
hundredth of the prediction, or a hundred times it. So each gets a small share of the prediction, and a larger
share while its own measured progress promises an earlier end. Whoever has used least of its share goes next,
and the primal-dual method goes when both have used theirs. A factor that does not fit in memory makes the
prediction infinite, which leaves the work to the other two.
"""

import math
from typing import NamedTuple

from sparseipm.lp.contract import Method
from sparseipm.lp.driver.contender import TURN, Contender, Role, State, Turn, Turns, run
from sparseipm.lp.driver.direct import answer_without_entries
from sparseipm.lp.driver.iterations import FirstOrder, Iterations
from sparseipm.lp.driver.policy.finishers import NEAR_OPTIMUM, finish, trial_budget
from sparseipm.lp.driver.task import Stage, Task


class Share(NamedTuple):
    """What a competitor gets of the work that is predicted for the primal-dual method."""

    entry: float
    """It competes from this much predicted work for each entry, row and column of the problem."""
    least: float
    most: float
    """Its share while it is promising."""
    promising: float
    """It is promising if its forecast is below this many times the primal-dual method's."""


# These were chosen by replaying recorded runs of the three methods on 124 problems. PDHG speeds up as it
# converges, so its forecast errs on the long side. The simplex method's forecast is a lower bound.
PDHG_SHARE = Share(entry=500.0, least=0.15, most=1.0, promising=3.0)
SIMPLEX_SHARE = Share(entry=2000.0, least=0.01, most=0.1, promising=0.2)
# The tolerance that the shares were chosen at. For a looser one, the competitors enter sooner.
SHARES_TOL = 1e-8
# There is no race unless the primal-dual method is predicted to take this much work.
LEAST_RACE_WORK = 2e7
# Where a vertex is wanted, the simplex method starts a problem whose pivots would touch so few entries.
TINY_WORK = 30_000
# After a finisher has failed, the work must grow by this factor before the next one is tried.
FINISH_SPACING = 3.0


def attempt(task: Task, stage: Stage, method: Method) -> Turns:
    """Run a method on one form of the model, and a finisher if it stalls."""
    if method.iterate is None or (task.job.crossover and _is_tiny(task, stage, method)):
        from sparseipm.lp.driver.pivoting import Simplex  # most solves never load its kernels

        reduction = stage.reduction if method.iterate is None else task.unreduced.reduction
        yield from run(Simplex(task, reduction, Role.LEADS))
    if task.is_open and method.iterate is not None:
        if stage.form is None:
            task.job.follow(method)
            task.consider(answer_without_entries(stage.reduction))
        elif 0.0 < stage.form.unit < math.inf:  # otherwise the objective is beyond the range of a float
            yield from _race(task, stage, method)
    if task.is_open and (best := task.outcome.best):
        yield from finish(task, math.inf if best.error <= NEAR_OPTIMUM else trial_budget(task, 1.0))


def _race(task: Task, stage: Stage, method: Method) -> Turns:
    job, lead, next_finish = task.job, Iterations(task, stage, method), 0.0
    competitors: dict[Contender, Share] | None = None
    while task.is_open and (lead.state is State.WORKING or lead.error):
        if competitors is None and (lead.error or lead.work + lead.forecast >= LEAST_RACE_WORK):
            competitors = _competitors(task, stage) if _may_race(task, method) else {}
        turn = _furthest_behind(competitors, lead, stage) if competitors else None
        if lead.error and turn is None:
            if task.is_original:
                raise lead.error
            return  # a subproblem only stalls, so that it cannot cost a checked optimum
        yield turn or (lead, TURN)
        if task.model.is_quadratic:  # the system serves the finisher, and the next solve
            job.warm.system, job.warm.active_set = lead.context.system, None
        if lead.state is State.SLOW:
            lead.state = State.WORKING
            if task.is_open and job.work >= next_finish:
                next_finish = FINISH_SPACING * job.work
                task.consider(lead.salvage())
                yield from finish(task, trial_budget(task))


def _competitors(task: Task, stage: Stage) -> dict[Contender, Share]:
    """The simplex method and PDHG, with their shares. Each does its set-up at its first turn."""
    from sparseipm.lp.driver.pivoting import Simplex

    return {Simplex(task, stage.reduction, Role.COMPETES): SIMPLEX_SHARE, FirstOrder(task, stage): PDHG_SHARE}


def _furthest_behind(competitors: dict[Contender, Share], lead: Contender, stage: Stage) -> Turn | None:
    """A turn for the competitor that has used least of its share; None if all have used theirs."""
    task, model = lead.task, stage.reduction.model
    left = math.inf if lead.error else lead.forecast
    predicted, size = lead.work + left, len(model.A.data) + len(model.c) + len(model.row_lower)
    ease = min(math.log(task.tol) / math.log(SHARES_TOL), 1.0) ** 2
    # A user who names a factorisation means it to run, and not a method without one.
    wants_factor = task.job.options.linear_solver != "auto" and not lead.error
    shares = {
        contender: share.most if contender.forecast <= share.promising * left else share.least
        for contender, share in competitors.items()
        if contender.state is State.WORKING and predicted >= share.entry * ease * size
        if not (wants_factor and isinstance(contender, FirstOrder))
    }
    behind = min(shares, key=lambda contender: contender.work / shares[contender], default=None)
    if behind is None or (room := shares[behind] * predicted - behind.work) <= 0.0:
        return None
    if not behind.work:
        cause = lead.error or f"factorisation is expensive (about {1e-9 * predicted:.2g} s in all)"
        task.job.monitor.note(f"{behind.title} gets turns, since {cause}.")
    # Short first turns give a forecast soon.
    return behind, min(TURN, room, max(behind.work, TURN / 20.0))


def _is_tiny(task: Task, stage: Stage, method: Method) -> bool:
    """Whether pivoting costs less than the set-up of another method, and presolve has left work to do."""
    rows, columns = len(task.model.row_lower), len(task.model.c)
    is_small = min(rows, columns) * (len(task.model.A.data) + rows + columns) <= TINY_WORK
    return is_small and len(stage.reduction.model.A.data) > 0 and _may_race(task, method)


def _may_race(task: Task, method: Method) -> bool:
    """Whether other methods may compete: not if the caller forbids crossover, or limits or keeps steps."""
    job, options = task.job, task.job.options
    wants_steps = options.max_iterations is not None or options.keep_iterates or job.crossover is False
    return method.is_auto and not wants_steps and not task.model.is_quadratic
