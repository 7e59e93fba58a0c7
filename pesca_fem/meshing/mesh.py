"""A mesh as the user sees it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..arrays import Floats, Indices
from ..files import PathLike
from .tagged import TaggedMesh

if TYPE_CHECKING:
    from ..drawing import Figure


@dataclass(frozen=True, repr=False)
class Mesh:
    """Triangles or tetrahedra; or, with `levels`, triangles in (x, y) extruded through those heights.

    Get one from `Model.mesh`. `tagged` is the same mesh as the rest of the package reads it.
    """

    tagged: TaggedMesh

    @property
    def points(self) -> Floats:
        """In nm."""
        return self.tagged.points

    @property
    def cells(self) -> Indices:
        """Rows of indices into `points`."""
        return self.tagged.cells

    @property
    def levels(self) -> Floats | None:
        """In nm."""
        return self.tagged.z_planes

    @property
    def dimension(self) -> int:
        return self.tagged.dimension

    def save(self, path: PathLike) -> None:
        """Write a Gmsh file (.msh) with a named group for each zone and each sheet."""
        from .gmsh_files import write_mesh

        write_mesh(self.tagged, path)

    def plot(self) -> "Figure":
        """Draw the triangles: the section in 2D, and the base mesh in 3D."""
        from .figure import plot_mesh

        return plot_mesh(self.tagged)

    def __repr__(self) -> str:
        return repr(self.tagged)
