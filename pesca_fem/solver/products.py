"""Products of a large sparse matrix with vectors, on two cores. SciPy lets other threads run meanwhile.

Its kernels are called directly, since they add to a given array, and can take any range of rows. Several
vectors are the columns of one array, and sixteen of them cost about three times as much as one.
"""

import itertools
import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse import _sparsetools

from ..arrays import Floats, Indices, Sparse, stacked_rows

_WORTH_A_THREAD = 120_000  # entries
_BAND = 250_000  # entries, which two bands hold together


@cache
def helper(process: int) -> ThreadPoolExecutor:
    """The second thread of this `process`. One that was started before a fork would not run."""
    return ThreadPoolExecutor(1)


def add_product(matrix: Sparse, vectors: Floats, total: Floats, rows: range) -> None:
    """`total` += `matrix` @ `vectors` on some `rows`, one after the other. `total` must be in C order."""
    arrays = matrix.indptr[rows.start : rows.stop + 1], matrix.indices, matrix.data
    sums = total[rows.start : rows.stop].reshape(-1)
    columns = total.size // max(len(total), 1)
    if columns == 1:
        _sparsetools.csr_matvec(len(rows), len(vectors), *arrays, vectors.reshape(-1), sums)
    else:
        _sparsetools.csr_matvecs(len(rows), len(vectors), columns, *arrays, vectors.reshape(-1), sums)


def add_products(matrix: Sparse, vectors: Floats, total: Floats, first: range, second: range) -> None:
    """The same on two ranges of rows at once."""
    is_large = matrix.nnz * total.size > _WORTH_A_THREAD * len(total)
    if not (is_large and first and second):
        add_product(matrix, vectors, total, first)
        add_product(matrix, vectors, total, second)
        return
    meanwhile = helper(os.getpid()).submit(add_product, matrix, vectors, total, second)
    add_product(matrix, vectors, total, first)
    meanwhile.result()


class ThreadedMatrix:
    """A CSR matrix, the `whole`, whose two halves are multiplied at once."""

    def __init__(self, matrix: Sparse) -> None:
        self.whole = matrix
        middle = int(np.searchsorted(matrix.indptr, matrix.nnz // 2))
        self._halves = range(middle), range(middle, matrix.shape[0])

    def __matmul__(self, vectors: Floats) -> Floats:
        kind = np.result_type(self.whole.dtype, vectors)
        return self.add_to(np.zeros((self.whole.shape[0], *vectors.shape[1:]), kind), vectors)

    def add_to(self, total: Floats, vectors: Floats) -> Floats:
        """Add the product with some `vectors` to a `total`, and return that."""
        add_products(self.whole, vectors, total, *self._halves)
        return total


def triple_product(left: Sparse, middle: Sparse, right: Sparse) -> Sparse:
    """Of CSR arrays in double precision with 32-bit indices, such as a coarse grid's R A P.

    It goes by bands of rows, so that the large first product never leaves the cache.
    """
    bands_each = 1 + middle.nnz // _BAND
    ends = np.linspace(0, left.shape[0], 2 * bands_each + 1).astype(int)
    bands = [range(start, stop) for start, stop in itertools.pairwise(ends)]
    middle_lengths = np.diff(middle.indptr)
    right_lengths = np.diff(right.indptr)

    def product_on(rows: range) -> Sparse:
        first = _band_product(left, rows, middle, middle_lengths)
        second = _band_product(first, range(len(rows)), right, right_lengths)
        return second.copy()  # which frees the room that it did not need

    meanwhile = helper(os.getpid()).submit(lambda: [product_on(rows) for rows in bands[bands_each:]])
    upper_half = [product_on(rows) for rows in bands[:bands_each]]
    return stacked_rows(upper_half + meanwhile.result())


def _band_product(left: Sparse, rows: range, right: Sparse, right_lengths: Indices) -> Sparse:
    """Some `rows` of a product. A bound on their entries saves the pass in which SciPy counts them."""
    pointers = left.indptr[rows.start : rows.stop + 1]
    most = right_lengths.take(left.indices[pointers[0] : pointers[-1]]).sum()
    # The constructor would copy the part of its arrays that is in use.
    product = sparse.csr_array((len(rows), right.shape[1]))
    product.indices = np.empty(most, np.int32)
    product.data = np.empty(most)
    factors = pointers, left.indices, left.data, right.indptr, right.indices, right.data
    _sparsetools.csr_matmat(*product.shape, *factors, product.indptr, product.indices, product.data)
    product.indices = product.indices[: product.nnz]
    product.data = product.data[: product.nnz]
    return product
