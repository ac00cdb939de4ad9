"""The options that every method shares, checked once."""

import math
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from numbers import Integral, Real
from time import perf_counter
from typing import Any

import numpy as np

from sparseipm.errors import InputError, OutOfTime
from sparseipm.result import Iteration

LP_METHODS = (
    "auto",
    "primal-dual",
    "affine-scaling",
    "karmarkar",
    "path-following",
    "potential-reduction",
    "lp-newton",
    "lp-newton-improved",
    "simplex",
    "pdhg",
)
STEPS = ("long", "short")
LINEAR_SOLVERS = ("auto", "cholmod", "native")


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `sparseipm.solve`."""

    linear_solver: str = "auto"
    tol: float = 1e-8
    threads: int | None = None
    time_limit: float | None = None
    max_iterations: int | None = None
    callback: Callable[[Iteration], object] | None = None
    verbose: bool = False
    keep_iterates: bool = False
    started: float = field(default_factory=perf_counter)
    """When the solve began, which is where `time_limit` counts from."""

    def __post_init__(self) -> None:
        check_choice("linear_solver", self.linear_solver, LINEAR_SOLVERS)
        check_between("tol", self.tol, 0.0, 1.0)
        if self.threads is not None:
            check_count("threads", self.threads, 1)
        if self.max_iterations is not None:
            check_count("max_iterations", self.max_iterations, 0)
        if self.time_limit is not None and not (_is_real(self.time_limit) and self.time_limit >= 0):
            raise InputError(f"time_limit must be 0 or more seconds, not {self.time_limit!r}")
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback must be callable, not {self.callback!r}")

    def check_time(self) -> None:
        """Raise `OutOfTime` if the limit has passed. For long work that lies between iterations."""
        if self.time_limit is not None and perf_counter() - self.started >= self.time_limit:
            raise OutOfTime

    @property
    def thread_count(self) -> int:
        """`threads`, within the cores that this process may use."""
        if self.threads == 1:
            return 1
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return cores if self.threads is None else min(int(self.threads), cores)


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Refuse a value that is none of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}")


def check_between(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> None:
    """Refuse a value that is not a number strictly between low and high."""
    if not (_is_real(value) and low < value < high):
        raise InputError(f"{name} must be a number above {low:g} and below {high:g}, not {value!r}")


def check_count(name: str, value: Any, least: int) -> None:
    """Refuse a value that is not a whole number of at least `least`."""
    whole = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not whole or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_flag(name: str, value: Any) -> None:
    """Refuse what is not a truth value, such as "off", which Python would take as true."""
    if type(value) is not bool and not (isinstance(value, Integral | np.bool_) and value in (0, 1)):
        raise InputError(f"{name} must be True or False, not {value!r}")


def _is_real(value: Any) -> bool:
    return type(value) in (float, int) or (isinstance(value, Real) and not isinstance(value, bool))
