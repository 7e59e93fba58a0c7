"""Fill the faces between outlines with triangles, through pygmsh."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..errors import SolveError
from .cells import measures
from .outlines import Outlines
from .session import run_gmsh
from .sizes import Sizes

_OPTIONS = {
    "Geometry.AutoCoherence": 0,
    "Geometry.Tolerance": 1e-14,
    "Mesh.Algorithm": 6,
    "Mesh.ElementOrder": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.RandomFactor": 1e-12,
}
_DELAUNAY = {"Mesh.Algorithm": 5}  # its triangles are less even, but it follows any sizes
_NEEDLE = 4  # a triangle's longest side over its shortest
_MOST_EXCESS = 5  # a side over the size that is asked for at its end


@dataclass(frozen=True)
class Triangulation:
    """Triangles, each of which lies in the face that holds the point `anchors[faces]`.

    `coarse_meshes` are ever coarser triangulations of the same area, each on some of the nodes of the one
    before. `rough` marks the nodes at which results are only approximate, and `loose` those on the rims
    that no gate holds.
    """

    points: Floats
    cells: Indices
    faces: Indices
    anchors: Floats
    coarse_meshes: tuple[Indices, ...] = ()
    rough: Mask | None = None
    loose: Mask | None = None


def triangulate(
    outlines: Outlines, sizes: Sizes, embedded: Sequence[tuple[int, Floats]] = ()
) -> Triangulation:
    """Mesh the faces, keeping their edges as they are. Each (face, point) in `embedded` becomes a node."""
    result = run_gmsh(_triangulate, outlines, sizes, embedded, options=_OPTIONS)
    # Where sizes grow steeply, the advancing front can stall and leave a whole face in needles.
    excess = _longest_needle(result, sizes)
    if excess > _MOST_EXCESS:
        again = run_gmsh(_triangulate, outlines, sizes, embedded, options=_OPTIONS | _DELAUNAY)
        result = again if _longest_needle(again, sizes) < excess else result
    _check_areas(outlines, result)
    return result


def _triangulate(
    gmsh: Any, outlines: Outlines, sizes: Sizes, embedded: Sequence[tuple[int, Floats]]
) -> Triangulation:
    import pygmsh

    geometry = pygmsh.geo.Geometry()
    corners = [geometry.add_point([x, y, 0]) for x, y in outlines.points.tolist()]
    lines = {(a, b): geometry.add_line(corners[a], corners[b]) for a, b in outlines.segments.tolist()}
    for line in lines.values():
        gmsh.model.geo.mesh.setTransfiniteCurve(line.dim_tag[1], 2)

    def curve_loop(loop: Indices) -> Any:
        pairs = zip(loop.tolist(), np.roll(loop, -1).tolist(), strict=True)
        return geometry.add_curve_loop([lines[a, b] if a < b else _Reversed(lines[b, a]) for a, b in pairs])

    surfaces = [
        geometry.add_plane_surface(curve_loop(outer), [curve_loop(hole) for hole in holes])
        for outer, *holes in outlines.faces
    ]
    inner = [(surfaces[face], geometry.add_point([*point, 0])) for face, point in embedded]
    sources = [[gmsh.model.geo.addPoint(x, y, 0) for x, y in ramp.sources] for ramp in sizes.active]
    geometry.synchronize()
    for surface, point in inner:
        gmsh.model.mesh.embed(0, [point.dim_tag[1]], 2, surface.dim_tag[1])
    _set_sizes(gmsh.model.mesh.field, sources, sizes)
    try:
        gmsh.model.mesh.generate(2)
    except Exception as error:  # gmsh raises nothing more specific
        raise SolveError(f"gmsh could not mesh the device ({error}). Look for slivers in it.") from None
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    blocks = [gmsh.model.mesh.getElementsByType(2, surface.dim_tag[1])[1] for surface in surfaces]
    used, cells = np.unique(np.concatenate(blocks), return_inverse=True)
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], used)], :2]
    faces = np.repeat(np.arange(len(blocks)), [len(block) // 3 for block in blocks])
    return Triangulation(points, cells.reshape(-1, 3), faces, outlines.anchors)


class _Reversed:
    """A line run backwards. pygmsh's own negation makes a deep copy, which takes most of the time."""

    def __init__(self, line: Any) -> None:
        self._id = -line.dim_tag[1]
        self.points = line.points[::-1]


def _set_sizes(field: Any, sources: list[list[int]], sizes: Sizes) -> None:
    fields = [field.add("MathEval")]
    field.setString(fields[0], "F", repr(float(sizes.largest)))
    for tags, (_, size, growth, plateau) in zip(sources, sizes.active, strict=True):
        distance = field.add("Distance")
        threshold = field.add("Threshold")
        field.setNumbers(distance, "PointsList", tags)
        settings = {"InField": distance, "SizeMin": size, "SizeMax": sizes.largest, "DistMin": plateau}
        for key, value in (settings | {"DistMax": plateau + (sizes.largest - size) / growth}).items():
            field.setNumber(threshold, key, value)
        fields.append(threshold)
    least = field.add("Min")
    field.setNumbers(least, "FieldsList", fields)
    field.setAsBackgroundMesh(least)


def _longest_needle(result: Triangulation, sizes: Sizes) -> float:
    """The most by which a slender triangle is longer than any of its corners asks for, as a factor."""
    corners = result.points[result.cells]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    longest = sides.max(axis=1)
    is_needle = longest > _NEEDLE * sides.min(axis=1)
    if not is_needle.any():
        return 0.0
    wanted = sizes(corners[is_needle].reshape(-1, 2)).reshape(-1, 3).min(axis=1)
    return float((longest[is_needle] / wanted).max())


def _check_areas(outlines: Outlines, result: Triangulation) -> None:
    """gmsh can leave a face empty, or fold it over, without a word."""
    areas = measures(result.points, result.cells)
    meshed = np.bincount(result.faces, areas, len(outlines.faces))
    meshed[result.faces[areas == 0]] = np.nan
    for face, area, anchor in zip(outlines.faces, meshed, outlines.anchors, strict=True):
        rings = [(outlines.points[loop] - anchor) @ [1, 1j] for loop in face]
        outer, *holes = (abs((ring.conj() * np.roll(ring, -1)).imag.sum()) / 2 for ring in rings)
        if not abs(area - outer + sum(holes)) <= 1e-6 * outer:
            raise SolveError(
                f"gmsh could not mesh the area around ({anchor[0]:g}, {anchor[1]:g}) nm. "
                "Look for a sliver between nearly coincident outlines there."
            )
