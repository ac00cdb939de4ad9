"""When crossover runs, and its counterpart for quadratic programs, the active-set method.

They run from the best point of a method that is slow or has stalled (`finish`), and from an optimum that is
doubtful or must be a vertex (`refine_optimum`).
"""

import math

from sparseipm.lp.driver.contender import Turns, run
from sparseipm.lp.driver.polishing import Polishing
from sparseipm.lp.driver.task import Task
from sparseipm.lp.verdict.outcome import Doubt
from sparseipm.result import Status

# A finisher rarely succeeds from a point whose error is above this.
NEAR_OPTIMUM = 1e-3
# A finisher that may prove needless or hopeless gets this share of the work before it.
TRIAL_SHARE = 0.25
# A finisher's least budget: a few hundredths of a second, in which it solves any small problem.
LEAST_TRIAL = 5e7
# An optimum whose residuals are above this share of the tolerance is doubtful. Most runs end well below it.
SETTLED = 0.01
# The active-set method gets this many factorisations from an old answer. A cold solve takes about ten.
WARM_FACTORIZATIONS = 7
# The active-set method gets this many factorisations from the point where the interior-point method stalled.
FINISH_FACTORIZATIONS = 40


def trial_budget(task: Task, share: float = TRIAL_SHARE) -> float:
    return max(share * task.job.work, LEAST_TRIAL)


def finish(task: Task, budget: float) -> Turns:
    """Run crossover, or for a QP the active-set method, from the best point of an unsolved task."""
    if not task.is_open or (best := task.outcome.best) is None:
        return
    if task.model.is_quadratic:
        yield from run(Polishing(task, task.unreduced, best.x, best.y, FINISH_FACTORIZATIONS), budget)
        task.job.monitor.note(f"Active-set method: {'no optimum' if task.is_open else task.outcome.status}.")
    elif task.job.crossover is not False:
        yield from cross_over(task, budget)


def refine_optimum(task: Task) -> Turns:
    """Improve a checked optimum that has no basis. If that fails, the optimum is kept."""
    job, (_, best, doubt, *_) = task.job, task.outcome
    assert best is not None
    if task.unshifted is not None:  # the optimum is for a shifted Q, and may pass with the user's own too
        inner = Task(job, task.unshifted, tighter=task.unshifted)
        yield from run(Polishing(inner, task.unreduced, best.x, best.y, WARM_FACTORIZATIONS))
        if inner.conclusion().status is Status.OPTIMAL:
            task.outcome = inner.outcome
    if task.model.is_quadratic or job.crossover is False:
        return
    # PDHG ends just within the tolerance as a rule, so its residuals say nothing against its answer.
    is_unsettled = (
        job.leader.hands_over and max(best.primal_residual, best.dual_residual) > SETTLED * task.tol
    )
    if job.crossover or job.leader.iterate is None:
        yield from cross_over(task, math.inf)
    elif is_unsettled or doubt is not Doubt.NONE:
        yield from cross_over(task, trial_budget(task))


def cross_over(task: Task, budget: float) -> Turns:
    from sparseipm.lp.driver.pivoting import Crossover  # most solves never load its kernels

    if best := task.outcome.best:
        crossover = Crossover(task, best)
        yield from run(crossover, budget)
        task.job.monitor.note(crossover.summary)
