"""Solve one sparse system for many loads at once.

With A = L D Lᵀ, the forward substitution is x += −(L − 1) x, if that product goes through the rows in turn
and adds to the very array that it reads. The backward one is the same with Lᵀ, stored in reverse. For a block
of loads that is several times faster than SuperLU, which goes through them one by one.

Single precision would not do: with two nodes close together, Bᵀ A⁻¹ B has eigenvalues 1e-7 of its largest.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Sparse, compact, reversed_matrix
from .products import add_product


class ManyLoads:
    """The `factors` that `factorise` gives of a positive definite matrix."""

    def __init__(self, factors: Any) -> None:
        lower = -sparse.csr_array(sparse.tril(factors.L, -1))
        self._lower = compact(lower)
        self._upper = compact(reversed_matrix(lower.T.tocsr()))
        self._rows = np.argsort(factors.perm_c)
        self._inverse_pivots = 1 / factors.U.diagonal()[:, None]

    def energies(self, loads: Sparse, at_once: int = 32) -> Floats:
        """Bᵀ A⁻¹ B, for the columns B of `loads`."""
        loads = sparse.csc_array(sparse.csr_array(loads)[self._rows])
        from_reversed = sparse.csr_array(loads[::-1].T)
        rows = range(loads.shape[0])
        blocks = []
        for start in range(0, loads.shape[1], at_once):
            values = loads[:, start : start + at_once].toarray(order="C")
            add_product(self._lower, values, values, rows)
            values = np.multiply(values[::-1], self._inverse_pivots[::-1], order="C")
            add_product(self._upper, values, values, rows)
            blocks.append(from_reversed @ values)
        return np.hstack(blocks)
