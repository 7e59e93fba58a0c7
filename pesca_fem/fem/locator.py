"""Find the simplex that holds each of many points.

A tree of bounding boxes gives the candidates. A point p is in the one whose barycentric coordinates λ, from
p = Σ λ_k corner_k and Σ λ_k = 1, are least negative.
"""

from functools import cached_property

import numpy as np
import shapely

from ..arrays import Floats, Indices
from ..constants import RESOLUTION

_AT_ONCE = 50_000
_SEARCHES_BEFORE_TREE = 10


class Locator:
    """An index over segments, triangles or tetrahedra, however flat they are."""

    def __init__(self, points: Floats, cells: Indices) -> None:
        corners = points.take(cells.T, axis=0)
        # In 3D the boxes leave out y.
        self._low = corners.min(axis=0)[:, [0, -1]].T - RESOLUTION
        self._high = corners.max(axis=0)[:, [0, -1]].T + RESOLUTION
        self._searches_left = _SEARCHES_BEFORE_TREE
        self._origins = corners[0]
        # inverse[c] maps an offset from the first corner to the coordinates along the other edges.
        self.inverse = _inverses((corners[1:] - corners[0]).transpose(1, 2, 0))

    def __call__(self, points: Floats) -> tuple[Indices, Floats]:
        """Each point's cell, or -1 outside all, and its barycentric coordinates there."""
        cells = np.full(len(points), -1)
        weights = np.zeros((len(points), points.shape[1] + 1))
        for start in range(0, len(points), _AT_ONCE):
            asked, near = self._candidates(points[start : start + _AT_ONCE, [0, -1]])
            asked += start
            local = np.einsum("nij,nj->ni", self.inverse[near], points[asked] - self._origins[near])
            barycentric = np.column_stack([1 - local.sum(axis=1), local])
            depth = barycentric.min(axis=1)
            order = np.lexsort([near, -depth, asked])
            best = order[np.diff(asked[order], prepend=-1) > 0]
            best = best[depth[best] > -1e-6]
            cells[asked[best]] = near[best]
            weights[asked[best]] = barycentric[best]
        return cells, weights

    def _candidates(self, spots: Floats) -> tuple[Indices, Indices]:
        """The pairs of a spot and a cell whose box holds it. A few probes repay no tree of all cells."""
        if self._searches_left:
            low = np.fmin.reduce(spots)[:, None]
            high = np.fmax.reduce(spots)[:, None]
            near = np.flatnonzero(((self._low <= high) & (self._high >= low)).all(axis=0))
            if len(near) < len(self._origins) / _SEARCHES_BEFORE_TREE:
                self._searches_left -= 1
                asked, found = self._tree_of(near).query(shapely.points(spots))
                return asked, near[found]
            self._searches_left = 0
        return self._tree.query(shapely.points(spots))

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return self._tree_of(np.arange(len(self._origins)))

    def _tree_of(self, cells: Indices) -> shapely.STRtree:
        return shapely.STRtree(shapely.box(*self._low[:, cells], *self._high[:, cells]))


def _inverses(matrices: Floats) -> Floats:
    """LAPACK's call for each matrix costs ten times the closed form of a 2 × 2 one."""
    if matrices.shape[1] != 2:
        return np.linalg.inv(matrices)
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return (np.array([[d, -b], [-c, a]]) / (a * d - b * c)).transpose(2, 0, 1)
