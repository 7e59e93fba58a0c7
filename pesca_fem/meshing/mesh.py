"""A mesh as the user sees it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..arrays import Floats, Indices
from ..files import PathLike
from ..results import older_spelling
from .tagged import TaggedMesh

if TYPE_CHECKING:
    from ..drawing import Figure


@dataclass(frozen=True, repr=False)
class Mesh:
    """Triangles or tetrahedra, or triangles in (x, y) that are extruded along z. Get one from `Model.mesh`.

    Attributes:
        tagged: the same mesh as the rest of the package reads it. It may change in any release.
    """

    tagged: TaggedMesh
    levels = older_spelling("z_planes")

    @property
    def points(self) -> Floats:
        """The vertices, in nm."""
        return self.tagged.points

    @property
    def cells(self) -> Indices:
        """Rows of indices into `points`."""
        return self.tagged.cells

    @property
    def z_planes(self) -> Floats | None:
        """The heights through which the triangles are extruded, in nm, if they are."""
        return self.tagged.z_planes

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self.tagged.dimension

    def save(self, path: PathLike) -> None:
        """Write the mesh, with a named group for each zone and each sheet.

        Args:
            path: a Gmsh file (.msh).
        """
        from .gmsh_files import write_mesh

        write_mesh(self.tagged, path)

    def plot(self) -> "Figure":
        """Draw the triangles: the section in 2D, and the base mesh in 3D."""
        from .figure import plot_mesh

        return plot_mesh(self.tagged)

    def __repr__(self) -> str:
        return repr(self.tagged)
