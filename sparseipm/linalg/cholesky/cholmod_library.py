"""CHOLMOD's C interface, in the library that scikit-sparse has loaded.

scikit-sparse analyses the pattern again, transposes the matrix for each factorisation, and keeps the factor
where only Python can solve with it. CHOLMOD's numeric routines need none of that: they take a matrix and a
factor that are described by its public structures, and ours describe our own arrays.
"""

import ctypes
from ctypes import c_double, c_int, c_size_t, c_void_p
from functools import cache
from typing import Any

import numpy as np

from sparseipm.arrays import Integers
from sparseipm.linalg.cholesky.cholmod_factor import Addresses
from sparseipm.linalg.cholesky.supernodes import Layout

# The major versions whose structures are known to be laid out as below: SuiteSparse 5 to 7.
VERSIONS = (3, 4, 5)
# OpenBLAS's names for the kernels that it falls back on, on an x86 processor that it does not recognise.
_NARROW_CORES = (b"prescott", b"nehalem", b"sandybridge", b"haswell", b"zen")
_REAL, _UPPER, _LOWER = 1, 1, -1
_NO_SHIFT = (c_double * 2)()


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class _Sparse(ctypes.Structure):
    _fields_ = _fields(
        (c_size_t, "nrow ncol nzmax"),
        (c_void_p, "p i nz x z"),
        (c_int, "stype itype xtype dtype sorted packed"),
    )


class _Factor(ctypes.Structure):
    _fields_ = _fields(
        (c_size_t, "n minor"),
        (c_void_p, "Perm ColCount IPerm"),
        (c_size_t, "nzmax"),
        (c_void_p, "p i x z nz next prev"),
        (c_size_t, "nsuper ssize xsize maxcsize maxesize"),
        (c_void_p, "super pi px s"),
        (c_int, "ordering is_ll is_super is_monotonic itype xtype dtype useGPU"),
    )


class _Common(ctypes.Structure):
    """The settings that come first, and several times the room that the rest takes."""

    _fields_ = _fields(
        (c_double, "dbound grow0 grow1"),
        (c_size_t, "grow2 maxrank"),
        (c_double, "supernodal_switch"),
        (c_int, "supernodal final_asis final_super final_ll final_pack final_monotonic final_resymbol"),
        (c_double * 3, "zrelax"),
        (c_size_t * 3, "nrelax"),
        (c_int, "prefer_zomplex prefer_upper quick_return_if_not_posdef prefer_binary print"),
        (c_double * 2048, "rest"),
    )


@cache
def library(holding_gil: bool = False) -> Any:
    """None for a version that we do not know, or where its symbols are out of reach, as on Windows."""
    from sksparse import cholmod

    try:
        # The search for a symbol goes on to the libraries that this module links to.
        found: Any = (ctypes.PyDLL if holding_gil else ctypes.CDLL)(cholmod.__file__)
        if found.cholmod_version(None) // 1000 not in VERSIONS:
            return None
        found.cholmod_start.argtypes = found.cholmod_finish.argtypes = [c_void_p]
        found.cholmod_allocate_work.argtypes = [c_size_t] * 3 + [c_void_p]
        found.rowfac_address = ctypes.cast(found.cholmod_rowfac, c_void_p).value
        found.cholmod_super_numeric.argtypes = [c_void_p] * 5
    except (AttributeError, OSError):
        return None
    # As a check of the layout, the documented defaults must turn up in their places.
    common = _Common()
    found.cholmod_start(ctypes.byref(common))
    defaults = common.supernodal_switch, list(common.nrelax), common.prefer_upper, common.print
    found.cholmod_finish(ctypes.byref(common))
    return found if defaults == (40.0, [4, 16, 48], 1, 3) else None


@cache
def lacks_avx512() -> bool:
    """Whether CHOLMOD's BLAS is known not to use AVX-512, as an OpenBLAS that is older than the processor."""
    core_name = getattr(library(), "openblas_get_corename", None)
    if core_name is None:
        return False
    core_name.restype = ctypes.c_char_p
    return core_name().lower() in _NARROW_CORES


class Routine:
    """CHOLMOD's structures for one matrix and its factor.

    The factor must have room for every entry, or CHOLMOD would try to enlarge arrays that are not its own.
    """

    def __init__(self) -> None:
        self._matrix, self._factor, self._common = _Sparse(), _Factor(), _Common()
        cholmod = library()
        self._finish, self._settings = cholmod.cholmod_finish, ctypes.addressof(self._common)
        cholmod.cholmod_start(self._settings)
        self._common.print, self._common.quick_return_if_not_posdef = 0, True
        self._inputs = ctypes.addressof(self._matrix), 0, ctypes.addressof(_NO_SHIFT)
        self._outputs = ctypes.addressof(self._factor), self._settings

    def __del__(self) -> None:
        self._finish(self._settings)

    def simplicial_call(self, n: int) -> tuple[Integers, Integers]:
        """The fields `call` and `minor` of a `Simplicial`, for a matrix of n columns."""
        cholmod = library()
        if not cholmod.cholmod_allocate_work(n, n, n, self._settings):
            raise MemoryError
        call = np.array((cholmod.rowfac_address, *self._inputs, 0, n, *self._outputs), np.int64)
        return call, np.frombuffer(memoryview(self._factor), np.int64, 1, _Factor.minor.offset)

    def describe(self, layout: Layout, entries: int, addresses: Addresses, *, supernodal: bool) -> None:
        """Point the structures at the arrays. The matrix's triangle has this many entries."""
        matrix, factor = self._matrix, self._factor
        matrix.nrow = matrix.ncol = factor.n = factor.minor = layout.nodes
        matrix.nzmax, matrix.stype = entries, _LOWER if supernodal else _UPPER
        matrix.p, matrix.i, matrix.x = addresses.matrix
        matrix.xtype = factor.xtype = _REAL
        matrix.sorted = matrix.packed = True
        factor.x = addresses.values
        if supernodal:
            factor.is_ll = factor.is_super = True
            factor.nsuper, factor.ssize = layout.count, len(layout.supernodes.rows)
            factor.xsize, factor.maxcsize = layout.stored, layout.largest_update
            factor.super, factor.pi, factor.px, factor.s = addresses.indices
        else:
            factor.nzmax = layout.stored
            factor.p, factor.i, factor.nz, factor.next = addresses.indices

    def factorize_supernodal(self, *, threaded: bool) -> bool:
        """LLᵀ of the matrix's present values. False if a pivot is refused.

        The GIL is released unless BLAS is `threaded`: OpenBLAS stops its threads when the process forks,
        which may hang while they are at work.
        """
        if not library(threaded).cholmod_super_numeric(*self._inputs, *self._outputs):
            raise MemoryError  # with valid arguments, only its workspace can fail
        return bool(self._factor.minor == self._factor.n)
