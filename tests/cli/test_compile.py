"""`sparseipm compile` leaves nothing to compile later, and a solve compiles only what it needs.

Each runs in a process of its own, where no other test has loaded a kernel.
"""

import json
import pkgutil
import subprocess
import sys
from importlib import import_module
from inspect import isfunction
from pathlib import Path
from types import ModuleType

from numba.extending import is_jitted

import sparseipm
from sparseipm.cli import main

ROOT = Path(__file__).parents[2]


def compiled_among(values):
    unwrapped = (value.__dict__.get("__wrapped__") if isfunction(value) else value for value in values)
    return filter(is_jitted, unwrapped)


def compiled_functions():
    """All of the package's, by dotted name."""
    found = {}
    for module in pkgutil.walk_packages(sparseipm.__path__, "sparseipm."):
        if not module.name.startswith(("sparseipm.interfaces.", "sparseipm.bench.")):
            for function in compiled_among(vars(import_module(module.name)).values()):
                found[f"{function.__module__}.{function.__name__}"] = function
    return found


def callees(function):
    names, namespace = function.py_func.__code__.co_names, function.py_func.__globals__
    values = [namespace.get(name) for name in names]
    values += [vars(value).get(name) for value in values if isinstance(value, ModuleType) for name in names]
    return compiled_among(values)


def print_use():
    """Run the command line, then print whether each compiled function was reached."""
    assert main() == 0
    functions = compiled_functions()
    # A kernel that comes from the cache has its callees inside it.
    reached, pending = set(), [function for function in functions.values() if function.signatures]
    while pending:
        reached.add(function := pending.pop())
        pending += set(callees(function)) - reached
    print(json.dumps({name: each in reached for name, each in functions.items()}))


def use_after(*words):
    code = "from tests.cli.test_compile import print_use; print_use()"
    out = subprocess.check_output([sys.executable, "-c", code, *map(str, words)], cwd=ROOT, text=True)
    return json.loads(out.splitlines()[-1])


def test_every_kernel_is_reached():
    use = use_after("compile")
    assert use
    assert not [name for name, reached in use.items() if not reached], "add a problem that reaches these"


def test_a_solve_loads_no_other_methods_kernels(mix):
    use = use_after("solve", mix(), "--no-presolve")
    modules = {part for name, reached in use.items() if reached for part in name.split(".")[:-1]}
    assert "primal_dual" in modules
    assert not modules & {"scanner", "primal", "lp_newton", "first_order", "nlp", "postsolve"}
