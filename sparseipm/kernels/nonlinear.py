"""Loops of the nonlinear solver that NumPy would need many passes for."""

from typing import NamedTuple

from sparseipm.arrays import Csc, Floats, Integers
from sparseipm.kernels.jit import finite_kernel, kernel


class Path(NamedTuple):
    """Positive numbers, and their Newton step `affine` + mu·`centring`."""

    start: Floats
    affine: Floats
    centring: Floats


@finite_kernel
def predict(gap: Path, z: Path, mu: float, fraction: float) -> tuple[float, float, float]:
    """The primal and dual step lengths for this mu, and the mean square of the products gap·z after them."""
    primal = dual = fraction
    for i in range(len(z.start)):
        fall = -(gap.affine[i] + mu * gap.centring[i]) / gap.start[i]
        primal = fall if fall > primal else primal
        fall = -(z.affine[i] + mu * z.centring[i]) / z.start[i]
        dual = fall if fall > dual else dual
    primal, dual = fraction / primal, fraction / dual
    total = 0.0
    for i in range(len(z.start)):
        product = gap.start[i] + primal * (gap.affine[i] + mu * gap.centring[i])
        product *= z.start[i] + dual * (z.affine[i] + mu * z.centring[i])
        total += product * product
    return primal, dual, total / len(z.start)


@kernel
def colour_columns(A: Csc, by_rows: Csc, taken: Integers, colours: Integers) -> None:
    """Give different colours to columns that share a row, greedily. Both work arrays start at −1."""
    for j in range(len(colours)):
        for p in range(A.indptr[j], A.indptr[j + 1]):
            i = A.indices[p]
            for q in range(by_rows.indptr[i], by_rows.indptr[i + 1]):
                if colours[by_rows.indices[q]] >= 0:
                    taken[colours[by_rows.indices[q]]] = j
        colour = 0
        while taken[colour] == j:
            colour += 1
        colours[j] = colour
