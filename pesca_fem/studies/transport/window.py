"""The part of the plane in which the waves are solved: a rectangle, with hard walls where the gas ends.

Open gas beside a channel is cut off at the rectangle's sides, since a wide lead reflects nothing.
"""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats
from ...constants import THINNEST
from ...device.geometry.geometry import Geometry
from ...errors import warn
from ...solution.summary import position_text
from .leads import Lead
from .sea import turned_left

_LEAST_ROOM = 5  # gas depths
_WIDEST = 4  # times the leads' distance, on each side

Way = tuple[Floats, Floats]  # the points of a route, and the chord at its neck


class Interior(NamedTuple):
    """The `points` (nm) of the gas between the leads' mouths, and those where that leaves the domain."""

    points: Floats
    outlets: Floats


class Window(NamedTuple):
    """The rows of `axes` run along its sides, and the `box` holds its two corners along those, in nm.

    They count from the `origin`. The gas goes on through the domain's walls that a lead heads for. With
    that, it has the `outline`.
    """

    origin: Floats
    axes: Floats
    box: Floats
    outline: BaseGeometry

    def coordinates(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.axes.T

    def points(self, coordinates: Floats) -> Floats:
        return self.origin + coordinates @ self.axes

    @property
    def enclosure(self) -> BaseGeometry:
        """The gas in it, whose boundary is a hard wall."""
        corners = shapely.get_coordinates(shapely.box(*self.box.ravel()))
        return self.outline & shapely.Polygon(self.points(corners))

    def widened(self, factor: float) -> "Window":
        return self._replace(box=factor * self.box)


def window_round(
    geometry: Geometry,
    gas: str,
    leads: list[Lead],
    axis: Floats,
    ways: list[Way],
    interior: Interior,
    scanned: BaseGeometry | None,
) -> tuple[Window, list[Way]]:
    """The window along an `axis`, and those of the `ways` that it holds. It warns of gas that it cuts off.

    It holds each neck from shore to shore, the `interior` and what is `scanned`, and leaves room for
    carriers to fan out along each route.
    """
    starts = np.array([lead.point for lead in leads])
    distance = float(np.linalg.norm(starts[:, None] - starts, axis=2).max())
    least_room = _LEAST_ROOM * geometry.depth
    widest = _WIDEST * max(distance, least_room)
    outline = _running_on(geometry, gas, leads, 3 * widest)
    window = Window(
        starts.mean(axis=0), np.array([axis, turned_left(axis)]), widest * np.outer([-1, 1], [1, 1]), outline
    )

    def is_near(points: Floats, reach: float) -> bool:
        return bool((np.linalg.norm(points - window.origin, axis=1) < reach).all())

    near = [way for way in ways if is_near(np.vstack(way), widest)]
    if len(near) < len(ways):
        warn(
            "the gates do not confine the gas between the probes, or it also passes round them. The "
            f"conductance is that of a strip {2 * widest:.0f} nm wide. Close the channel further, or give "
            "the gas its mesa."
        )
        return window, near or ways[:1]

    routes, necks = (np.vstack(each) for each in zip(*ways, strict=True))
    held = [(routes, max(distance / 2, least_room)), (necks, 2 * geometry.depth)]
    if scanned is not None:
        held.append((shapely.get_coordinates(scanned), least_room))
    if is_near(interior.points, widest / 2):
        held.append((interior.points, 2 * geometry.depth))
        ends = interior.outlets
    else:
        ends = interior.points[[np.linalg.norm(interior.points - window.origin, axis=1).argmax()]]
    if len(ends):
        warn(
            f"the gas between the leads goes on towards {position_text(tuple(ends[0]))}, where it has no "
            "lead, so a hard wall sends the carriers back. If it has a contact, put a probe there and add "
            "that as a lead."
        )
    corners = np.vstack(
        [window.coordinates(points) + side * room for points, room in held for side in (-1, 1)]
    )
    return window._replace(box=np.array([corners.min(axis=0), corners.max(axis=0)])), ways


def _running_on(geometry: Geometry, gas: str, leads: list[Lead], distance: float) -> BaseGeometry:
    """The outline of a gas, drawn out by a `distance` (nm) through each wall that a lead heads for."""
    outline = geometry.gases[gas].shape
    for axis in range(2):
        headed = [lead.outward[axis] for lead in leads if abs(lead.outward).argmax() == axis]
        for side in np.unique(np.sign(headed)):
            wall = geometry.bounds[axis][int(side > 0)]
            strips = []
            for ring in shapely.get_rings(shapely.get_parts(outline)):
                points = shapely.get_coordinates(ring)
                on_wall = abs(points[:, axis] - wall) < THINNEST
                for number in np.flatnonzero(on_wall[:-1] & on_wall[1:]):
                    ends = points[number : number + 2]
                    strips.append(
                        shapely.MultiPoint([*ends, *(ends + side * distance * np.eye(2)[axis])]).envelope
                    )
            outline = shapely.union_all([outline, *strips])
    return outline
