"""What the built-in factorisation and CHOLMOD's have in common: LDLᵀ without pivoting, stored in panels."""

from typing import TYPE_CHECKING, NamedTuple

from sparseipm.arrays import Floats, Indices, Integers
from sparseipm.kernels.runtime.structs import IntegerTable, Struct, struct
from sparseipm.linalg.cholesky.structure import Structure
from sparseipm.linalg.cholesky.supernodes import Layout

# Who factors the matrix: the built-in kernel, a kernel that calls CHOLMOD's simplicial code, or the Python
# method `factorize`. Python is needed to set the threads of BLAS, to start threads, and to watch the clock.
BUILT_IN, SIMPLICIAL, PYTHON = range(3)


class Factor(NamedTuple):
    """L below its unit diagonal, in panels, and D."""

    values: Floats
    pivots: Floats


class Schedule(NamedTuple):
    """Runs of supernodes, in the order that threads take them. None needs a later one."""

    tasks: IntegerTable
    """Per run: its first supernode, and the one past its last."""
    shared: bool
    done: Integers
    """Whether each supernode is finished. This and `counters` start at zero."""
    counters: Integers


class Work(NamedTuple):
    """One thread's scratch space in the built-in factorisation."""

    place: Indices
    """Where each row of the matrix lies in the panel being formed."""
    targets: Indices
    """Those places, for the rows of the current update."""
    magnitude: Floats
    """For each column of the panel, the size of the terms that form its pivot."""
    scaled: Floats
    product: Floats
    batch: Floats
    batch_pivots: Floats
    may_call_blas: bool


class Simplicial(NamedTuple):
    """What a kernel needs to call CHOLMOD's simplicial code."""

    upper: Floats
    """The values of the upper triangle, which that code takes."""
    sources: Indices
    """Where each of them lies in the lower triangle."""
    call: Integers
    """The address of `cholmod_rowfac`, and then its arguments."""
    minor: Integers
    """The field of CHOLMOD's factor that tells how many columns it accepted."""


@struct
class Factorization(Struct):
    """The factor of a `Structure`. A subclass makes it, as often as the matrix's values change."""

    structure: Structure
    layout: Layout
    factor: Factor
    route: int
    """`BUILT_IN`, `SIMPLICIAL` or `PYTHON`."""
    solves_in_python: bool
    """Whether the factor is out of the kernels' reach, so that they must call the method `solve`."""
    x: Floats
    """A right-hand side, which a solve overwrites with the solution."""
    dense: Floats
    """A solve's room for the rows of one panel."""
    schedule: Schedule
    work: Work
    simplicial: Simplicial

    if TYPE_CHECKING:
        name: str

    def factorize(self) -> bool:
        """Factor the structure's present values; False if a pivot is refused."""
        raise NotImplementedError

    def solve(self) -> None:
        """Overwrite `x` with the solution."""
        raise NotImplementedError
