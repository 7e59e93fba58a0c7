"""How a quantity changes when the nodes of the mesh move, for a potential U and its dual z.

Let each point move by V, and carry its values with it. The residual f − K U then changes, and z weighs that:

    δJ = ∫ T_kj ∂_j V_k,     T_kj = ε_j (∂_k U ∂_j z + ∂_j U ∂_k z) − δ_kj (∇U · ε∇z − ρ z).

T is Maxwell's stress, between U and z. Its integral over a shell round a gate is the force on that, and needs
no field on the metal itself, where that is singular. V is linear in each cell, so δJ = Σ F · V over the
vertices. These are the *forces* F.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Sparse
from ..meshing.cells import measures
from .extruded import WEIGHTS, ExtrudedSpace
from .simplex import SimplexSpace

# On the unit interval, for each order: the slope at each node from the values at all of them.
_SLOPES = {1: np.array([[-1, 1], [-1, 1]]), 2: np.array([[-3, 4, -1], [-1, 0, 1], [1, -4, 3]])}


class Fields(NamedTuple):
    """A `potential` and a `dual` on all dofs. Each cell has ε `along_z`, ε `in_plane` and a `density` ρ."""

    potential: Floats
    dual: Floats
    along_z: Floats
    in_plane: Floats
    density: Floats


class Triangles:
    """Matrices from values on the vertices to their `mean` in each triangle, and to their two `slopes`."""

    def __init__(self, points: Floats, cells: Indices) -> None:
        self.areas = measures(points, cells)
        inverse = np.linalg.inv((points[cells[:, 1:]] - points[cells[:, :1]]).transpose(0, 2, 1))
        gradients = np.concatenate([-inverse.sum(axis=1, keepdims=True), inverse], axis=1)

        def matrix(entries: Floats) -> Sparse:
            starts = np.arange(0, cells.size + 1, 3)
            return sparse.csr_array((entries.ravel(), cells.ravel(), starts), (len(cells), len(points)))

        self.mean = matrix(np.full(cells.shape, 1 / 3))
        self.slopes = matrix(gradients[..., 0]), matrix(gradients[..., 1])

    def forces(self, stress: Floats) -> Floats:
        """A row for each vertex, from ∫ T over each triangle as [k, j, triangle]."""
        return np.column_stack([self.slopes[0].T @ row[0] + self.slopes[1].T @ row[1] for row in stress])


def section_forces(space: SimplexSpace, triangles: Triangles, fields: Fields) -> Floats:
    """Along x and z, on each vertex of a section."""
    potential = space.basis.interpolate(fields.potential)
    dual = space.basis.interpolate(fields.dual)
    permittivity = np.array([fields.in_plane, fields.along_z])

    products = np.einsum("kcq,jcq,cq->kjc", potential.grad, dual.grad, space.basis.dx)  # ∫ ∂_k U ∂_j z
    energy = np.einsum("jjc,jc->c", products, permittivity)
    on_charge = fields.density * (np.asarray(dual) * space.basis.dx).sum(axis=1)
    stress = (products + products.transpose(1, 0, 2)) * permittivity
    return triangles.forces(stress - np.eye(2)[..., None] * (energy - on_charge))


def sideways_forces(space: ExtrudedSpace, triangles: Triangles, fields: Fields, shares: Floats) -> Floats:
    """Along x and y on the base mesh's vertices, for motions v(x, y) χ(z).

    Each row of `shares` holds one χ on the z planes. Where χ changes with z, the prisms are sheared.
    """
    stress = np.zeros((len(shares), 2, 2, len(triangles.areas)))
    shear = np.zeros((len(shares), 2, len(space.mesh.points)))
    in_cell = np.linspace(0, 1, space.order + 1)
    for z_cell in np.flatnonzero((shares[:, :-1] + shares[:, 1:]).any(axis=0)).tolist():
        height = space.thickness[z_cell]
        weights = WEIGHTS[space.order] * height
        potential, dual = (_InZCell(space, triangles, values, z_cell) for values in fields[:2])
        along_z, in_plane, density = (values[z_cell] * triangles.areas for values in fields[2:])

        # T_kj in the plane, for each triangle and each plane of the z cell.
        products = potential.slopes[:, None] * dual.slopes * in_plane[:, None]
        vertical = along_z[:, None] * (triangles.mean @ (potential.rise * dual.rise))
        on_charge = density[:, None] * (triangles.mean @ dual.values)
        own = products + products.transpose(1, 0, 2, 3)
        own[[0, 1], [0, 1]] -= products[0, 0] + products[1, 1] + vertical - on_charge

        # T_kz, integrated against each vertex's hat function.
        across = [
            (triangles.mean.T @ (along_z[:, None] * first.slopes[axis]) * second.rise) @ weights
            for axis in range(2)
            for first, second in [(potential, dual), (dual, potential)]
        ]
        across_z = np.reshape(across, (2, 2, -1)).sum(axis=1)

        for motion, (low, high) in enumerate(shares[:, z_cell : z_cell + 2]):
            if low or high:
                stress[motion] += own @ (weights * (low + (high - low) * in_cell))
                shear[motion] += (high - low) / height * across_z
    return np.array([triangles.forces(each) for each in stress]) + shear.transpose(0, 2, 1)


def vertical_forces(space: ExtrudedSpace, triangles: Triangles, fields: Fields) -> Floats:
    """Along z, on each z plane as a whole. Nothing above z = 0 is taken to move."""
    stress = np.zeros(len(space.thickness))  # T_zz, integrated over the plane and averaged over each z cell
    for z_cell in np.flatnonzero(space.z_planes[:-1] < 0).tolist():
        potential, dual = (_InZCell(space, triangles, values, z_cell) for values in fields[:2])
        vertical = space.lumped(fields.along_z[z_cell]) @ (potential.rise * dual.rise)
        lateral = (fields.in_plane[z_cell] * triangles.areas) @ (potential.slopes * dual.slopes).sum(axis=0)
        on_charge = space.lumped(fields.density[z_cell]) @ dual.values
        stress[z_cell] = (vertical - lateral + on_charge) @ WEIGHTS[space.order]
    return -np.diff(stress, prepend=0, append=0)


class _InZCell:
    """A function's `values`, its `rise` ∂/∂z and its `slopes` in the plane, with a column for each plane."""

    def __init__(self, space: ExtrudedSpace, triangles: Triangles, on_dofs: Floats, z_cell: int) -> None:
        planes = on_dofs.reshape(len(space.heights), -1)
        self.values = planes[z_cell * space.order : (z_cell + 1) * space.order + 1].T.copy()
        self.rise = self.values @ _SLOPES[space.order].T / space.thickness[z_cell]
        self.slopes = np.array([slope @ self.values for slope in triangles.slopes])
