"""What the driver needs of anything that works on a problem."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from sparseipm.errors import TooLargeError
from sparseipm.lp.contract import Method
from sparseipm.lp.verdict.candidate import Candidate
from sparseipm.result import Iteration

if TYPE_CHECKING:
    from sparseipm.lp.driver.task import Task

# The longest turn, about 20 ms, after which the loop looks at the clock and Python at Ctrl-C.
TURN = 2e7


class State(Enum):
    WORKING = auto()
    SLOW = auto()
    """It can go on, but is near the optimum or inaccurate, so another contender may finish sooner."""
    STALLED = auto()
    """It can make no more progress, or has run out of memory."""
    SOLVED = auto()
    """The judge accepted one of its candidates."""
    STOPPED = auto()
    """A limit was reached, or the callback asked to stop."""


class Role(Enum):
    """Whose steps the history, the log and `max_iterations` count."""

    LEADS = auto()
    """Its method's steps are counted from its first turn on."""
    COMPETES = auto()
    """Its records replace the history only if it gives the answer."""
    FINISHES = auto()
    """It completes the work of the leading method, which keeps the history."""


class Report(NamedTuple):
    candidates: Sequence[Candidate] = ()
    records: Sequence[Iteration] = ()
    """One for each step since the last report."""
    pivots: int = 0
    """Since the last report."""
    standing: Iteration | None = None
    """For the callback and the log, after a turn that took no step, as during a long factorisation."""


class Contender(ABC):
    """It never prints a step, calls the callback or gives a verdict: the loop does those with its reports."""

    title, step_name = "", "Steps"
    """For the log, while another method leads."""
    state = State.WORKING
    work = 0.0
    """All that it has done, in the unit of `costs`."""
    forecast = 0.0
    """Its own estimate of the work that is left."""
    error: TooLargeError | None = None
    """Why it stalled, if it ran out of memory."""

    def __init__(self, task: "Task", method: Method, role: Role) -> None:
        self.task, self.method, self.role = task, method, role
        self.records: list[Iteration] = []
        """Those that are not in the history, because another method leads."""
        task.contenders.append(self)
        if role is Role.LEADS:
            task.job.follow(method)

    @property
    def is_counted(self) -> bool:
        """Whether its steps go into the history."""
        return self.role is not Role.COMPETES and self.method.name == self.task.job.leader.name

    @abstractmethod
    def advance(self, budget: float) -> Report:
        """Work until there is something to report, or until about this much work is done."""

    def best(self) -> Sequence[Candidate]:
        """Its best point, for a solve that ends without an optimum."""
        return ()

    def close(self) -> None:  # noqa: B027
        """Called once it has solved its task or was stopped."""


Turn = tuple[Contender, float]
"""A contender and its budget."""
Turns = Iterator[Turn]


def run(contender: Contender, budget: float = math.inf) -> Turns:
    """Turns for one contender, until it ends or has done this much work."""
    while contender.state is State.WORKING and contender.work < budget:
        yield contender, min(budget - contender.work, TURN)
