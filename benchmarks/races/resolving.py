"""Race `Solver` against HiGHS through highspy, at solving again after small edits.

Both solve each problem once, which is not timed, and then get the same edits in turn. A loop's time is that
of its edits and solves, and the best of three. The edits come from a pass of HiGHS beforehand:

    bounds  a column that is off its bounds is pulled a tenth of the way to its lower one;
            the last such column is let go
    costs   five costs change by up to a fifth
    cuts    a row over five such columns cuts off the optimum, and stays

Two loops of small generated problems follow, in which a call's fixed cost matters most:

    recourse           a transport problem gets new supplies and demands; some are infeasible
    column generation  the master of a cutting-stock problem gains one pattern
"""

import argparse
import time

import highspy
import numpy as np
import scipy.sparse as sp

import sparseipm
from sparseipm.bench.peers import loaded_highs
from sparseipm.bench.problems import find_problems

PROBLEMS = "25fv47 80bau3b bnl2 czprob degen2 ganges maros nesm perold scfxm3 sctap3 ship12l stocfor2 woodw"
EDITS, REPEATS = 20, 3
STATUSES = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kUnbounded": "unbounded"}


class Highs:
    """HiGHS, with the edits of a `Solver`."""

    def __init__(self, lp):
        self.highs = loaded_highs("simplex", lp, threads=1, time_limit=np.inf)

    def set_col_bounds(self, columns, lower, upper):
        self.highs.changeColsBounds(len(columns), columns, lower, upper)

    def set_row_bounds(self, rows, lower, upper):
        self.highs.changeRowsBounds(len(rows), rows, lower, upper)

    def add_columns(self, cost, column):
        rows = np.flatnonzero(column).astype(np.int32)
        self.highs.addCol(cost, 0.0, highspy.kHighsInf, len(rows), rows, column[rows])

    def set_costs(self, columns, values):
        self.highs.changeColsCost(len(columns), columns, values)

    def add_rows(self, A, lower, upper):
        self.highs.addRow(lower, upper, A.nnz, A.indices, A.data)

    def solve(self):
        self.highs.run()
        self.solution = self.highs.getSolution()
        return STATUSES.get(self.highs.getModelStatus().name), self.highs.getObjectiveValue()


class Ours(sparseipm.Solver):
    def __init__(self, lp):
        super().__init__(lp, threads=1)

    def solve(self):
        result = super().solve()
        return result.status, result.objective


def edits(lp, kind):
    """Pairs of a method's name and its arguments."""
    rng, guide, found, last = np.random.default_rng(0), Highs(lp), [], np.zeros(0, np.int32)
    guide.solve()
    x = np.array(guide.solution.col_value)
    while len(found) < EDITS:
        loose = np.flatnonzero((x > lp.col_lower + 1e-6) & np.isfinite(lp.col_lower)).astype(np.int32)
        if kind == "bounds":
            j = rng.choice(np.setdiff1d(loose, last), 1)
            columns = np.concatenate((j, last))
            upper = np.concatenate((0.9 * x[j] + 0.1 * lp.col_lower[j], lp.col_upper[last]))
            edit, last = ("set_col_bounds", (columns, lp.col_lower[columns], upper)), j
        elif kind == "costs":
            columns = rng.choice(np.flatnonzero(lp.c), min(5, np.count_nonzero(lp.c)), replace=False)
            edit = (
                "set_costs",
                (columns.astype(np.int32), lp.c[columns] * rng.uniform(0.8, 1.2, len(columns))),
            )
        else:
            columns = np.sort(rng.choice(loose, 5, replace=False))
            weights = 1.0 / (1.0 + x[columns] - lp.col_lower[columns])
            row = sp.csr_array((weights, columns, [0, 5]), shape=(1, len(x)))
            edit = "add_rows", (row, -highspy.kHighsInf, weights @ (0.95 * x + 0.05 * lp.col_lower)[columns])
        getattr(guide, edit[0])(*edit[1])
        if guide.solve()[0] == "optimal":
            x = np.array(guide.solution.col_value)
        elif kind == "cuts":  # a cut that leaves nothing would end the loop
            guide.highs.deleteRows(1, np.array([guide.highs.getNumRow() - 1], np.int32))
            continue
        found.append(edit)
    return found


def recourse(plants=10, markets=20, steps=300):
    """The subproblem of a Benders loop, and its edits."""
    rng, rows, loop = np.random.default_rng(0), np.arange(plants + markets, dtype=np.int32), []
    A = sp.vstack(
        [sp.kron(sp.eye(plants), np.ones((1, markets))), sp.kron(np.ones((1, plants)), sp.eye(markets))]
    )
    for _ in range(steps):
        capacity, demand = rng.uniform(9, 14, plants) * markets / plants, rng.uniform(6, 14, markets)
        bounds = np.r_[np.full(plants, -np.inf), demand], np.r_[capacity, np.full(markets, np.inf)]
        loop.append(("set_row_bounds", (rows, *bounds)))
    return sparseipm.LinearProgram(rng.uniform(1, 9, plants * markets), A, *loop[0][1][1:]), loop


def column_generation(items=50, roll=1000):
    """The first master of a cutting-stock problem, and the patterns that a knapsack adds to it."""
    rng, loop = np.random.default_rng(0), []
    widths = rng.choice(np.arange(roll // 20, roll // 2), items, replace=False)
    lp = sparseipm.LinearProgram(np.ones(items), np.diag(roll // widths), rng.integers(10, 100, items))
    guide = Highs(lp)
    while True:
        guide.solve()
        prices, worth, patterns = (
            np.array(guide.solution.row_dual),
            np.zeros(roll + 1),
            np.zeros((roll + 1, items)),
        )
        for room in range(widths.min(), roll + 1):
            offers = np.where(widths <= room, prices + worth[np.maximum(room - widths, 0)], -1.0)
            item = offers.argmax()
            worth[room], patterns[room] = offers[item], patterns[room - widths[item]]
            patterns[room, item] += 1
        if worth[roll] <= 1.0 + 1e-7:
            return lp, loop
        loop.append(("add_columns", (1.0, patterns[roll].copy())))
        guide.add_columns(*loop[-1][1])


def timed(solver, loop):
    solver.solve()
    answers, started = [], time.perf_counter()
    for name, arguments in loop:
        getattr(solver, name)(*arguments)
        answers.append(solver.solve())
    return time.perf_counter() - started, answers


def race(lp, loop):
    """Our seconds, and HiGHS's."""
    runs = [[timed(entrant(lp), loop) for entrant in (Ours, Highs)] for _ in range(REPEATS)]
    for (status, objective), (their_status, theirs) in zip(runs[0][0][1], runs[0][1][1], strict=True):
        assert their_status in (None, status), (status, their_status)
        assert their_status != "optimal" or abs(objective - theirs) <= 1e-6 * max(1.0, abs(theirs))
    return np.array([[seconds for seconds, _ in run] for run in runs]).min(axis=0)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", help="where Netlib's problems are")
    parser.add_argument("--problems", default=PROBLEMS.split(), nargs="+", metavar="NAME")
    arguments = parser.parse_args()
    kinds, ratios = ("bounds", "costs", "cuts"), []
    print("Milliseconds for a re-solve: ours, and HiGHS's.\n")
    print("| problem |", " | ".join(kinds), "|\n|---|---:|---:|---:|")
    for problem in find_problems([arguments.folder], print):
        if problem.name in arguments.problems:
            lp = sparseipm.read(problem.path)
            times = np.array([race(lp, edits(lp, kind)) for kind in kinds]) * 1e3 / EDITS
            ratios.append(times[:, 1] / times[:, 0])
            print(f"| {problem.name} |", " | ".join(f"{a:.2f}, {b:.2f}" for a, b in times), "|", flush=True)
    print(
        "| speed-up, geometric mean |",
        " | ".join(f"{r:.2f}" for r in np.exp(np.log(ratios).mean(axis=0))),
        "|",
    )
    print("\n| loop | ours | HiGHS's | speed-up |\n|---|---:|---:|---:|")
    for make in (recourse, column_generation):
        lp, loop = make()
        ours, theirs = race(lp, loop) * 1e3 / len(loop)
        print(f"| {make.__name__.replace('_', ' ')} | {ours:.3f} | {theirs:.3f} | {theirs / ours:.2f} |")


if __name__ == "__main__":
    main()
