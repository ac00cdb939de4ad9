"""Starting from an earlier result: its point, its multipliers, and the curvature that its run had learnt."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sparseipm.arrays import Flags, Floats
from sparseipm.errors import InputError
from sparseipm.nlp.form import Form, Point, Scales
from sparseipm.nlp.functions.problem import Problem
from sparseipm.nlp.hessians.limited_memory import Memory
from sparseipm.validation import as_floats, as_vector
from sparseipm.wording import counted

# A warm start is moved inside its bounds by this share of their size, and no complementarity product starts
# below the second number. Without multipliers, nothing says which bounds are active, and the third holds.
WARM_PUSH, WARM_PRODUCT, GUESSED_PRODUCT = 1e-6, 1e-10, 1e-6


class Curvature(NamedTuple):
    """A limited-memory model, with the form that it belongs to."""

    fixed: Flags
    scales: Scales
    memory: Memory

    def __repr__(self) -> str:
        return f"[{counted(len(self.memory.pairs.steps), 'pair')}]"


class WarmStart:
    """Reads a result, or a dict with some of its keys."""

    def __init__(self, given: Any) -> None:
        if not isinstance(given, Mapping) or not {"x", "multipliers", "bound_multipliers"} & set(given):
            raise InputError(
                "warm_start must be an earlier result, or a dict with x, multipliers or bound_multipliers; "
                f"not {given!r}"
            )
        self._given = given

    def x(self, x0: Floats) -> Floats:
        """Its x, or else x0."""
        x = self._given.get("x")
        return x0 if x is None else as_vector("x of warm_start", x, len(x0), finite=True)

    def multipliers(self, problem: Problem) -> tuple[Floats, Floats]:
        """Those of the constraints and of the bounds. NaN, as of a fixed variable, counts as zero."""
        vectors = []
        for key, size in (("multipliers", problem.m), ("bound_multipliers", problem.n)):
            name, given = f"{key} of warm_start", self._given.get(key)
            values = as_floats(name, 0.0 if given is None else given)
            vectors.append(as_vector(name, np.where(np.isnan(values), 0.0, values), size, finite=True))
        return vectors[0], vectors[1]

    def curvature(self, problem: Problem) -> Curvature | None:
        """A copy, if it fits the problem."""
        given = self._given.get("curvature")
        fits = (
            isinstance(given, Curvature)
            and np.array_equal(given.fixed, problem.box.fixed)
            and np.array_equal(given.scales.rows > 0.0, problem.limits.bounded)
        )
        return copy.deepcopy(given) if fits else None

    def start(self, form: Form) -> Point:
        """The first iterate."""
        point = form.start(form.problem.start, WARM_PUSH)
        y, z = form.scaled_multipliers(*self.multipliers(form.problem))
        least = WARM_PRODUCT if z.any() else GUESSED_PRODUCT
        form.set_multipliers(point, y, np.maximum(z, least / point.gap))
        return point
