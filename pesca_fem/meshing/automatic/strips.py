"""Line the free edges of conductors with thin strips.

At a distance r from such an edge the field goes as 1/√r, but along the edge it varies slowly. So only the
size across it must fall, and each triangle beside it is cut at a few fixed fractions.

Finite elements make such an edge act as if it lay a little further out. For a bare gate on the surface that
is 0.14 of the element, if the mesh has one strip of that width on each side. So that gate's *rim* is left
*loose*: the gate holds its potential only from the inner strip on. The two shifts cancel, which is more
accurate than three strips, and takes half the unknowns. The width comes from straight gates against sections.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...arrays import Floats, Indices, Mask
from ...constants import RESOLUTION, THINNEST
from ...device import Device
from ...device.geometry.bodies import PrismStack
from ..cells import edges_of
from ..splitting import grade_towards, halve_edges
from ..triangulation import Triangulation
from .focus import FineZone
from .views import narrowness, sharp_faces

_NARROWEST_LOOSE = 0.5  # a smaller gate is only a few elements across, and loose rims take too much of it
_COARSEST = 2.5  # the factor on the sizes beyond which there are no strips


class Grading(NamedTuple):
    """How the mesh closes in on a free edge. All but the `strips` are fractions of the gas's depth."""

    strips: tuple[float, ...]  # as fractions of the elements beside the edge
    z_cell: float
    corner: float
    bare_gap: float  # an edge with another gate this near is not free
    coated_gap: float  # the same for an edge in oxide, where the field is far less singular


_FULL = Grading((0.02, 0.1, 0.38), 1 / 190, 1 / 28, 0.2, 0.2)
_FRUGAL = Grading((0.06, 0.3), 1 / 60, 1 / 10, 0.3, 0.6)
_LOOSE: dict[str, Any] = {"strips": (0.14,), "z_cell": 1 / 24, "corner": 1 / 12}


class FreeEdges:
    """Tells which points on the edges of conductors need strips, and holds their `grading`.

    Elements without strips move an edge outwards by about a quarter of their size. Across a narrow gap
    between two gates those two errors cancel, and behind another gate the gas does not see them. They do
    not cancel in the derivative by one edge, for which a mesh `lines_gaps` too. One that will not be refined
    `may_loosen` the rims.
    """

    def __init__(self, device: Device, zone: FineZone, lines_gaps: bool, may_loosen: bool) -> None:
        geometry = self._geometry = device.geometry
        self._zone = zone
        self.faces = sharp_faces(device)
        grading = _FULL if np.isinf(zone.reach) else _FRUGAL
        grading = grading._replace(bare_gap=0) if lines_gaps else grading
        self.are_loose = may_loosen and has_loose_rims(device)
        grading = grading._replace(**_LOOSE) if self.are_loose else grading
        share = narrowness(geometry)
        self.grading = grading._replace(z_cell=share * grading.z_cell, corner=share * grading.corner)
        self._metal = _Slabs(list(geometry.gates.values()))
        self._oxide = _Slabs([each.body for each in geometry.zones if each.kind == "oxide"])

    def __call__(self, body: PrismStack, z: float, points: Floats) -> Mask:
        """Which of the (x, y) `points` on an edge of `body` at the height `z` are free."""
        free = self._zone(points) < _COARSEST
        depth = self._geometry.depth
        if self._geometry.gases and any(body is gate for gate in self._geometry.gates.values()):
            gas = min((each.heights[0] for each in self._geometry.gases.values()), key=lambda h: abs(h - z))
            coated = self._oxide.near(points, depth / 50, z + THINNEST, z + THINNEST)
            for share, which in (self.grading.bare_gap, ~coated), (self.grading.coated_gap, coated):
                gap = share * depth
                free[which] &= ~self._metal.near(
                    points[which], gap, min(z, gas) - gap, max(z, gas) + gap, body
                )
        return free


def has_loose_rims(device: Device) -> bool:
    """Whether all sharp faces of a 3D device are of driven gates on the surface, with vacuum round them."""
    geometry = device.geometry
    faces = sharp_faces(device)
    return (
        bool(faces)
        and device.mesh.order == 2
        and all(
            any(body is gate for gate in geometry.gates.values()) and face.top == 0 for body, face in faces
        )
        and not any(zone.kind in ("oxide", "region", "etch") for zone in geometry.zones)
        and not any(gate.floating for gate in device.gates)
        and narrowness(geometry) >= _NARROWEST_LOOSE
    )


def has_unlined_gaps(device: Device) -> bool:
    """Whether two bare gates of a 3D device are so near that the edges between them may get no strips."""
    geometry = device.geometry
    sharp = [body for body, _ in sharp_faces(device)]
    coats = {level.name: level.oxide for level in device.levels}
    bodies = [
        geometry.gates[gate.name] for gate in device.gates if not coats.get(gate.level or "", gate.oxide)
    ]
    bare = [body for body in bodies if any(body is each for each in sharp)]
    reach = _FRUGAL.bare_gap * geometry.depth
    return any(first.distance(second) < reach for first, second in itertools.combinations(bare, 2))


class _Slabs:
    """An index over the slabs of some bodies."""

    def __init__(self, bodies: list[PrismStack]) -> None:
        self._slabs = [(body, slab) for body in bodies for slab in body.slabs]
        self._tree = shapely.STRtree([slab.footprint for _, slab in self._slabs])

    def near(
        self, points: Floats, reach: float, low: float, high: float, but: PrismStack | None = None
    ) -> Mask:
        """Which points are within `reach` of a slab that lies between two heights, and is not of `but`."""
        counted = [body is not but and slab.top >= low and slab.bottom <= high for body, slab in self._slabs]
        point, slab = self._tree.query(shapely.points(points), "dwithin", reach)
        return np.isin(np.arange(len(points)), point[np.array(counted, dtype=bool)[slab]])


class Lining(NamedTuple):
    """The `triangles` with their strips, and the two `ends` of each piece of the lined edges.

    `z_cells` holds the thinnest one for each height at which there is such an edge.
    """

    triangles: Triangulation
    z_cells: dict[float, float]
    ends: Floats


def with_strips(base_mesh: Triangulation, edges_free: FreeEdges) -> Lining:
    edges, sides = edges_of(base_mesh.cells)
    left, right = _faces_beside(sides, base_mesh.faces)
    between = np.flatnonzero(left != right)
    lined = np.zeros(len(edges), dtype=bool)
    heights = dict[float, float]()
    for body, (z, _, footprint) in edges_free.faces:
        inside = shapely.intersects_xy(footprint, base_mesh.anchors)
        rim = between[inside[left[between]] != inside[right[between]]]
        rim = rim[edges_free(body, z, base_mesh.points[edges[rim]].mean(axis=1))]
        lined[rim] = True
        heights |= {z: edges_free.grading.z_cell} if len(rim) else {}
    ends = base_mesh.points[edges[lined]]
    if not heights:
        return Lining(base_mesh, heights, ends)
    on_line = np.isin(np.arange(len(base_mesh.points)), edges[lined])
    chords = on_line[edges].all(axis=1) & ~lined
    points, cells, parents = halve_edges(base_mesh.points, base_mesh.cells, chords)
    on_line = np.append(on_line, np.zeros(chords.sum(), dtype=bool))
    points, cells, strips = grade_towards(points, cells, on_line, edges_free.grading.strips)
    faces = base_mesh.faces[parents[strips]]
    return Lining(Triangulation(points, cells, faces, base_mesh.anchors), heights, ends)


def loose_nodes(triangles: Triangulation, ends: Floats) -> Mask:
    """Those on the lined edges with these `ends`. A speck of a gate that has no other nodes keeps its own."""
    lines = shapely.STRtree(shapely.linestrings(ends))
    on_rim = np.zeros(len(triangles.points), dtype=bool)
    on_rim[lines.query(shapely.points(triangles.points), "dwithin", RESOLUTION / 4)[0]] = True
    has_inner_node = np.bincount(triangles.faces, ~on_rim[triangles.cells].all(axis=1)) > 0
    on_rim[triangles.cells[~has_inner_node[triangles.faces]]] = False
    return on_rim


def _faces_beside(sides: Indices, faces: Indices) -> tuple[Indices, Indices]:
    low = np.full(sides.max() + 1, faces.max())
    high = np.zeros(sides.max() + 1, dtype=int)
    np.minimum.at(low, sides, faces[:, None])
    np.maximum.at(high, sides, faces[:, None])
    return low, high
