"""No wrong verdict on thousands of small programs, and hardly one without an answer."""

import pytest

from tests.lp.campaign import SOURCES, outcomes

SEEDS = 160


@pytest.mark.parametrize("source", SOURCES)
def test_verdicts(source):
    small, larger = outcomes(source, range(SEEDS)), outcomes(source, range(SEEDS, SEEDS + 10), most=60)
    misses = [miss for miss in (*small, *larger) if miss[2] != "right"]
    assert not [miss for miss in misses if miss[2] != "no answer"]
    # Rounding differs between processors, and may cost one hard program its answer.
    assert len(misses) <= 2, misses


@pytest.mark.parametrize(("source", "seed"), [("network", 75), ("network", 1441), ("rescaled", 10679)])
def test_what_long_campaigns_found(source, seed):
    assert {outcome for *_, outcome in outcomes(source, [seed])} <= {"right", "no answer"}
