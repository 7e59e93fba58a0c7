"""Choose the finite elements for a mesh."""

from ..meshing.tagged import TaggedMesh
from .extruded import ExtrudedSpace
from .simplex import SimplexSpace
from .space import Space


def count_unknowns(mesh: TaggedMesh, order: int) -> int:
    """The size that a space on triangles would have, by Euler's formula."""
    if mesh.z_planes is not None:
        return len(mesh.points) * ((len(mesh.z_planes) - 1) * order + 1)
    return len(mesh.points) + (order - 1) * (len(mesh.points) + len(mesh.cells) - 1)


def make_space(mesh: TaggedMesh, order: int) -> Space:
    """Tetrahedra are always linear: quadratic ones give a sheet's vertices no weight."""
    if mesh.z_planes is not None:
        return ExtrudedSpace(mesh, order)
    return SimplexSpace(mesh, order if mesh.dimension == 2 else 1)
