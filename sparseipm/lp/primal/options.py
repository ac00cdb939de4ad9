"""The options that the primal methods have in common, and the `Method` that they make."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from sparseipm.errors import InputError
from sparseipm.lp.contract import Context, Method, Point
from sparseipm.lp.form.standard import StandardForm
from sparseipm.lp.primal.given import Given, checked_given
from sparseipm.lp.primal.walk import Walk
from sparseipm.options import STEPS, check_between, check_choice
from sparseipm.problem import LinearProgram

# The length of a short step, where the iterate is all ones. Karmarkar's guarantee is stated for this one.
ALPHA = 0.5
# The first price over the largest cost, and the first box over the start's size; see `Region`. Few problems
# need more.
ROOM = 1e3
# What to try after a stall. In a wide box, the columns in its middle have weights whose rounding error swamps
# the others. In a narrow box, a point that was pressed against a side may be too far off centre when it
# grows.
OTHER_ROOMS = {"a narrower box and a lower price": 10.0, "a wider box and a higher price": 1e6}
# The default limit on long steps: far more than a run takes to end or to stall by itself.
MAX_ITERATIONS = 5000
# The same for short steps, whose number grows with √n or faster.
MAX_SHORT_ITERATIONS = 1_000_000


def parameter(
    name: str, value: float | None, default: float, *, step: str, of: str, below: float = 1.0
) -> float:
    """A positive parameter, which only the steps of kind `of` have."""
    check_choice("step", step, STEPS)
    if value is None:
        return default
    if step != of:
        raise InputError(f"{name} is a parameter of step={of!r}, but step is {step!r}")
    check_between(name, value, 0.0, below)
    return float(value)


def primal_method(
    steps: Callable[[Walk], Iterator[Point]],
    step: str,
    pace: float,
    start: Any,
    bound: float | None = None,
    *,
    needs_bound: bool = False,
) -> Method:
    """`pace` is about the length of a short step. `needs_bound` is for a method that steers by one."""
    if bound is not None:
        check_between("bound", bound, -math.inf, math.inf)

    def iterate(form: StandardForm, context: Context, given: Given, room: float = ROOM) -> Iterator[Point]:
        return steps(
            Walk(form, context, given, room, pace if step == "short" else None, needs_bound=needs_bound)
        )

    unaided = partial(iterate, given=Given())
    method = Method(
        unaided,
        MAX_SHORT_ITERATIONS if step == "short" else MAX_ITERATIONS,
        tuple((description, partial(unaided, room=room)) for description, room in OTHER_ROOMS.items()),
    )
    if start is None and bound is None:
        return method

    def for_problem(lp: LinearProgram) -> Method:
        # The textbook's steps fail where its assumptions do not hold, as when the set of optima is unbounded.
        # So the first fallback ignores the user's start and bound.
        return method._replace(
            iterate=partial(iterate, given=checked_given(lp, start, bound)),
            fallbacks=(("the method's own start and bound", unaided), *method.fallbacks),
            as_given=start is not None,
        )

    return method._replace(for_problem=for_problem)
