"""Presolve: shrink a model by exact reductions, and carry points and rays back to it."""

from sparseipm.presolve.driver import Presolved, presolve
from sparseipm.presolve.screening import is_worth_presolving

__all__ = ["Presolved", "is_worth_presolving", "presolve"]
