"""The last few steps s and changes y of the Lagrangian's gradient, with their inner products."""

import numpy as np

from sparseipm.arrays import Floats, Integers
from sparseipm.linalg.memory import require_memory
from sparseipm.nlp.kernels.two_loop import combine, project, rescale_pairs, step_products


class Pairs:
    """Row 2k of `vectors` is a step, and row 2k + 1 its y. A new pair takes the place of the oldest.

    They are held in the variables scale·x, in which the first matrix is a multiple of I: as scale·s and
    y/scale. `gram` has the products of each step with all rows.
    """

    def __init__(self, n: int, memory: int) -> None:
        require_memory(f"memory={memory}", 8.0 * 2 * memory * (n + 2 * memory))
        self.vectors = np.empty((2 * memory, n))
        self.gram = np.zeros((2 * memory, 2 * memory))
        self.scale = np.ones(n)
        self.steps = np.empty(0, np.int64)
        """The rows of the steps, oldest first."""

    def clear(self) -> None:
        self.steps = self.steps[:0]

    def rescale(self, scale: Floats) -> None:
        """Change the variables. That leaves the products of steps with y as they are."""
        rescale_pairs(self.vectors, self.steps, scale / self.scale, self.scale / scale)
        step_products(self.vectors, self.steps, self.gram)
        self.scale = scale

    def add(self, s: Floats, y: Floats) -> None:
        full = 2 * len(self.steps) == len(self.vectors)
        row = int(self.steps[0]) if full else 2 * len(self.steps)
        self.steps = np.append(self.steps[int(full) :], row)
        new, count = slice(row, row + 2), 2 * len(self.steps)
        self.vectors[row], self.vectors[row + 1] = s, y
        products = self.project(np.arange(count), self.vectors[new])
        self.gram[:count, new], self.gram[new, :count] = products, products.T

    def products(self, left: Integers, right: Integers) -> Floats:
        """The inner products of those rows."""
        return self.gram[left[:, None], right]

    def project(self, rows: Integers, vectors: Floats) -> Floats:
        """The inner products of those rows with a vector, or with each row of a matrix."""
        matrix = vectors if vectors.ndim == 2 else vectors[None]
        out = np.zeros((len(rows), len(matrix)))
        project(self.vectors, rows, matrix, out)
        return out if vectors.ndim == 2 else out.ravel()

    def add_to(self, out: Floats, rows: Integers, coefficients: Floats) -> None:
        """Add a combination of those rows."""
        combine(self.vectors, rows, coefficients, out)
