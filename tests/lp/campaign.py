"""Judging seeded programs by the thousand. For a longer campaign than the tests run:

python -m tests.lp.campaign FIRST_SEED LAST_SEED [MOST_ROWS]
"""

import sys
from collections import Counter
from functools import partial

import numpy as np

import sparseipm
from tests.lp.extremes import EXTREMES, exactly_refereed
from tests.lp.families import FAMILIES, refereed
from tests.lp.planted import CURVATURES, DISGUISES, KINDS, gram, planted, rescaled, rounded
from tests.verify import assert_infeasible, assert_optimal, assert_unbounded


def quadratic(seed, curvature, most=14):
    """Each run of seeds, which holds every status, takes the next disguise."""
    return planted(seed, DISGUISES[seed // len(KINDS) % len(DISGUISES)], most, curvature)


LINEAR_SOURCES = {
    **{name: partial(planted, disguise=name) for name in DISGUISES},
    "rounded": rounded,
    "rescaled": rescaled,
    **{name: partial(refereed, family=name) for name in FAMILIES},
}
SOURCES = LINEAR_SOURCES | {f"{name} Q": partial(quadratic, curvature=name) for name in CURVATURES}
SOURCES["Gram Q"] = gram
SOURCES |= {name: partial(exactly_refereed, family=name) for name in EXTREMES}
EVIDENCE = {"optimal": assert_optimal, "infeasible": assert_infeasible, "unbounded": assert_unbounded}


def judged(case, **options):
    """One of "right", "no answer" and a sentence that begins with "wrong"."""
    return verdict_on(case, sparseipm.solve(case.lp, **options))


def verdict_on(case, result):
    if not result.status.proven:
        return "no answer"
    try:
        EVIDENCE[result.status](case.lp, result)
    except AssertionError:
        return f"wrong evidence for {result.status}"
    if case.status not in (None, result.status):
        return f"wrong status: {result.status} for {case.status}"
    if case.objective is not None and abs(result.objective - case.objective) > _allowed(case, result):
        return f"wrong objective: {result.objective} for {case.objective}"
    return "right"


def _allowed(case, result):
    """Ten times the tolerance, as the referee's is no finer; and the rounding of the objective's terms."""
    size = np.abs(result.x)
    gradient = np.abs(case.lp.c) + (abs(case.lp.Q) @ size if hasattr(case.lp, "Q") else 0.0)
    return 1e-7 * max(1.0, abs(case.objective)) + 1e-13 * gradient @ size


def outcomes(source, seeds, most=14):
    """Each seed's outcome, with presolve on and off."""
    for seed in seeds:
        case = SOURCES[source](seed, most=most)
        for presolve in (True, False):
            yield seed, presolve, judged(case, presolve=presolve)


def main(first, last, most=14):
    for source in SOURCES:
        tally = Counter()
        for seed, presolve, outcome in outcomes(source, range(first, last), most):
            tally[outcome.partition(":")[0]] += 1
            if outcome != "right":
                print(f"  {source}, seed {seed}, presolve={presolve}: {outcome}")
        print(f"{source}: {dict(tally)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
