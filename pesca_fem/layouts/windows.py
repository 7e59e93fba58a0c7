"""Find the device in a drawing of a whole chip, and a window round it to solve in.

Leads widen and part on their way to the bond pads, so the device is where narrow gates come close together.
"""

import numpy as np
import shapely

from ..arrays import Floats

Window = tuple[tuple[float, float], tuple[float, float]]
_ONE_DEVICE = 2200  # nm; no meeting of a device's gates is further than this from the next
_WIDEST = 5000  # nm
_FINEST = 40  # nm; gates that are finer count no more
_NEIGHBOURS = 4
_MOST_PIECES = 1500
_INSET = 40  # nm


def meetings(pieces: list[shapely.Polygon]) -> Floats:
    """The places (nm) at which the device's gates meet, from the most crowded one outwards."""
    from scipy.sparse.csgraph import connected_components

    places, scales = _finest_meetings(pieces) if len(pieces) > 1 else _finest_corners(pieces[0])
    fine = scales <= 5 * scales.min()
    places = places[fine]
    scales = scales[fine]
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    heart = (np.exp(-distances / (5 * scales)) @ scales**-2.0).argmax()
    groups = connected_components(distances < _ONE_DEVICE)[1]
    kept = (groups == groups[heart]) & (distances[heart] < _WIDEST / 2)
    return places[kept][np.argsort(distances[heart, kept])]


def _finest_meetings(pieces: list[shapely.Polygon]) -> tuple[Floats, Floats]:
    """For each piece, where it meets another on the finest scale: the gap or the narrower's width there."""
    shapes = np.array(sorted(pieces, key=_shortest_side)[:_MOST_PIECES])
    tree = shapely.STRtree(shapes)
    rows = []
    for number, piece in enumerate(shapes):
        reach = _FINEST
        while len(near := np.setdiff1d(tree.query(piece, "dwithin", reach), number)) == 0:
            reach *= 2
        nearest = shapes[near[np.argsort(shapely.distance(piece, shapes[near]))[:_NEIGHBOURS]]]
        rows.append(min((_meeting(piece, other) for other in nearest), key=lambda row: row[2]))
    table = np.array(rows)
    return table[:, :2], table[:, 2]


def _shortest_side(piece: shapely.Polygon) -> float:
    return float(np.linalg.norm(np.diff(shapely.get_coordinates(piece.exterior), axis=0), axis=1).min())


def _meeting(first: shapely.Polygon, second: shapely.Polygon) -> tuple[float, float, float]:
    gap = first.distance(second)
    # Between parallel edges the shortest line could lie anywhere.
    between = first.buffer(0.55 * gap + 1, quad_segs=4) & second.buffer(0.55 * gap + 1, quad_segs=4)
    place = min(shapely.get_parts(between), key=lambda part: part.area).centroid
    radius = gap + _FINEST
    width = np.inf
    while width > radius / 2:
        radius *= 2
        near = shapely.intersection([first, second], place.buffer(radius, quad_segs=4))
        width = (2 * shapely.area(near) / np.maximum(shapely.length(near), 1e-9)).min()
        width = width if near[0].area + near[1].area < first.area + second.area else min(width, radius / 2)
    return place.x, place.y, max(gap, 2 * width, _FINEST)


def _finest_corners(piece: shapely.Polygon) -> tuple[Floats, Floats]:
    """The middles of a lone gate's sides, and their lengths."""
    corners = shapely.get_coordinates(piece.exterior)
    lengths = np.maximum(np.linalg.norm(np.diff(corners, axis=0), axis=1), _FINEST)
    shortest = np.argsort(lengths)[:_MOST_PIECES]
    return (corners[1:] + corners[:-1])[shortest] / 2, lengths[shortest]


def window_round(pieces: list[shapely.Polygon], margin: float) -> Window:
    """The device with a `margin` (nm), which ends early where leads run out at the drawing's edge."""
    places = meetings(pieces)
    low = places.min(axis=0)
    high = places.max(axis=0)
    box = np.array([np.floor((low - margin) / 10), np.ceil((high + margin) / 10)]) * 10
    seen = [piece for piece in pieces if piece.intersects(shapely.box(*box.ravel()))] or pieces
    extent = shapely.total_bounds(seen).reshape(2, 2)
    for side, axis in np.ndindex(2, 2):
        edge = extent[side, axis]
        outwards = 2 * side - 1
        ends = [end for piece in seen if len(end := _lead_end(piece, places.mean(axis=0), axis, edge))]
        # The wall goes through every lead, also one whose end is slanted.
        wall = outwards * min((outwards * end).min() for end in ends) if ends else np.nan
        if outwards * (low, high)[side][axis] < outwards * wall < outwards * box[side, axis]:
            box[side, axis] = wall
    (left, front), (right, back) = (box.round(3) + 0.0).tolist()
    return (left, right), (front, back)


def _lead_end(piece: shapely.Polygon, centre: Floats, axis: int, edge: float) -> Floats:
    """Where along `axis` the corners lie with which a piece ends at that edge, if it runs out there."""
    corners = shapely.get_coordinates(piece)
    at_edge = abs(corners[:, axis] - edge) < min(_INSET, np.ptp(corners[:, axis]) / 4)
    distances = np.linalg.norm(corners - centre, axis=1)
    farthest = distances.argmax()
    end = corners[farthest]
    last_stretch = piece & shapely.Point(end).buffer(distances.max() / 3)
    heading = end - shapely.get_coordinates(last_stretch.centroid)[0]
    heads_there = at_edge[farthest] and abs(heading).argmax() == axis
    is_lead = heads_there and np.ptp(corners[at_edge, 1 - axis]) < np.ptp(corners[:, axis])
    return corners[at_edge & is_lead, axis]
