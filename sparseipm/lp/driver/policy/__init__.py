"""Which contender works next, and for how long. Every choice of the driver is made in this package.

Each function is a generator of turns. When a `yield` returns, the loop has advanced that contender and judged
its candidates, so `task.outcome` is up to date. Choices depend on counted work alone, never on the clock.

`turns` is the whole sequence. `race` has one run of a method, and the contenders of `method="auto"`.
`finishers` says when crossover and the active-set method run, and `recovery` what follows a stall.

To add a contender, subclass `Contender` and yield turns for it: here if it has a place in the sequence, or in
`race` if it competes with the primal-dual method.
"""

import math

from sparseipm.lp.driver.contender import Turns, run
from sparseipm.lp.driver.policy.finishers import WARM_FACTORIZATIONS, refine_optimum
from sparseipm.lp.driver.policy.recovery import from_nothing
from sparseipm.lp.driver.polishing import Polishing
from sparseipm.lp.driver.task import Task
from sparseipm.lp.verdict.outcome import Doubt, Outcome
from sparseipm.result import Status

# The simplex method from the last basis gets this many times the counted work of the last cold solve. The
# factor is above 1 because a cold solve also has a set-up.
WARM_SHARE = 1.5
# The least budget of the simplex method from the last basis: about a millisecond.
LEAST_WARM_BUDGET = 1e6


def turns(task: Task) -> Turns:
    """All that is tried on the user's problem, in order."""
    job = task.job
    if job.warm.statuses is not None:
        yield from _from_last_basis(task)
    elif job.warm.point is not None and task.model.is_quadratic:
        yield from _from_last_point(task)
    spent = job.work
    if task.outcome.status is not Status.OPTIMAL or task.outcome.doubt is not Doubt.NONE:
        yield from from_nothing(task)
    if task.outcome.status is Status.OPTIMAL and task.outcome.basis is None:
        yield from refine_optimum(task)
    if job.work > spent:
        job.warm.fresh_work = job.work - spent


def _from_last_basis(task: Task) -> Turns:
    """The simplex method, for `WARM_SHARE` times the work of the last cold solve."""
    from sparseipm.lp.driver.pivoting import WarmSimplex  # most solves never load its kernels

    job = task.job
    budget = max(WARM_SHARE * job.warm.fresh_work, LEAST_WARM_BUDGET)
    yield from run(WarmSimplex(task), math.inf if job.method.iterate is None else budget)
    if task.is_open and job.method.iterate is not None:
        job.monitor.note("The last basis is too far from the optimum. Solving from nothing.")


def _from_last_point(task: Task) -> Turns:
    """The active-set method, for fewer factorisations than a solve from nothing takes."""
    point, columns = task.job.warm.point, len(task.model.c)
    assert point is not None
    yield from run(Polishing(task, task.unreduced, point[:columns], point[columns:], WARM_FACTORIZATIONS))
    if task.is_open or task.outcome.doubt is not Doubt.NONE:  # a poor start must not affect the verdict
        task.outcome = Outcome()
        task.job.monitor.note("The warm start is too far from the optimum. Solving from nothing.")
