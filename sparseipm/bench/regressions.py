"""Finds what got worse between two runs, and separates that from noise."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, median, stdev
from typing import NamedTuple

from sparseipm.bench.records import SAME_OPTIMUM, Record, by_entrant, relative_error
from sparseipm.bench.tables import cell
from sparseipm.errors import InputError
from sparseipm.options import Options
from sparseipm.wording import counted

# An error within the tolerance is no regression. Beyond it, an error must also have grown by this factor.
ERROR_GROWTH = 2.0
# With no known optimum, two sound objectives may still differ by a few tolerances.
UNKNOWN_OPTIMUM_SLACK = 100.0
# Another CPU's rounding moves a count by an iteration or two, and by more on a long solve; in a total,
# these moves mostly cancel.
ITERATION_SLACK, ITERATION_SHARE, TOTAL_ITERATION_SHARE = 2, 0.1, 0.02
# One solve's time is noisy: its best must pass the old worst by this factor, and by this margin.
SLOWER_ALONE, MARGIN_SECONDS = 1.6, 0.005
# A set's time is steadier: the mean ratio must pass this by that many standard errors.
SLOWER_TOGETHER, STANDARD_ERRORS = 1.1, 3.0
# The least scatter assumed in the logarithm of a ratio, since a few problems may agree by chance.
LEAST_SCATTER = 0.12
# Ratios of times far below this say more about the clock and the caches than about the solver.
RESOLUTION_SECONDS = 0.0005
# From this share of waiting on, the wall times in the tables would seem to contradict the verdict.
NOTABLE_WAITING = 0.05
WHOLE_SET = "(all)"
# The default method's name in older run records, and in current ones. A comparison pairs the two.
DEFAULT_METHODS = ("primal-dual", "auto")


class Pair(NamedTuple):
    old: Record
    new: Record

    @property
    def both_solved(self) -> bool:
        timed = self.old.seconds is not None and self.new.seconds is not None
        return timed and self.old.answered and self.new.answered

    @property
    def at_two_optima(self) -> bool:
        """Whether a nonlinear program was solved both times, to different local optima."""
        old, new = self
        optimal = new.nonlinear and old.status == new.status == "optimal"
        return optimal and relative_error(new.objective or 0.0, old.objective or 0.0) > SAME_OPTIMUM

    @property
    def counts_unlike_steps(self) -> bool:
        """Whether `auto` chose another method than the other run, so that the counts differ in kind."""
        asked = [record.options.get("method") for record in self]
        # Runs from before the method was recorded have only the option.
        used = [record.method or name for record, name in zip(self, asked, strict=True)]
        return "auto" in asked and "auto" not in used and used[0] != used[1]


class Regression(NamedTuple):
    kind: str
    problem: str
    old: str
    new: str


class Comparison(NamedTuple):
    """One entrant of the old run against its counterpart in the new."""

    name: str
    pairs: list[Pair]
    regressions: list[Regression]
    notes: list[str]


def compare(old: Sequence[Record], new: Sequence[Record], *, ignore_time: bool = False) -> list[Comparison]:
    """Entrants are paired by name; then the two defaults; then the last ones, if one is left on each side."""
    before, after = by_entrant(old), by_entrant(new)
    names = {name: name for name in before if name in after}
    dropped, added = [name for name in before if name not in after], [n for n in after if n not in before]
    for one, other in (DEFAULT_METHODS, DEFAULT_METHODS[::-1]):
        if one in dropped and other in added:
            names[dropped.pop(dropped.index(one))] = added.pop(added.index(other))
    if len(dropped) == len(added) == 1:
        names[dropped.pop()] = added.pop()
    comparisons = [
        _compare(a if a == b else f"{a} -> {b}", before[a], after[b], ignore_time) for a, b in names.items()
    ]
    if not any(comparison.pairs for comparison in comparisons):
        raise InputError("the two runs have no problem and entrant in common")
    for entrants, side in ((dropped, "old"), (added, "new")):
        if entrants:
            comparisons[0].notes.append(f"only the {side} run has {', '.join(entrants)}")
    return comparisons


def more_iterations(counts: Mapping[str, tuple[int, int]]) -> Iterator[Regression]:
    """From each problem's old and new count."""
    total = sum(old for old, _ in counts.values()), sum(new for _, new in counts.values())
    checks = [(problem, pair, ITERATION_SHARE) for problem, pair in counts.items()]
    if len(counts) > 1:
        checks.append((WHOLE_SET, total, TOTAL_ITERATION_SHARE))
    for problem, (old, new), share in checks:
        if new - old > max(ITERATION_SLACK, share * old):
            yield Regression("more iterations", problem, str(old), str(new))


def _compare(name: str, old: dict[str, Record], new: dict[str, Record], ignore_time: bool) -> Comparison:
    shared = [Pair(record, new[problem]) for problem, record in old.items() if problem in new]
    pairs = [pair for pair in shared if _same_problem(pair)]
    solved = [pair for pair in pairs if pair.both_solved and not pair.at_two_optima]
    notes = list(_differences(pairs[0])) if pairs else []
    if len(pairs) < len(shared):
        changed = ", ".join(pair.old.problem for pair in shared if not _same_problem(pair))
        notes.append(f"left out, as the name stands for two different problems: {changed}")
    if alone := len(old) + len(new) - 2 * len(shared):
        notes.append(f"left out, as only one run has them: {counted(alone, 'problem')}")
    if moved := [pair.old.problem for pair in pairs if pair.at_two_optima]:
        notes.append(f"not judged, as the runs ended at different local optima: {', '.join(moved)}")
    if switched := [pair.old.problem for pair in solved if pair.counts_unlike_steps]:
        notes.append(f"iterations are not judged where `auto` chose another method: {', '.join(switched)}")
    found = [regression for pair in pairs for regression in _worse_answer(pair)]
    if len(new) < (planned := max(record.planned for record in new.values())) and old.keys() - new.keys():
        found.append(
            Regression("unfinished run", WHOLE_SET, counted(len(old), "problem"), f"{len(new)} of {planned}")
        )
    alike = [pair for pair in solved if not pair.counts_unlike_steps]
    found += more_iterations({a.problem: (a.iterations or 0, b.iterations or 0) for a, b in alike})
    if not ignore_time:
        timed = [pair for pair in solved if pair.old.hardware.get("cpu") == pair.new.hardware.get("cpu")]
        if len(timed) < len(solved):
            untimed = counted(len(solved) - len(timed), "problem")
            notes.append(f"times are not judged on {untimed} that ran on other CPUs")
        notes += _waiting(timed)
        found += _more_time(timed)
    return Comparison(name, pairs, found, notes)


def _same_problem(pair: Pair) -> bool:
    """One file is one problem, even if a faulty reader now makes another of it."""
    old, new = pair
    if old.nonlinear and new.nonlinear:  # these have no fingerprint
        return old.file_checksum == new.file_checksum
    unread = old.fingerprint is None or new.fingerprint is None
    return unread or old.fingerprint == new.fingerprint or old.file_checksum == new.file_checksum


def _differences(pair: Pair) -> Iterator[str]:
    for part in ("options", "software", "hardware"):
        old, new = getattr(pair.old, part), getattr(pair.new, part)
        changes = [
            f"{key} {old.get(key)} -> {new.get(key)}" for key in old | new if old.get(key) != new.get(key)
        ]
        if changes:
            yield f"{part}: {', '.join(changes)}"


def _worse_answer(pair: Pair) -> Iterator[Regression]:
    old, new = pair
    tolerance = old.options.get("tol")
    tolerance = tolerance if isinstance(tolerance, float) else Options.tol
    if old.answered and not (new.answered and new.status == old.status):
        yield Regression("lost solve", old.problem, old.status, new.status)
    elif new.wrong and not old.wrong:
        yield Regression("wrong answer", old.problem, old.status, new.status)
    elif old.status == new.status == "optimal" and not new.nonlinear:
        if old.vertex and new.vertex is False and new.owes_basis:
            yield Regression("lost basis", old.problem, "a basis", "none")
        if old.error is not None and new.error is not None:
            if new.error > max(tolerance, ERROR_GROWTH * old.error):
                yield Regression("lost accuracy", old.problem, f"{old.error:.1e}", f"{new.error:.1e}")
        elif relative_error(new.objective or 0.0, old.objective or 0.0) > UNKNOWN_OPTIMUM_SLACK * tolerance:
            yield Regression(
                "other objective", old.problem, cell(old.objective, ".9g"), cell(new.objective, ".9g")
            )


def _waiting(pairs: Sequence[Pair]) -> Iterator[str]:
    for side, records in zip(Pair._fields, zip(*pairs, strict=True), strict=False):
        busy = sum(min(record.busy_seconds) for record in records)
        total = sum(record.seconds for record in records)
        if busy < (1 - NOTABLE_WAITING) * total:
            yield f"the {side} run waited {1 - busy / total:.0%} of its time for a core, which is not judged"


def _more_time(pairs: Sequence[Pair]) -> Iterator[Regression]:
    """Judged without the waits for a core, and discounted by as much as the machine itself was slower."""
    paces = [new.pace / old.pace if old.pace and new.pace else 1.0 for old, new in pairs]
    usual = median(paces or [1.0])
    # A faster machine could hide a slowdown. Half its gain is applied, since the solver may gain less.
    usual = max(usual, math.sqrt(usual))
    logarithms = []
    for (old, new), pace in zip(pairs, paces, strict=True):
        before, after = old.busy_seconds, min(new.busy_seconds)
        if after / max(pace, usual) > SLOWER_ALONE * max(before) + MARGIN_SECONDS:
            yield Regression("more time", old.problem, f"{min(before):.4f} s", f"{after:.4f} s")
        logarithms.append(math.log((after / usual + RESOLUTION_SECONDS) / (min(before) + RESOLUTION_SECONDS)))
    if len(pairs) > 1:
        uncertainty = STANDARD_ERRORS * max(stdev(logarithms), LEAST_SCATTER) / math.sqrt(len(pairs))
        if fmean(logarithms) - uncertainty > math.log(SLOWER_TOGETHER):
            yield Regression("more time", WHOLE_SET, "1", f"{math.exp(fmean(logarithms)):.2f} times")
