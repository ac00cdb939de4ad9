"""CHOLMOD's C interface, in the library that scikit-sparse has loaded.

scikit-sparse analyses the pattern again, transposes the matrix for each factorisation, and keeps the factor
where only Python can solve with it. CHOLMOD's numeric routines need none of that: they take a matrix and a
factor that are described by its public structures, and ours describe NumPy arrays.
"""

import ctypes
import weakref
from ctypes import c_double, c_int, c_size_t, c_void_p
from functools import cache
from typing import Any

import numpy as np

from sparseipm.arrays import Floats

# The major versions whose structures are known to be laid out as below: SuiteSparse 5 to 7.
VERSIONS = (3, 4, 5)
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
        found = (ctypes.PyDLL if holding_gil else ctypes.CDLL)(cholmod.__file__)
        if found.cholmod_version(None) // 1000 not in VERSIONS:
            return None
        found.cholmod_start.argtypes = found.cholmod_finish.argtypes = [c_void_p]
        found.cholmod_rowfac.argtypes = [c_void_p] * 3 + [c_size_t] * 2 + [c_void_p] * 2
        found.cholmod_super_numeric.argtypes = [c_void_p] * 5
    except (AttributeError, OSError):
        return None
    # As a check of the layout, the documented defaults must turn up in their places.
    common = _Common()
    found.cholmod_start(ctypes.byref(common))
    defaults = common.supernodal_switch, list(common.nrelax), common.prefer_upper, common.print
    found.cholmod_finish(ctypes.byref(common))
    return found if defaults == (40.0, [4, 16, 48], 1, 3) else None


class Routine:
    """One of the two numeric factorisations, bound to its arrays. All indices have 32 bits.

    The factor must have room for every entry, or CHOLMOD would try to enlarge arrays that are not its own.
    """

    @classmethod
    def supernodal(
        cls, lower: Any, first: Any, row_start: Any, starts: Any, rows: Any, L: Floats, largest_update: int
    ) -> "Routine":
        """LLᵀ of a lower triangle, into panels that begin at `starts`."""
        sizes = {"nsuper": len(first) - 1, "ssize": len(rows), "xsize": len(L), "maxcsize": largest_update}
        return cls(lower, True, sizes, {"super": first, "pi": row_start, "px": starts, "s": rows, "x": L})

    @classmethod
    def simplicial(cls, upper: Any, starts: Any, rows: Any, L: Floats) -> "Routine":
        """LDLᵀ of an upper triangle, into columns that begin at `starts`. It fills in `rows` too."""
        n = len(starts) - 1
        lengths, following = np.ones(n, np.int32), np.arange(1, n + 3, dtype=np.int32)
        return cls(
            upper,
            False,
            {"nzmax": len(rows)},
            {"p": starts, "i": rows, "x": L, "nz": lengths, "next": following},
        )

    def __init__(self, pattern: Any, supernodal: bool, sizes: dict[str, int], arrays: dict[str, Any]) -> None:
        """`sizes` and `arrays` are fields of a `cholmod_factor`."""
        (indptr, indices), cholmod = pattern, library()
        n = len(indptr) - 1
        self._arrays = pattern, arrays  # CHOLMOD has only their addresses
        self._values: Floats | None = None
        self._matrix = _Sparse(n, n, len(indices), indptr.ctypes.data, indices.ctypes.data, xtype=_REAL)
        self._matrix.stype = _LOWER if supernodal else _UPPER
        self._matrix.sorted = self._matrix.packed = True
        fields = sizes | {name: array.ctypes.data for name, array in arrays.items()}
        self._factor = _Factor(n, n, is_ll=supernodal, is_super=supernodal, xtype=_REAL, **fields)
        common = _Common()
        cholmod.cholmod_start(ctypes.byref(common))
        # Not at exit, when another thread may still be factoring.
        weakref.finalize(self, cholmod.cholmod_finish, ctypes.byref(common)).atexit = False
        common.print, common.quick_return_if_not_posdef = 0, True
        A, shift, L, settings = map(ctypes.addressof, (self._matrix, _NO_SHIFT, self._factor, common))
        self._name = "cholmod_super_numeric" if supernodal else "cholmod_rowfac"
        self._arguments = A, None, shift, *(() if supernodal else (0, n)), L, settings

    def __call__(self, values: Floats, threaded: bool) -> bool:
        """Factor the matrix with these contiguous values. False if a pivot is refused.

        The GIL is released unless BLAS is `threaded`: OpenBLAS stops its threads when the process forks,
        which may hang while they are at work.
        """
        if values is not self._values:
            self._values, self._matrix.x = values, values.ctypes.data
        if not getattr(library(threaded), self._name)(*self._arguments):
            raise MemoryError  # with valid arguments, only its workspace can fail
        return bool(self._factor.minor == self._factor.n)
