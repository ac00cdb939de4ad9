"""The studies run, and what they count is right."""

import sys

import pytest

import sparseipm
from benchmarks.studies import klee_minty, simplex_claim
from sparseipm.generate import production_plan


@pytest.mark.parametrize("n", [1, 2, 3, 8, 14])
def test_dantzigs_rule_visits_every_vertex(n):
    assert klee_minty.dantzig(klee_minty.cube(n)) == (5**n, 2**n - 1)


@pytest.mark.parametrize("method", [klee_minty.PLAIN, klee_minty.IMPROVED])
def test_lp_newton_solves_every_cube(method):
    for n in range(2, klee_minty.LARGEST_DIMENSION + 1):
        assert not klee_minty.run_once(klee_minty.cube(n), 5.0**n, method, presolve=False).failure


def test_the_verdict_leaves_out_a_failure():
    run = klee_minty.Run
    runs = {
        klee_minty.PLAIN: {1: run("", 1, 100, 1.0), 2: run("time_limit", 1, 1, 1.0)},
        klee_minty.IMPROVED: {1: run("", 1, 50, 2.0), 2: run("", 1, 1000, 1.0)},
    }
    text = klee_minty.verdict("Here", runs)
    assert "helps in oracle calls (0.50 times" in text
    assert "hurts in time (2.00 times)" in text
    assert "lp-newton solves 1 and lp-newton-improved 2" in text


def test_the_cube_study(tmp_path, monkeypatch, capsys):
    plot = tmp_path / "cubes.png"
    monkeypatch.setattr(sys, "argv", ["", "--largest", "4", "--rows", "0", "--plot", str(plot)])
    klee_minty.main()
    assert "lp-newton solves 3 and lp-newton-improved 3" in capsys.readouterr().out
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_claim_study(tmp_path, monkeypatch, capsys):
    sparseipm.write(production_plan(1), tmp_path / "plan.mps")
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "plan.mps")])
    simplex_claim.main()
    output = capsys.readouterr().out
    assert output.count("times as fast as simplex") == 2
    assert "misses" not in output
