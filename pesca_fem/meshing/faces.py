"""The faces between the parts of a device, as edges of its triangles, and the gate that each one follows.

A side of a gate follows that gate's outline. So does the side of any film that was grown over it, at a
distance. Thus a face is matched with the nearest of the outlines that its two zones could follow.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats, Indices
from ..device.geometry.geometry import Geometry, Offset
from ..polygons import sides_of
from .cells import edges_of
from .tagged import TaggedMesh, group

NO_GATE = -1
_OUTSIDE = -1
_LEAST_COSINE = 0.5  # between the normals of a face and of the outline that it follows


class Faces(NamedTuple):
    """Edges as pairs of `nodes`. In a section, the end of a thin gate is an edge from a node to itself.

    Each follows the outline of one of the `gates`, by its number, at one of the `distances` (nm). Its unit
    normal, among the `normals`, then points away from that gate. Any other face has `NO_GATE`.
    """

    nodes: Indices
    normals: Floats
    gates: Indices
    distances: Floats

    @classmethod
    def joined(cls, parts: Iterable["Faces"]) -> "Faces":
        """All of them, each once. An edge on which one gate's face meets a face that stays is the gate's."""
        faces = cls(*map(np.concatenate, zip(*parts, strict=True)))
        gates_first = np.argsort(faces.gates == NO_GATE, kind="stable")
        first = np.unique(faces.nodes[gates_first], axis=0, return_index=True)[1]
        return faces.picked(gates_first[first])

    @classmethod
    def staying(cls, nodes: Indices, normals: Floats) -> "Faces":
        return cls(nodes, normals, np.full(len(nodes), NO_GATE), np.zeros(len(nodes)))

    def picked(self, which: Indices) -> "Faces":
        return Faces(*(values[which] for values in self))


class FaceFinder:
    """Finds them on the triangles of a section's `mesh`, or on those of an extruded one's base mesh."""

    def __init__(self, geometry: Geometry, mesh: TaggedMesh) -> None:
        self._geometry = geometry
        self._mesh = mesh
        self._gate_numbers = {name: number for number, name in enumerate(geometry.gates)}
        self._offsets = {group(*key): offsets for key, offsets in geometry.offsets.items()}
        self._tolerance = 1 + geometry.depth / 30  # nm; a mesh welds and smooths its outlines
        self._sides_of = cache(self._sides_at)

        # Each edge has a triangle `behind` it and one `ahead`, which is the way its normal points.
        self._edges, sides = edges_of(mesh.cells)
        triangles = np.repeat(np.arange(len(sides)), 3)
        self._behind = np.empty(len(self._edges), dtype=int)
        self._behind[sides.ravel()] = triangles
        self._ahead = np.full(len(self._edges), _OUTSIDE)
        is_other = triangles != self._behind[sides.ravel()]
        self._ahead[sides.ravel()[is_other]] = triangles[is_other]

        start, end = mesh.points[self._edges.T]
        self._middles = (start + end) / 2
        normals = _normals(start, end)
        inwards = mesh.points[mesh.cells[self._behind]].mean(axis=1) - self._middles
        self._normals = -np.sign((normals * inwards).sum(axis=1, keepdims=True)) * normals

    def walls(self) -> Faces:
        on_wall = self._ahead == _OUTSIDE
        return Faces.staying(self._edges[on_wall], self._normals[on_wall])

    def between(self, fill: Indices) -> Faces:
        """The faces between the zones that `fill` gives each triangle."""
        zones = [filling.zone for filling in self._mesh.fillings]
        # Inside metal it does not matter what that has replaced.
        first_of_zone = np.array([zones.index(zone) for zone in zones])
        kinds = np.where(np.char.startswith(zones, "gate:"), first_of_zone, np.arange(len(zones)))[fill]
        return self._borders(kinds, dict(enumerate(zones)))

    def round_sheet(self, name: str, triangles: Indices) -> Faces:
        """The rim of a sheet that covers these `triangles` of the base mesh."""
        kinds = np.zeros(len(self._mesh.cells), dtype=int)
        kinds[triangles] = 1
        return self._borders(kinds, {1: name})

    def along_sheet(self, name: str) -> Faces:
        """The edges of a section's sheet, and its ends."""
        edges = np.sort(self._mesh.sheets[name], axis=1)
        along = Faces.staying(edges, np.tile([0.0, 1.0], (len(edges), 1)))

        x = self._mesh.points[:, 0]
        towards = np.sign(x[edges] - x[edges[:, ::-1]])
        outwards = np.bincount(edges.ravel(), towards.ravel(), len(x))
        ends = np.flatnonzero(outwards * ~np.isin(x, self._geometry.bounds[0]))
        at_ends = Faces.staying(np.column_stack([ends, ends]), np.outer(outwards[ends], [1.0, 0.0]))
        for gate, _ in self._offsets.get(name, ()):
            at_ends.gates[:] = self._gate_numbers[gate]
        return Faces.joined([along, at_ends])

    def _borders(self, kinds: Indices, zones: dict[int, str]) -> Faces:
        edges = np.flatnonzero((self._ahead != _OUTSIDE) & (kinds[self._behind] != kinds[self._ahead]))
        faces = Faces.staying(self._edges[edges], self._normals[edges])
        least_miss = np.full(len(edges), np.inf)
        for outwards, triangles in (1, self._behind[edges]), (-1, self._ahead[edges]):
            for kind in np.unique(kinds[triangles]).tolist():
                own = np.flatnonzero(kinds[triangles] == kind)
                normals = outwards * self._normals[edges[own]]
                for offset in sorted(self._offsets.get(zones.get(kind, ""), ()), key=lambda each: each[::-1]):
                    misses = self._misses(offset, self._middles[edges[own]], normals)
                    # Of two outlines that coincide, the face follows that which it is nearer to as drawn.
                    is_nearer = misses < least_miss[own] - 1e-3
                    matched = own[is_nearer]
                    least_miss[matched] = misses[is_nearer]
                    faces.normals[matched] = normals[is_nearer]
                    faces.gates[matched] = self._gate_numbers[offset.gate]
                    faces.distances[matched] = offset.distance
        return faces

    def _misses(self, offset: Offset, points: Floats, normals: Floats) -> Floats:
        """How far (nm) each of some faces is from an outline that faces the same way, if any is near."""
        tree, outwards = self._sides_of(offset)
        places = shapely.points(points)
        face, side = tree.query(places, "dwithin", self._tolerance)
        agrees = (normals[face] * outwards[side]).sum(axis=1) > _LEAST_COSINE
        misses = np.full(len(points), np.inf)
        np.minimum.at(misses, face[agrees], shapely.distance(places[face], tree.geometries[side])[agrees])
        return misses

    def _sides_at(self, offset: Offset) -> tuple[shapely.STRtree, Floats]:
        """The sides of an outline that is grown as films are, and their normals."""
        shape = self._geometry.outlines[offset.gate]
        if offset.distance:
            shape = shape.buffer(offset.distance, cap_style="square", join_style="mitre", mitre_limit=2.0)
        sides = sides_of(shape)
        return shapely.STRtree(shapely.linestrings(sides)), _normals(sides[:, 0], sides[:, 1])


def _normals(start: Floats, end: Floats) -> Floats:
    """Unit vectors to the right of each segment."""
    along = end - start
    return along[:, ::-1] * [1, -1] / np.linalg.norm(along, axis=1, keepdims=True)
