"""What a method is, and what it yields. A method never prints a step, tests a limit or gives a verdict."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sparseipm.arrays import Floats
from sparseipm.linalg.newton.planning import Forecast
from sparseipm.lp.context import Context
from sparseipm.lp.form.standard import StandardForm
from sparseipm.problem import LinearProgram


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
    is_slow: bool = False
    """Whether a finisher, such as crossover, may end sooner than further steps would."""
    batch: Sequence[Sequence[float]] = ()
    """If the method took several steps at once, this point is the best of them, and here are the numbers of
    them all, from `objective` to `step`."""


# Yields its starting point, then one point per step or batch. It ends only when it can make no more progress.
# Before an expensive part of its set-up it may yield a forecast, so that another method can go first.
Iterate = Callable[[StandardForm, Context], Iterator[Point | Forecast]]


class Method(NamedTuple):
    """A method with its options set."""

    iterate: Iterate | None
    """None for the simplex method, which has no iterates of this kind."""
    max_iterations: int
    """The default limit."""
    fallbacks: tuple[tuple[str, Iterate], ...] = ()
    """What to try, in order, if it stalls: each with its description for the log."""
    hands_over: bool = False
    """Whether crossover takes over unasked, where the method stalls or its answer is doubtful."""
    takes_quadratic: bool = False
    """Whether it solves quadratic programs too."""
    as_given: bool = False
    """Skip presolve and scaling, as for a start that the user supplies."""
    max_rows: int | None = None
    """A problem with more rows, as the user passed it, is refused."""
    for_problem: "Callable[[LinearProgram], Method] | None" = None
    """The method to run instead, where its options must first be checked against the problem."""
    name: str = ""
    """As `Result.method` gives it. The table of methods sets this field and the next."""
    is_auto: bool = False
    """Whether other methods may compete with it."""
