"""Numba routines on arrays."""
