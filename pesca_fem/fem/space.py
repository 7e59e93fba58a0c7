"""What the finite-element spaces on simplices and on extruded triangles have in common.

A function is U = Σ U_i φ_i, where the basis function φ_i is 1 at the point of dof i and 0 at those of all
others.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, Mask, Sparse
from ..meshing.tagged import TaggedMesh, group
from .sheet import Sheet


class Space(ABC):
    """Continuous piecewise polynomials on a mesh. Values per cell are shaped like the mesh's fill."""

    def __init__(self, mesh: TaggedMesh, order: int) -> None:
        self.mesh = mesh
        self.order = order

    @property
    @abstractmethod
    def points(self) -> Floats:
        """The position of each dof, in nm."""

    @abstractmethod
    def stiffness(self, along_z: Floats, in_plane: Floats) -> Sparse:
        """∫ ∇u · ε ∇v, for a permittivity with these two components."""

    @abstractmethod
    def load(self, density: Floats) -> Floats:
        """∫ ρ v."""

    @abstractmethod
    def touching(self, cells: Mask) -> Mask:
        """Which dofs belong to any of the cells."""

    @abstractmethod
    def facet_dofs(self, sheet: str) -> tuple[Indices, Floats]:
        """The dofs of each facet of a sheet, in order along it, and ∫ v over the facet for each."""

    @abstractmethod
    def evaluate(self, values: Floats, points: Floats) -> tuple[Floats, Floats]:
        """A function's values and gradients at `points`, or NaN outside the mesh."""

    @abstractmethod
    def mirror_image(self, axis: int) -> Indices | None:
        """The dof opposite each, across the domain's centre, if all have one."""

    @abstractmethod
    def display_cells(self) -> tuple[Indices, Indices]:
        """Linear cells that join all the dofs, and the flat index of the mesh cell that each lies in."""

    @property
    def unknowns(self) -> int:
        """The number of dofs, less those that are only interpolated from others."""
        return len(self.points)

    def gathered(self, load: Floats) -> Floats:
        """A load, with the share of each interpolated dof passed on to those that it follows."""
        return load

    def filled_in(self, values: Floats) -> Floats:
        """A function, with its values on the interpolated dofs too."""
        return values

    def facet_weights(self, sheet: str) -> Floats:
        """∫ v over a sheet, for every dof."""
        if sheet not in self.mesh.sheets:
            return np.zeros(len(self.points))
        dofs, weights = self.facet_dofs(sheet)
        return np.bincount(dofs.ravel(), weights.ravel(), len(self.points)).astype(float)

    @cached_property
    def gases(self) -> dict[str, Sheet]:
        """The nodes of each gas."""
        sheets = {}
        prefix = group("gas", "")
        for name in self.mesh.sheets:
            if name.startswith(prefix):
                cells = self.facet_dofs(name)[0]
                if self.mesh.dimension == 2:
                    cells = np.column_stack([cells[:, :-1].ravel(), cells[:, 1:].ravel()])
                sheets[name.removeprefix(prefix)] = Sheet.of(cells, self.points, self.facet_weights(name))
        return sheets


def opposite_points(points: Floats, axis: int) -> Indices | None:
    """The index of each point's mirror image, or None if the points are not symmetric."""
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    image = centred * np.where(np.arange(points.shape[1]) == axis, -1, 1)
    # Sorting along a skew line pairs the points without rounding their coordinates.
    skew = np.array([1, np.pi / 4, np.sqrt(0.3)])[: points.shape[1]]
    opposite = np.empty(len(points), dtype=int)
    opposite[np.argsort(image @ skew)] = np.argsort(centred @ skew)
    return opposite if np.allclose(centred[opposite], image, rtol=0, atol=1e-7) else None
