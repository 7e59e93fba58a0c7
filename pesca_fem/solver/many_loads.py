"""Solve one sparse system for many loads at once.

With A = L D Lᵀ, the forward substitution is x += −(L − 1) x, if that product goes through the rows in turn
and adds to the very array that it reads. The backward one is the same with Lᵀ, stored in reverse. For a block
of loads that is several times faster than SuperLU, which goes through them one by one.

It runs in single precision. In an M-matrix no terms cancel, so that leaves about six digits.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Sparse, compact, reversed_matrix
from .products import add_product
from .smoother import SINGLE

_FLOOR = 1e-20  # a load on every node, since a tail that decays into subnormal numbers is slow


class ManyLoads:
    """The `factors` that `factorise` gives of a positive definite matrix."""

    def __init__(self, factors: Any) -> None:
        lower = -sparse.csr_array(sparse.tril(factors.L, -1)).astype(SINGLE)
        self._lower = compact(lower)
        self._upper = compact(reversed_matrix(lower.T.tocsr()))
        self._rows = np.argsort(factors.perm_c)
        self._inverse_pivots = (1 / factors.U.diagonal()[:, None]).astype(SINGLE)

    def energies(self, loads: Sparse, at_once: int = 64) -> Floats:
        """Bᵀ A⁻¹ B, for the columns B of `loads`, whose entries are of order one."""
        loads = sparse.csc_array(sparse.csr_array(loads, dtype=SINGLE)[self._rows])
        from_reversed = sparse.csr_array(loads[::-1].T)
        rows = range(loads.shape[0])
        blocks = []
        for start in range(0, loads.shape[1], at_once):
            values = loads[:, start : start + at_once].toarray(order="C")
            values += _FLOOR
            add_product(self._lower, values, values, rows)
            values = np.multiply(values[::-1], self._inverse_pivots[::-1], order="C")
            add_product(self._upper, values, values, rows)
            blocks.append(from_reversed @ values)
        return np.hstack(blocks)
