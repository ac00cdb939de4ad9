"""Starting from an earlier result: its point, its multipliers, and the curvature that its run had learnt."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sparseipm.arrays import Flags, Floats
from sparseipm.errors import InputError
from sparseipm.nlp.form import Form, Point, Scales
from sparseipm.nlp.functions.problem import Problem
from sparseipm.nlp.hessians.limited_memory import Memory
from sparseipm.nlp.hessians.partitioned import Partition
from sparseipm.validation import as_floats, as_vector
from sparseipm.wording import counted

# A warm start is moved inside its bounds by this share of their size.
WARM_PUSH = 1e-6
# No complementarity product of a warm start begins below this, so that a bound can still become inactive.
WARM_PRODUCT = 1e-10
# Without multipliers nothing says which bounds are active, and the products begin at this.
GUESSED_PRODUCT = 1e-6
# Of the dict of arrays that a `Curvature` is pickled as.
CURVATURE_VERSION = 1


class Curvature(NamedTuple):
    """A limited-memory model, with the form that it belongs to. It is pickled as a dict of arrays."""

    fixed: Flags
    scales: Scales
    memory: Memory

    def __repr__(self) -> str:
        return f"[{counted(len(self.memory.pairs.steps), 'pair')}]"

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self.arrays(),)

    def arrays(self) -> dict[str, Any]:
        """The model as numbers and arrays, which it still shares."""
        pairs, partition = self.memory.pairs, self.memory.partition
        return {
            "version": CURVATURE_VERSION,
            "fixed": self.fixed,
            "scales": tuple(self.scales),
            "sigma": self.memory.sigma,
            "pairs": (pairs.vectors, pairs.gram, pairs.scale, pairs.steps),
            "squares": self.memory.scaling._squares,
            "partition": partition.arrays() if partition else None,
        }

    @classmethod
    def from_arrays(cls, stored: Mapping[str, Any], partitioned: bool) -> "Curvature":
        """A model that shares nothing with `stored`."""
        size, n = stored["pairs"][0].shape
        memory = Memory.empty(n, size // 2, partitioned)
        pairs, memory.sigma = memory.pairs, stored["sigma"]
        pairs.vectors, pairs.gram, pairs.scale, pairs.steps = map(np.array, stored["pairs"])
        memory.scaling._squares = np.array(stored["squares"])
        if stored["partition"] and partitioned:
            memory.partition = Partition.from_arrays(*stored["partition"])
        elif stored["partition"]:  # the pairs model only what the constraints' own Hessians leave
            pairs.clear()
        return cls(stored["fixed"], Scales(*stored["scales"]), memory)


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

    def curvature(self, problem: Problem, partitioned: bool) -> Curvature | None:
        """A copy, if it fits the problem."""
        given = self._given.get("curvature")
        stored = given.arrays() if isinstance(given, Curvature) else given
        if not isinstance(stored, Mapping) or stored.get("version") != CURVATURE_VERSION:
            return None
        known = Curvature.from_arrays(stored, partitioned)
        fits = np.array_equal(known.fixed, problem.box.fixed)
        return known if fits and np.array_equal(known.scales.rows > 0.0, problem.limits.bounded) else None

    def start(self, form: Form) -> Point:
        """The first iterate."""
        point = form.start(form.problem.start, WARM_PUSH)
        y, z = form.scaled_multipliers(*self.multipliers(form.problem))
        least = WARM_PRODUCT if z.any() else GUESSED_PRODUCT
        form.set_multipliers(point, y, np.maximum(z, least / point.gap))
        return point
