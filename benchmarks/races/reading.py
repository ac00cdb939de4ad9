"""The CPU time of our MPS reader and of HiGHS's, on the largest of some files, uncompressed."""

import argparse
import gzip
import sys
import tempfile
import time
from pathlib import Path

import highspy

import sparseipm
from sparseipm.bench.problems import find_problems
from sparseipm.bench.tables import progress, ratio, table
from sparseipm.errors import InputError

REPEAT = 3


def best_seconds(read, path):
    times = []
    for _ in range(REPEAT):
        start = time.process_time()
        read(str(path))
        times.append(time.process_time() - start)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "paths", nargs="*", default=["kennington"], metavar="PATH", help="files, folders or sets"
    )
    parser.add_argument("--files", type=int, default=6, help="how many of the largest (default: %(default)s)")
    arguments = parser.parse_args()
    problems = sorted(find_problems(arguments.paths, progress), key=lambda each: -each.path.stat().st_size)
    highs = highspy.Highs()
    highs.silent()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain.mps")
        for problem in problems[: arguments.files]:
            content = problem.path.read_bytes()
            size = plain.write_bytes(gzip.decompress(content) if problem.path.suffix == ".gz" else content)
            ours, theirs = best_seconds(sparseipm.read, plain), best_seconds(highs.readModel, plain)
            rows.append(
                (problem.name, f"{size / 1e6:.0f}", f"{ours:.2f}", f"{theirs:.2f}", ratio(ours, theirs))
            )
    print(table(("file", "MB", "our seconds", "HiGHS's seconds", "ours/its"), rows, markdown=True))


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as error:
        sys.exit(f"reading: {error}")
