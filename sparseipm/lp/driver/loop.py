"""The driver's loop: advance the contender that the policy names, record its steps, judge its candidates."""

from sparseipm.errors import OutOfTime, TooLargeError
from sparseipm.lp.driver import policy
from sparseipm.lp.driver.contender import Contender, Report, Role, State
from sparseipm.lp.driver.task import Task
from sparseipm.lp.verdict.outcome import Outcome
from sparseipm.result import Status


def settle(task: Task) -> Outcome:
    """Work on the task until the policy has nothing more to try."""
    try:
        for contender, budget in policy.turns(task):
            report = Report() if _limit(contender) else _advance(contender, budget)
            _record(contender, report)
            if contender.task.consider(report.candidates):
                _end(contender, State.SOLVED)
            elif limit := _limit(contender):
                contender.task.stop(limit)
                _end(contender, State.STOPPED)
    except OutOfTime:  # during set-up, or within a long step
        task.job.monitor.limit_reached = Status.TIME_LIMIT
        task.stop(Status.TIME_LIMIT)
    if task.is_open and (errors := [each.error for each in task.contenders if each.error]):
        raise errors[0]
    return task.conclusion()


def _advance(contender: Contender, budget: float) -> Report:
    """A contender that fails has only stalled, so the others may still solve the problem."""
    job, before = contender.task.job, contender.work
    try:
        return contender.advance(budget)
    except ArithmeticError as error:
        job.monitor.note(f"The method stopped on an arithmetic error: {error}.")
        contender.state = State.STALLED
        return Report(contender.best())
    except (TooLargeError, MemoryError) as error:
        contender.state, contender.error = State.STALLED, as_too_large(error)
        return Report()
    finally:
        job.work += contender.work - before


def as_too_large(error: TooLargeError | MemoryError) -> TooLargeError:
    if isinstance(error, TooLargeError):
        return error
    return TooLargeError(f"the solve ran out of memory{f': {error}' if str(error) else ''}")


def _record(contender: Contender, report: Report) -> None:
    """Pass the steps to the history, the log and the callback."""
    monitor = contender.task.job.monitor
    monitor.pivots += report.pivots
    if report.records and contender.is_counted:
        monitor.record_all(report.records)
    else:
        contender.records += report.records
        monitor.glance(report.records[-1] if report.records else report.standing, contender.step_name)


def _limit(contender: Contender) -> Status | None:
    """The reason to stop, if there is one. `max_iterations` applies only to steps that are counted."""
    limit = contender.task.job.monitor.limit_reached
    return None if limit is Status.ITERATION_LIMIT and not contender.is_counted else limit


def _end(contender: Contender, state: State) -> None:
    contender.state = state
    contender.close()
    if state is State.SOLVED and contender.role is Role.COMPETES:
        contender.task.job.follow(contender.method, contender.records)
