"""What the gases see of a 3D device. Only the outlines that they see need small elements."""

from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Floats, Indices
from ...device import Device
from ...device.geometry.bodies import PrismStack, Slab
from ...device.geometry.geometry import Geometry
from ...polygons import areas
from ..outlines import Outlines

_THIN = 1 / 8  # gas depths; a wider finger gains nothing from smaller elements


class View(NamedTuple):
    """For each of some points in (x, y): a number that is equal where the gases see the same, and `gates`.

    That holds, for each gas's upper and lower side, the number of the nearest gate or −1, at `distances`.
    """

    kinds: Indices
    gates: Indices
    distances: Floats


def view_from_gases(geometry: Geometry, points: Floats) -> View:
    heights = np.array(geometry.planes)
    gates = np.full((2 * len(heights), len(points)), -1)
    distances = np.full(gates.shape, np.inf)
    for number, body in enumerate(geometry.gates.values()):
        for bottom, top, footprint in body.slabs:
            above = np.where(top >= heights, np.maximum(bottom - heights, 0), np.inf)
            below = np.where(bottom <= heights, np.maximum(heights - top, 0), np.inf)
            gaps = np.where(
                shapely.intersects_xy(footprint, points), np.append(above, below)[:, None], np.inf
            )
            gates[gaps < distances] = number
            distances = np.minimum(distances, gaps)
    patches = [body for bodies in geometry.patches.values() for body in bodies]
    solids = [zone.body for zone in geometry.zones if zone.kind in ("etch", "region")]
    others = [*geometry.gases.values(), *geometry.charges.values(), *patches, *solids]
    inside = [shapely.intersects_xy(slab.footprint, points) for body in others for slab in body.slabs]
    kinds = np.unique(np.vstack([gates, *inside]), axis=1, return_inverse=True)[1].ravel()
    return View(kinds, gates, distances)


class SeenEdges(NamedTuple):
    """Segments as [start, end] rows, and for each the `scale` (nm) on which it shapes the gas."""

    ends: Floats
    scales: Floats

    def sampled(self, share: float) -> tuple[Floats, Floats, Floats]:
        """Points along the edges, `share` of the scale apart, with the scale and the length of each."""
        lengths = np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1)
        counts = np.ceil(lengths / (share * self.scales)).astype(int)
        edge = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge] + 0.5) / counts[edge]
        start = self.ends[edge, 0]
        end = self.ends[edge, 1]
        return start + along[:, None] * (end - start), self.scales[edge], (lengths / counts)[edge]


def narrowness(geometry: Geometry) -> float:
    """The least factor on the sizes that any gate or finger needs. It is 1 for most devices."""
    shapes = [*(body.shape for body in geometry.gates.values()), *_thin_fingers(geometry)]
    return float(_shares_for(shapes, geometry.depth).min(initial=1))


def _shares_for(shapes: list[shapely.Geometry], depth: float) -> Floats:
    """For each, the factor on the sizes that leaves a few elements across it."""
    widths = np.array([2 * shape.area / shape.length for shape in shapes])
    return np.clip(3 * widths / depth, 0.2, 1)


def _thin_fingers(geometry: Geometry) -> list[shapely.Polygon]:
    """The long, thin parts of gates that are wide elsewhere. They vanish as a gate shrinks and grows back."""
    depth = geometry.depth
    fingers = []
    for body in geometry.gates.values():
        core = body.shape.buffer(-_THIN * depth / 2, join_style="mitre")
        rest = body.shape - core.buffer(1.01 * _THIN * depth / 2, join_style="mitre")
        fingers += [part for part in areas(rest) if part.length > 2 * depth and not core.is_empty]
    return fingers


def seen_edges(geometry: Geometry, outlines: Outlines) -> SeenEdges:
    """An edge of a gate has the scale of its distance from the gas, and any other that of the gas's depth."""
    view = view_from_gases(geometry, outlines.anchors)
    left, right = outlines.neighbours.T
    nearer = np.minimum(view.distances[:, left], view.distances[:, right])
    scales = np.where(view.gates[:, left] != view.gates[:, right], nearer, np.inf).min(axis=0)
    scales = np.where(np.isfinite(scales), scales, 0).clip(geometry.depth, 4 * geometry.depth)
    of_gates = _shares_for([body.shape for body in geometry.gates.values()], geometry.depth)
    shares = np.append(of_gates, 1)[view.gates[:, [left, right]]].min(axis=1)
    fingers = _thin_fingers(geometry)
    middles = shapely.points(outlines.points[outlines.segments].mean(axis=1))
    for finger, own in zip(fingers, _shares_for(fingers, geometry.depth), strict=True):
        is_along = shapely.dwithin(finger, middles, _THIN * geometry.depth / 10)
        shares[:, is_along] = shares[:, is_along].clip(max=own)
    share = np.where(view.gates[:, left] != view.gates[:, right], shares, 1).min(axis=0)
    scales = np.where(share < 1, share * geometry.depth, scales)
    seen = view.kinds[left] != view.kinds[right]
    return SeenEdges(outlines.points[outlines.segments[seen]], scales[seen])


def facing_gas(geometry: Geometry, body: PrismStack) -> Slab:
    """The horizontal face of a body that is nearest to a gas."""
    z = min(body.heights, key=lambda z: min(abs(z - plane) for plane in geometry.planes))
    return Slab(z, z, body.at(z))


def sharp_faces(device: Device) -> list[tuple[PrismStack, Slab]]:
    """The faces at whose edges the field goes as 1/√r, with their bodies. A pinned surface leaves few."""
    geometry = device.geometry
    pinned = device.surface is not None and device.surface.state == "pinned"
    (left, right), (front, back), _ = geometry.bounds
    whole = (1 - 1e-9) * (right - left) * (back - front)
    gates = [gate for gate in geometry.gates.values() if not (pinned and gate.heights[0] >= 0)]
    trenches = [zone.body for zone in geometry.zones if zone.kind == "etch" and device.surface]
    faces = [(body, facing_gas(geometry, body)) for body in (*gates, *geometry.gases.values(), *trenches)]
    # A buried gate has dielectric round its other face too.
    faces += [
        (gate, Slab(z, z, gate.at(z))) for gate in gates for z in gate.heights if z < 0 or not geometry.gases
    ]
    return [(body, face) for body, face in faces if face.footprint.area < whole]
