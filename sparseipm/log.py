"""The iteration log."""

import math

from sparseipm.result import Iteration
from sparseipm.wording import escaped

HEADER = (
    f"{'iter':>5} {'objective':>16} {'bound':>16} {'primal':>8} {'dual':>8} {'mu':>8} {'step':>6} {'time':>8}"
)
# Some methods take many thousands of cheap steps. Past this many, print about one a second.
EVERY_ROW_UNTIL = 200


class IterationLog:
    """Prints iteration records as a table on standard output."""

    def __init__(self) -> None:
        self._last_printed: float | None = None
        self._last_progress = 0.0

    def note(self, text: str) -> None:
        print(escaped(text), flush=True)

    def row(self, record: Iteration) -> None:
        if self._last_printed is None:
            print(f"\n{HEADER}")
        elif record.number > EVERY_ROW_UNTIL and record.seconds < self._last_printed + 1.0:
            return
        self._last_printed = record.seconds
        cells = (
            _cell(record.objective, 16, ".8e"),
            _cell(record.bound, 16, ".8e"),
            _cell(record.primal_residual, 8, ".1e"),
            _cell(record.dual_residual, 8, ".1e"),
            _cell(record.mu, 8, ".1e"),
            _cell(record.step, 6, ".3f" if record.step < 100 else ".0e"),
        )
        print(f"{record.number:5d}", *cells, f"{record.seconds:7.2f}s", flush=True)

    def progress(self, step_name: str, state: Iteration) -> None:
        """About one line a second, for steps that have no row in the table."""
        if state.seconds >= max(self._last_printed or 0.0, self._last_progress) + 1.0:
            self._last_progress = state.seconds
            print(f"{step_name}: {state.number:,} so far, at {state.seconds:.2f}s.", flush=True)


def _cell(value: float, width: int, form: str) -> str:
    return ("-" if math.isnan(value) else format(value, form)).rjust(width)
