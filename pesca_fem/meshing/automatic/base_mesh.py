"""The base mesh of a 3D device: a triangulation that follows all its outlines, at whatever height they lie.

The outlines are welded into one network of faces. Those that the gas sees get small elements, as do free
corners and probes. gmsh fills the faces, and the free edges are then lined with strips.
"""

import dataclasses
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
import shapely

from ... import limits
from ...arrays import Floats, Mask
from ...constants import RESOLUTION, THINNEST
from ...device import Device
from ...device.geometry.geometry import Geometry
from ...device.geometry.shorts import closest_approach
from ...device.parts.lookup import has_stripes
from ...device.parts.probes import probe_box
from ...polygons import areas
from ..outlines import Outlines, partition, subdivided
from ..sizes import Ramp, Sizes, ramps, turning_angles
from ..triangulation import Triangulation, triangulate
from .angles import without_wide_angles
from .focus import FineZone, fine_zone, throats
from .mirrors import Mirrors, folded, wedge
from .strips import FreeEdges, loose_nodes, with_strips
from .views import facing_gas, seen_edges, sharp_faces

# Sizes as fractions of the gas's depth.
_ALONG_OUTLINE = 1 / 6
_AT_PROBE = 1 / 10
_AT_SADDLE = 1 / 14
_ROUND_SADDLE = 0.7  # how far from a throat that holds
_IN_DOT = 1 / 7
_IN_DOT_FOR_WAVES = 1 / 14
_DOT_REACH = 4  # how far from a dot's middle those two hold
_PLATEAU = 1.0  # a gate's edge shapes the gas over this distance
_GROWTH = 0.25
_GROWTH_FOR_WAVES = 0.15
_WELD = 1 / 100
_WIDEST_WELD = 0.5  # nm
_SMOOTHING = 1 / 60
_WIDEST_ANGLE = 120
_WIDEST_IN_STRIPS = 140
_PLANES = 20  # about how many times the base mesh's nodes the unknowns are
REMEDY = "Shrink the domain, mark a smaller focus, or lower refine under [mesh]."


class Purpose(Enum):
    """What a mesh is made for."""

    USUAL = "the state of the gas"
    WAVES = "the few carriers of the dots"
    EDGES = "the derivatives by the gates' edges"


class FineArea(NamedTuple):
    """A `shape` in which no triangle is larger than a `size` (nm) at refine = 1, though no gate is near."""

    shape: shapely.Geometry
    size: float


class BaseMesh(NamedTuple):
    """The `triangles` of the mirrors' wedge, their fine `zone`, and the z cells that free `edges` ask for."""

    triangles: Triangulation
    zone: FineZone
    edges: dict[float, float]


def make_base_mesh(
    device: Device,
    mirrors: Mirrors,
    licence: float,
    purpose: Purpose,
    fine_areas: Sequence[FineArea],
    is_final: bool,
) -> BaseMesh:
    """`licence` multiplies the distances by which outlines may be moved. No one refines what `is_final`."""
    geometry = device.geometry
    for_waves = purpose is Purpose.WAVES
    box = wedge(geometry.bounds, mirrors)
    sharp = bool(sharp_faces(device))
    # What is saved on strips is spent on smaller triangles, which Hall stripes need in any case.
    refine = device.mesh.refine * max(1 if sharp else 1.25, 1.5 * has_stripes(device))
    outlines = _outlines(geometry, box, licence / max(device.mesh.refine, 1))

    # The sizes along the outlines that the gas sees.
    along, scales, lengths = seen_edges(geometry, outlines).sampled(_ALONG_OUTLINE / min(refine, 4))
    zone = fine_zone(device, mirrors, along, lengths / scales / _ALONG_OUTLINE)
    spacings = scales * _ALONG_OUTLINE / refine * zone(along)
    expected = (lengths / spacings).sum() * (6 * sharp + 3 * refine) * 2 ** len(mirrors)
    expected += sum(shape.area * (device.mesh.refine / size) ** 2 for shape, size in fine_areas)
    limits.enforce(expected * _PLANES * max(refine, 1), limits.UNKNOWNS, "expected unknowns", REMEDY)

    # The sizes everywhere: they grow away from those outlines, the free corners, the probes and the foci.
    may_loosen = is_final and not for_waves
    free = FreeEdges(device, zone, purpose is Purpose.EDGES, may_loosen)
    centres = np.reshape([np.mean(probe_box(probe), axis=1) for probe in device.probes.values()], (-1, 2))
    gaps = throats(device, centres).round(6)
    has_no_probe = (np.linalg.norm(gaps[:, None] - centres, axis=2) > geometry.depth).all(axis=1)
    probes = folded(np.vstack([centres, gaps[has_no_probe]]), mirrors)
    # A channel that no mirror holds on a row of nodes closes somewhere between them.
    saddles = folded(np.reshape([gap for gap in gaps if not _is_on_mirror(gap, mirrors)], (-1, 2)), mirrors)
    corners = _corners(geometry, free, box)
    depth = geometry.depth / refine
    growth = min((_GROWTH_FOR_WAVES if for_waves else _GROWTH) / refine, 0.8)
    in_dot = (_IN_DOT_FOR_WAVES if for_waves else _IN_DOT) * depth
    # Two sources for each node are enough, and gmsh's time grows with their number.
    sources = np.diff(np.floor(np.cumsum(2 * lengths / spacings)), prepend=-1) > 0
    sizes = Sizes(
        [
            *ramps(along[sources], spacings[sources], growth, _PLATEAU * geometry.depth),
            *ramps(corners, free.grading.corner * depth * zone(corners) ** 2, growth),
            Ramp(saddles, _AT_SADDLE * depth, growth, _ROUND_SADDLE * geometry.depth),
            Ramp(probes, _AT_PROBE * depth, growth),
            Ramp(_inside(_dot_cores(geometry), geometry.depth / 2, mirrors), in_dot, growth),
            Ramp(
                _inside(geometry.foci, 2 * geometry.depth, mirrors),
                2 * _ALONG_OUTLINE * depth,
                growth,
                1.5 * geometry.depth,
            ),
            *(
                Ramp(
                    _inside((shape,), geometry.depth, mirrors),
                    size / device.mesh.refine,
                    growth,
                    0.75 * geometry.depth,
                )
                for shape, size in fine_areas
            ),
        ],
        _largest(geometry) / refine,
    )

    # Nodes on the outlines, triangles between them, and strips along the free edges.
    clearance = depth * _ALONG_OUTLINE / 8
    outlines = subdivided(_with_wall_nodes(outlines, probes, box, clearance), sizes)
    triangles = triangulate(outlines, sizes, _embeddable(outlines, probes, clearance))
    lining = with_strips(without_wide_angles(triangles, _WIDEST_ANGLE), free)
    triangles = without_wide_angles(lining.triangles, _WIDEST_IN_STRIPS)
    rough = zone.is_rough(triangles.points, along, device.mesh.refine)
    loose = loose_nodes(triangles, lining.ends) if free.are_loose and len(lining.ends) else None
    return BaseMesh(dataclasses.replace(triangles, rough=rough, loose=loose), zone, lining.z_cells)


def _outlines(geometry: Geometry, box: shapely.Polygon, licence: float) -> Outlines:
    """No outline moves by more than a quarter of any part's width, or of any gap between conductors."""
    widths = [
        max(2 * piece.area / piece.length for piece in areas(body.shape))
        for body in geometry.bodies
        if not any(body is zone.body for zone in geometry.zones if zone.kind == "oxide")
    ]
    # Every piece of a charged part counts, and is followed more closely: its charge goes with its area.
    charged = [
        *geometry.charges.values(),
        *(z.body for z in geometry.zones if z.kind == "region" and z.dopants),
    ]
    widths += [piece.area / piece.length / 2 for body in charged for piece in areas(body.shape)]
    weld = min(_WELD * geometry.depth, _WIDEST_WELD, min(widths) / 8)
    approach = closest_approach([*geometry.gates.values(), *geometry.gases.values()], 4 * weld)
    if approach:
        weld = approach.gap / 4
    smoothing = min(_SMOOTHING * geometry.depth, min(widths) / 8)
    footprints = {slab.footprint for body in geometry.bodies for slab in body.slabs}
    shapes = sorted(footprints, key=lambda shape: shape.wkb)
    return partition(box, shapes, licence * smoothing, max(licence * weld, 10 * RESOLUTION))


def _largest(geometry: Geometry) -> float:
    sides = [high - low for low, high in geometry.bounds[:2]]
    return max(min(sides) / 4, max(sides) / 40)


def _inside(shapes: tuple[shapely.Geometry, ...], pitch: float, mirrors: Mirrors) -> Floats:
    """Points that are about `pitch` apart, in and on the shapes."""
    found = [np.empty((0, 2))]
    for shape in shapes:
        left, front, right, back = shape.bounds
        grid = np.mgrid[left:right:pitch, front:back:pitch].reshape(2, -1).T
        found += [grid[shapely.intersects_xy(shape, grid)], shapely.get_coordinates(shape.segmentize(pitch))]
    return folded(np.vstack(found), mirrors)


def _dot_cores(geometry: Geometry) -> tuple[shapely.Geometry, ...]:
    shapes = [body.shape for body in geometry.dots.values()]
    return tuple(shape & shape.point_on_surface().buffer(_DOT_REACH * geometry.depth) for shape in shapes)


def _is_on_mirror(point: Floats, mirrors: Mirrors) -> bool:
    return any(abs(point[axis] - position) < THINNEST for axis, position in mirrors.items())


def _on_walls(points: Floats, box: shapely.Polygon) -> Mask:
    return np.asarray(shapely.dwithin(box.boundary, shapely.points(points), RESOLUTION))


def _corners(geometry: Geometry, free: FreeEdges, box: shapely.Polygon) -> Floats:
    """The free corners of the conductors' faces towards the gas."""
    corners = [np.empty((0, 2))]
    for body in (*geometry.gates.values(), *geometry.gases.values()):
        z, _, footprint = facing_gas(geometry, body)
        for ring in shapely.get_rings(areas(footprint)):
            points = shapely.get_coordinates(ring)
            points = points[:-1][abs(turning_angles(points)) > np.pi / 3]
            corners.append(points[free(body, z, points)])
    points = np.vstack(corners)
    return points[~_on_walls(points, wedge(geometry.bounds, {})) & shapely.intersects_xy(box, points)]


def _with_wall_nodes(outlines: Outlines, probes: Floats, box: shapely.Polygon, clearance: float) -> Outlines:
    """Make nodes of the probes that lie on the wedge's walls."""
    for probe in probes[_on_walls(probes, box)]:
        if np.linalg.norm(outlines.points - probe, axis=1).min() < clearance:
            continue
        faces = [list(face) for face in outlines.faces]
        for face in faces:
            sides = shapely.linestrings(outlines.points[np.column_stack([face[0], np.roll(face[0], -1)])])
            under = np.flatnonzero(shapely.dwithin(sides, shapely.Point(probe), RESOLUTION / 4))
            face[0] = np.insert(face[0], under + 1, len(outlines.points))
        outlines = Outlines(np.vstack([outlines.points, probe]), faces, outlines.anchors)
    return outlines


def _embeddable(outlines: Outlines, probes: Floats, clearance: float) -> list[tuple[int, Floats]]:
    """The probes that can be nodes without making a sliver, each with its face."""
    faces = [
        shapely.Polygon(outlines.points[f[0]], [outlines.points[h] for h in f[1:]]) for f in outlines.faces
    ]
    embedded: list[tuple[int, Floats]] = []
    for probe in probes:
        for face in np.flatnonzero(shapely.contains_xy(faces, *probe)):
            gaps = [faces[face].boundary.distance(shapely.Point(probe))]
            if min(gaps + [float(np.linalg.norm(probe - other)) for _, other in embedded]) > clearance:
                embedded.append((int(face), probe))
    return embedded
