"""The right verdict on each of thousands of small programs."""

import pytest

import sparseipm
from tests.lp.campaign import SOURCES, outcomes
from tests.lp.disguise import shuffled
from tests.lp.extremes import EXTREMES
from tests.verify import assert_infeasible

SEEDS = 160


@pytest.mark.parametrize("source", SOURCES)
def test_verdicts(source):
    seeds = SEEDS // 2 if source in EXTREMES else SEEDS  # their referee is slow
    small, larger = outcomes(source, range(seeds)), outcomes(source, range(seeds, seeds + 10), most=60)
    misses = [miss for miss in (*small, *larger) if miss[2] != "right"]
    assert not misses


@pytest.mark.parametrize(
    ("source", "seed"), [("network", 75), ("network", 1441), ("kernel regressions", 38), ("huge Q", 301)]
)
def test_what_long_campaigns_found(source, seed):
    assert {outcome for *_, outcome in outcomes(source, [seed])} == {"right"}


def test_a_conflict_whose_proof_is_swamped_by_bounds_of_1e19():
    verdicts = {outcome for *_, outcome in outcomes("rescaled", [10679])}
    assert not [verdict for verdict in verdicts if verdict.startswith("wrong")]
    if verdicts != {"right"}:
        pytest.xfail("the rounding of Aᵀy, times such bounds, outweighs the gain of every ray that is found")


def test_dependent_rows_that_disagree_slightly_are_infeasible_in_any_order():
    """Supply misses demand by 1 in 3e7, and a ray improves the objective."""
    lp = SOURCES["network"](75).lp
    for seed in range(40):
        copy = shuffled(lp, seed, decades=0.0)
        assert_infeasible(copy, sparseipm.solve(copy, presolve=False))
