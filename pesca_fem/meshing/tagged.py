"""A conforming mesh, with what fills each cell and which facets belong to each sheet."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..device.geometry.geometry import Geometry
from .cells import measures, prisms, stacked

SURFACE = "surface"


def group(kind: str, name: str) -> str:
    """The name of a zone or a sheet in a mesh, such as "gate:side"."""
    return f"{kind}:{name}"


class CellContent(NamedTuple):
    """A cell's zone, the zone that gives it its permittivity, and whether an etch has emptied it."""

    zone: str
    host: str
    etched: bool


class Thinning(NamedTuple):
    """Which nodes of an extruded mesh are unknowns. The others are interpolated from them.

    `coarse_meshes` are coarser triangulations, each on some of the nodes of the one before. A z cell uses the
    base mesh itself if its entry in `coarseness_of` is 0, and else that coarse mesh, counted from 1. A
    `linear` one has no middle. The `loose` nodes of the base mesh lie on the rims of gates at z = 0, and are
    unknowns there too, for the reason in `automatic/strips.py`.
    """

    coarse_meshes: tuple[Indices, ...]
    coarseness_of: Indices
    linear: Mask
    loose: Mask | None = None


@dataclass(frozen=True, eq=False, repr=False)
class TaggedMesh:
    """Triangles or tetrahedra; or, with `z_planes`, triangles in (x, y) extruded through those heights.

    `points` are in nm. This is what `meshing` gives the other parts.
    """

    points: Floats
    cells: Indices
    z_planes: Floats | None
    fill: Indices  # into fillings, for each cell or for each [z cell, triangle]
    fillings: tuple[CellContent, ...]
    sheets: Mapping[str, Indices]  # rows of a facet's vertices, or of (z plane, triangle)
    thinning: Thinning | None = None
    rough: Mask | None = None  # the nodes of the base mesh that were meshed coarsely, to save unknowns
    made_for: Geometry | None = None  # the geometry that it is known to fit
    is_for_waves: bool = False  # whether it was made for the few carriers of the dots

    @property
    def dimension(self) -> int:
        return self.points.shape[1] + (self.z_planes is not None)

    def __repr__(self) -> str:
        shape = (
            "prisms" if self.z_planes is not None else "triangles" if self.dimension == 2 else "tetrahedra"
        )
        return f"<Mesh of {self.fill.size:,} {shape}>"

    @cached_property
    def vertices(self) -> Floats:
        return self.points if self.z_planes is None else stacked(self.points, self.z_planes)

    @property
    def bounds(self) -> Floats:
        """The ends along x, (y,) and z."""
        ends = np.column_stack([self.points.min(axis=0), self.points.max(axis=0)])
        return ends if self.z_planes is None else np.vstack([ends, self.z_planes[[0, -1]]])

    @property
    def cell_measures(self) -> Floats:
        """The area or volume of each cell, shaped like `fill`."""
        own = measures(self.points, self.cells)
        return own if self.z_planes is None else np.outer(np.diff(self.z_planes), own)

    @property
    def elements(self) -> Indices:
        """The vertices of each cell or prism, in the order of `fill.ravel()`."""
        return self.cells if self.z_planes is None else prisms(self.points, self.cells, len(self.z_planes))

    def facets(self, sheet: str) -> Indices:
        """A sheet as rows of indices into `vertices`."""
        rows = self.sheets[sheet]
        return rows if self.z_planes is None else self.cells[rows[:, 1]] + len(self.points) * rows[:, :1]
