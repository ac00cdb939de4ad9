"""The public functions for solution files."""

from sparseipm.formats.results.solution import Solution, read_solution, write_solution

__all__ = ["Solution", "read_solution", "write_solution"]
