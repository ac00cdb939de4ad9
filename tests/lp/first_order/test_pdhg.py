"""PDHG through `solve`, and the points that it gives the driver."""

from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp

import sparseipm
from sparseipm import LinearProgram, solve
from sparseipm.bench.catalogue import catalogue
from sparseipm.generate import production_plan
from sparseipm.lp.context import Context
from sparseipm.lp.first_order import epoch, method, sifting
from sparseipm.lp.form.standard import standard_form
from sparseipm.lp.verdict.optimality import assess
from sparseipm.options import Options
from sparseipm.problem import checked, to_model
from tests.data import data_path
from tests.lp.campaign import LINEAR_SOURCES, judged
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded


def read(name, folder="netlib"):
    return sparseipm.read(data_path(f"{folder}/{name}.mps.gz"))


def covering(rows, columns):
    rng = np.random.default_rng(0)
    A = sp.random_array((rows, columns), density=5 / rows, rng=rng) + sp.eye_array(rows, columns)
    return LinearProgram(rng.uniform(1, 2, columns), A, 1.0)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", ["afiro", "adlittle", "boeing2", "fit1d", "sc205", "scsd1", "ship04s"])
def test_netlib(name, presolve):
    lp, objective = read(name), next(e.objective for e in catalogue() if e.name == name)
    result = solve(lp, "pdhg", presolve=presolve)
    assert_optimal(lp, result)
    assert result.objective == pytest.approx(objective, rel=3e-8)
    assert (result.method, result.linear_solver, result.pivots) == ("pdhg", None, 0)


@pytest.mark.parametrize("name", ["bgetam", "box1", "ex72a", "klein1", "galenet", "itest6", "woodinfe"])
def test_farkas_rays(name):
    lp = read(name, "infeasible")
    assert_infeasible(lp, solve(lp, "pdhg", presolve=False))


@pytest.mark.parametrize("name", ["adlittle", "blend", "scagr7"])
def test_improving_rays(name):
    lp = read(name)
    lp.maximize = True
    assert_unbounded(lp, solve(lp, "pdhg", presolve=False))


@pytest.mark.parametrize("source", LINEAR_SOURCES)
def test_no_verdict_is_wrong(source):
    options = {"method": "pdhg", "max_iterations": 150}
    verdicts = [judged(LINEAR_SOURCES[source](seed), presolve=seed % 2, **options) for seed in range(16)]
    assert set(verdicts) <= {"right", "no answer"}
    assert verdicts.count("right") >= 13


def test_a_fixed_column_in_an_inequality():
    lp = LinearProgram([1, 2, 0], [[1, 1, 3], [1, -1, 1]], [10, None], [None, 3], [0, 0, 2], [9, 9, 2])
    assert_optimal(lp, solve(lp, "pdhg", presolve=False, tol=1e-9), 5.5)


def test_a_loose_tolerance_is_cheaper():
    lp = covering(300, 2000)
    loose, tight = (solve(lp, "pdhg", tol=tol) for tol in (1e-3, 1e-8))
    assert_optimal(lp, loose, tol=1e-3)
    assert loose.objective == pytest.approx(tight.objective, rel=1e-3)
    assert loose.iterations < tight.iterations


def test_the_same_bits_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(epoch, "WORK_PER_THREAD", 1.0)
    monkeypatch.setattr(Options, "thread_count", property(lambda options: options.threads))
    lp = covering(3000, 12_000)
    one, *others = (solve(lp, "pdhg", threads=threads, max_iterations=6) for threads in (1, 2, 5))
    for other in others:
        assert np.array_equal(one.x, other.x)
        assert np.array_equal(one.row_duals, other.row_duals)


def test_the_working_set_saves_work(monkeypatch):
    form = standard_form(to_model(checked(covering(400, 20_000))))

    def work():
        context, total = Context(Options(), print), 0.0
        for point in method.iterate(form, context):
            total += context.step_work
            if max(point.primal_residual, point.dual_residual, point.gap / point.objective) < 1e-7:
                return total

    restricted = work()
    monkeypatch.setattr(sifting, "LARGEST_WORKING_SHARE", 0.0)
    assert 3 * restricted < work()


def test_single_precision_steps_reach_twelve_digits():
    lp = read("afiro")
    assert_optimal(lp, solve(lp, "pdhg", tol=1e-12), -406659 / 875, tol=1e-12)


def test_limits_and_the_log(capsys):
    lp = production_plan(12)
    assert solve(lp, "pdhg", time_limit=0).status == "time_limit"
    assert solve(lp, "pdhg", callback=lambda record: record.number == 2).status == "interrupted"
    result = solve(lp, "pdhg", max_iterations=3, verbose=True)
    assert (result.status, result.iterations) == ("iteration_limit", 3)
    assert len(capsys.readouterr().out.splitlines()) > 4


def test_it_ends_by_itself_where_the_tolerance_is_out_of_reach(monkeypatch):
    monkeypatch.setattr(method, "STALL_STEPS", 1000)
    form = standard_form(to_model(checked(read("afiro"))))
    assert len(list(islice(method.iterate(form, Context(Options(), print)), 5000))) < 5000


@pytest.mark.parametrize("name", ["adlittle", "israel", "fit1d"])
def test_points_have_the_measures_of_the_final_check(name):
    model = to_model(checked(read(name)))
    form, context = standard_form(model), Context(Options(), print)
    for point in islice(method.iterate(form, context), 8):
        solution = assess(model, form.primal_of_model(point.x), form.dual_of_model(point.y))
        assert point.primal_residual == pytest.approx(solution.primal_residual, rel=1e-5, abs=1e-8)
        assert point.dual_residual == pytest.approx(solution.dual_residual, rel=1e-5, abs=1e-8)
        assert form.unit * (point.bound - point.objective) == pytest.approx(solution.excess, rel=1e-5)
        assert point.gap >= abs(point.bound - point.objective)
        assert context.step_work > 0
