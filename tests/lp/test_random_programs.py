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
