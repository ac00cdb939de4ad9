"""Problem files (MPS, CPLEX LP and Netlib's packed format) and solution files."""

from sparseipm.formats.reading import read

__all__ = ["read"]
