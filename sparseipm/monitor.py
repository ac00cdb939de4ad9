"""History, log, callback and limits: what happens once per iteration, whatever the method."""

from collections.abc import Sequence
from time import perf_counter

import numpy as np

from sparseipm.log import IterationLog
from sparseipm.options import Options
from sparseipm.result import Iteration, Status


class Monitor:
    """Takes each iteration's record, and says when to stop. Its clock starts when it is made."""

    def __init__(self, options: Options, default_max_iterations: int) -> None:
        self._options = options
        self.count_anew(default_max_iterations)
        self._log = IterationLog() if options.verbose else None
        self.limit_reached: Status | None = None
        """The reason to stop, once `record` or `glance` has found one."""
        self.pivots = 0
        # The solvers silence NumPy's warnings, which must not reach into the user's code.
        self._callback = None if options.callback is None else np.errstate(**np.geterr())(options.callback)
        self._started = perf_counter()

    def count_anew(self, default_max_iterations: int, records: Sequence[Iteration] = ()) -> None:
        """Begin the history of another method, which has this limit unless the user set one."""
        self.history = list(records)
        given = self._options.max_iterations
        self._limit = default_max_iterations if given is None else given

    @property
    def seconds(self) -> float:
        return perf_counter() - self._started

    @property
    def iterations(self) -> int:
        """Steps taken: the first record is the starting point."""
        return self.history[-1].number if self.history else 0

    @property
    def steps_left(self) -> int:
        return int(self._limit) - self.iterations

    @property
    def records_left(self) -> int:
        """The starting point has a record too."""
        return self.steps_left + (not self.history)

    @property
    def out_of_time(self) -> bool:
        return self._options.time_limit is not None and self.seconds >= self._options.time_limit

    def note(self, text: str) -> None:
        """Put a line of its own in the log."""
        if self._log:
            self._log.note(text)

    def record(self, iteration: Iteration) -> Status | None:
        """Keep the record; return the reason to stop, if there is one."""
        self.history.append(iteration)
        if self._log:
            self._log.row(iteration)
        if self._callback is not None and self._callback(iteration):
            self.limit_reached = Status.INTERRUPTED
        elif iteration.number >= self._limit:
            self.limit_reached = Status.ITERATION_LIMIT
        elif self.out_of_time:
            self.limit_reached = Status.TIME_LIMIT
        return self.limit_reached

    def record_all(self, iterations: Sequence[Iteration]) -> None:
        """Keep the records of steps that were taken together, as they are only where nobody watches."""
        self.history += iterations[:-1]
        self.record(iterations[-1])

    def glance(self, state: Iteration | None, step_name: str) -> None:
        """Let the clock and the callback stop work whose steps are not in the history, such as crossover."""
        if state is not None and self._log:
            self._log.progress(step_name, state)
        if state is not None and self._callback and self._callback(state._replace(number=self.iterations)):
            self.limit_reached = Status.INTERRUPTED
        elif self.out_of_time and self.limit_reached is not Status.INTERRUPTED:
            self.limit_reached = Status.TIME_LIMIT
