"""Linear and quadratic elements on triangles, and linear ones on tetrahedra.

scikit-fem assembles K_ij = ∫ ε ∇φ_i · ∇φ_j and f_i = ∫ ρ φ_i. A sheet is lumped: its node i stands for the
length or area ∫ φ_i over it, which on a quadratic segment is Simpson's 1/6, 2/3 and 1/6.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.helpers import dot, grad

from ..arrays import Floats, Indices, Mask, Sparse
from ..meshing.cells import find_rows, measures
from ..meshing.tagged import TaggedMesh
from .locator import Locator
from .space import Space, opposite_points

_ELEMENTS = {(2, 1): skfem.ElementTriP1, (2, 2): skfem.ElementTriP2, (3, 1): skfem.ElementTetP1}
_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]


def make_basis(points: Floats, cells: Indices, order: int) -> Any:
    dimension = points.shape[1]
    grid = (skfem.MeshTri if dimension == 2 else skfem.MeshTet)(
        points.T.copy(), cells.T.copy(), validate=False
    )
    element = _ELEMENTS[dimension, order]()
    if order == 2:
        return skfem.Basis(grid, element, intorder=2)
    # One point is exact for linear elements, where scikit-fem would take three or four.
    centroid = np.full((dimension, 1), 1 / (dimension + 1))
    volume = np.array([1 / math.factorial(dimension)])
    return skfem.Basis(grid, element, quadrature=(centroid, volume))


def assemble_stiffness(basis: Any, permittivity: Floats) -> Sparse:
    form = skfem.BilinearForm(lambda u, v, _: permittivity[:, None] * dot(grad(u), grad(v)))
    return sparse.csr_array(form.assemble(basis))


def assemble_load(basis: Any, density: Floats) -> Floats:
    return skfem.LinearForm(lambda v, _: density[:, None] * v).assemble(basis)


class SimplexSpace(Space):
    """The dofs are the vertices, followed for order 2 by the middles of the edges."""

    def __init__(self, mesh: TaggedMesh, order: int) -> None:
        super().__init__(mesh, order)
        self.basis = make_basis(mesh.points, mesh.cells, order)

    @cached_property
    def points(self) -> Floats:
        grid = self.basis.mesh
        return (
            self.mesh.points if self.order == 1 else np.vstack([grid.p.T, grid.p.T[grid.facets].mean(axis=0)])
        )

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.mesh.points, self.basis.mesh.t.T)

    def stiffness(self, along_z: Floats, in_plane: Floats) -> Sparse:
        matrix = assemble_stiffness(self.basis, in_plane)
        excess = along_z - in_plane
        if excess.any():
            form = skfem.BilinearForm(lambda u, v, _: excess[:, None] * grad(u)[-1] * grad(v)[-1])
            matrix = matrix + sparse.csr_array(form.assemble(self.basis))
        return matrix

    def load(self, density: Floats) -> Floats:
        return assemble_load(self.basis, density)

    def touching(self, cells: Mask) -> Mask:
        return np.bincount(self.basis.element_dofs[:, cells].ravel(), minlength=self.basis.N) > 0

    def facet_dofs(self, sheet: str) -> tuple[Indices, Floats]:
        facets = self.mesh.sheets[sheet]
        sizes = measures(self.mesh.points, facets)[:, None]
        if self.order == 1:
            return facets, sizes * np.full(facets.shape[1], 1 / facets.shape[1])
        edges = self.basis.mesh.facets.T
        near = np.flatnonzero(np.isin(edges[:, 0], facets))
        middles = len(self.mesh.points) + near[find_rows(edges[near], facets)] if len(facets) else near
        return np.column_stack([facets[:, 0], middles, facets[:, 1]]), sizes * [1 / 6, 2 / 3, 1 / 6]

    def evaluate(self, values: Floats, points: Floats) -> tuple[Floats, Floats]:
        cells, barycentric = self._locator(points)
        value = np.where(cells < 0, np.nan, 0)
        slope = np.zeros(points.shape[::-1])
        for number, dofs in enumerate(self.basis.element_dofs):
            shape, derivative = self.basis.elem.lbasis(barycentric[:, 1:].T, number)
            value += values[dofs[cells]] * shape
            slope += values[dofs[cells]] * derivative
        return value, np.einsum("in,nij->nj", slope + 0 * value, self._locator.inverse[cells])

    def mirror_image(self, axis: int) -> Indices | None:
        return opposite_points(self.points, axis)

    def display_cells(self) -> tuple[Indices, Indices]:
        dofs = self.basis.element_dofs.T
        owners = np.arange(len(self.mesh.cells))
        return (
            (dofs, owners) if self.order == 1 else (dofs[:, _QUARTERS].reshape(-1, 3), np.repeat(owners, 4))
        )
