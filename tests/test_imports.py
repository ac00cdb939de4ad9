"""Imports run one way, and cost only what a program uses."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sparseipm

PACKAGE = Path(sparseipm.__file__).parent
# A part may import only itself and the parts of later layers. What is not named is the shared data.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"bench"},
    {"interfaces", "plot", "generate"},
    {"formats"},
    {"expressions"},
    {"lp", "nlp"},
    {"presolve", "linalg"},
    {"kernels"},
]
OPTIONAL = {
    "casadi",
    "cvxpy",
    "linopy",
    "optlang",
    "pulp",
    "pyomo",
    "qpsolvers",
    "matplotlib",
    "dask",
    "distributed",
}
OTHER_SOLVERS = {"highspy", "piqp", "clarabel", "cyipopt", "osqp"}


def depth(part):
    return next((index for index, layer in enumerate(LAYERS) if part in layer), len(LAYERS))


def imported_by(path):
    """The dotted name of everything that the file imports, in functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_package_has_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set().union(*LAYERS)


def test_imports_run_one_way():
    wrong = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imported_by(path):
            top, other, *_ = [*name.split("."), ""]
            if top == "sparseipm":
                other = sparseipm._HOMES.get(other, other).partition(".")[0]
                if other != part and depth(other) <= depth(part) and depth(other) < len(LAYERS):
                    wrong.append(f"{path.relative_to(PACKAGE)} imports {name}")
    assert not wrong


def lp_imports():
    """Pairs of parts of `lp`, the first of which imports the second."""
    for path in (PACKAGE / "lp").rglob("*.py"):
        part = path.relative_to(PACKAGE / "lp").parts[0].removesuffix(".py")
        for name in imported_by(path):
            if name.startswith("sparseipm.lp.") and (other := name.split(".")[2]) != part:
                yield part, other


def test_the_form_and_the_verdict_know_no_method():
    assert {pair for pair in lp_imports() if pair[0] in ("form", "verdict")} <= {("verdict", "form")}


def test_no_family_of_methods_imports_another():
    families = {path.parent.name for path in PACKAGE.glob("lp/*/__init__.py")} - {"form", "verdict", "driver"}
    assert {"primal_dual", "primal", "lp_newton"} <= families
    assert {other for part, other in lp_imports() if part in families} <= {
        "context",
        "contract",
        "target",
        "form",
        "verdict",
    }


def test_only_the_races_import_another_solver():
    paths = [path for path in PACKAGE.rglob("*.py") if path.parent.name != "bench"]
    used = {name for path in paths for name in imported_by(path)}
    assert not {name.partition(".")[0] for name in used} & OTHER_SOLVERS
    assert not used & {"scipy.optimize.linprog", "scipy.optimize.milp", "scipy.optimize.minimize"}


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [("import sparseipm", OPTIONAL | {"numba", "scipy"}), ("from sparseipm import *", OPTIONAL)],
)
def test_what_importing_loads(statement, unwanted):
    code = f"{statement}\nimport sys\nprint(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], cwd=PACKAGE.parent, text=True).split())
    assert "sparseipm" in loaded
    assert not loaded & unwanted
