"""Saying which parts of a problem a verdict rests on.

A proof for a large model involves thousands of rows, but only a few families of them. Rows and columns are
therefore grouped by the stem of their names, which is the name without its indices.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from sparseipm.arrays import Floats, Integers
from sparseipm.problem import LinearProgram, col_name, row_name
from sparseipm.result import Result, Status
from sparseipm.wording import counted

# The most lines that a summary gives to rows, and to columns. This many can be read at a glance.
LINES = 5
# A weight below this share of the largest is rounding noise, and no part of a proof.
NEGLIGIBLE_WEIGHT = 1e-9
# In a result's message, this comes between the verdict and the summary of its proof.
_SUMMARY_FOLLOWS = ". These weigh most: "
_BRACKET = re.compile(r"[\[({#]")
# Numbers after a separator, as in flow_3_a, or at the end, as in flow3. The digit in co2_cap is neither.
_NUMERIC_INDEX = re.compile(r"\d*[_.,:-]+\d.*|\d+_?$")


def crossed_bounds(lp: LinearProgram) -> str | None:
    """A sentence that names the first row or column whose bounds no number meets, if there is one."""
    for kind, name, lower, upper in (
        ("column", col_name, lp.col_lower, lp.col_upper),
        ("row", row_name, lp.row_lower, lp.row_upper),
    ):
        crossed = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
        if crossed.any():
            k, others = int(crossed.argmax()), int(crossed.sum()) - 1
            more = f", and so are those of {others} more" if others else ""
            return (
                f"the bounds of {kind} {name(lp, k)} are crossed (lower {lower[k]}, upper {upper[k]}){more}"
            )
    return None


def stem(name: str) -> str:
    """The name without its indices: "flow" for flow[3,a], flow(3), flow_3_a and flow3.

    A serial number such as R0042 says nothing of a family, and is its own stem.
    """
    if (bracket := _BRACKET.search(name)) and bracket.start():
        return name[: bracket.start()].rstrip("_")
    index = _NUMERIC_INDEX.search(name)
    if index is None or index.start() < (1 if "_" in index[0] else 2):
        return name
    return name[: index.start()]


def grouped(names: Sequence[str]) -> dict[str, list[int]]:
    """The positions of the names, by stem."""
    stems = [stem(name) for name in names]
    # Indices may be words, as in demand_paris_may. If more stems than a summary could list differ only in
    # their last word, that word is taken for an index. A name with brackets has all its indices in those.
    plain = {each for each, name in zip(stems, names, strict=True) if not _BRACKET.search(name)}
    while True:
        heads = {each: each.rpartition("_")[0] for each in plain}
        sizes = Counter(heads.values())
        shorter = {each: head for each, head in heads.items() if head and sizes[head] > LINES}
        if not shorter:
            break
        stems = [shorter.get(each, each) for each in stems]
        plain = {shorter.get(each, each) for each in plain}
    groups: dict[str, list[int]] = {}
    for position, each in enumerate(stems):
        groups.setdefault(each, []).append(position)
    return groups


def summarised(
    kind: str,
    names: Sequence[str] | None,
    members: Integers,
    describe: Callable[[int], str],
    importance: Floats | None = None,
    count: int = LINES,
) -> list[str]:
    """A line for each of a few members; or for each family of many, with its first member as the example.

    `members` are row or column indices. Families are ordered by their sums of `importance`, which has an
    entry for each member, and otherwise by their first members.
    """
    if names is None or len(members) <= count:
        groups = [("", [position]) for position in range(min(len(members), count))]
    else:
        groups = list(grouped([str(names[k]) for k in members.tolist()]).items())
        if importance is not None:
            sizes = importance.tolist()
            # Families with bounds of zero all tie. The smallest, such as a cap on a total, says the most.
            groups.sort(key=lambda group: (-sum(sizes[position] for position in group[1]), len(group[1])))
    lines = []
    for family, positions in groups[:count]:
        many = f"{counted(len(positions), kind)} {family}*, such as" if len(positions) > 1 else kind
        lines.append(f"{many} {describe(int(members[positions[0]]))}")
    if rest := len(members) - sum(len(positions) for _, positions in groups[:count]):
        lines.append(f"and {counted(rest, f'other {kind}')}")
    return lines


def heaviest_in_proof(lp: LinearProgram, result: Result) -> list[str]:
    """Lines naming the rows and bounds that weigh most in a Farkas ray, or an improving ray's columns."""
    return [] if result.ray is None else _heaviest(lp, result.status, result.ray)


def with_summary(message: str, lp: LinearProgram, status: Status, ray: Floats) -> str:
    """The message, followed by the lines of `heaviest_in_proof`."""
    lines = _heaviest(lp, status, ray)
    return message + _SUMMARY_FOLLOWS + "; ".join(lines) if lines else message


def without_summary(message: str) -> str:
    """The message alone, for output that gives the summary lines of its own."""
    return message.partition(_SUMMARY_FOLLOWS)[0]


def _heaviest(lp: LinearProgram, status: Status, ray: Floats) -> list[str]:
    if status == Status.UNBOUNDED:
        moving, gains = _by_importance(ray, lp.c)
        return summarised(
            "column", lp.col_names, moving, lambda j: f"{col_name(lp, j)} moves by {ray[j]:+.3g}", gains
        )
    rows = _weighed_bounds("row", lp.row_names, partial(row_name, lp), ray, lp.row_lower, lp.row_upper)
    z = -(ray @ lp.A)
    return rows + _weighed_bounds("bound", lp.col_names, partial(col_name, lp), z, lp.col_lower, lp.col_upper)


def _weighed_bounds(
    kind: str,
    names: Sequence[str] | None,
    name: Callable[[int], str],
    weights: Floats,
    lower: Floats,
    upper: Floats,
) -> list[str]:
    side = np.where(weights > 0.0, lower, upper)

    def describe(k: int) -> str:
        relation = "=" if lower[k] == upper[k] else ">=" if weights[k] > 0.0 else "<="
        return f"{name(k)} {relation} {side[k]:.10g}, weight {abs(weights[k]):.3g}"

    used, terms = _by_importance(weights, side)
    return summarised(kind, names, used, describe, terms)


def _by_importance(weights: Floats, values: Floats) -> tuple[Integers, Floats]:
    """The entries that take part in a proof, by falling |weight × value| and then weight; and those sizes."""
    sizes = np.abs(weights)
    used = np.flatnonzero(np.isfinite(values) & (sizes > NEGLIGIBLE_WEIGHT * sizes.max(initial=0.0)))
    terms = sizes[used] * np.abs(values[used])
    order = np.lexsort((-sizes[used], -terms))
    return used[order], terms[order]
