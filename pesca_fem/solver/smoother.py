"""Gauss-Seidel's sweeps as sparse products, on two cores and for many vectors at once.

With A = L + D + U, the forward sweep solves (D + L) x = b. That is x += −D⁻¹L x, if x starts as D⁻¹b and the
product goes through the rows in turn, adding to the very array that it reads. The backward sweep is the same
with U, whose rows and columns are stored in reverse.

The nodes are numbered plane by plane, so a band of them parts the rest in two halves that share no link. The
halves are swept at once, and the band after them. L and U are those of that order.
"""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Sparse, reversed_matrix, row_numbers
from .products import ThreadedMatrix, add_product, add_products

SINGLE = np.float32


class GaussSeidel:
    """For a symmetric `matrix`, and vectors that are the columns of an array, in single precision."""

    def __init__(self, matrix: Sparse) -> None:
        size = matrix.shape[0]
        band = _parting_band(matrix)
        self._forward_order = range(band.start), range(band.stop, size), band
        self._backward_order = [range(size - part.stop, size - part.start) for part in self._forward_order]

        ranks = np.arange(size, dtype=np.int32)
        ranks[band.start : band.stop] += size
        is_lower = ranks[matrix.indices] < np.repeat(ranks, np.diff(matrix.indptr))
        lower = _part(matrix, np.flatnonzero(is_lower))
        self._own = matrix.diagonal()
        self._added = np.zeros(size)
        self._diagonal = self._own.astype(SINGLE)[:, None]
        self._inverse = 1 / self._diagonal
        self._lower = _ScaledRows(lower, self._inverse[:, 0])
        self._upper = _ScaledRows(reversed_matrix(lower.T.tocsr()), self._inverse[::-1, 0])

    def add_to_diagonal(self, added: Floats) -> None:
        """In place of what was added before. A node whose diagonal becomes zero is held at zero."""
        if added is self._added:
            return
        rows = np.flatnonzero(added != self._added)
        self._added = added
        diagonal = self._own[rows] + added[rows]
        inverse = np.divide(1, diagonal, out=np.zeros(len(rows)), where=diagonal != 0).astype(SINGLE)
        self._diagonal[rows, 0] = diagonal
        self._inverse[rows, 0] = inverse
        self._lower.rescale(rows, inverse)
        self._upper.rescale(len(added) - 1 - rows, inverse)

    def smooth_from_zero(self, loads: Floats) -> tuple[Floats, Floats]:
        """x = (D + L)⁻¹ b, and its residual, which is −U x."""
        guess = self._inverse * loads
        first, second, band = self._forward_order
        add_products(self._lower.whole, guess, guess, first, second)
        add_product(self._lower.whole, guess, guess, band)
        return guess, self._diagonal * np.flip(self._upper @ _flipped(guess))

    def smooth_back(self, guess: Floats, loads: Floats) -> Floats:
        """(D + U)⁻¹ (b − L x)."""
        better = _flipped(self._lower.add_to(self._inverse * loads, guess))
        first, second, band = self._backward_order
        add_product(self._upper.whole, better, better, band)
        add_products(self._upper.whole, better, better, first, second)
        return _flipped(better)


class _ScaledRows(ThreadedMatrix):
    """−D⁻¹ times a `triangle`, for an `inverse` D⁻¹ that may change on some rows."""

    def __init__(self, triangle: Sparse, inverse: Floats) -> None:
        self._unscaled = triangle.data
        scaled = triangle.data * -inverse[row_numbers(triangle)]
        super().__init__(sparse.csr_array((scaled, triangle.indices, triangle.indptr), triangle.shape))

    def rescale(self, rows: Indices, inverse: Floats) -> None:
        starts = self.whole.indptr[rows]
        counts = self.whole.indptr[rows + 1] - starts
        entries = np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
        self.whole.data[entries] = self._unscaled[entries] * np.repeat(-inverse, counts)


def _parting_band(matrix: Sparse) -> range:
    """Rows such that none before them has a link to any after them. It starts a little before the middle."""
    start = int(np.searchsorted(matrix.indptr, 0.46 * matrix.nnz))
    return range(start, max(start, 1 + int(matrix.indices[: matrix.indptr[start]].max(initial=0))))


def _part(matrix: Sparse, entries: Indices) -> Sparse:
    pointers = np.searchsorted(entries, matrix.indptr).astype(np.int32)
    values = matrix.data[entries].astype(SINGLE)
    return sparse.csr_array((values, matrix.indices[entries], pointers), matrix.shape)


def _flipped(vectors: Floats) -> Floats:
    """Both the nodes and the vectors in reverse, which is one fast copy."""
    return np.flip(vectors).copy()
