"""Solve one sparse system for many loads at once.

With A = L D Lᵀ, row i of the forward substitution needs only the rows j for which L_ij ≠ 0. Rows that need
none of each other form a *wave*, which is one product of a sparse matrix with all loads. That is several
times faster than SuperLU, which goes through the loads one by one.
"""

import itertools
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Sparse


class ManyLoads:
    """The `factors` that `factorise` gives of a positive definite matrix, in waves."""

    def __init__(self, factors: Any) -> None:
        lower = sparse.csr_array(sparse.tril(factors.L, -1))
        waves = np.zeros(lower.shape[0], dtype=int)
        for row, needed in enumerate(np.split(lower.indices, lower.indptr[1:-1])):
            waves[row] = waves[needed].max(initial=-1) + 1
        order = np.argsort(waves, kind="stable")
        self._rows = np.argsort(factors.perm_c)[order]
        self._pivots = factors.U.diagonal()[order, None]
        lower = lower[order][:, order]
        upper = sparse.csr_array(lower.T)
        ends = np.append(0, np.cumsum(np.bincount(waves)))
        self._waves = [(slice(a, b), lower[a:b], upper[a:b]) for a, b in itertools.pairwise(ends)]

    def energies(self, loads: Sparse, at_once: int = 128) -> Floats:
        """Bᵀ A⁻¹ B, for the columns B of `loads`."""
        loads = sparse.csc_array(sparse.csr_array(loads)[self._rows])
        blocks = []
        for start in range(0, loads.shape[1], at_once):
            values = loads[:, start : start + at_once].toarray(order="C")
            for rows, lower, _ in self._waves:
                values[rows] -= lower @ values
            values /= self._pivots
            for rows, _, upper in reversed(self._waves):
                values[rows] -= upper @ values
            blocks.append(loads.T @ values)
        return np.hstack(blocks)
