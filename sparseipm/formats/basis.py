"""The public functions for basis files."""

from sparseipm.formats.results.basis import read_basis, write_basis

__all__ = ["read_basis", "write_basis"]
