"""`sparseipm compile`: fill Numba's cache, by solving small problems that between them reach every kernel."""

import argparse
from collections.abc import Callable
from time import perf_counter

from sparseipm.cli.console import SUCCESS
from sparseipm.cli.supervision import Supervisor
from sparseipm.generate import production_plan
from sparseipm.lp.pipeline import solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """There are none."""


def run(arguments: argparse.Namespace) -> int:
    for name, exercise in _EXERCISES.items():
        started, supervisor = perf_counter(), Supervisor(announce=False)
        print(f"{name}: ", end="", flush=True)
        supervisor.run(exercise)
        print(f"compiled in {perf_counter() - started:.1f} s" if supervisor.compiled else "already compiled")
    return SUCCESS


def _default_method() -> None:
    solve(production_plan(1), linear_solver="native")


_EXERCISES: dict[str, Callable[[], None]] = {"The primal-dual method": _default_method}
