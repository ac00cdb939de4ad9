"""Presolve: shrink a model by exact reductions, and carry points and rays back to it."""

from sparseipm.presolve.driver import Presolved, presolve

__all__ = ["Presolved", "presolve"]
