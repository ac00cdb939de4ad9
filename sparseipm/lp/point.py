"""What a method is given, and what it yields."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.linalg.newton import NewtonSystem
from sparseipm.lp.form import StandardForm
from sparseipm.options import Options


class Point(NamedTuple):
    """An iterate, in the standard form's variables and units. A method may reuse the arrays afterwards."""

    x: Floats
    y: Floats
    objective: float
    bound: float
    primal_residual: float
    """Relative, as is the dual one. They tell the driver when a final check is worth its cost."""
    dual_residual: float
    gap: float
    """The method's estimate of how far `objective` is from the optimum."""
    mu: float = math.nan
    potential: float = math.nan
    step: float = math.nan
    farkas: tuple[Floats, ...] = ()
    """Values of y that may prove the problem infeasible. The driver checks them."""
    rays: tuple[Floats, ...] = ()
    """Directions of x that may improve the objective for ever. The driver checks them."""
    oracle_calls: int = 0


class Context:
    """A method's access to the options and the linear algebra, through which the driver learns what ran."""

    def __init__(self, options: Options, note: Callable[[str], None]) -> None:
        self.options = options
        self.note = note
        """Puts a line in the log."""
        self.used: set[str] = set()

    def newton_system(self, A: Csc, rows: int, keep: Flags | None = None) -> NewtonSystem:
        """Analyse the system of this matrix. A small one with every column kept is factored with pivoting."""
        if keep is not None and keep.all():
            from sparseipm.linalg.pivoted import MAX_NODES, PivotedSystem  # its imports are slow

            if rows + len(keep) <= MAX_NODES:
                self.note("Factor: the augmented system, with pivoting")
                return PivotedSystem(A, rows, self.options)
        system = NewtonSystem(A, rows, self.options, keep=keep)
        system.used = self.used
        if self.options.verbose:
            border = f", {len(system.kept):,} columns kept beside them" if len(system.kept) else ""
            self.note(
                f"Factor: {system.backend}, normal equations of {rows:,} rows{border}; "
                f"{system.entries:,.0f} entries, {system.flops:.1e} flops"
            )
        return system


# Yields its starting point, then one point per step. It ends only when it can make no more progress.
Iterate = Callable[[StandardForm, Context], Iterator[Point]]
