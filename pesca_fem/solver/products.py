"""Products of a large sparse matrix with vectors, on two cores. SciPy lets other threads run meanwhile.

Its kernels are called directly, since they add to a given array, and can take any range of rows. Several
vectors are the columns of one array, and sixteen of them cost about three times as much as one.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache, reduce
from operator import matmul

import numpy as np
from scipy import sparse
from scipy.sparse import _sparsetools

from ..arrays import Floats, Sparse, stacked_rows

_WORTH_A_THREAD = 120_000  # entries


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

    def times(self, *factors: Sparse) -> Sparse:
        """The product with sparse matrices, in turn."""
        if max(each.nnz for each in (self.whole, *factors)) < _WORTH_A_THREAD / 2:
            return reduce(matmul, factors, self.whole)
        upper, lower = (_rows(self.whole, half.start, half.stop) for half in self._halves)
        second = helper(os.getpid()).submit(reduce, matmul, factors, lower)
        return stacked_rows([reduce(matmul, factors, upper), second.result()])


def _rows(matrix: Sparse, start: int, stop: int) -> Sparse:
    pointers = matrix.indptr[start : stop + 1]
    # The constructor would copy a small part of a large array.
    view = sparse.csr_array((stop - start, matrix.shape[1]))
    entries = slice(pointers[0], pointers[-1])
    view.data = matrix.data[entries]
    view.indices = matrix.indices[entries]
    view.indptr = pointers - pointers[0]
    return view
