"""Solution files: the `name value` text that Gurobi and MIPLIB use, and JSON with the duals."""

import json
import math
import os
from typing import Any, NamedTuple

from sparseipm.arrays import Floats
from sparseipm.basis import Basis
from sparseipm.errors import InputError
from sparseipm.formats.faults import Fault, path_text, quoted
from sparseipm.formats.names import Names, distinct_names
from sparseipm.formats.numbers import parse_number
from sparseipm.formats.streams.sink import plain_suffix, save
from sparseipm.formats.streams.source import Source, load, source_name
from sparseipm.problem import LinearProgram, checked
from sparseipm.result import Result, Status
from sparseipm.wording import counted

_JSON_FORMAT, _JSON_VERSION = "sparseipm-solution", 1
_STATUS_COMMENT, _OBJECTIVE_COMMENT = "# Status = ", "# Objective value = "


class Solution(NamedTuple):
    """What a solution file holds. What it lacks is None, NaN or empty.

    Attributes
    ----------
    status : str or None
        One of the values of `sparseipm.Status`.
    objective : float
        In the problem's own sense.
    x, row_duals, reduced_costs, ray : dict
        From names to values, in the file's order. Only JSON files have the last three.

    Examples
    --------
    >>> import sparseipm
    >>> from sparseipm.formats.solution import read_solution, write_solution
    >>> lp = sparseipm.LinearProgram([1], col_lower=2, col_names=["gas"])
    >>> write_solution(lp, sparseipm.solve(lp), "plan.json")
    >>> solution = read_solution("plan.json")
    >>> solution.status, solution.x
    ('optimal', {'gas': 2.0})
    """

    status: str | None
    objective: float
    x: dict[str, float]
    row_duals: dict[str, float]
    reduced_costs: dict[str, float]
    ray: dict[str, float]


def write_solution(lp: Any, result: Any, path: str | os.PathLike[str]) -> None:
    """Write a solution by name.

    Parameters
    ----------
    lp : LinearProgram, QuadraticProgram or NonlinearProgram
        The problem, which supplies the names.
    result : Result or OptimizeResult
        What `solve`, or the nonlinear program's `minimize`, returned for it.
    path : str or path-like
        One that ends in .json gets JSON, with the duals, the basis and the ray. Any other gets a line of
        `name value` for each column. A further .gz, .bz2 or .xz compresses.

    Raises
    ------
    InputError
        If the result does not fit the problem, or the file cannot be written. An old file then stays whole.

    Examples
    --------
    >>> import pathlib, tempfile, sparseipm
    >>> from sparseipm.formats.solution import read_solution, write_solution
    >>> lp = sparseipm.LinearProgram([1], col_lower=2, col_names=["stock"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_solution(lp, sparseipm.solve(lp), pathlib.Path(folder, "plan.sol"))
    ...     read_solution(pathlib.Path(folder, "plan.sol")).x
    {'stock': 2.0}
    """
    name = path_text(path)
    if not isinstance(lp, LinearProgram) and hasattr(lp, "minimize"):
        from sparseipm.expressions.results import as_result

        result = as_result(lp, result) if hasattr(result, "outcome") else result
    else:
        lp = checked(lp)
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result, not {type(result).__name__}")
    if (result.row_duals.size, result.x.size) != (len(lp.row_lower), len(lp.col_lower)):
        rows, columns = counted(result.row_duals.size, "row"), counted(result.x.size, "column")
        raise InputError(f"result has {rows} and {columns}, unlike {lp}")
    if plain_suffix(name) == ".json":
        names = distinct_names(lp, lambda name: name)
        lines = [json.dumps(_document(lp, result, names), indent=1, allow_nan=False), "\n"]
    else:
        names = distinct_names(lp, _on_one_line)
        lines = [f"{_STATUS_COMMENT}{result.status}\n", f"{_OBJECTIVE_COMMENT}{float(result.objective)!r}\n"]
        lines += [f"{name} {value!r}\n" for name, value in zip(names.columns, result.x.tolist(), strict=True)]
    save(name, lines)
    names.warn(name)


def _on_one_line(name: str) -> str:
    name = "".join(letter if letter.isprintable() else "_" for letter in name).strip()
    return "_" + name if name.startswith("#") or name == "=obj=" else name


def _document(lp: Any, result: Result, names: Names) -> dict[str, Any]:
    activities = lp.A @ result.x if isinstance(lp, LinearProgram) else result.row_activities
    ray_names = names.rows if result.status == Status.INFEASIBLE else names.columns
    return {
        "format": _JSON_FORMAT,
        "version": _JSON_VERSION,
        "problem": lp.name,
        "maximize": lp.maximize,
        "status": str(result.status),
        "message": result.message,
        "objective": float(result.objective) if math.isfinite(result.objective) else None,
        "iterations": int(result.iterations),
        "pivots": int(result.pivots),
        "x": _by_name(names.columns, result.x),
        "row_activities": _by_name(names.rows, activities),
        "row_duals": _by_name(names.rows, result.row_duals),
        "reduced_costs": _by_name(names.columns, result.reduced_costs),
        "ray": None if result.ray is None else _by_name(ray_names, result.ray),
        "basis": None if result.basis is None else _statuses(names, result.basis),
    }


def _statuses(names: Names, basis: Basis) -> dict[str, dict[str, int]]:
    return {
        "columns": dict(zip(names.columns, basis.columns.tolist(), strict=True)),
        "rows": dict(zip(names.rows, basis.rows.tolist(), strict=True)),
    }


def _by_name(names: list[str], values: Floats) -> dict[str, float | None]:
    """JSON has no NaN and no infinity: they become null."""
    pairs = zip(names, values.tolist(), strict=True)
    return {name: value if math.isfinite(value) else None for name, value in pairs}


def read_solution(source: Source) -> Solution:
    """Read either kind of solution file.

    Parameters
    ----------
    source : str, path-like or file
        A path, or an open binary or text file.

    Returns
    -------
    Solution
        The status, the objective, and the vectors as dictionaries by name.

    Raises
    ------
    FormatError
        If the file is malformed, or holds neither a value nor a status.
    InputError
        If the file cannot be opened.

    Examples
    --------
    >>> import io
    >>> from sparseipm.formats.solution import read_solution
    >>> solution = read_solution(io.StringIO("# Objective value = 74\\nbread 18\\ncake 4"))
    >>> solution.objective, solution.x
    (74.0, {'bread': 18.0, 'cake': 4.0})
    """
    try:
        text = load(source).decode()
        return _from_json(text) if text.lstrip().startswith("{") else _from_lines(text)
    except Fault as fault:
        raise fault.error(source_name(source)) from None


def _from_lines(text: str) -> Solution:
    status, objective, x = None, math.nan, {}
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith(_STATUS_COMMENT):
            status = line.removeprefix(_STATUS_COMMENT)
        elif line.startswith(_OBJECTIVE_COMMENT):
            objective = parse_number(line.removeprefix(_OBJECTIVE_COMMENT))
        elif line and not line.startswith("#"):
            *name, spelling = line.rsplit(None, 1)
            value = parse_number(spelling)
            if not name or (math.isnan(value) and spelling != "nan"):
                raise Fault(number, f"expected a name and a value: {quoted(line)}")
            if name[0] in x:
                raise Fault(number, f"{quoted(name[0])} has a value already")
            x[name[0]] = value
    if not x and status is None and math.isnan(objective):
        raise Fault(0, "the file holds no solution: it is empty, or has only comments")
    # MIPLIB gives the objective as if it were a column.
    return Solution(status, x.pop("=obj=", objective), x, {}, {}, {})


def json_document(text: str) -> dict[str, Any]:
    """The object in a JSON solution file, once its format and version are known to be ours."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Fault(getattr(error, "lineno", 0), f"bad JSON: {getattr(error, 'msg', error)}") from None
    if document.get("format") != _JSON_FORMAT:
        raise Fault(0, "this JSON is not a solution file of sparseipm")
    if document.get("version") != _JSON_VERSION:
        version = quoted(str(document.get("version")))
        raise Fault(0, f"its version is {version}, and this sparseipm reads version {_JSON_VERSION}")
    return dict(document)


def _from_json(text: str) -> Solution:
    document = json_document(text)
    try:
        vectors = [
            {name: _number(value) for name, value in (document[key] or {}).items()}
            for key in ("x", "row_duals", "reduced_costs", "ray")
        ]
        return Solution(str(document["status"]), _number(document["objective"]), *vectors)
    except (KeyError, AttributeError, TypeError, ValueError, OverflowError) as error:
        raise Fault(0, f"a field is missing or malformed: {error}") from None


def _number(value: Any) -> float:
    return math.nan if value is None else float(value)
