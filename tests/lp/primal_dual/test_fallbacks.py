"""Recovery from a stall: each fallback by itself, their order, and the honest end."""

import numpy as np
import pytest

import sparseipm
from sparseipm.generate import production_plan
from sparseipm.linalg.newton import pivoted
from sparseipm.lp.primal_dual import method as default
from tests.lp.campaign import judged
from tests.lp.planted import planted
from tests.verify import assert_optimal

METHOD = default.configure()
PLAN = production_plan(periods=2)
FALLBACKS = dict(METHOD.fallbacks)


def stalling(iterate, after):
    def points(form, context):
        steps = iterate(form, context)
        for _ in range(after):
            context.most_steps = 1
            yield next(steps)

    return points


@pytest.mark.parametrize("name", FALLBACKS)
def test_each_fallback_can_finish_what_the_method_left(name, monkeypatch, capsys):
    """Without crossover, which would finish first."""
    method = METHOD._replace(iterate=stalling(METHOD.iterate, 1), fallbacks=((name, FALLBACKS[name]),))
    monkeypatch.setattr(default, "_METHOD", method)
    result = sparseipm.solve(PLAN, crossover=False, verbose=True)
    assert_optimal(PLAN, result)
    assert (f"Starting again with {name}" in capsys.readouterr().out, result.pivots) == (True, 0)
    assert {judged(planted(seed, "scaled"), presolve=False, crossover=False) for seed in range(25)} == {
        "right"
    }


def test_a_large_augmented_system_is_factored_without_pivoting(monkeypatch, capsys):
    monkeypatch.setattr(
        default, "_METHOD", METHOD._replace(iterate=FALLBACKS["the augmented system"], fallbacks=())
    )
    monkeypatch.setattr(pivoted, "MAX_NODES", 10)
    assert_optimal(PLAN, sparseipm.solve(PLAN, crossover=False, verbose=True))
    assert "pivoting" not in capsys.readouterr().out


def test_recovery_ends_in_a_numerical_error_with_the_best_point(monkeypatch, capsys):
    whole = sparseipm.solve(PLAN)
    fallbacks = tuple((name, stalling(fallback, 2)) for name, fallback in FALLBACKS.items())
    method = METHOD._replace(iterate=stalling(METHOD.iterate, whole.iterations - 1), fallbacks=fallbacks)
    monkeypatch.setattr(default, "_METHOD", method)
    result = sparseipm.solve(PLAN, verbose=True, crossover=False)
    assert (result.status, result.ray) == ("numerical_error", None)
    assert result.objective == pytest.approx(whole.objective, rel=1e-3)
    assert 1e-8 < max(result.gap, result.primal_residual, result.dual_residual) < 1e-2
    log = capsys.readouterr().out
    places = [log.index(words) for words in ("without presolve", *FALLBACKS, "a feasible point")]
    assert places == sorted(places)


def test_a_tolerance_out_of_reach_still_gives_the_best_point():
    result = sparseipm.solve(PLAN, tol=1e-30)
    assert result.status == (
        "optimal" if max(result.gap, result.primal_residual, result.dual_residual) == 0 else "numerical_error"
    )
    assert result.objective == pytest.approx(sparseipm.solve(PLAN).objective, rel=1e-8)


@pytest.mark.parametrize("degree", [6, 7, 8])
def test_nearly_dependent_free_columns(degree):
    """Of the polynomials of lower degree, none is nearer to Chebyshev's than zero is, at its extremes."""
    angles = np.linspace(0, np.pi, 3 * degree + 1)
    basis, values = np.vander(5 + 5 * np.cos(angles), degree), np.cos(degree * angles)
    ones = np.ones((len(angles), 1))
    A, c = np.block([[basis, -ones], [-basis, -ones]]), np.eye(degree + 1)[-1]
    lp = sparseipm.LinearProgram(c, A, None, np.r_[values, -values], None)
    assert_optimal(lp, sparseipm.solve(lp), 1.0)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12])
def test_a_penalty_whose_rounding_is_above_the_tolerance(penalty, presolve):
    A = [[3, 1, 0, 0, 1], [1, 0, -1e6, 0, 0], [0, 1, 0, -1e6, 0]]
    lp = sparseipm.LinearProgram([2, 1, 700, 300, penalty], A, [30, None, None], [None, 0, 0])
    assert_optimal(lp, sparseipm.solve(lp, presolve=presolve), 20.007)
