"""Names for the array types in signatures."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Complexes: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a SciPy sparse array


def compact(matrix: Sparse) -> Sparse:
    """Give a CSR array 32-bit indices, which PyAMG needs and which make products faster."""
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def row_numbers(matrix: Sparse) -> Indices:
    """The row of each stored entry of a CSR array."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def largest(values: Floats) -> float:
    """In magnitude, and without a copy."""
    return float(max(values.max(), -values.min()))


def stacked_rows(blocks: list[Sparse]) -> Sparse:
    """CSR arrays, one above the other, with 32-bit indices. SciPy's `vstack` takes three times as long."""
    from scipy import sparse

    firsts = np.cumsum([0, *(block.nnz for block in blocks)]).tolist()
    pointers = [block.indptr[:-1] + first for block, first in zip(blocks, firsts, strict=False)]
    arrays = (
        np.concatenate([block.data[: block.nnz] for block in blocks]),
        np.concatenate([block.indices[: block.nnz] for block in blocks], dtype=np.int32),
        np.concatenate([*pointers, firsts[-1:]], dtype=np.int32),
    )
    return sparse.csr_array(arrays, (len(arrays[2]) - 1, blocks[0].shape[1]))


def reversed_matrix(matrix: Sparse) -> Sparse:
    """A CSR array with both its rows and its columns in reverse."""
    columns = matrix.shape[1] - 1 - matrix.indices[::-1]
    pointers = matrix.indptr[-1] - matrix.indptr[::-1]
    return type(matrix)((matrix.data[::-1].copy(), columns, pointers), matrix.shape)


def submatrix(matrix: Sparse, kept: Indices) -> Sparse:
    """The rows and columns of a square CSR array with these rising numbers. It makes only one copy."""
    narrow = matrix[:, kept.astype(np.int32)]
    is_dropped = np.ones(matrix.shape[0], dtype=bool)
    is_dropped[kept] = False
    narrow.data[np.repeat(is_dropped, np.diff(narrow.indptr))] = 0
    narrow.eliminate_zeros()
    pointers = narrow.indptr[np.append(kept, matrix.shape[0])]
    return compact(type(matrix)((narrow.data, narrow.indices, pointers), (len(kept), len(kept))))
