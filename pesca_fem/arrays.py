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
