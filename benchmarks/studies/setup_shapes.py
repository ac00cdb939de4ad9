"""How the set-up of a solve grows on tall problems, and on those with dense rows or columns.

Each shape is generated at two sizes, and timed until its first factorisation.
A growth near that of the nonzeros means linear time.
"""

import argparse
import time
from contextlib import suppress
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp

import sparseipm
from sparseipm.bench.tables import table
from sparseipm.lp.context import Context

GROWTH = 4


def scattered(rng, rows, columns, per_row):
    where = np.arange(rows).repeat(per_row), rng.integers(columns, size=rows * per_row)
    return sp.coo_array((1.0 + rng.random(rows * per_row), where), shape=(rows, columns))


def band(rng, rows):
    return sp.diags_array([1.0 + rng.random(rows - k) for k in range(3)], offsets=range(3))


SHAPES = {
    "tall, 500 columns": lambda rng, n: scattered(rng, n, 500, 3),
    "tall, 20 full columns": lambda rng, n: sp.coo_array(1.0 + rng.random((n // 5, 20))),
    "a band and 5 full columns": lambda rng, n: sp.hstack([band(rng, n), 1.0 + rng.random((n, 5))]),
    "a band and 5 full rows": lambda rng, n: sp.vstack([band(rng, n), 1.0 + rng.random((5, n))]),
    "a band and 200 long columns": lambda rng, n: sp.hstack([band(rng, n), scattered(rng, n, 200, 1)]),
    "a band and 200 long rows": lambda rng, n: sp.vstack([band(rng, n), scattered(rng, n, 200, 1).T]),
    "wide, 500 rows": lambda rng, n: scattered(rng, n, 500, 3).T,
}


class SetUp(BaseException):
    """Ends the solve at its first factorisation."""


def measure(shape, size):
    """The nonzeros, and the CPU seconds of the set-up."""
    rng = np.random.default_rng(0)
    A = sp.csc_array(shape(rng, size))
    rows, columns = A.shape
    lp = sparseipm.LinearProgram(rng.random(columns), A, row_lower=(A @ np.ones(columns)) * rng.random(rows))
    start = time.process_time()
    with patch.object(Context, "_adopt", side_effect=SetUp), suppress(SetUp):
        sparseipm.solve(lp, "primal-dual", threads=1)
    return A.nnz, time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--size", type=int, default=100_000, help="the smaller one; default: %(default)s")
    size, lines = parser.parse_args().size, []
    for name, shape in SHAPES.items():
        measure(shape, 2000)  # loads the kernels
        (_, small), (nonzeros, large) = measure(shape, size), measure(shape, GROWTH * size)
        lines.append((name, f"{nonzeros:,}", f"{large:.2f}", f"{large / small:.1f}"))
    print(
        table(("shape", "nonzeros", "seconds", f"growth for {GROWTH} times the size"), lines, markdown=True)
    )


if __name__ == "__main__":
    main()
