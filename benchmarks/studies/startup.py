"""How long `sparseipm solve` takes on a tiny problem, in units of importing Numba and SciPy.

A first solve has an empty folder for Numba's cache, so it compiles all that it needs, unless a wheel brought
it. The later ones load from that folder, and alternate with the unit's own command. Each of the three counts
by its best time. `scripts/time-first-run` runs this on a wheel.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

from sparseipm.bench.catalogue import local_copy
from sparseipm.bench.tables import ratio, table
from sparseipm.kernels.runtime import precompiled

UNIT = "import numba, scipy.sparse"


def seconds(environment, *arguments):
    start = time.perf_counter()
    process = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
    if process.returncode:
        sys.exit(f"python {' '.join(arguments)} failed:\n{process.stdout}{process.stderr}")
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("file", nargs="?", default=local_copy("netlib/afiro.mps.gz"), help="default: afiro")
    parser.add_argument("--folders", type=int, default=3, help="first solves; default: %(default)s")
    parser.add_argument("--repeat", type=int, default=7, help="default: %(default)s")
    arguments = parser.parse_args()
    if arguments.file is None:
        parser.error("name a file, or run `sparseipm netlib fetch afiro`")
    # With -P, a checkout in the current folder does not hide the installed package.
    solve = "-P", "-m", "sparseipm", "solve", str(arguments.file)
    firsts, times = [], []
    for _ in range(max(arguments.folders, 1)):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            firsts.append(seconds(environment, *solve))
            rounds = range(max(arguments.repeat, 1))
            times += [(seconds(environment, "-c", UNIT), seconds(environment, *solve)) for _ in rounds]
    unit, later = map(min, zip(*times, strict=True))
    lines = {
        f'python -c "{UNIT}"': unit,
        "sparseipm solve, once compiled": later,
        "sparseipm solve, the very first time": min(firsts),
        "the slowest of those first times": max(firsts),
    }
    rows = ((command, f"{taken:.3f}", ratio(taken, unit)) for command, taken in lines.items())
    print(f"Kernels: {precompiled.describe()}\n")
    print(table(("command", "seconds", "units"), rows, markdown=True))


if __name__ == "__main__":
    main()
