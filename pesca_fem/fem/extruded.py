"""Elements on prisms: linear in the plane, and linear or quadratic along z.

The matrices are Kronecker products of 2D and 1D ones. Both mass matrices are lumped, by Voronoi cells
and by Gauss-Lobatto, which keeps the order of accuracy and leaves about a third of the non-zeros.
"""

from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Mask, Sparse
from ..constants import RESOLUTION
from ..meshing.cells import measures, prisms, stacked
from ..meshing.tagged import TaggedMesh
from .blocks import Blocks
from .coarse_base_meshes import CoarseBaseMeshes
from .locator import Locator
from .simplex import assemble_stiffness, make_basis
from .space import Space, opposite_points

# On the unit interval, for each order: the stiffness and the quadrature weights.
_STIFFNESS = {1: np.array([[1, -1], [-1, 1]]), 2: np.array([[7, -8, 1], [-8, 16, -8], [1, -8, 7]]) / 3}
WEIGHTS = {1: np.array([1, 1]) / 2, 2: np.array([1, 4, 1]) / 6}


class _Term(NamedTuple):
    """The mass or the stiffness in the plane, for a `pattern` of ε, between two meshes' nodes."""

    coarseness: int
    pattern: bytes
    is_lateral: bool
    rows: int
    columns: int


class ExtrudedSpace(Space):
    """The dofs are the base mesh's vertices at each of `heights`, from the bottom up."""

    def __init__(self, mesh: TaggedMesh, order: int) -> None:
        super().__init__(mesh, order)
        assert mesh.z_planes is not None
        self.z_planes = mesh.z_planes
        self.thickness = np.diff(mesh.z_planes)
        count = len(mesh.z_planes)
        self.heights = np.interp(np.arange((count - 1) * order + 1) / order, np.arange(count), mesh.z_planes)
        self.basis = make_basis(mesh.points, mesh.cells, 1)
        self._shares = _nearest_areas(mesh.points, mesh.cells)

    @cached_property
    def points(self) -> Floats:
        return stacked(self.mesh.points, self.heights)

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.mesh.points, self.mesh.cells)

    def lumped(self, factors: Floats) -> Floats:
        """The area of each vertex of the base mesh, with a factor on each triangle's part."""
        return np.bincount(self.mesh.cells.ravel(), (self._shares * factors[:, None]).ravel())

    def stiffness(self, along_z: Floats, in_plane: Floats) -> Sparse:
        """Each z cell couples its planes by S ⊗ M / h + h W ⊗ L.

        S and W are the stiffness and the weights on the unit interval, M the lumped mass and L the
        stiffness in the plane, and h the thickness.
        """
        coarse_meshes = self._coarse_meshes
        blocks = Blocks(len(self.heights), len(self.mesh.points))
        terms: set[_Term] = set()
        for z_cell in np.flatnonzero(along_z.any(axis=1)).tolist():
            coarseness = coarse_meshes.of_z_cell[z_cell]
            height = self.thickness[z_cell]
            planes = coarse_meshes.planes_of(z_cell)
            vertical = _STIFFNESS[len(planes) - 1] / height
            weights = WEIGHTS[len(planes) - 1] * height
            for is_lateral, factors in (False, vertical), (True, np.diag(weights)):
                # Z cells that differ only by a factor on ε share their matrices in the plane.
                permittivity = (in_plane if is_lateral else along_z)[z_cell]
                largest = permittivity.max()
                pattern = (permittivity / largest).tobytes()
                for i, j in np.argwhere(factors):
                    term = _Term(coarseness, pattern, is_lateral, *coarse_meshes.of_plane[planes[[i, j]]])
                    blocks.add(planes[i], planes[j], largest * factors[i, j], term)
                    terms.add(term)
        return blocks.joined(self._matrices(terms))

    def _matrices(self, terms: set[_Term]) -> dict[Hashable, Sparse]:
        kinds = list({(term.coarseness, term.pattern) for term in terms})
        with ThreadPoolExecutor(2) as pool:
            pairs = pool.map(lambda kind: self.in_plane(kind[0], np.frombuffer(kind[1])), kinds)
            of_kind = dict(zip(kinds, pairs, strict=True))
        return {
            term: self._coarse_meshes.projected(
                of_kind[term.coarseness, term.pattern][term.is_lateral],
                term.coarseness,
                term.rows,
                term.columns,
            )
            for term in terms
        }

    def in_plane(self, coarseness: int, pattern: Floats) -> tuple[Sparse, Sparse]:
        """The lumped mass and the stiffness of a coarse mesh.

        Only the base mesh itself can have a pattern.
        """
        if coarseness == 0:
            area = self.lumped(pattern)
            lateral = assemble_stiffness(self.basis, pattern)
        else:
            lateral = self._coarse_meshes.laplacian(coarseness)
            # With these areas a uniform field passes from one coarse mesh to the next exactly.
            area = self._coarse_meshes.lifts[coarseness].T @ self.lumped(pattern)
        mass = sparse.diags_array(area).tocsr()
        return mass, lateral

    def along_z(self, permittivity: Floats) -> tuple[Floats, Floats]:
        """The dense stiffness and the lumped mass on the `heights`, for each z cell's two components of ε."""
        stiffness = np.zeros((len(self.heights),) * 2)
        mass = np.zeros(len(self.heights))
        for z_cell, ((vertical, lateral), height) in enumerate(
            zip(permittivity, self.thickness, strict=True)
        ):
            planes = slice(z_cell * self.order, (z_cell + 1) * self.order + 1)
            stiffness[planes, planes] += vertical * _STIFFNESS[self.order] / height
            mass[planes] += lateral * WEIGHTS[self.order] * height
        return stiffness, mass

    @cached_property
    def _coarse_meshes(self) -> CoarseBaseMeshes:
        return CoarseBaseMeshes(self.mesh, self.order)

    @property
    def unknowns(self) -> int:
        return self._coarse_meshes.unknowns

    def gathered(self, load: Floats) -> Floats:
        return self._coarse_meshes.gathered(load)

    def filled_in(self, values: Floats) -> Floats:
        return self._coarse_meshes.filled_in(values)

    def plane_at(self, height: float) -> Sparse:
        """The matrix that takes values on all dofs to the base mesh's nodes, on the z plane at a `height`."""
        plane = int(abs(self.heights - height).argmin())
        count = len(self.mesh.points)
        lift = self._coarse_meshes.lifts[self._coarse_meshes.of_plane[plane]]
        return lift @ sparse.eye_array(count, count * len(self.heights), k=plane * count, format="csr")

    def point_load(self, points: Floats, charges: Floats) -> Floats:
        """Σ q v, for charges at rows of (x, y, z) in the mesh."""
        z_cells, triangles, barycentric, share = self.located(points)
        along_z = np.vander(share, self.order + 1, increasing=True) @ self._lagrange
        planes = self.order * z_cells[:, None] + np.arange(self.order + 1)
        dofs = planes[:, :, None] * len(self.mesh.points) + self.mesh.cells[triangles][:, None, :]
        weights = charges[:, None, None] * along_z[:, :, None] * barycentric[:, None, :]
        return np.bincount(dofs.ravel(), weights.ravel(), len(self.heights) * len(self.mesh.points))

    def located(self, points: Floats) -> tuple[Indices, Indices, Floats, Floats]:
        """Each point's z cell and triangle, its barycentric coordinates, and its share of the height."""
        triangles, barycentric = self._locator(points[:, :2])
        z = points[:, 2]
        z_cells = np.clip(np.searchsorted(self.z_planes, z) - 1, 0, len(self.thickness) - 1)
        return z_cells, triangles, barycentric, (z - self.z_planes[z_cells]) / self.thickness[z_cells]

    @cached_property
    def _lagrange(self) -> Floats:
        """From the powers of a share of a z cell's height to the weights of its planes."""
        return np.linalg.inv(np.vander(np.linspace(0, 1, self.order + 1), increasing=True))

    def load(self, density: Floats) -> Floats:
        total = np.zeros((len(self.heights), len(self.mesh.points)))
        for z_cell in np.flatnonzero(density.any(axis=1)):
            weights = WEIGHTS[self.order] * self.thickness[z_cell]
            planes = slice(z_cell * self.order, (z_cell + 1) * self.order + 1)
            total[planes] += np.outer(weights, self.lumped(density[z_cell]))
        return total.ravel()

    def touching(self, cells: Mask) -> Mask:
        touched = np.zeros((len(self.heights), len(self.mesh.points)), dtype=bool)
        for z_cell in np.flatnonzero(cells.any(axis=1)):
            touched[z_cell * self.order : (z_cell + 1) * self.order + 1, self.mesh.cells[cells[z_cell]]] = (
                True
            )
        return touched.ravel()

    def facet_dofs(self, sheet: str) -> tuple[Indices, Floats]:
        z_planes, triangles = self.mesh.sheets[sheet].T
        first = z_planes * self.order * len(self.mesh.points)
        return self.mesh.cells[triangles] + first[:, None], self._shares[triangles]

    def evaluate(self, values: Floats, points: Floats) -> tuple[Floats, Floats]:
        z_cell, cells, barycentric, share = self.located(points)
        z = points[:, 2]
        # Interpolate along z at the three corners of the triangle, and then between those.
        planes = self.order * z_cell[:, None] + np.arange(self.order + 1)
        corners = values.reshape(len(self.heights), -1)[
            planes[:, :, None], self.mesh.cells[cells][:, None, :]
        ]
        lagrange = self._lagrange
        powers = np.vander(share, self.order + 1, increasing=True)
        derivative = (powers[:, :-1] * np.arange(1, self.order + 1)) @ lagrange[1:]
        in_plane = np.einsum("nk,nkv->nv", powers @ lagrange, corners)
        lateral = np.einsum("ni,nij->nj", in_plane[:, 1:] - in_plane[:, :1], self._locator.inverse[cells])
        vertical = np.einsum("nk,nkv,nv->n", derivative, corners, barycentric) / self.thickness[z_cell]
        inside = (cells >= 0) & (z >= self.z_planes[0] - RESOLUTION) & (z <= self.z_planes[-1] + RESOLUTION)
        hole = np.where(inside, 0, np.nan)
        return (in_plane * barycentric).sum(axis=1) + hole, np.column_stack([lateral, vertical]) + hole[
            :, None
        ]

    def mirror_image(self, axis: int) -> Indices | None:
        opposite = opposite_points(self.mesh.points, axis)
        if opposite is None:
            return None
        return (opposite + len(opposite) * np.arange(len(self.heights))[:, None]).ravel()

    def display_cells(self) -> tuple[Indices, Indices]:
        owners = np.arange(self.mesh.fill.size).reshape(self.mesh.fill.shape)
        cells = prisms(self.mesh.points, self.mesh.cells, len(self.heights))
        return cells, np.repeat(owners, self.order, axis=0).ravel()


def _nearest_areas(points: Floats, triangles: Indices) -> Floats:
    """The part of each triangle that is nearest to each vertex; an obtuse one gives half to its blunt one.

    With equal thirds, the density at a node would depend on how many neighbours the node happens to have.
    """
    corners = points[triangles]
    area = measures(points, triangles)[:, None]
    ahead = np.roll(corners, -1, axis=1) - corners
    behind = np.roll(corners, 1, axis=1) - corners
    cotangents = (ahead * behind).sum(axis=2) / (2 * area)
    facing = ((ahead - behind) ** 2).sum(axis=2) * cotangents / 8
    voronoi = facing.sum(axis=1, keepdims=True) - facing
    return np.where(
        (cotangents < 0).any(axis=1, keepdims=True), area / np.where(cotangents < 0, 2, 4), voronoi
    )
