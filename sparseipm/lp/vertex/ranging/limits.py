"""The ranges of an optimal basis, in the model's own units."""

from collections.abc import Iterator

import numpy as np

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.kernels.sparse import stacked, transposed
from sparseipm.linalg.lu.factors import WORK_PER_STEP, packed
from sparseipm.linalg.lu.solves import Packed
from sparseipm.lp.vertex.kernels.tableau import BASIC, FALLS, RISES
from sparseipm.lp.vertex.ranging.lines import Sums, System, solve_exactly
from sparseipm.lp.vertex.ranging.walk import CHANGE, NODE, Walk, plant, walk_on
from sparseipm.lp.vertex.tableau import Tableau

# The log of a walk has room for this many changes of each entry. Where it fills, a line is made a root.
LOG_ROOM = 4


class Ranging:
    """The ranges of a factored and seated tableau. A range is NaN until `steps` has come to it.

    `point` replaces the basis's own solution, as the scaled values of all variables.
    """

    def __init__(self, tableau: Tableau, point: Floats | None = None) -> None:
        self._form, self._v = form, v = tableau.form, tableau.variables
        L, U, sweep = tableau.factor.factors
        size, basic = len(v.x), v.freedom == BASIC

        # A rise of a basic cost raises −d along the tableau's row.
        rows = System(form.by_rows, basic, U, L, sweep)
        d = -np.add(*_solution(rows, -v.cost, np.arange(0), v.x))
        # A sign that is wrong within the tolerance counts as zero, and so does such an infeasibility below.
        self._dual_room = np.where([v.freedom & RISES, v.freedom & FALLS], np.maximum([d, -d], 0.0), np.inf)
        self._costs = _Tests(rows, np.ones(form.rows, bool), basic & (np.arange(size) < form.columns))
        self._costs.walk.room[:] = self._dual_room

        # A rise of a nonbasic row's activity moves the basic variables along a column of B⁻¹.
        places = np.arange(form.rows + size + 1, dtype=np.uint32)
        G = stacked(form.M, Csc(places[: size + 1], places[form.rows : -1], np.ones(size)))
        columns = System(G, places[:-1] < form.rows, L, U, sweep)
        sums = _solution(columns, np.zeros(form.rows + size), np.flatnonzero(~basic), v.x)
        high, low = (part[form.rows :] for part in sums) if point is None else (point, 0.0)
        self._x = np.clip(high + low, v.lower, v.upper)
        self._x[~basic] = v.x[~basic]
        self._bounds = _Tests(columns, basic, np.append(~basic[form.columns :], np.zeros(size, bool)))
        self._bounds.walk.room[:, form.rows :] = np.maximum([v.upper - high - low, high - v.lower + low], 0.0)

    def steps(self) -> Iterator[None]:
        """Make the ratio tests, and yield after each step of bounded work."""
        for tests in (self._costs, self._bounds):
            while not walk_on(tests.system, tests.sums, tests.walk, WORK_PER_STEP):
                yield

    def of_costs(self) -> tuple[Floats, Floats]:
        """The least and the most that each column may cost."""
        form, v = self._form, self._v
        # A nonbasic column stays out until its reduced cost changes sign.
        rise, fall = np.where(v.freedom == BASIC, self._costs.walk.limit, self._dual_room[::-1])
        return ((v.cost - fall) * form.d_scale)[: form.columns], ((v.cost + rise) * form.d_scale)[
            : form.columns
        ]

    def of_bounds(self) -> tuple[Floats, Floats]:
        """The least and the most for each row's right-hand side.

        That is the bound which holds the row, or else the bound nearer to its activity; of an equation, both.
        """
        form, v, rows = self._form, self._v, slice(self._form.columns, None)
        x, lower, upper, freedom = self._x[rows], v.lower[rows], v.upper[rows], v.freedom[rows]
        rise, fall = np.where(freedom == BASIC, 0.0, self._bounds.walk.limit[:, : form.rows])
        least = np.where(freedom == FALLS, np.maximum(x - fall, lower), x - fall)
        most = np.where(freedom == RISES, np.minimum(x + rise, upper), x + rise)
        # A bound that does not hold the row can move away from its activity for ever.
        slack, free = (freedom == BASIC) & (lower < upper), np.isinf(lower) & np.isinf(upper)
        nearer_upper = np.less_equal(*self._bounds.walk.room[:, form.rows + form.columns :])
        least[free | (slack & ~nearer_upper)], most[free | (slack & nearer_upper)] = -np.inf, np.inf
        return least * form.x_scale[rows], most * form.x_scale[rows]


class _Tests:
    """The ratio tests along all wanted rows of the tableau, or along all wanted columns."""

    def __init__(self, system: System, is_unknown: Flags, wanted: Flags) -> None:
        size, G = len(wanted), system.G
        self.system, self.sums = system, _sums(system)
        self.walk = Walk(
            np.zeros(size, NODE),
            np.empty(3, np.int64),
            wanted,
            np.full((2, size), np.inf),
            np.full((2, size), np.nan),
            packed(size),
            np.zeros(size),
            np.zeros(size),
            np.full((2, 2 * size + 2), np.inf),
            np.empty(LOG_ROOM * size, CHANGE),
        )
        equations = np.diff(np.append(0, system.is_equation[G.indices].cumsum())[G.indptr])
        pending = np.where(is_unknown, equations, 0).astype(np.int64)
        plant(system, transposed(G, size), pending, np.empty(len(pending) + 1, np.int64), self.walk)


def _sums(system: System) -> Sums:
    size, room = len(system.is_equation), len(system.sweep.x)
    high, low, before = np.zeros((3, size))
    return Sums(
        high, low, before, np.zeros(size, bool), np.empty(size + 1, np.uint32), packed(room), packed(room)
    )


def _solution(system: System, start: Floats, given: np.ndarray, values: Floats) -> tuple[Floats, Floats]:
    """The sums start + Gu, in two parts, where u has these values at `given` and makes the equations zero."""
    sums = _sums(system)
    sums.high[:] = start
    solve_exactly(system, sums, Packed(given.astype(np.uint32), values[given]))
    return sums.high, sums.low
