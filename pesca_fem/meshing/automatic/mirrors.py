"""Mesh one half or one quarter of a symmetric device, and reflect it."""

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


def find_mirrors(geometry: Geometry) -> Mirrors:
    """The vertical planes through the domain's centre in which every body is its own image."""
    shapes = [
        shape
        for body in geometry.bodies
        for shape in (
            [slab.footprint for slab in body.slabs] if isinstance(body, PrismStack) else [body.shape]
        )
    ]
    centres = {axis: snap(sum(ends) / 2) for axis, ends in enumerate(geometry.bounds[:-1])}
    return {axis: at for axis, at in centres.items() if all(_is_even(shape, axis, at) for shape in shapes)}


def _is_even(shape: BaseGeometry, axis: int, at: float) -> bool:
    image = shapely.transform(shape, lambda points: _reflected(points, axis, at))
    return bool(shapely.equals_exact(shape, image, 4 * RESOLUTION, normalize=True))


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
    """Add the wedge's images. They keep its anchors, which lie in the same bodies."""
    points = part.points
    meshes = [part.cells, *part.coarse_meshes]
    faces = part.faces
    rough = part.rough
    for axis, at in mirrors.items():
        off = abs(points[:, axis] - at) > RESOLUTION / 4
        image = np.where(off, len(points) + np.cumsum(off) - 1, np.arange(len(points)))
        points = np.vstack([points, _reflected(points[off], axis, at)])
        rough = None if rough is None else np.append(rough, rough[off])
        meshes = [np.vstack([cells, image[cells][:, ::-1]]) for cells in meshes]
        faces = np.tile(faces, 2)
    return Triangulation(points, meshes[0], faces, part.anchors, tuple(meshes[1:]), rough)
