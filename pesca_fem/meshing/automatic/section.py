"""The graded triangular mesh of a 2D device.

At a corner of a conductor the potential goes as r^α, with α = 1/2 at the edge of a thin gate, and no order of
element helps there. So the size is a small share of the local scale at each corner, and grows in proportion
to the distance from it. Along the gas it is a fixed fraction of the distance to the nearest corner, since a
depletion edge may come to lie anywhere. It is finer at each point probe: the density goes as the root of the
distance from such an edge, so a probe within a cell of one would read poorly.
"""

import numpy as np
import shapely

from ... import limits
from ...arrays import Floats
from ...constants import RESOLUTION
from ...device import Device
from ...device.geometry.bodies import Section
from ...device.geometry.geometry import Geometry
from ...device.parts.lookup import gas_named, has_stripes, quantum_spans
from ...device.parts.probes import is_point, probe_box
from ...polygons import areas
from ..outlines import partition, subdivided
from ..sizes import Ramp, Sizes, ramps, turning_angles
from ..tagged import TaggedMesh
from ..tagging import tag_section
from ..triangulation import triangulate
from .compartments import compartments
from .mirrors import find_mirrors, folded, unfolded, wedge

# Sizes for quadratic elements, as fractions of the local scale.
_AT_EDGE = 0.001  # where a conductor's edge lies on an interface, and the field goes as 1/√r or worse
_AT_CORNER = 0.02  # at any other right angle of a conductor
_AT_DIELECTRIC = 0.06
_ALONG_GAS = 1 / 16  # of the distance to the nearest corner
_FAR = 20_000  # nm from every corner; no depletion edge is expected beyond, so the gas coarsens faster
_GROWTH = 0.38
_MOST_GROWTH = 0.8
_LINEAR_REFINEMENT = 3.5
_HALL_REFINEMENT = 2
_IN_WIRE = 5.0  # nm; a fifth of the Fermi wavelength at 1e16 m⁻²


def mesh_section(device: Device) -> TaggedMesh:
    geometry = device.geometry
    refine = device.mesh.refine * (1 if device.mesh.order == 2 else _LINEAR_REFINEMENT)
    (left, right), (bottom, top) = geometry.bounds
    mirrors = find_mirrors(geometry)
    corners, smallest = _corners(geometry)
    # Fields far from all corners vary slowly along x, however thin the stack is.
    largest = max((right - left) / 12, min(top - bottom, right - left) / 4) / refine
    # The error at a corner is of first order in its size, and elsewhere of second or more.
    growth = min(_GROWTH / refine, _MOST_GROWTH)
    sizes = Sizes(ramps(corners, smallest / refine**2, growth), largest)
    # Each factor of e in distance from a corner holds the same number of nodes.
    shells = sum(
        len(ramp.sources) * max(np.log(growth * geometry.depth / ramp.size), 0) for ramp in sizes.ramps
    )
    expected = device.mesh.order**2 * (7 * shells / growth**2 + (right - left) * (top - bottom) / largest**2)
    limits.enforce(expected, limits.SECTION_UNKNOWNS, "expected unknowns", "Lower refine under [mesh].")

    fraction = _ALONG_GAS / refine / (_HALL_REFINEMENT if has_stripes(device) else 1)
    finest = fraction * geometry.depth / 4
    probes = _point_probes(device, mirrors)
    on_gas = Sizes(
        [Ramp(corners, finest, fraction), Ramp(probes, 1.5 * finest, _MOST_GROWTH / 2)], largest / 2
    )
    sheets = shapely.union_all([gas.shape for gas in geometry.gases.values()])
    wires = quantum_spans(device)

    def size(points: Floats) -> Floats:
        wanted = sizes(points)
        near = shapely.dwithin(sheets, shapely.points(points), RESOLUTION)
        # Halving leaves pieces longer than asked for, on average.
        fine = on_gas(points[near]) / 1.25
        wanted[near] = np.minimum(wanted[near], fine * np.clip(fine / fraction / _FAR, 1, 4))
        for gas, _, start, end in wires:
            on_wire = (
                near
                & (points[:, 1] == geometry.gases[gas.name].heights[0])
                & (abs(points[:, 0] - (start + end) / 2) <= (end - start) / 2)
            )
            wanted[on_wire] = np.minimum(wanted[on_wire], _IN_WIRE / refine)
        return wanted

    # Every sheet, and the surface, is drawn out to the walls so that it cuts the faces.
    heights = {0.0, *(z for body in geometry.bodies if body.flat for z in body.heights)}
    lines = [shapely.LineString([(left, z), (right, z)]) for z in heights]
    marks = _probe_marks(device, mirrors)
    shapes = [*(body.shape for body in geometry.bodies), *lines, *marks]
    box = wedge(geometry.bounds, mirrors)
    outlines = partition(box, [*shapes, *compartments(box, shapes, corners)])
    pitch = geometry.depth * fraction
    # Nodes along the gas come first, since they set the size in the layers around it.
    rough = subdivided(outlines, size, pitch).points
    rough = rough[shapely.dwithin(sheets, shapely.points(rough), RESOLUTION)]
    sizes = Sizes([*sizes.ramps, *ramps(rough, size(rough), growth)], largest)
    outlines = subdivided(outlines, size, pitch)
    return tag_section(geometry, unfolded(triangulate(outlines, sizes), mirrors))


def _point_probes(device: Device, mirrors: dict[int, float]) -> Floats:
    """Their x and z, but for those in a quantum patch, where the density has no sharp edge."""
    points = []
    wires = quantum_spans(device)
    for probe in filter(is_point, device.probes.values()):
        x = probe_box(probe)[0][0]
        name = gas_named(device, probe.gas).name
        if not any(gas.name == name and start <= x <= end for gas, _, start, end in wires):
            points.append((x, device.geometry.gases[name].heights[0]))
    return folded(np.reshape(points, (-1, 2)), mirrors)


def _probe_marks(device: Device, mirrors: dict[int, float]) -> list[shapely.LineString]:
    """Pieces of the gas's line that end at the probes, and so put a node on each."""
    geometry = device.geometry
    marks = []
    taken = [x for body in geometry.bodies for x in shapely.get_coordinates(body.shape)[:, 0]]
    for probe in device.probes.values():
        z = geometry.gases[gas_named(device, probe.gas).name].heights[0]
        for x, _ in folded(np.array([(x, z) for x in probe_box(probe)[0]]), mirrors):
            distances = abs(np.array([*taken, *mirrors.values()]) - x)
            if not ((distances > RESOLUTION) & (distances < geometry.depth / 200)).any():
                taken.append(x)
                marks.append(shapely.LineString([(x, z), (geometry.bounds[0][1] + 1, z)]))
    return marks


def _corners(geometry: Geometry) -> tuple[Floats, Floats]:
    """The points at which the field is singular, and the element size that each needs."""
    conductors = [*geometry.gates.values(), *geometry.gases.values()]
    interfaces = [z for zone in geometry.zones if zone.kind == "layer" for z in zone.body.heights]
    others = [zone.body for zone in geometry.zones if zone.kind in ("etch", "region", "oxide")]
    others += [*geometry.charges.values(), *(body for bodies in geometry.patches.values() for body in bodies)]
    found = [np.empty((0, 3))]
    for body in [*conductors, *others]:
        is_conductor = any(body is conductor for conductor in conductors)
        neighbours = [other.shape for other in conductors if other is not body]
        for piece, points, turns in _vertices(body):
            places = shapely.points(points)
            to_gases = [shapely.distance(places, gas.shape) for gas in geometry.gases.values()]
            scale = np.min(to_gases or [np.zeros(len(points))], axis=0)
            scale = np.minimum(np.maximum(scale, geometry.depth), piece.length)
            share = (_AT_CORNER if is_conductor else _AT_DIELECTRIC) ** np.minimum(
                abs(turns) / (np.pi / 2), 1.5
            )
            if is_conductor:
                share[np.isin(points[:, 1], interfaces) | body.flat] = _AT_EDGE
                rest = [*neighbours, *(other for other in shapely.get_parts(body.shape) if other != piece)]
                for other in rest:
                    scale = np.minimum(scale, 8 * shapely.distance(places, other))
            found.append(np.column_stack([points, np.maximum(share * scale, 300 * RESOLUTION)]))
    corners = np.vstack(found)
    (left, right), _ = geometry.bounds
    corners = corners[(corners[:, 0] > left) & (corners[:, 0] < right)]
    return corners[:, :2], corners[:, 2]


def _vertices(body: Section) -> list[tuple[shapely.Geometry, Floats, Floats]]:
    """Each ring or line of a body: the piece that it bounds, its vertices, and the turn at each."""
    if body.flat:
        lines = shapely.get_parts(shapely.line_merge(body.shape))
        return [(line, shapely.get_coordinates(line.boundary), np.full(2, np.pi)) for line in lines]
    rings = [
        (piece, shapely.get_coordinates(r)) for piece in areas(body.shape) for r in shapely.get_rings(piece)
    ]
    return [(piece, ring[:-1], turning_angles(ring)) for piece, ring in rings]
