"""A matrix over stacked planes, whose blocks are sums of multiples of a few matrices in the plane."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial, reduce
from operator import add

import numpy as np
from scipy import sparse

from ..arrays import Sparse, stacked_rows


class Blocks:
    """Between `planes` of `size` nodes. The factors are added first, so that each block is made once."""

    def __init__(self, planes: int, size: int) -> None:
        self._size = size
        self._factors: list[dict[int, dict[Hashable, float]]] = [defaultdict(dict) for _ in range(planes)]

    def add(self, first: int, second: int, factor: float, name: Hashable) -> None:
        """Add a multiple of the matrix of that `name` to the block between two planes."""
        block = self._factors[first][second]
        block[name] = block.get(name, 0) + factor

    def joined(self, matrices: Mapping[Hashable, Sparse]) -> Sparse:
        """The whole matrix, from the `matrices` that the names stand for."""
        with ThreadPoolExecutor(2) as pool:
            bands = pool.map(partial(self._band, matrices), self._factors)
        return stacked_rows(list(bands))

    def _band(self, matrices: Mapping[Hashable, Sparse], factors: dict[int, dict[Hashable, float]]) -> Sparse:
        """The rows of one plane."""
        size = self._size
        beside = sorted(factors)
        shape = size, len(self._factors) * size
        if not beside:
            return sparse.csr_array(shape)
        terms = ([factor * matrices[name] for name, factor in factors[plane].items()] for plane in beside)
        band = sparse.hstack([reduce(add, each) for each in terms], format="csr")
        columns = (size * np.array(beside, dtype=np.int32)[:, None] + np.arange(size, dtype=np.int32)).ravel()
        return sparse.csr_array((band.data, columns[band.indices], band.indptr), shape)
