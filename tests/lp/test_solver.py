"""`Solver`: edits, and solves from the last basis."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import sparseipm
from sparseipm import InputError, LinearProgram, Solver
from sparseipm.generate import production_plan
from tests.verify import assert_infeasible, assert_unbounded, assert_vertex

inf = np.inf
EVIDENCE = {"optimal": assert_vertex, "infeasible": assert_infeasible, "unbounded": assert_unbounded}


def workshop():
    names = {"row_names": ["wood", "labour"], "col_names": ["tables", "chairs"]}
    return LinearProgram([3, 2], [[2, 1], [1, 1]], row_upper=[10, 8], maximize=True, **names)


def as_lists(lp):
    parts = lp.c, lp.A.toarray(), lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
    return [part.tolist() for part in parts]


class Mirror:
    """Makes random edits, both to a solver and to dense arrays."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        rows, columns = self.rng.integers(0, 9, 2)
        self.c, self.A = self.numbers(columns), self.entries(rows, columns)
        self.rows, self.columns = self.bounds(rows), self.bounds(columns)
        self.solver = Solver(self.problem(), method=("primal-dual", "simplex")[seed % 2])

    def problem(self):
        return LinearProgram(self.c, self.A, *self.rows, *self.columns)

    def numbers(self, *shape):
        return self.rng.integers(-3, 4, shape).astype(float)

    def entries(self, *shape):
        return self.numbers(*shape) * (self.rng.random(shape) < 0.5)

    def bounds(self, count):
        gaps = self.rng.choice([0, 2, 6, inf], (2, count), p=[0.15, 0.3, 0.3, 0.25])
        return self.numbers(count) // 2 + [[-1], [1]] * gaps

    def some(self, size):
        return self.rng.permutation(size)[: self.rng.integers(1, 3)]

    def edit(self):
        solver, kind, count = self.solver, self.rng.integers(9), self.rng.integers(1, 3)
        i, j = (self.some(size) for size in self.A.shape)
        if kind == 0:
            self.c[j] = self.numbers(len(j))
            solver.set_costs(j, self.c[j])
        elif kind == 1:
            self.columns[:, j] = self.bounds(len(j))
            solver.set_col_bounds(j, *self.columns[:, j])
        elif kind == 2:
            self.rows[:, i] = self.bounds(len(i))
            solver.set_row_bounds(i, *self.rows[:, i])
        elif kind == 3 and len(i):
            self.A[i[0], j] = self.numbers(len(j))
            solver.set_coefficients(i[0], j, self.A[i[0], j])
        elif kind == 4:
            new, bounds = self.entries(count, len(self.c)), self.bounds(count)
            self.A, self.rows = np.vstack((self.A, new)), np.hstack((self.rows, bounds))
            solver.add_rows(sp.csr_array(new), *bounds)
        elif kind == 5:
            c, new, bounds = self.numbers(count), self.entries(len(self.A), count), self.bounds(count)
            self.c, self.A = np.append(self.c, c), np.hstack((self.A, new))
            self.columns = np.hstack((self.columns, bounds))
            solver.add_columns(c, new, *bounds)
        elif kind == 6:
            self.A, self.rows = np.delete(self.A, i, 0), np.delete(self.rows, i, 1)
            solver.remove_rows(i)
        elif kind == 7:
            self.c, self.A, self.columns = (np.delete(part, j, -1) for part in (self.c, self.A, self.columns))
            solver.remove_columns(j)
        else:
            self.solver = pickle.loads(pickle.dumps(solver))


def test_random_edits_agree_with_cold_solves():
    statuses = []
    for seed in range(100):
        mirror = Mirror(seed)
        for _ in range(25):
            mirror.edit()
            lp, warm = mirror.problem(), mirror.solver.solve()
            assert as_lists(mirror.solver.problem) == as_lists(lp)
            cold = sparseipm.solve(lp, "primal-dual")
            assert warm.status == cold.status, seed
            EVIDENCE[warm.status](lp, warm)
            assert warm.objective == pytest.approx(cold.objective, abs=1e-6, nan_ok=True)
            statuses.append(warm.status)
    assert all(statuses.count(status) > 250 for status in EVIDENCE)


def test_edits_by_name():
    solver = Solver(lp := workshop())
    assert solver.solve().objective == 18
    solver.set_row_bounds("wood", None, 12)
    assert solver.solve().objective == 20
    solver.add_columns([4], [1, 3], names=["stools"])
    solver.add_rows([1, 0, 0], upper=3, names=["demand"])
    solver.set_costs(["stools", 0], [9, 3])
    solver.set_coefficients("labour", "stools", 4)
    solver.remove_columns("chairs")
    solver.set_offset(1)
    result = solver.solve()
    assert (list(result.x), result.objective) == ([3, 1.25], 21.25)
    assert (result.row_names, result.col_names) == (("wood", "labour", "demand"), ("tables", "stools"))
    solver.set_sense(False)
    assert solver.solve().objective == 1
    assert as_lists(lp) == as_lists(workshop())


def test_pandas_labels_are_matched():
    pd = pytest.importorskip("pandas")
    solver = Solver(workshop())
    solver.set_costs(["tables", "chairs"], pd.Series({"chairs": 1, "tables": 7}))
    solver.add_rows(pd.DataFrame({"chairs": [5], "tables": [6]}, index=["space"]), upper=30)
    lp = solver.problem
    assert (list(lp.c), lp.A.toarray()[2].tolist(), lp.row_names[2]) == ([7, 1], [6, 5], "space")


def test_pandas_labels_of_a_mask_and_of_coefficients_are_matched():
    pd = pytest.importorskip("pandas")
    solver = Solver(workshop())
    solver.set_costs(pd.Series({"chairs": True, "tables": False}), 9)
    solver.set_coefficients("wood", slice(None), pd.Series({"chairs": 4, "tables": 5}))
    solver.set_coefficients(["labour", "wood"], "chairs", pd.Series({"wood": 6, "labour": 7}))
    lp = solver.problem
    assert (list(lp.c), lp.A.toarray().tolist()) == ([3, 9], [[5, 6], [1, 7]])
    with pytest.raises(InputError, match="labels of the mask"):
        solver.remove_rows(pd.Series({"chairs": True, "tables": False}))


@pytest.mark.parametrize(
    ("edit", "arguments", "words"),
    [
        ("set_costs", ([0, 2], [1, 1]), "no column 2"),
        ("set_costs", (-1, 1), "no column -1"),
        ("set_costs", (["tables", "desks"], 1), "no column named 'desks'"),
        ("set_costs", ([0, 1], [1, np.nan]), r"values\[1\] is nan"),
        ("set_costs", ([0.5], 1), "indices"),
        ("set_costs", (slice("tables", "chairs"), 1), "slice of columns"),
        ("set_col_bounds", ([0, 1], [1, 1], [2, 2, 2]), "upper must have 2 entries"),
        ("set_row_bounds", ("tables", 0, 1), "no row named 'tables'"),
        ("set_coefficients", ([0, 1], [0, 1, 1], 1), "do not pair up"),
        ("set_coefficients", (0, 0, inf), "is inf"),
        ("add_rows", ([[1, 2, 3]], 0, 1), "matrix of 2 columns"),
        ("add_rows", (None, 0, 1), "coefficients, not None"),
        ("add_rows", ([[1, 2]], [0, 0], 1), "must have 1 entry"),
        ("add_columns", ([1], [[1], [2], [3]]), "2 rows"),
        ("add_columns", ([[1], [1, 2]],), "c must"),
        ("remove_rows", ([0, 5],), "no row 5"),
        ("remove_columns", ("wood",), "no column named"),
    ],
)
def test_a_bad_edit_changes_nothing(edit, arguments, words):
    solver = Solver(workshop())
    solver.solve()
    with pytest.raises(InputError, match=words):
        getattr(solver, edit)(*arguments)
    assert as_lists(solver.problem) == as_lists(workshop())
    assert (solver.solve().objective, solver.solve().pivots) == (18, 0)


def test_bad_names_and_options():
    with pytest.raises(InputError, match="a row named 'wood' already"):
        Solver(workshop()).add_rows([1, 1], names=["wood"])
    with pytest.raises(InputError, match="no option 'tolerance'"):
        Solver(workshop(), tolerance=1e-6)
    for flag in ("crossover", "presolve"):
        with pytest.raises(InputError, match=f"{flag} must be True or False"):
            Solver(workshop(), **{flag: "off"})


def test_the_problem_is_a_copy_both_ways():
    solver = Solver(lp := workshop())
    lp.c[:] = solver.problem.row_upper[:] = 0
    assert solver.solve().objective == 18


def test_crossed_bounds_are_infeasible_until_they_are_put_right():
    solver = Solver(workshop())
    solver.solve()
    solver.set_col_bounds("tables", 3, 2)
    assert solver.solve().status == "infeasible"
    solver.set_col_bounds("tables", 0, None)
    assert solver.solve().pivots == 0


@pytest.mark.parametrize("copy", [lambda solver: solver, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_small_change_takes_few_pivots(copy):
    solver = Solver(plan := production_plan(30))
    first = solver.solve()
    solver, column = copy(solver), first.x.argmax()
    solver.set_col_bounds(column, 0, 0.9 * first.x[column])
    again = solver.solve()
    assert_vertex(solver.problem, again)
    assert again.method == "simplex"
    assert 0 < again.iterations == again.pivots < sparseipm.solve(plan, "simplex").pivots / 5


def test_pivots_give_way_once_they_cost_more_than_a_fresh_solve(monkeypatch):
    solver = Solver(plan := production_plan(30), method="primal-dual")
    solver.solve()
    monkeypatch.setattr("sparseipm.costs.PER_SIMPLEX_WORK", 1e3)
    solver.set_costs(slice(None), plan.c * np.random.default_rng(0).uniform(0.2, 5, len(plan.c)))
    result = solver.solve()
    assert_vertex(solver.problem, result)
    assert result.method == "primal-dual"
    assert [record.number for record in result.history] == list(range(result.iterations + 1))


def test_a_solve_that_was_stopped_is_taken_up_again():
    solver = Solver(plan := production_plan(30), method="simplex", presolve=False)
    whole = sparseipm.solve(plan, "simplex", presolve=False)
    assert solver.solve(max_iterations=whole.pivots - 10).status == "iteration_limit"
    rest = solver.solve()
    assert_vertex(plan, rest, whole.objective)
    assert rest.pivots < whole.pivots / 2


def test_edits_that_change_the_units():
    solver = Solver(plan := production_plan(5))
    objective = solver.solve().objective - plan.offset
    solver.set_costs(slice(None), -1e-13 * plan.c)
    solver.set_sense(not plan.maximize)
    assert plan.c @ solver.solve().x == pytest.approx(objective)


@pytest.mark.parametrize("seed", range(4))
def test_added_columns_keep_the_factors(seed):
    """More are added than the tableau has spare places for, in other units and with every kind of bound."""
    rng = np.random.default_rng(seed)
    solver, tableaus = Solver(LinearProgram(np.full(8, 50.0), np.eye(8), rng.integers(1, 9, 8))), []
    solver.solve()
    for step in range(90):
        unit, (lower, upper) = 10.0 ** rng.integers(-3, 4), ((0, None), (-1e-3, 2), (1e-4, 9))[step % 3]
        column = unit * rng.integers(0, 4, 8)
        solver.add_columns(unit * rng.uniform(1, 40), column if step % 5 else column[:, None], lower, upper)
        result = solver.solve()
        tableaus.append(solver._warm.tableau)
        if step % 6 == 0:
            assert_vertex(solver.problem, result, sparseipm.solve(solver.problem, "simplex").objective)
    assert 2 <= len(set(map(id, tableaus))) <= 4


@pytest.mark.parametrize(
    "bad", [(np.nan, np.ones(2)), (1.0, np.array([1, np.inf])), (1.0, np.ones(2), np.nan)]
)
def test_a_bad_column_changes_nothing(bad):
    solver = Solver(LinearProgram([1, 1], np.eye(2), 1))
    with pytest.raises(InputError, match=r"is (nan|inf)"):
        solver.add_columns(*bad)
    assert solver.solve().x.tolist() == [1, 1]


def test_releasing_a_fixed_column_leaves_it_where_it_is():
    """At its far bound, the first column would make the basis infeasible. From zero, one pivot suffices."""
    A = sp.eye_array(20, 21, k=1) - sp.eye_array(20, 21)
    solver = Solver(
        LinearProgram(np.r_[np.zeros(20), -1], A, None, 0, -1000, np.r_[1000, np.arange(20, 0, -1)])
    )
    solver.set_col_bounds(0, 0, 0)
    assert solver.solve().objective == 0
    solver.set_col_bounds(0, -1000, 1000)
    records = []
    assert solver.solve(callback=records.append).objective == -1
    assert max(record.primal_residual for record in records) == 0


def test_reused_settings_have_a_new_clock_and_are_still_checked():
    solver = Solver(LinearProgram([1, 1], np.eye(2), 1), time_limit=1e5)
    solver.solve()
    first = solver._settings({}, False).options.started
    assert solver._settings({}, False).options.started > first
    with pytest.raises(InputError, match="max_iterations"):
        [solver.solve(max_iterations=limit) for limit in (1, True)]
