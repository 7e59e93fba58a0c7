"""Prisms whose nodes have moved sideways, by other amounts at each height.

With x = ξ + V(ξ, z), the rise of U at fixed x is that along the prism's edge, less ∂V/∂z · ∇U.
"""

import numpy as np
from scipy import sparse

from pesca_fem.fem.extruded import ExtrudedSpace, _nearest_areas

SIMPSON = np.array([1, 4, 1]) / 6
SLOPES = np.array([[-3, 4, -1], [-1, 0, 1], [1, -4, 3]])


class ShearedSpace(ExtrudedSpace):
    """A quadratic space whose z planes have each had one of the `moves`. The gas must stay where it is."""

    def __init__(self, mesh, order, moves):
        super().__init__(mesh, order)
        self._moves = np.empty((len(self.heights), *mesh.points.shape))
        self._moves[::2] = moves
        self._moves[1::2] = (moves[1:] + moves[:-1]) / 2

    def _areas(self, plane):
        return _nearest_areas(self.mesh.points + self._moves[plane], self.mesh.cells)

    def stiffness(self, along_z, in_plane):
        """The change is taken on all nodes, and passed on to those that a thinned mesh keeps."""
        size = len(self.mesh.points)
        coarse = self._coarse_meshes
        is_kept = coarse.of_plane >= 0
        halves = sparse.diags_array([0.5, 0.5], offsets=[-1, 1], shape=(len(is_kept),) * 2)
        between = sparse.diags_array(1.0 * is_kept) + sparse.diags_array(1.0 * ~is_kept) @ halves
        lifts = sparse.block_diag([coarse.lifts[max(each, 0)] for each in coarse.of_plane])
        filling = (sparse.kron(between, sparse.eye_array(size)) @ lifts).tocsr()

        stiffness = super().stiffness(along_z, in_plane)
        for z_cell, height in enumerate(self.thickness):
            moves = self._moves[2 * z_cell : 2 * z_cell + 3]
            if moves.any():
                after, before = (
                    _z_cell(self.mesh, each, height, along_z[z_cell], in_plane[z_cell])
                    for each in (moves, 0 * moves)
                )
                own = filling[2 * z_cell * size : (2 * z_cell + 3) * size]
                stiffness = stiffness + own.T @ (after - before) @ own
        return stiffness.tocsr()

    def load(self, density):
        total = np.zeros((len(self.heights), len(self.mesh.points)))
        for z_cell in np.flatnonzero(density.any(axis=1)):
            for plane, weight in enumerate(SIMPSON * self.thickness[z_cell], start=2 * z_cell):
                np.add.at(
                    total[plane], self.mesh.cells, weight * density[z_cell, :, None] * self._areas(plane)
                )
        return total.ravel()

    def facet_dofs(self, sheet):
        dofs, areas = super().facet_dofs(sheet)
        z_planes, triangles = self.mesh.sheets[sheet].T
        for each in np.unique(z_planes):
            areas[z_planes == each] = self._areas(2 * each)[triangles[z_planes == each]]
        return dofs, areas


def _z_cell(mesh, moves, height, along_z, in_plane):
    """The stiffness on its three planes."""
    size = len(mesh.points)
    tilt = (moves[2] - moves[0]) / height
    total = 0
    for plane, weight in enumerate(SIMPSON * height):
        points = mesh.points + moves[plane]
        areas = _nearest_areas(points, mesh.cells)
        slopes = [sparse.kron(np.eye(3)[[plane]], each, "csr") for each in _slopes(points, mesh.cells)]
        along_edge = sparse.kron(SLOPES[[plane]] / height, sparse.eye_array(size), "csr")
        terms = [(each, in_plane * areas.sum(axis=1)) for each in slopes]
        for nodes, shares in zip(mesh.cells.T, areas.T, strict=True):
            sideways = sum(sparse.diags_array(tilt[nodes, axis]) @ slopes[axis] for axis in range(2))
            terms.append((along_edge[nodes] - sideways, along_z * shares))
        total = total + sum(each.T @ sparse.diags_array(weight * factors) @ each for each, factors in terms)
    return total


def _slopes(points, cells):
    """From values on the nodes to ∂/∂x and ∂/∂y in each triangle."""
    planes = np.linalg.inv(np.concatenate([points[cells], np.ones((len(cells), 3, 1))], axis=2))
    starts = np.arange(0, cells.size + 1, 3)
    shape = len(cells), len(points)
    return [sparse.csr_array((planes[:, axis].ravel(), cells.ravel(), starts), shape) for axis in range(2)]
