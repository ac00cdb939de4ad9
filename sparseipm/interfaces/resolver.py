"""Warm starts for front ends, which hand over a whole program each time and do not say what has changed."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sparseipm.arrays import Integers
from sparseipm.basis import Basis
from sparseipm.lp.solve import solve
from sparseipm.lp.solver import Solver
from sparseipm.problem import LinearProgram, checked, hessian_of
from sparseipm.result import Result, Status

Keys = Sequence[Hashable]


class _Held(NamedTuple):
    solver: Solver
    A: Any
    """The solver's matrix."""
    rows: Keys
    columns: Keys
    """The keys in the solver's order, in which the newer ones come last."""
    Q: Any = None


class Resolver:
    """Edits a `Solver` until it holds the program that it is given, and so starts from the last solution.

    Keys match rows and columns with those of the last program; by default, they are matched by position.
    Every number is compared or replaced, so poor keys cost time and never change an answer.
    """

    # A model whose objective is sometimes quadratic keeps its basis meanwhile, so each kind has a solver.
    _held: _Held | None = None
    _held_quadratic: _Held | None = None

    def solve(
        self, lp: LinearProgram, *, rows: Keys | None = None, columns: Keys | None = None, **options: Any
    ) -> Result:
        """As `sparseipm.solve`. It keeps nothing if the method has no warm start, or a start is given."""
        Q = hessian_of(lp)
        if not _can_start_warm(Q, options):
            return solve(lp, **options)
        rows, columns = rows or range(lp.A.shape[0]), columns or range(lp.A.shape[1])
        # If the edits are interrupted, the next solve must not trust what they left.
        slot = "_held" if Q is None else "_held_quadratic"
        held = vars(self).pop(slot, None)
        if held is None:
            held = _Held(Solver(_unnamed(lp)), lp.A.copy(), rows, columns, None if Q is None else Q.copy())
            options.setdefault("presolve", True)  # a model that is solved only once gains from it
        row_order, column_order = _Order.of(held.rows, rows), _Order.of(held.columns, columns)
        moved = row_order.moved or column_order.moved
        A = lp.A[row_order.places][:, column_order.places].sorted_indices() if moved else lp.A
        if len(row_order.gone) or len(column_order.gone) or not _same(held.A, A):
            _edit_matrix(held, A, row_order, column_order)
            held = held._replace(A=A.copy())
        if Q is not None:
            Q = Q[column_order.places][:, column_order.places].sorted_indices() if moved else Q
            if len(column_order.gone) or not _same(held.Q, Q):
                held.solver.set_quadratic(Q)
                held = held._replace(Q=Q.copy())
        held.solver._take_vectors(lp, row_order.places, column_order.places)
        setattr(self, slot, held._replace(rows=row_order.keys, columns=column_order.keys))
        result = held.solver.solve(**options)
        if moved:
            result = _reordered(result, np.argsort(row_order.places), np.argsort(column_order.places))
        vars(result).update(row_names=lp.row_names, col_names=lp.col_names)  # no one else has it yet
        return result


class _Order(NamedTuple):
    """The correspondence between the solver's rows, or columns, and the program's."""

    gone: Integers
    """The solver's rows or columns that the program no longer has."""
    keys: Keys
    """The keys of those that remain, and then of the new ones."""
    places: Integers
    """The program's position of each key."""
    moved: bool

    @classmethod
    def of(cls, old: Keys, new: Keys) -> "_Order":
        if old == new:
            return cls(np.arange(0), new, np.arange(len(new)), False)
        unmatched = {key: place for place, key in enumerate(new)}
        found = np.array([unmatched.pop(key, -1) for key in old], np.int64)
        kept = found[found >= 0]
        places = np.append(kept, np.delete(np.arange(len(new)), kept))
        moved = bool((np.diff(places) < 0).any())
        return cls(
            np.flatnonzero(found < 0), [new[k] for k in places.tolist()] if moved else new, places, moved
        )


def _can_start_warm(Q: Any, options: dict[str, Any]) -> bool:
    method = options.get("method", "auto")
    if options.keys() & {"basis", "warm_start"}:
        return False
    if Q is None:
        return bool(options.get("crossover")) and method in ("auto", "simplex")
    return Q.nnz > 0 and method in ("auto", "primal-dual")


def _unnamed(lp: LinearProgram) -> LinearProgram:
    lp = checked(lp)
    lp.row_names = lp.col_names = None
    lp.integrality[:] = False
    return lp


def _same(A: Any, B: Any) -> bool:
    """Whether the arrays of the two matrices hold the same bytes, which is quicker to test than equality."""
    pairs = (A.indptr, B.indptr), (A.indices, B.indices), (A.data, B.data)
    return A.shape == B.shape and all(one.tobytes() == other.tobytes() for one, other in pairs)


def _edit_matrix(held: _Held, A: Any, rows: _Order, columns: _Order) -> None:
    solver, old = held.solver, held.A
    if len(rows.gone):
        solver.remove_rows(rows.gone)
        old = old[np.delete(np.arange(old.shape[0]), rows.gone)]
    if len(columns.gone):
        solver.remove_columns(columns.gone)
        old = old[:, np.delete(np.arange(old.shape[1]), columns.gone)]
    height, width = old.shape
    i, j = (A[:height, :width] != old).nonzero()
    if len(i):
        solver.set_coefficients(i, j, A[i, j])
    if width < A.shape[1]:
        solver.add_columns(np.zeros(A.shape[1] - width), A[:height, width:], 0.0, None)
    if height < A.shape[0]:
        solver.add_rows(A[height:], None, None)


def _reordered(result: Result, rows: Integers, columns: Integers) -> Result:
    basis, ray = result.basis, result.ray
    return replace(
        result,
        x=result.x[columns],
        reduced_costs=result.reduced_costs[columns],
        row_duals=result.row_duals[rows],
        row_activities=result.row_activities[rows],
        ray=None if ray is None else ray[rows if result.status == Status.INFEASIBLE else columns],
        basis=None if basis is None else Basis(basis.columns[columns], basis.rows[rows]),
        history=[step if step.x is None else step._replace(x=step.x[columns]) for step in result.history],
    )
