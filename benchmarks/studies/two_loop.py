"""What a step of `lbfgs` costs by the two-loop recursion and by the compact form, beside the solver's choice.

    python -m benchmarks.studies.two_loop

Each problem has linear equations, each on 30% of the variables, and no bounds.
Times are CPU times for 25 steps, with the set-up.
"""

import time
from unittest.mock import patch

import numpy as np
from scipy.optimize import LinearConstraint

from sparseipm import minimize
from sparseipm.nlp.hessians import limited_memory

SIZES = {20: (0, 4, 16), 100: (4, 16, 40, 80), 1000: (0, 4, 16, 40), 20000: (0, 4, 8, 16, 32)}
STEPS, REPEATS, DENSITY = 25, 3, 0.3


def problem(n, rows):
    random = np.random.default_rng(0)
    weights = np.geomspace(1, 1e3, n)

    def objective(x):
        rise = x - 0.9 * np.roll(x, 1) - 1
        slope = weights * rise**3
        return slope @ rise / 4, slope - 0.9 * np.roll(slope, -1)

    A = random.normal(size=(rows, n)) * (random.random((rows, n)) < DENSITY)
    constraints = [LinearConstraint(A, 1, 1)] if rows else []
    return {"fun": objective, "x0": random.normal(size=n), "jac": True, "constraints": constraints}


def seconds_per_step(arguments, two_loop):
    with patch.object(limited_memory, "inverse_is_cheaper", lambda *sizes: two_loop):
        started = time.process_time()
        result = minimize(**arguments, max_iterations=STEPS, partitioned=False, threads=1)
        return (time.process_time() - started) / result.nit


def main():
    print("| variables | rows | two-loop, µs a step | compact, µs a step | chosen |\n|--:|--:|--:|--:|---|")
    for n, counts in SIZES.items():
        for rows in counts:
            arguments = problem(n, rows)
            runs = [[seconds_per_step(arguments, route) for route in (True, False)] for _ in range(REPEATS)]
            two_loop, compact = 1e6 * np.min(runs, axis=0)
            chosen = (
                "two-loop"
                if limited_memory.inverse_is_cheaper(rows, n, int(DENSITY * rows * n), 10)
                else "compact"
            )
            print(f"| {n:,} | {rows} | {two_loop:,.0f} | {compact:,.0f} | {chosen} |", flush=True)


if __name__ == "__main__":
    main()
