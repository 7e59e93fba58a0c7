"""Mesh one half or one quarter of a symmetric device, and reflect it."""

import collections
from functools import partial

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats
from ...constants import RESOLUTION
from ...device.geometry.bodies import PrismStack
from ...device.geometry.geometry import Geometry
from ...device.parts.fields import snap
from ..triangulation import Triangulation

Mirrors = dict[int, float]  # axis: the position of the plane


def find_mirrors(geometry: Geometry, may_swap: bool = False) -> Mirrors:
    """The vertical planes through the domain's centre in which every body is its own image.

    If bodies `may_swap`, it is enough that each has the shape of another's image, as two plungers do.
    """
    groups: dict[object, list[BaseGeometry]] = collections.defaultdict(list)  # of possible images
    for body in geometry.bodies:
        for bottom, top, shape in body.slabs if isinstance(body, PrismStack) else [(0, 0, body.shape)]:
            groups[(bottom, top) if may_swap else len(groups)].append(shape)
    centres = {axis: snap(sum(ends) / 2) for axis, ends in enumerate(geometry.bounds[:-1])}
    return {
        axis: at
        for axis, at in centres.items()
        if all(_is_even(group, axis, at) for group in groups.values())
    }


def _is_even(shapes: list[BaseGeometry], axis: int, at: float) -> bool:
    mirrored = shapely.transform(shapes, lambda points: _reflected(points, axis, at))
    matches = shapely.equals_exact(mirrored[:, None], shapes, 4 * RESOLUTION, normalize=True)
    return bool(matches.any(axis=1).all())


def _reflected(points: Floats, axis: int, at: float) -> Floats:
    image = points.copy()
    image[:, axis] = 2 * at - points[:, axis]
    return image


def wedge(bounds: tuple[tuple[float, float], ...], mirrors: Mirrors) -> shapely.Polygon:
    """The part of the first two axes' box that lies on the upper side of every mirror."""
    (left, right), (low, high) = bounds[:2]
    return shapely.box(mirrors.get(0, left), mirrors.get(1, low), right, high)


def folded(points: Floats, mirrors: Mirrors) -> Floats:
    """The images of `points` that lie in the wedge."""
    images = points.copy()
    for axis, at in mirrors.items():
        images[:, axis] = at + abs(points[:, axis] - at)
    return images


def images(shape: BaseGeometry, mirrors: Mirrors) -> BaseGeometry:
    """The shape together with its mirror images."""
    for axis, at in mirrors.items():
        shape = shapely.union_all([shape, shapely.transform(shape, partial(_reflected, axis=axis, at=at))])
    return shape


def unfolded(part: Triangulation, mirrors: Mirrors) -> Triangulation:
    """Add the wedge's images."""
    points = part.points
    meshes = [part.cells, *part.coarse_meshes]
    faces = part.faces
    anchors = part.anchors
    originals = np.arange(len(points))
    for axis, at in mirrors.items():
        off = abs(points[:, axis] - at) > RESOLUTION / 4
        image = np.where(off, len(points) + np.cumsum(off) - 1, np.arange(len(points)))
        points = np.vstack([points, _reflected(points[off], axis, at)])
        originals = np.append(originals, originals[off])
        meshes = [np.vstack([cells, image[cells][:, ::-1]]) for cells in meshes]
        faces = np.append(faces, faces + len(anchors))
        anchors = np.vstack([anchors, _reflected(anchors, axis, at)])
    rough, loose = (None if marks is None else marks[originals] for marks in (part.rough, part.loose))
    return Triangulation(points, meshes[0], faces, anchors, tuple(meshes[1:]), rough, loose)
