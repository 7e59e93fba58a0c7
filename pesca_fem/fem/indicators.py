"""Where a mesh's error in one quantity comes from.

With z the quantity's dual solution, its error is ∫ ε ∇(U − U_h) · ∇(z − z_h). So a cell's share is bounded by

    √(η²(U) η²(z)) / ε,     η² = h² ∫ (ρ + ∇ · ε∇U)² + Σ h ∫ (jump of ε ∂U/∂n)²,

the product of two residuals. The dual vanishes on gates and on a pinned surface, so the corner between them,
whose energy is infinite, is refined only as far as the quantity needs. In 3D, the jumps between triangles and
those between z cells are kept apart, since the two are refined apart.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..meshing.cells import edges_of, measures
from .extruded import ExtrudedSpace
from .simplex import SimplexSpace
from .space import Space

# The gradient of each quadratic shape function at each vertex, in terms of the barycentric gradients.
_AT_VERTICES = np.zeros((3, 6, 3))
for _vertex in range(3):
    _AT_VERTICES[_vertex, range(3), range(3)] = 4 * np.eye(3)[_vertex] - 1
    for _edge, _ends in enumerate([(0, 1), (1, 2), (0, 2)], start=3):
        if _vertex in _ends:
            _AT_VERTICES[_vertex, _edge, sum(_ends) - _vertex] = 4


class Pairing(NamedTuple):
    """A potential and a dual. `charged` marks the dofs whose flux may jump; `density` is in e/nm³."""

    potential: Floats
    dual: Floats
    charged: Mask
    density: Floats


class Indicators(NamedTuple):
    """The error that each triangle answers for and, in 3D, each z cell."""

    triangles: Floats
    z_cells: Floats

    @property
    def total(self) -> float:
        return float(self.triangles.sum() + self.z_cells.sum())


class _Triangles:
    """The jumps of flux between neighbouring triangles."""

    def __init__(self, points: Floats, cells: Floats) -> None:
        self.cells = cells
        self.area = measures(points, cells)
        inverse = np.linalg.inv((points[cells[:, 1:]] - points[cells[:, :1]]).transpose(0, 2, 1))
        self.gradients = np.concatenate([-inverse.sum(axis=1, keepdims=True), inverse], axis=1)
        self.edges, self.sides = edges_of(cells)
        self.normals = -2 * self.area[:, None, None] * self.gradients  # outward, as long as their sides
        self.aspect = 2 * self.area[:, None] / (self.normals**2).sum(axis=2)

    def jumps(self, flux: Floats, counted: Mask) -> Floats:
        """Σ h ∫ jump² over a triangle's sides, from the outward flux through each."""
        jump = np.bincount(self.sides.ravel(), flux.ravel()) * counted
        return (jump[self.sides] ** 2 * self.aspect).sum(axis=1)


def indicators(space: Space, permittivity: Floats, pairings: list[Pairing]) -> Indicators:
    """`permittivity` is absolute, for each cell."""
    if isinstance(space, ExtrudedSpace):
        base_mesh = _Triangles(space.mesh.points, space.mesh.cells)
        lateral = sum(_across_base_mesh(space, base_mesh, permittivity, pairing) for pairing in pairings)
        vertical = sum(_across_z_planes(space, permittivity, pairing) for pairing in pairings)
        return Indicators(np.asarray(lateral), np.asarray(vertical))
    assert isinstance(space, SimplexSpace)
    grid = _Triangles(space.mesh.points, space.basis.mesh.t.T)
    total = np.zeros(len(permittivity))
    for potential, dual, charged, density in pairings:
        counted = ~charged[grid.edges].min(axis=1)
        first = _residual(space, grid, permittivity, potential, density, counted)
        second = _residual(space, grid, permittivity, dual, 0 * density, counted)
        total += _per_permittivity(np.sqrt(first * second), permittivity)
    return Indicators(total, np.empty(0))


def _per_permittivity(values: Floats, permittivity: Floats) -> Floats:
    return np.divide(values, permittivity, out=np.zeros(values.shape), where=permittivity > 0)


def _residual(
    space: SimplexSpace,
    grid: _Triangles,
    permittivity: Floats,
    values: Floats,
    density: Floats,
    counted: Mask,
) -> Floats:
    """η² of each triangle, from the flux through each of its sides at that side's two ends."""
    local = values[space.basis.element_dofs.T]
    weights = (
        np.einsum("vdb,nd->nvb", _AT_VERTICES, local) if space.order == 2 else np.stack([local] * 3, axis=1)
    )
    flux = permittivity[:, None, None] * np.einsum("nvb,nbx,nsx->nsv", weights, grid.gradients, grid.normals)
    # Vertices are sorted within a triangle, so neighbours agree on which end of a side comes first.
    start = flux[:, range(3), [1, 0, 0]]
    end = flux[:, range(3), [2, 2, 1]]
    inside = ((start + end).sum(axis=1) / 2 + density * grid.area) ** 2 * grid.aspect.min(axis=1)
    return inside + grid.jumps((start + end) / 2, counted) + grid.jumps((start - end) / 2, counted) / 3


def _across_base_mesh(
    space: ExtrudedSpace, base_mesh: _Triangles, permittivity: Floats, pairing: Pairing
) -> Floats:
    """Each triangle's share: the jumps of lateral flux round it, integrated along z."""
    fields = [values.reshape(len(space.heights), -1) for values in (pairing.potential, pairing.dual)]
    coupling = np.einsum("nbx,nsx->nsb", base_mesh.gradients, base_mesh.normals)
    total = np.zeros(len(base_mesh.cells))
    for z_cell, local in enumerate(permittivity):
        counted = np.bincount(base_mesh.sides.ravel(), np.repeat(local == 0, 3)) == 0
        for plane in range(z_cell * space.order, (z_cell + 1) * space.order + 1):
            first, second = (
                base_mesh.jumps(
                    local[:, None] * np.einsum("nsb,nb->ns", coupling, field[plane][base_mesh.cells]), counted
                )
                for field in fields
            )
            total += (
                _per_permittivity(np.sqrt(first * second), local)
                * space.thickness[z_cell]
                / (space.order + 1)
            )
    return total


def _across_z_planes(space: ExtrudedSpace, permittivity: Floats, pairing: Pairing) -> Floats:
    """From the first derivative along z that the elements lack, seen in the change of the last they have."""
    order = space.order
    cells = space.mesh.cells
    thickness = space.thickness[:, None]
    charged = pairing.charged.reshape(len(space.heights), -1)[order:-1:order, cells].any(axis=2)
    counted = ~charged & (permittivity[1:] > 0) & (permittivity[:-1] > 0)
    residuals = []
    for values, density in (pairing.potential, pairing.density), (pairing.dual, 0 * pairing.density):
        means = values.reshape(len(space.heights), -1)[:, cells].mean(axis=2)
        highest = np.diff(means, order, axis=0)[::order] / (thickness / order) ** order
        # What is continuous between z cells is the flux, and the curvature less that of the dopants.
        smooth = highest * permittivity if order == 1 else highest + _per_permittivity(density, permittivity)
        change = counted * np.diff(smooth, axis=0) / ((thickness[1:] + thickness[:-1]) / 2)
        squares = np.pad(change**2, [(1, 1), (0, 0)])
        weight = thickness**3 if order == 1 else permittivity**2 * thickness**5 / 60
        residuals.append(weight * (squares[:-1] + squares[1:]))
    area = measures(space.mesh.points, cells)
    return _per_permittivity(np.sqrt(residuals[0] * residuals[1]), permittivity) @ area
