"""A solve for people to read: every row and column by name, in the manner of glpsol's reports."""

from collections.abc import Iterator, Sequence

from sparseipm.arrays import Floats
from sparseipm.basis import BASIC, Statuses
from sparseipm.formats.streams.sink import save
from sparseipm.lp.sensitivity import sensitivity
from sparseipm.lp.verdict.explain import heaviest_in_proof, without_summary
from sparseipm.problem import LinearProgram, col_name, row_name
from sparseipm.result import Result, Status
from sparseipm.wording import dimensions, escaped

# glpsol's words for the codes of a basis, and for a nonbasic entry whose bounds are equal.
_STATUS_WORDS, _FIXED = ("NL", "B", "NU", "NF"), "NS"
# A longer name takes a line of its own, so that it does not widen the whole table.
_NAME_WIDTH = 32
_KEY = """
St: B basic; NL and NU at the lower and the upper bound; NS fixed; NF free, at zero.
Marginal: the objective's rate of change with the row's bound, or with the column's value.
From, To: the range of the right-hand side, or of the cost, over which this basis stays optimal.
"""

Table = dict[str, Sequence[str]]


def write_report(lp: LinearProgram, result: Result, path: str) -> None:
    """Statuses and ranges are left out without a basis. A problem with no optimum gets only the heading."""
    save(path, _lines(lp, result))


def _lines(lp: LinearProgram, result: Result) -> Iterator[str]:
    yield f"Problem:    {escaped(lp.name)}".rstrip() + "\n"
    yield f"Size:       {dimensions(len(lp.row_lower), len(lp.c), lp.A.nnz)}\n"
    yield f"Status:     {result.status}: {without_summary(result.message)}\n"
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        yield from (f"Proof:      {escaped(line)}\n" for line in heaviest_in_proof(lp, result))
        return
    yield f"Objective:  {result.objective:.11g} ({'maximise' if lp.maximize else 'minimise'})\n"
    rows: Table = {"Row": [row_name(lp, i) for i in range(len(lp.row_lower))]}
    columns: Table = {"Column": [col_name(lp, j) for j in range(len(lp.c))]}
    if result.basis is not None:
        rows["St"] = _words(result.basis.rows, lp.row_lower, lp.row_upper)
        columns["St"] = _words(result.basis.columns, lp.col_lower, lp.col_upper)
    rows |= _numbers(Activity=result.row_activities, Lower=lp.row_lower, Upper=lp.row_upper)
    rows |= _numbers(Marginal=result.row_duals)
    columns |= _numbers(Value=result.x, Lower=lp.col_lower, Upper=lp.col_upper)
    columns |= _numbers(Marginal=result.reduced_costs, Cost=lp.c)
    if result.basis is not None:
        ranges = sensitivity(lp, result)
        rows |= _numbers(From=ranges.rhs_lower, To=ranges.rhs_upper)
        columns |= _numbers(From=ranges.cost_lower, To=ranges.cost_upper)
    yield from _aligned(rows)
    yield from _aligned(columns)
    yield (
        _KEY if result.basis is not None else "\nThere is no basis, and so there are no statuses or ranges.\n"
    )


def _words(statuses: Statuses, lower: Floats, upper: Floats) -> list[str]:
    fixed = (lower == upper) & (statuses != BASIC)
    return [
        _FIXED if is_fixed else _STATUS_WORDS[code] for code, is_fixed in zip(statuses, fixed, strict=True)
    ]


def _numbers(**vectors: Floats) -> Table:
    return {title: [f"{value + 0.0:.9g}" for value in vector.tolist()] for title, vector in vectors.items()}


def _aligned(table: Table) -> Iterator[str]:
    """The first column holds the names, and is set to the left."""
    names, *others = ([title, *map(escaped, cells)] for title, cells in table.items())
    name_width = max(len(name) for name in names if len(name) <= _NAME_WIDTH)
    widths = [max(map(len, cells)) for cells in others]
    yield "\n"
    for line, (name, *cells) in enumerate(zip(names, *others, strict=True)):
        start = name.ljust(name_width) if len(name) <= name_width else f"{name}\n{'':{name_width}}"
        yield "  ".join([start, *map(str.rjust, cells, widths)]) + "\n"
        if line == 0:
            yield "  ".join("-" * width for width in (name_width, *widths)) + "\n"
