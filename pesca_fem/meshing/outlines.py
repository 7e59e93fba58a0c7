"""Cut a box into faces along the outlines of bodies, and place nodes along their edges."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .. import limits
from ..arrays import Floats, Indices
from .welding import noded, welded

_MOST_NODES = 500_000


@dataclass(frozen=True)
class Outlines:
    """Faces as loops of indices into `points`, the outer loop first. `anchors` holds a point in each."""

    points: Floats
    faces: list[list[Indices]]
    anchors: Floats

    @property
    def segments(self) -> Indices:
        """The distinct edges, each with its lower index first."""
        pairs = [np.column_stack([loop, np.roll(loop, -1)]) for face in self.faces for loop in face]
        return np.unique(np.sort(np.vstack(pairs), axis=1), axis=0)

    @property
    def neighbours(self) -> Indices:
        """The faces on the two sides of each of the `segments`. On the box's rim they are the same."""
        loops = [(number, loop) for number, face in enumerate(self.faces) for loop in face]
        pairs = np.vstack([np.column_stack([loop, np.roll(loop, -1)]) for _, loop in loops])
        owners = np.concatenate([np.full(len(loop), number) for number, loop in loops])
        segment = np.unique(np.sort(pairs, axis=1), axis=0, return_inverse=True)[1].ravel()
        sides = np.tile([len(self.faces), 0], (segment.max() + 1, 1))
        np.minimum.at(sides[:, 0], segment, owners)
        np.maximum.at(sides[:, 1], segment, owners)
        return sides


def partition(
    box: shapely.Polygon, shapes: Iterable[BaseGeometry], smoothing: float = 0, tolerance: float = 0
) -> Outlines:
    """The faces between the outlines of `shapes`.

    Outlines within `tolerance` (nm) are welded, and bumps much smaller than `smoothing` (nm) are removed.
    """
    lines = [shape.boundary if shape.area else shape for shape in shapes]
    network = noded([box.boundary, *shapely.intersection(lines, box)])
    if tolerance:
        network = welded(network, box, tolerance)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))
    anchors = _anchors(faces, tolerance)
    if smoothing:
        faces = shapely.coverage_simplify(faces, smoothing, simplify_boundary=False)
    rings = [[shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(face)] for face in faces]
    flat = [ring for face in rings for ring in face]
    points, numbers = np.unique(np.vstack(flat), axis=0, return_inverse=True)
    loops = iter(np.split(numbers.ravel(), np.cumsum([len(ring) for ring in flat])))
    return Outlines(points, [[next(loops) for _ in face] for face in rings], anchors)


def _anchors(faces: Floats, tolerance: float) -> Floats:
    """A point in each face, if possible clear of the rim that welding may have added to it."""
    cores = faces.copy()
    left = np.arange(len(faces))
    for margin in (3 * tolerance, tolerance, tolerance / 3) if tolerance else ():
        shrunk = shapely.buffer(faces[left], -margin, join_style="mitre")
        found = ~shapely.is_empty(shrunk)
        cores[left[found]] = shrunk[found]
        left = left[~found]
    return shapely.get_coordinates(shapely.point_on_surface(cores))


def subdivided(outlines: Outlines, size: Callable[[Floats], Floats], pitch: float | None = None) -> Outlines:
    """Split every edge until its pieces are about as long as `size` asks.

    With a `pitch`, horizontal edges are split at binary multiples of it. The two faces of a thin layer
    then get their nodes above one another, and its flat triangles have no wide angles.
    """
    segments = outlines.segments
    start = outlines.points[segments[:, 0]]
    end = outlines.points[segments[:, 1]]
    owner = np.arange(len(segments))
    found = [np.empty((0, 2))]
    owners = [owner[:0]]
    while len(owner):
        length = np.linalg.norm(end - start, axis=1)
        wanted = size((start + end) / 2)
        long = length > 1.4 * wanted
        start = start[long]
        end = end[long]
        owner = owner[long]
        count = np.rint(length / wanted)[long]
        # An uneven count of pieces is split unevenly, so that all of them come out alike.
        middle = start + (end - start) * (np.maximum(count // 2, 1) / np.maximum(count, 2))[:, None]
        if pitch:
            is_horizontal = start[:, 1] == end[:, 1]
            middle[is_horizontal, 0] = (
                _roundest(start[is_horizontal, 0] / pitch, end[is_horizontal, 0] / pitch) * pitch
            )
        found.append(middle)
        owners.append(owner)
        limits.enforce(sum(map(len, owners)), _MOST_NODES, "nodes on outlines", "Simplify the device.")
        start = np.vstack([start, middle])
        end = np.vstack([middle, end])
        owner = np.tile(owner, 2)

    # Thread the new nodes into the loops, in their order along each segment.
    added = np.vstack(found)
    owner = np.concatenate(owners)
    order = np.lexsort([np.linalg.norm(added - outlines.points[segments[owner, 0]], axis=1), owner])
    runs = np.split(len(outlines.points) + order, np.cumsum(np.bincount(owner, minlength=len(segments)))[:-1])
    inner = dict(zip(map(tuple, segments.tolist()), runs, strict=True))

    def filled(loop: Indices) -> Indices:
        pairs = zip(loop.tolist(), np.roll(loop, -1).tolist(), strict=True)
        return np.concatenate([[a, *(inner[a, b] if a < b else inner[b, a][::-1])] for a, b in pairs])

    faces = [[filled(loop) for loop in face] for face in outlines.faces]
    return Outlines(np.vstack([outlines.points, added]), faces, outlines.anchors)


def _roundest(low: Floats, high: Floats) -> Floats:
    """The number with the fewest binary digits in the middle half of each interval."""
    step = 2 ** np.floor(np.log2((high - low) / 2) + 1e-9)
    coarse, fine = (np.rint((low + high) / 2 / unit) * unit for unit in (2 * step, step))
    return np.where(abs(coarse - (low + high) / 2) < (high - low) / 4, coarse, fine)
