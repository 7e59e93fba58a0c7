"""The unknowns of a thinned extruded mesh, and the interpolation from them to all of its nodes.

Every vector keeps an entry for each node of the base mesh at each height, and the stiffness has empty rows
for those that are no unknowns. Where two z cells of different coarse meshes meet, the plane between them has
the nodes of the coarser, and the finer z cell sees their interpolant.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Sparse, compact
from ..meshing.tagged import TaggedMesh, Thinning
from .locator import Locator
from .simplex import assemble_stiffness, make_basis

_NO_UNKNOWNS = -1


class CoarseBaseMeshes:
    """`of_z_cell` and `of_plane` hold the coarseness of the mesh that each uses. 0 is the base mesh."""

    def __init__(self, mesh: TaggedMesh, order: int) -> None:
        z_cells = len(mesh.fill)
        thinning = mesh.thinning or Thinning((), np.zeros(z_cells, dtype=int), np.zeros(z_cells, dtype=bool))
        self._points = mesh.points
        self._cells = (mesh.cells, *thinning.coarse_meshes)
        self._order = order
        self.of_z_cell = coarseness = thinning.coarseness_of
        self.of_plane = np.empty(z_cells * order + 1, dtype=int)
        self.of_plane[::order] = np.maximum(np.append(coarseness, 0), np.append(0, coarseness))
        if order == 2:
            self.of_plane[1::2] = np.where(thinning.linear, _NO_UNKNOWNS, coarseness)
        self._nodes = [np.flatnonzero(np.bincount(cells.ravel())) for cells in self._cells]

    @property
    def unknowns(self) -> int:
        return sum(len(self._nodes[coarseness]) for coarseness in self.of_plane if coarseness != _NO_UNKNOWNS)

    def planes_of(self, z_cell: int) -> Indices:
        planes = z_cell * self._order + np.arange(self._order + 1)
        return planes[self.of_plane[planes] != _NO_UNKNOWNS]

    @cached_property
    def lifts(self) -> list[Sparse]:
        """For each coarseness, the matrix that interpolates, through each finer mesh, to the base mesh."""
        size = len(self._points)
        lifts = [sparse.eye_array(size, format="csr")]
        for finer, kept, cells in zip(self._nodes, self._nodes[1:], self._cells[1:], strict=False):
            dropped = np.setdiff1d(finer, kept, assume_unique=True)
            found, weights = Locator(self._points, cells)(self._points[dropped])
            assert (found >= 0).all(), "a tier covers the whole plan"
            weights[weights < 1e-12] = 0
            rows = np.append(kept, np.repeat(dropped, 3))
            columns = np.append(kept, cells[found])
            step = sparse.csr_array((np.append(np.ones(len(kept)), weights), (rows, columns)), (size, size))
            lifts.append(lifts[-1] @ step)
        return lifts

    def laplacian(self, coarseness: int) -> Sparse:
        nodes = self._nodes[coarseness]
        cells = self._cells[coarseness]
        basis = make_basis(self._points[nodes], np.searchsorted(nodes, cells), 1)
        own = assemble_stiffness(basis, np.ones(len(cells))).tocoo()
        return sparse.csr_array((own.data, (nodes[own.row], nodes[own.col])), (len(self._points),) * 2)

    def projected(self, block: Sparse, coarseness: int, rows: int, columns: int) -> Sparse:
        """A block of a z cell of that `coarseness`, on the coarser meshes of its `rows` and `columns`."""
        if rows != coarseness:
            block = self.lifts[rows].T.tocsr() @ block
        if columns != coarseness:
            block = block @ self.lifts[columns]
        return compact(block.sorted_indices())

    def gathered(self, load: Floats) -> Floats:
        planes = load.reshape(len(self.of_plane), -1).copy()
        for middle in np.flatnonzero(self.of_plane == _NO_UNKNOWNS):
            planes[[middle - 1, middle + 1]] += planes[middle] / 2
            planes[middle] = 0
        for plane in np.flatnonzero(self.of_plane > 0):
            planes[plane] = self.lifts[self.of_plane[plane]].T @ planes[plane]
        return planes.ravel()

    def filled_in(self, values: Floats) -> Floats:
        planes = values.reshape(len(self.of_plane), -1).copy()
        for plane in np.flatnonzero(self.of_plane > 0):
            planes[plane] = self.lifts[self.of_plane[plane]] @ planes[plane]
        middles = np.flatnonzero(self.of_plane == _NO_UNKNOWNS)
        planes[middles] = (planes[middles - 1] + planes[middles + 1]) / 2
        return planes.ravel()
