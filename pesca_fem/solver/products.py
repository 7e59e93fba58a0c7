"""Products of a large sparse matrix with vectors, on two cores. SciPy lets other threads run meanwhile."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache, reduce
from operator import matmul

import numpy as np
from scipy import sparse

from ..arrays import Floats, Sparse

_WORTH_A_THREAD = 250_000  # entries


@cache
def helper(process: int) -> ThreadPoolExecutor:
    """The second thread of this `process`. One that was started before a fork would not run."""
    return ThreadPoolExecutor(1)


class ThreadedMatrix:
    """A matrix as two views of its rows, which follow any change of its values."""

    def __init__(self, matrix: Sparse) -> None:
        self.whole = matrix
        middle = int(np.searchsorted(matrix.indptr, matrix.nnz // 2))
        self._halves = _rows(matrix, 0, middle), _rows(matrix, middle, matrix.shape[0])

    def __matmul__(self, vector: Floats) -> Floats:
        if self.whole.nnz < _WORTH_A_THREAD:
            return self.whole @ vector
        upper, lower = self._halves
        second = helper(os.getpid()).submit(lower.__matmul__, vector)
        return np.concatenate([upper @ vector, second.result()])

    def times(self, *factors: Sparse) -> Sparse:
        """The product with sparse matrices, in turn."""
        if max(each.nnz for each in (self.whole, *factors)) < _WORTH_A_THREAD / 4:
            return reduce(matmul, factors, self.whole)
        upper, lower = self._halves
        second = helper(os.getpid()).submit(reduce, matmul, factors, lower)
        return sparse.vstack([reduce(matmul, factors, upper), second.result()], format="csr")


def _rows(matrix: Sparse, start: int, stop: int) -> Sparse:
    pointers = matrix.indptr[start : stop + 1]
    # The constructor would copy a small part of a large array.
    view = sparse.csr_array((stop - start, matrix.shape[1]))
    entries = slice(pointers[0], pointers[-1])
    view.data = matrix.data[entries]
    view.indices = matrix.indices[entries]
    view.indptr = pointers - pointers[0]
    return view
