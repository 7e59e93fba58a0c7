"""The nodes of a gas, as a mesh of their own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats, Indices, Mask, Sparse
from ..device import Probe
from ..device.parts.probes import probe_box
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
        dofs = dofs[order]
        renumbered = np.argsort(order)[local.reshape(cells.shape)]
        return cls(dofs, points[dofs, :-1], renumbered, weights[dofs], float(points[dofs[0], -1]))

    def counterparts(self, other: "Sheet") -> Indices:
        """For each node of an `other` sheet, the same one if a mesh was only bent, and else the nearest."""
        if not np.array_equal(self.dofs[self.cells], other.dofs[other.cells]):
            return np.ravel(self.interpolation(other.points).argmax(axis=1))
        same = np.empty(len(other.dofs), dtype=int)
        same[other.cells] = self.cells
        return same

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.points, self.cells)

    @cached_property
    def edges(self) -> Indices:
        """Each pair of neighbouring nodes."""
        keys = self._sorted_sides()
        return self._pairs(keys[np.diff(keys, prepend=-1) > 0])

    @cached_property
    def rim(self) -> Indices:
        """Of those, in 3D, the ones that only one triangle has."""
        keys = self._sorted_sides()
        return self._pairs(keys[(np.diff(keys, prepend=-1) > 0) & (np.diff(keys, append=keys[-1] + 1) > 0)])

    def _sorted_sides(self) -> Indices:
        """A key for each side of each cell. Sorting is several times faster than the hashing of np.unique."""
        pairs = self.cells if self.cells.shape[1] == 2 else self.cells[:, [[0, 1], [1, 2], [2, 0]]]
        lower, higher = np.sort(pairs.reshape(-1, 2), axis=1).astype(np.int64).T
        return np.sort(lower * len(self.dofs) + higher)

    def _pairs(self, keys: Indices) -> Indices:
        return np.column_stack(np.divmod(keys, len(self.dofs)))

    def smooth(self, values: Floats, region: BaseGeometry) -> Callable[[Floats], Floats]:
        """A function of rows of (x, y) in a `region`, which is cubic between these values on the nodes.

        Waves need that. Chords would lift the bottom of a well by more than the nodes are off.
        """
        from scipy.interpolate import CloughTocher2DInterpolator, NearestNDInterpolator

        corners = self.points[self.cells]
        low, high = np.reshape(region.bounds, (2, 2))
        near = ((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)
        nodes = np.unique(self.cells[np.isin(self.cells, self.cells[near]).any(axis=1)])
        if len(nodes) > len(self.points) / 2:
            nodes = np.arange(len(self.points))
        corners = self._delaunay if len(nodes) == len(self.points) else self.points[nodes]
        cubic = CloughTocher2DInterpolator(corners, values[nodes], tol=1e-9)

        def at(points: Floats) -> Floats:
            found = cubic(points)
            outside = np.isnan(found)
            if outside.any():  # by round-off, on the rim of the gas
                found[outside] = NearestNDInterpolator(self.points[nodes], values[nodes])(points[outside])
            return found

        return at

    @cached_property
    def _delaunay(self) -> Any:
        """It is kept, since a map smooths many states of one sheet."""
        from scipy.spatial import Delaunay

        return Delaunay(self.points)

    def linear(self, values: Floats) -> Callable[[Floats], Floats]:
        """A function of rows of (x, y) that is linear between these values, and level beyond the sheet."""
        from scipy.interpolate import NearestNDInterpolator

        def at(points: Floats) -> Floats:
            weights = self.interpolation(points)
            found = weights @ values
            outside = np.diff(weights.indptr) == 0
            if outside.any():
                found[outside] = NearestNDInterpolator(self.points, values)(points[outside])
            return found

        return at

    def interpolation(self, points: Floats) -> Sparse:
        """The matrix that interpolates linearly between nodes. Its rows are empty outside the sheet."""
        cells, weights = self._locator(points)
        weights[weights < 1e-9] = 0
        rows = np.repeat(np.arange(len(points)), weights.shape[1])
        shape = len(points), len(self.dofs)
        matrix = sparse.csr_array((weights.ravel(), (rows, self.cells[cells].ravel())), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def curved_interpolation(self, points: Floats) -> Sparse:
        """The same for a smooth function. It stands in for `smooth` where the transpose is needed.

        With the linear weights λ_i, u(x) = Σ λ_i (u_i + ½ ∇u_i · (x − x_i)) is exact for a parabola.
        """
        linear = self.interpolation(points).tocoo()
        from_nodes = points[linear.row] - self.points[linear.col]
        curved = linear.tocsr()
        for distances, slopes in zip(from_nodes.T, self._slopes, strict=True):
            levers = sparse.csr_array((linear.data * distances, (linear.row, linear.col)), linear.shape)
            curved = curved + levers @ slopes / 2
        return curved

    @cached_property
    def _slopes(self) -> list[Sparse]:
        """The matrices of ∂/∂x and ∂/∂y on the nodes, from the plane that best fits each one's neighbours."""
        nodes, neighbours = np.vstack([self.edges, self.edges[:, ::-1]]).T
        steps = self.points[neighbours] - self.points[nodes]
        weighted = steps / (steps**2).sum(axis=1, keepdims=True) ** 1.5
        moments = np.zeros((len(self.points), 2, 2))
        np.add.at(moments, nodes, weighted[:, :, None] * steps[:, None])
        shares = np.linalg.solve(moments[nodes], weighted[..., None])[..., 0]
        entries = np.tile(nodes, 2), np.concatenate([neighbours, nodes])
        return [sparse.csr_array((np.concatenate([each, -each]), entries)) for each in shares.T]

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
