"""`sparseipm info`: describe a problem, or this installation."""

import argparse
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import sparseipm
from sparseipm.arrays import Floats
from sparseipm.cli.console import SUCCESS, print_json, print_table
from sparseipm.cli.files import add_problem_arguments, read_problem, size_line, size_record
from sparseipm.cli.supervision import Supervisor
from sparseipm.errors import TooLargeError
from sparseipm.kernels.runtime import precompiled
from sparseipm.linalg.cholesky.cholmod import INSTALL_COMMAND, cholmod_available, why_unavailable
from sparseipm.options import Options
from sparseipm.problem import LinearProgram, QuadraticProgram
from sparseipm.wording import counted

_DEGREES = ("constant", "linear", "quadratic", "general")
_REQUIRED = ("numpy", "scipy", "numba", "threadpoolctl")
_OPTIONAL = ("pymetis", "scikit-sparse", "matplotlib", "dask")
_FRONT_ENDS = ("casadi", "cvxpy", "linopy", "optlang", "pulp", "pyomo", "qpsolvers")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser, required=False)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    if arguments.file is None:
        _describe_installation(arguments.json)
    else:
        Supervisor().run(lambda: _describe(read_problem(arguments), arguments.json))
    return SUCCESS


def _describe_installation(as_json: bool) -> None:
    packages: dict[str, str | None] = dict.fromkeys(_REQUIRED + _OPTIONAL + _FRONT_ENDS)
    for name in packages:
        with suppress(metadata.PackageNotFoundError):
            packages[name] = metadata.version(name)
    facts = {
        "sparseipm": sparseipm.__version__,
        "location": str(Path(sparseipm.__file__).parent),
        "python": platform.python_version(),
        "platform": platform.platform(),
        "threads": Options().thread_count,
        "kernels": precompiled.describe(),
    }
    if as_json:
        print_json("sparseipm-installation", facts | {"cholmod": cholmod_available(), "packages": packages})
        return
    cause = f"absent ({why_unavailable()}), so the built-in factorisation runs."
    absent = [f"{cause} On Debian or Ubuntu:", INSTALL_COMMAND]
    versions = {name: version or "not installed" for name, version in packages.items()}
    print_table(facts | {"CHOLMOD": "available" if cholmod_available() else absent} | versions)


def _describe(problem: Any, as_json: bool) -> None:
    (_describe_linear if isinstance(problem, LinearProgram) else _describe_nonlinear)(problem, as_json)


def _describe_nonlinear(nlp: Any, as_json: bool) -> None:
    *degrees, degree = (_DEGREES[each] for each in nlp._degrees.tolist())
    facts: dict[str, Any] = {
        "row_kinds": _kinds(nlp.row_lower, nlp.row_upper, "equal", "ranged"),
        "column_kinds": _kinds(nlp.col_lower, nlp.col_upper, "fixed", "boxed"),
        "objective_degree": degree,
        "row_degrees": {name: degrees.count(name) for name in _DEGREES},
        "hessian_nonzeros": None,
    }
    with suppress(TooLargeError):
        facts["hessian_nonzeros"] = len(nlp._functions().hessian_structure[0])
    if as_json:
        print_json("sparseipm-problem", size_record(nlp) | facts)
        return
    hessian = facts["hessian_nonzeros"]
    print(size_line(nlp))
    print_table(
        {
            "Rows": _listed(facts["row_kinds"]),
            "Columns": _listed(facts["column_kinds"]),
            "Objective": degree,
            "Row functions": _listed(facts["row_degrees"]),
            "Hessian": "too large" if hessian is None else f"{counted(hessian, 'nonzero')} in one triangle",
        }
    )


def _describe_linear(lp: LinearProgram, as_json: bool) -> None:
    facts: dict[str, Any] = {
        "row_kinds": _kinds(lp.row_lower, lp.row_upper, "equal", "ranged"),
        "column_kinds": _kinds(lp.col_lower, lp.col_upper, "fixed", "boxed"),
        "integers": int(lp.integrality.sum()),
        "longest_row": int(np.bincount(lp.A.indices).max(initial=0)),
        "longest_column": int(np.diff(lp.A.indptr).max(initial=0)),
        "offset": lp.offset,
        "magnitudes": {
            "matrix": _magnitudes(lp.A.data),
            "costs": _magnitudes(lp.c),
            "row_bounds": _magnitudes(lp.row_lower, lp.row_upper),
            "column_bounds": _magnitudes(lp.col_lower, lp.col_upper),
        },
    }
    if isinstance(lp, QuadraticProgram):
        facts["magnitudes"]["Q"] = _magnitudes(lp.Q.data)
        counts = np.diff(lp.Q.indptr)
        coupled = counts > (lp.Q.diagonal() != 0.0)
        facts["quadratic_columns"] = {
            "diagonal": int(np.count_nonzero(counts[~coupled])),
            "coupled": int(coupled.sum()),
        }
    if as_json:
        print_json("sparseipm-problem", size_record(lp) | facts)
        return
    lines = {
        "Rows": _listed(facts["row_kinds"]),
        "Columns": _listed(facts["column_kinds"]),
        "Integer columns": f"{facts['integers']:,}",
        "Most nonzeros": f"{facts['longest_row']:,} in a row, {facts['longest_column']:,} in a column",
        "Objective constant": f"{lp.offset:.11g}",
    }
    if "quadratic_columns" in facts:
        lines["Columns in Q"] = _listed(facts["quadratic_columns"])
    for name, span in facts["magnitudes"].items():
        text = "none" if span is None else f"{span[0]:.1e} to {span[1]:.1e}"
        lines[f"Sizes of {name.replace('_', ' ').replace('matrix', 'entries')}"] = text
    print(size_line(lp))
    print_table(lines)


def _kinds(lower: Floats, upper: Floats, equal: str, both: str) -> dict[str, int]:
    below, above = lower > -np.inf, upper < np.inf
    kinds = {
        equal: lower == upper,
        "lower_only": below & ~above,
        "upper_only": above & ~below,
        both: below & above & (lower != upper),
        "free": ~below & ~above,
    }
    return {name: int(members.sum()) for name, members in kinds.items()}


def _listed(kinds: dict[str, int]) -> str:
    counts = [f"{count:,} {name.replace('_', ' bound ')}" for name, count in kinds.items() if count]
    return ", ".join(counts) or "none"


def _magnitudes(*vectors: Floats) -> list[float] | None:
    """The smallest and the largest size among the finite nonzeros."""
    sizes = np.abs(np.concatenate(vectors))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return [float(sizes.min()), float(sizes.max())] if sizes.size else None
