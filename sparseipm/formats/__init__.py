"""Problem files (MPS, CPLEX LP, AMPL's .nl and Netlib's packed format) and solution files."""

from sparseipm.formats.reading import read
from sparseipm.formats.writing import write

__all__ = ["read", "write"]
