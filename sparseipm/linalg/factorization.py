"""The contract that both factorisations meet."""

from typing import NamedTuple, Protocol

from sparseipm.arrays import Floats
from sparseipm.linalg.elimination import Elimination
from sparseipm.linalg.graph import Pattern

# Below this many flops, a second thread costs more to wake than it saves.
THREADED_FLOPS = 2e8
# Below this many flops, BLAS starts no threads by itself, so its settings need not be touched.
UNGUARDED_FLOPS = 5e5


class Structure(NamedTuple):
    """A symmetric matrix without its values, already in its order of elimination."""

    lower: Pattern
    elimination: Elimination
    signs: Floats
    """Per pivot, 1 or −1 where the matrix is known to be quasi-definite; all 0 where it may not be."""


class Factorization(Protocol):
    """LDLᵀ without pivoting. It is made from a `Structure` and a thread count, and factors many times."""

    name: str

    def factorize(self, values: Floats) -> bool:
        """Factor the matrix that has these values on the lower triangle; False if its pivots are refused."""

    def solve(self, x: Floats) -> None:
        """Overwrite a right-hand side with the solution."""

    def pivots(self) -> Floats:
        """The diagonal of D."""


def threads_for(structure: Structure, threads: int) -> int | None:
    """How many BLAS threads to allow, or None where it makes no difference."""
    flops = structure.elimination.flops
    return None if flops < UNGUARDED_FLOPS else 1 if flops < THREADED_FLOPS else threads
