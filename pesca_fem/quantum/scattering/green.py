"""Green's function G = A⁻¹ of a region with its leads, where A = H − E + Σ.

The sites are eliminated by nested dissection: a line of them parts the lattice in two, each half is
eliminated first, and so on down. The leads' contacts come last of all. The last block of the factors L U is
then G⁻¹ on the contacts, so the scattering matrix needs no solve over the whole region.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ...arrays import Complexes, Indices, Sparse

_SMALLEST_BLOCK = 3  # sites on a side


def dissection_order(sites: Indices) -> Indices:
    """For rows of whole coordinates, whose links join only neighbours."""
    low = np.tile(sites.min(axis=0), (len(sites), 1))  # the corners of the block that each site is in
    high = np.tile(sites.max(axis=0), (len(sites), 1))
    size = np.ptp(sites, axis=0) + 1.0
    ranks = np.zeros(len(sites), dtype=np.int64)
    is_on_line = np.zeros(len(sites), dtype=bool)
    while size.max() > _SMALLEST_BLOCK:
        axis = size.argmax()
        size[axis] /= 2
        middle = (low[:, axis] + high[:, axis]) // 2
        side = sites[:, axis] - middle
        is_on_line |= side == 0
        ranks = 3 * ranks + np.where(is_on_line, 2, side > 0)
        low[:, axis] = np.where(side > 0, middle + 1, low[:, axis])
        high[:, axis] = np.where(side < 0, middle - 1, high[:, axis])
    return np.argsort(ranks, kind="stable")


class RegionGreen:
    """For a `matrix` A whose sites are eliminated in this `order`, but for the `contacts`.

    Without `pivoting` it is several times faster, and nearly always accurate enough.
    """

    def __init__(self, matrix: Sparse, order: Indices, contacts: Indices, pivoting: bool) -> None:
        self._contacts = contacts
        self._order = np.append(order[~np.isin(order, contacts)], contacts)
        ordered = sparse.csc_array(matrix[self._order][:, self._order])
        if pivoting:
            self._factors = splu(ordered, "COLAMD")
        else:
            self._factors = splu(ordered, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def times(self, sources: Complexes, transposed: bool = False) -> Complexes:
        """G or Gᵀ times columns of `sources` on the contacts. The result is on all sites."""
        loads = np.zeros((len(self._order), sources.shape[1]), dtype=complex, order="F")
        loads[-len(sources) :] = sources
        waves = np.empty_like(loads)
        waves[self._order] = self._factors.solve(loads, "T" if transposed else "N")
        return waves

    def on_contacts(self, sources: Complexes) -> Complexes:
        """The same on the contacts alone."""
        factors = self._factors
        last = slice(-len(sources), None)
        in_place = np.arange(len(self._order))[last]
        if not (
            np.array_equal(factors.perm_c[last], in_place) and np.array_equal(factors.perm_r[last], in_place)
        ):
            return self.times(sources)[self._contacts]
        lower, upper = (each[last, last].toarray() for each in (factors.L, factors.U))
        forward = linalg.solve_triangular(lower, sources, lower=True, check_finite=False)
        return linalg.solve_triangular(upper, forward, check_finite=False)
