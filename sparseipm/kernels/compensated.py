"""Sums of products, as if in twice the precision (Ogita, Rump and Oishi).

A sum is a pair: its rounded value, and what rounding has taken from that value.
"""

import math

from sparseipm.kernels.runtime.instructions import fused_multiply_add
from sparseipm.kernels.runtime.jit import inlined

Sum = tuple[float, float]


@inlined
def plus_product(total: Sum, a: float, b: float) -> Sum:
    """total + a·b."""
    old, lost = total
    product = a * b
    new = old + product
    taken = new - old
    return new, lost + (((old - (new - taken)) + (product - taken)) + fused_multiply_add(a, b, -product))


@inlined
def rounded(total: Sum) -> float:
    """The nearest float. After an overflow, the second part of the pair is NaN and is left out."""
    return total[0] + total[1] if abs(total[0]) < math.inf else total[0]
