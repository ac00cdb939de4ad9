"""The built-in factorisation: left-looking supernodal LDLᵀ, over SciPy's BLAS."""

import math
from typing import NamedTuple

import numpy as np

from sparseipm.arrays import Floats, Indices
from sparseipm.kernels.blas import subtract_product
from sparseipm.kernels.jit import at, vector_kernel
from sparseipm.linalg.factorization import Structure, threads_for
from sparseipm.linalg.graph import Pattern
from sparseipm.linalg.supernodes import MAX_WIDTH, Supernodes, Updates, find_supernodes
from sparseipm.linalg.threads import blas_threads

# A pivot below this share of the terms that formed it is rounding error: its row depends on earlier ones.
VANISHED = 2e-16
# What stands in for it, as a share of those terms: large enough that the column's noise does not spread.
REPLACEMENT = 1e-8
# Updates of fewer multiplications than this are quicker as plain loops than as a call of dgemm.
BLAS_WORK = 150
# Columns that a panel eliminates one by one, between calls of dgemm.
BLOCK = 4


class Factor(NamedTuple):
    """L below its unit diagonal, in panels, and D."""

    values: Floats
    pivots: Floats


class Work(NamedTuple):
    """Scratch space of the numeric factorisation."""

    place: Indices
    """Where each row of the matrix lies in the panel being formed."""
    targets: Indices
    magnitude: Floats
    scaled: Floats
    product: Floats


class NativeFactorization:
    """Replaces the vanishing pivots of a quasi-definite matrix, and so refuses only an indefinite one."""

    name = "native"

    def __init__(self, structure: Structure, threads: int) -> None:
        n = len(structure.signs)
        self._lower, self._signs = structure.lower, structure.signs
        self._definite = bool((structure.signs > 0).all())
        self._threads = threads_for(structure, threads)
        self._supernodes, self._updates = find_supernodes(structure.lower, structure.elimination)
        self._factor = Factor(np.empty(self._supernodes.panel_start[-1]), np.empty(n))
        height = int(structure.elimination.counts.max(initial=0)) + MAX_WIDTH
        width = min(MAX_WIDTH, n)
        self._work = Work(
            np.empty(n, np.uint32),
            np.empty(height, np.uint32),
            np.empty(n),
            np.empty(width * width),
            np.empty(height * width),
        )

    def factorize(self, values: Floats) -> bool:
        layout = self._lower, self._supernodes, self._updates
        if self._threads is None:
            return _factorize(*layout, values, self._signs, self._definite, self._factor, self._work)
        with blas_threads(self._threads):
            return _factorize(*layout, values, self._signs, self._definite, self._factor, self._work)

    def solve(self, x: Floats) -> None:
        _solve(self._supernodes, self._factor, x, self._work.product)

    def pivots(self) -> Floats:
        return self._factor.pivots


@vector_kernel
def _factorize(
    lower: Pattern,
    supernodes: Supernodes,
    updates: Updates,
    matrix: Floats,
    signs: Floats,
    definite: bool,
    factor: Factor,
    work: Work,
) -> bool:
    first, row_start, panel_start, rows = supernodes
    L, pivots = factor
    place, targets, magnitude, scaled, product = work
    for j in range(len(pivots)):
        magnitude[j] = abs(matrix[lower.indptr[j]])
    for s in range(len(first) - 1):
        column, width = first[s], first[s + 1] - first[s]
        top, height, panel = row_start[s], row_start[s + 1] - row_start[s], panel_start[s]

        # Start from the matrix's own entries.
        for i in range(height):
            place[rows[at(top + i)]] = i
        for i in range(height * width):
            L[at(panel + i)] = 0.0
        for j in range(width):
            for p in range(lower.indptr[at(column + j)], lower.indptr[at(column + j + 1)]):
                L[at(panel + j * height + place[lower.indices[p]])] = matrix[p]

        # Subtract L·D·Lᵀ of each earlier supernode: an m × n block, summed over its k columns.
        for u in range(updates.start[s], updates.start[s + 1]):
            source = np.int64(updates.table[at(u), 0])
            skipped, n = np.int64(updates.table[at(u), 1]), np.int64(updates.table[at(u), 2])
            start, k = first[at(source)], first[at(source + 1)] - first[at(source)]
            stride = row_start[at(source + 1)] - row_start[at(source)]
            m, own, block = (
                stride - skipped,
                row_start[at(source)] + skipped,
                panel_start[at(source)] + skipped,
            )
            for i in range(m):
                targets[i] = place[rows[at(own + i)]]
            if k == 1 or m * n * k < BLAS_WORK:
                for t in range(k):
                    origin = block + t * stride
                    for j in range(n):
                        multiplier = L[at(origin + j)] * pivots[at(start + t)]
                        base = panel + targets[j] * height
                        for i in range(j, m):
                            L[at(base + targets[at(i)])] -= multiplier * L[at(origin + i)]
                continue
            for t in range(k):
                pivot = pivots[at(start + t)]
                for j in range(n):
                    scaled[at(t * n + j)] = L[at(block + t * stride + j)] * pivot
            corner = np.int64(targets[0])
            if targets[m - 1] - corner == m - 1:  # the rows are contiguous here too
                out = (L, panel + corner * height + corner, height)
                subtract_product((m, n, k), (L, block, stride), (scaled, 0, n), 1.0, out)
                continue
            subtract_product((m, n, k), (L, block, stride), (scaled, 0, n), 0.0, (product, 0, m))
            for j in range(n):
                base = panel + targets[j] * height
                for i in range(j, m):
                    L[at(base + targets[at(i)])] += product[at(j * m + i)]

        # Factor the panel. After 2^p blocks, these update the next 2^p: recursive halving, unrolled.
        for j in range(width):
            base = panel + j * height
            if j > 0 and j % BLOCK == 0:
                k = j & -j
                n = k if k < width - j else width - j
                block = base - k * height + j
                for t in range(k):
                    for i in range(n):
                        scaled[at(t * n + i)] = L[at(block + t * height + i)] * pivots[at(column + j - k + t)]
                subtract_product(
                    (height - j, n, k), (L, block, height), (scaled, 0, n), 1.0, (L, base + j, height)
                )
            for t in range(j - j % BLOCK, j):
                origin = panel + t * height
                multiplier = L[at(origin + j)] * pivots[at(column + t)]
                for i in range(j, height):
                    L[at(base + i)] -= multiplier * L[at(origin + i)]
            pivot, sign, size = L[at(base + j)], signs[at(column + j)], magnitude[at(column + j)]
            if sign == 0.0:
                if not VANISHED * size < abs(pivot) < math.inf:
                    return False
            elif not sign * pivot > VANISHED * size:
                pivot = sign * (REPLACEMENT * size if size > 0.0 else 1.0)
            pivots[at(column + j)] = pivot
            inverse = 1.0 / pivot
            for i in range(j + 1, height):
                L[at(base + i)] *= inverse
            if not definite:  # then a pivot's terms can be far larger than the matrix's diagonal
                for i in range(j + 1, height):
                    magnitude[rows[at(top + i)]] += L[at(base + i)] * L[at(base + i)] * abs(pivot)
    return True


@vector_kernel
def _solve(supernodes: Supernodes, factor: Factor, x: Floats, dense: Floats) -> None:
    first, row_start, panel_start, rows = supernodes
    L, pivots = factor
    for s in range(len(first) - 1):
        column, width = first[s], first[s + 1] - first[s]
        top, height, panel = row_start[s], row_start[s + 1] - row_start[s], panel_start[s]
        if width < BLOCK:
            for j in range(width):
                value = x[at(column + j)]
                for i in range(j + 1, height):
                    x[rows[at(top + i)]] -= value * L[at(panel + j * height + i)]
            continue
        for i in range(height):
            dense[i] = x[rows[at(top + i)]]
        for j in range(width):
            value = dense[j]
            for i in range(j + 1, height):
                dense[at(i)] -= value * L[at(panel + j * height + i)]
        for i in range(height):
            x[rows[at(top + i)]] = dense[i]
    for j in range(len(x)):
        x[j] /= pivots[j]
    for s in range(len(first) - 2, -1, -1):
        column, width = first[s], first[s + 1] - first[s]
        top, height, panel = row_start[s], row_start[s + 1] - row_start[s], panel_start[s]
        if width < BLOCK:
            for j in range(width - 1, -1, -1):
                value = x[at(column + j)]
                for i in range(j + 1, height):
                    value -= x[rows[at(top + i)]] * L[at(panel + j * height + i)]
                x[at(column + j)] = value
            continue
        for i in range(height):
            dense[i] = x[rows[at(top + i)]]
        for j in range(width - 1, -1, -1):
            value = dense[at(j)]
            for i in range(j + 1, height):
                value -= dense[at(i)] * L[at(panel + j * height + i)]
            dense[at(j)] = x[at(column + j)] = value
