"""The nodes of a gas, as a mesh of their own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats, Indices, Mask, Sparse
from ..device import Probe
from ..device.probes import probe_box
from ..errors import InputError
from .locator import Locator

_MOST_KEPT = 200  # probes whose sampling is remembered


@dataclass(frozen=True, eq=False)
class Sheet:
    """Nodes at x or (x, y), joined by segments or triangles. Each stands for a length or area, its weight."""

    dofs: Indices
    points: Floats
    cells: Indices
    weights: Floats
    height: float

    @classmethod
    def of(cls, cells: Indices, points: Floats, weights: Floats) -> "Sheet":
        """Number the dofs in `cells`, in order of x. `points` and `weights` cover all dofs."""
        dofs, local = np.unique(cells, return_inverse=True)
        order = np.lexsort(points[dofs, :-1].T[::-1])
        dofs, renumbered = dofs[order], np.argsort(order)[local.reshape(cells.shape)]
        return cls(dofs, points[dofs, :-1], renumbered, weights[dofs], float(points[dofs[0], -1]))

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.points, self.cells)

    @cached_property
    def edges(self) -> Indices:
        pairs = self.cells if self.cells.shape[1] == 2 else self.cells[:, [[0, 1], [1, 2], [2, 0]]]
        shape = len(self.dofs), len(self.dofs)
        keys = np.ravel_multi_index(tuple(np.sort(pairs.reshape(-1, 2), axis=1).T), shape)
        # Sorting is several times faster than the hashing of np.unique.
        keys = np.sort(keys)
        return np.column_stack(np.unravel_index(keys[np.diff(keys, prepend=-1) > 0], shape))

    def interpolation(self, points: Floats) -> Sparse:
        """The matrix that interpolates linearly between nodes. Its rows are empty outside the sheet."""
        cells, weights = self._locator(points)
        weights[weights < 1e-9] = 0
        rows = np.repeat(np.arange(len(points)), weights.shape[1])
        shape = len(points), len(self.dofs)
        matrix = sparse.csr_array((weights.ravel(), (rows, self.cells[cells].ravel())), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def sampling(self, probe: Probe) -> Sparse:
        """One row for a point. For a window, a row for each node in it and for points on its rim."""
        if probe not in self._samplings:
            if len(self._samplings) > _MOST_KEPT:
                self._samplings.clear()
            self._samplings[probe] = self._sampling(probe)
        return self._samplings[probe]

    @cached_property
    def _samplings(self) -> dict[Probe, Sparse]:
        return {}

    def _sampling(self, probe: Probe) -> Sparse:
        low, high = np.array(probe_box(probe)).T
        inside = self.points[((self.points >= low) & (self.points <= high)).all(axis=1)]
        shares = np.stack(np.meshgrid(*[np.linspace(0, 1, 33)] * len(low)), axis=-1).reshape(-1, len(low))
        rim = low + shares[((shares == 0) | (shares == 1)).any(axis=1)] * (high - low)
        matrix = self.interpolation(np.unique(np.vstack([inside, rim]), axis=0))
        matrix = matrix[np.diff(matrix.indptr) > 0]
        if not matrix.shape[0]:
            raise InputError(f"the probe at x = {probe.x} is off the gas's mesh. Move it further in.")
        return matrix

    def components(self, kept: Mask) -> Indices:
        """Number the connected groups of `kept` nodes from 0, in order of x. Other nodes get -1."""
        a, b = self.edges[kept[self.edges].all(axis=1)].T
        graph = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(len(kept), len(kept)))
        labels = np.full(len(kept), -1)
        labels[kept] = np.unique(connected_components(graph, directed=False)[1][kept], return_inverse=True)[1]
        return labels
