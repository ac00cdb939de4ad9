"""The contract that both factorisations meet."""

from typing import NamedTuple, Protocol

from sparseipm.arrays import Floats
from sparseipm.linalg.cholesky.triangular import Panels
from sparseipm.linalg.ordering.elimination import Elimination
from sparseipm.linalg.ordering.graph import Pattern


class Structure(NamedTuple):
    """A symmetric matrix without its values, already in its order of elimination."""

    lower: Pattern
    elimination: Elimination
    signs: Floats
    """Per pivot, 1 or −1 where the matrix is known to be quasi-definite; all 0 where it may not be."""


class Factorization(Protocol):
    """LDLᵀ without pivoting. It is made from a `Structure` and a thread count, and factors many times."""

    name: str

    @property
    def panels(self) -> Panels | None:
        """The factor, if kernels can solve with it."""

    def factorize(self, values: Floats) -> bool:
        """Factor the matrix that has these values on the lower triangle; False if its pivots are refused."""

    def solve(self, x: Floats) -> None:
        """Overwrite a right-hand side with the solution."""

    def pivots(self) -> Floats:
        """The diagonal of D."""
