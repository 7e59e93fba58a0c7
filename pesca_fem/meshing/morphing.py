"""Bend an extruded mesh to fit outlines that have moved a little, which is faster than meshing anew.

A node on an outline keeps its share of its side. The others follow as an elastic sheet would, in which small
triangles are stiff: each component of the move u solves ∇ · (∇u / area) = 0. The walls and the ceiling of an
open domain follow the gates' extent, so they move too.
"""

import dataclasses

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Floats, Indices, Mask
from ..constants import RESOLUTION
from ..device.geometry.geometry import Geometry
from ..polygons import areas
from .cells import measures
from .tagged import TaggedMesh

_MOST_STRETCH = 1.8  # of a triangle in any direction, or its inverse
_MOST_STRETCH_ON_OUTLINES = 1.35
_OFF_OUTLINE = 1 / 30  # gas depths, by which welding and smoothing may have moved a node


def morphed(mesh: TaggedMesh, geometry: Geometry) -> TaggedMesh | None:
    """One that was made for another geometry, moved to fit this. None if they are too unlike."""
    if mesh.made_for is None or mesh.z_planes is None or geometry.periodic_axes:
        return None
    ceiling = geometry.bounds[-1][1]
    sides = _paired_sides(mesh.made_for, geometry)
    if sides is None or ceiling < mesh.z_planes[-2:].mean():
        return None
    on_outlines = _nodes_on_outlines(mesh)
    moves = _moves_of(mesh.points[on_outlines], *sides, _OFF_OUTLINE * geometry.depth)
    if moves is None:
        return None
    points = mesh.points + _elastic_moves(mesh, on_outlines, moves, np.array(geometry.bounds))

    stretches = _stretches(mesh.points, points, mesh.cells)
    limits = np.where(on_outlines[mesh.cells].any(axis=1), _MOST_STRETCH_ON_OUTLINES, _MOST_STRETCH)
    coarse_meshes = mesh.thinning.coarse_meshes if mesh.thinning else ()
    is_folded = any(np.isinf(_stretches(mesh.points, points, cells)).any() for cells in coarse_meshes)
    if is_folded or (stretches > limits).any():
        return None
    z_planes = np.append(mesh.z_planes[:-1], ceiling)
    return dataclasses.replace(mesh, points=points, z_planes=z_planes, made_for=geometry)


def _paired_sides(old: Geometry, new: Geometry) -> tuple[Floats, Floats] | None:
    """The two ends of each side of every outline, before and after. Those along a wall are left out."""
    slabs = [[slab for body in each.bodies for slab in body.slabs] for each in (old, new)]
    ceiling = min(each.bounds[-1][1] for each in (old, new))
    heights = [[(slab.bottom, min(slab.top, ceiling)) for slab in each] for each in slabs]
    if heights[0] != heights[1]:
        return None
    pairs = []
    for before, after in zip(*slabs, strict=True):
        rings, others = (
            shapely.get_rings(areas(shapely.orient_polygons(slab.footprint))) for slab in (before, after)
        )
        if len(rings) != len(others):
            return None
        for ring in rings:
            nearest = others[shapely.hausdorff_distance(ring, others).argmin()]
            corners, moved = (shapely.get_coordinates(each)[:-1] for each in (ring, nearest))
            if len(corners) != len(moved):
                return None
            pairs.append(_with_next([corners, _aligned(moved, corners)]))
    old_sides, new_sides = np.concatenate(pairs, axis=1)
    on_wall = abs(old_sides[..., None] - np.array(old.bounds[:2])) < RESOLUTION
    is_inner = ~on_wall.all(axis=1).any(axis=(1, 2))
    return old_sides[is_inner], new_sides[is_inner]


def _with_next(rings: list[Floats]) -> Floats:
    return np.stack([rings, np.roll(rings, -1, axis=1)], axis=2)


def _aligned(ring: Floats, other: Floats) -> Floats:
    """The corners of a `ring`, starting at that which makes them follow the `other`'s best."""
    candidates = np.linalg.norm(ring - other[0], axis=1).argsort()[:4]
    return min(
        (np.roll(ring, -start, axis=0) for start in candidates), key=lambda each: abs(each - other).sum()
    )


def _nodes_on_outlines(mesh: TaggedMesh) -> Mask:
    """Those whose triangles differ in what lies above or below them."""
    patterns = [*{row.tobytes(): row for row in mesh.fill}.values()]
    patterns += [np.bincount(rows[:, 1], minlength=len(mesh.cells)) for rows in mesh.sheets.values()]
    on_outlines = np.zeros(len(mesh.points), dtype=bool)
    of_any_triangle = np.empty(len(mesh.points), dtype=int)
    for pattern in patterns:
        of_any_triangle[mesh.cells] = pattern[:, None]
        on_outlines[mesh.cells[of_any_triangle[mesh.cells] != pattern[:, None]]] = True
    return on_outlines


def _moves_of(points: Floats, old_sides: Floats, new_sides: Floats, reach: float) -> Floats | None:
    """Those of `points` within `reach` of a side. None if two sides pull one apart, as where they cross."""
    lines = shapely.linestrings(old_sides)
    places = shapely.points(points)
    point, side = shapely.STRtree(lines).query(places, "dwithin", reach)
    shares = shapely.line_locate_point(lines[side], places[point], normalized=True)[:, None]
    of_start, of_end = np.swapaxes(new_sides - old_sides, 0, 1)[:, side]
    wanted = (1 - shares) * of_start + shares * of_end

    farthest_first = np.argsort(-shapely.distance(lines[side], places[point]))
    moves = np.full(points.shape, np.nan)
    moves[point[farthest_first]] = wanted[farthest_first]
    return None if np.isnan(moves).any() or (abs(wanted - moves[point]) > reach / 4).any() else moves


def _elastic_moves(mesh: TaggedMesh, on_outlines: Mask, given: Floats, bounds: Floats) -> Floats:
    """Nodes slide along the walls, which go to the new `bounds`."""
    corners = mesh.points[mesh.cells]
    facing_sides = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    local = facing_sides @ facing_sides.mT / measures(mesh.points, mesh.cells)[:, None, None] ** 2
    rows, columns = np.broadcast_arrays(mesh.cells[:, :, None], mesh.cells[:, None, :])
    stiffness = sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())))

    moves = np.zeros(mesh.points.shape)
    moves[on_outlines] = given
    for axis in range(2):
        on_wall = abs(mesh.points[:, [axis]] - mesh.bounds[axis]) < RESOLUTION
        on_walls = on_wall.any(axis=1)
        moves[on_walls, axis] = on_wall[on_walls] @ (bounds - mesh.bounds)[axis]
        if not moves[:, axis].any():
            continue
        free = np.flatnonzero(~on_outlines & ~on_walls)
        of_free = stiffness[free]
        factors = splu(of_free[:, free].tocsc(), "MMD_AT_PLUS_A", options={"SymmetricMode": True})
        moves[free, axis] = factors.solve(-(of_free @ moves[:, axis]))
    return moves


def _stretches(before: Floats, after: Floats, cells: Indices) -> Floats:
    """The most by which each triangle is stretched or squeezed, or infinity if it is turned over."""
    old, new = ((points[cells[:, 1:]] - points[cells[:, :1]]) @ [1, 1j] for points in (before, after))
    # A linear map of the plane is z → a z + b z*, with the singular values |a| ± |b|.
    determinant = old[:, 0] * old[:, 1].conj() - old[:, 1] * old[:, 0].conj()
    a = abs((new[:, 0] * old[:, 1].conj() - new[:, 1] * old[:, 0].conj()) / determinant)
    b = abs((old[:, 0] * new[:, 1] - old[:, 1] * new[:, 0]) / determinant)
    return np.maximum(a + b, np.divide(1, a - b, out=np.full(len(a), np.inf), where=a > b))
