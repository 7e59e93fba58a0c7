"""What the lithography allows, as linear limits on the coefficients of the outlines.

The *gap* is the distance between two pieces of metal that are written together, or across a notch in one. The
*width* is that across the metal, between sides that are opposite to within 30°. Each limit keeps one corner p
from the nearest point q of one side. Their distance is at least u · (q − p) for the present direction u from
one to the other, and that is linear. Where the drawn shapes break a rule already, they get no worse.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Floats, Indices, Mask
from ...device import Device
from ...device.geometry.deposition import exposures
from ...layouts.writing import GRID
from .outlines import FreeOutlines

WIDTH = "least width"
GAP = "least gap"
FURTHEST = "furthest move"
FOLD = "length of the edges that may move"
STRIDE = "stride"

_OPPOSITE = -np.cos(np.radians(35))  # with a margin, since rounding turns the sides a little
_FACING = 0.7
_SHORTEST_SIDE = 0.2  # of its length as drawn
_MARGIN = 4 * GRID  # for the grid and the simplification
_SMOOTHED = 0.02  # of the radius; rounding fills dents of half that depth, on either side


class Rules(NamedTuple):
    """The least `width`, `gap` and `radius`, and the `furthest` that an edge may move, in nm."""

    width: float
    gap: float
    radius: float
    furthest: float


class Limits(NamedTuple):
    """`rows` · c ≥ `least`. Each has the name of its rule among the `kinds`, and a `places` (x, y) in nm."""

    rows: Floats
    least: Floats
    kinds: Floats
    places: Floats

    @classmethod
    def of(cls, kind: str, rows: Floats, least: Floats, places: Floats) -> "Limits":
        return cls(rows, least, np.full(len(rows), kind, dtype=object), places)

    @classmethod
    def joined(cls, *parts: "Limits") -> "Limits":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class _Pairs(NamedTuple):
    """`corners` that face `sides`, by their first corners, at `shares` of them and over `spans` (nm)."""

    corners: Indices
    sides: Indices
    shares: Floats
    spans: Floats
    is_across_metal: Mask

    @property
    def distances(self) -> Floats:
        return np.linalg.norm(self.spans, axis=1)


class RuleCheck:
    """The `rules`, for some `outlines` of a `device`."""

    def __init__(self, device: Device, outlines: FreeOutlines, rules: Rules) -> None:
        self._outlines = outlines
        self.rules = rules
        exposure_of = {gate: number for number, gates in enumerate(exposures(device)) for gate in gates}
        self._exposures = np.array([exposure_of[gate] for gate in outlines.gates])
        # Rounding would remove what is narrower than two radii, and a mesh needs some room too.
        narrowest = max(2.05 * rules.radius, device.geometry.depth / 10)
        self.enforced = {WIDTH: max(rules.width, narrowest), GAP: max(rules.gap, narrowest)}  # in nm
        smoothed = _SMOOTHED * rules.radius
        self._wanted = {True: self.enforced[WIDTH] + smoothed, False: self.enforced[GAP] + smoothed}

        as_drawn = self._pairs(outlines.corners, max(self._wanted.values()) + _MARGIN)
        self._needed = {}  # for each corner, across metal and across a gap
        for is_width, wanted in self._wanted.items():
            own = as_drawn.is_across_metal == is_width
            needed = self._needed[is_width] = np.full(len(outlines.corners), wanted + _MARGIN)
            for corners in as_drawn.corners, as_drawn.sides, outlines.following[as_drawn.sides]:
                np.minimum.at(needed, corners[own], as_drawn.distances[own])

    def narrowest(self, coefficients: Floats) -> dict[str, tuple[float, Floats]]:
        """The least width and gap at the free edges (nm), each with its place, if any is near its rule."""
        corners = self._outlines.at(coefficients)
        pairs = self._pairs(corners, 3 * max(self._wanted.values()))
        found = {}
        for kind, is_width in (WIDTH, True), (GAP, False):
            distances = np.where(pairs.is_across_metal == is_width, pairs.distances, np.inf)
            if np.isfinite(distances).any():
                found[kind] = float(distances.min()), corners[pairs.corners[distances.argmin()]]
        return found

    def on_moves(self, start: Floats, strides: Floats | float) -> Limits:
        """No corner moves too far, in all or by more than its stride (nm) from the `start`. No side folds."""
        outlines = self._outlines
        offsets = outlines.offsets[outlines.are_free]
        places = outlines.corners[outlines.are_free]
        stride = np.broadcast_to(strides, len(outlines.corners))[outlines.are_free]
        limits = []
        for sign in 1, -1:
            limits.append(
                Limits.of(FURTHEST, sign * offsets, np.full(len(offsets), -self.rules.furthest), places)
            )
            limits.append(Limits.of(STRIDE, sign * offsets, sign * offsets @ start - stride, places))

        sides = outlines.corners[outlines.following] - outlines.corners
        lengths = np.linalg.norm(sides, axis=1)
        stretches = np.einsum(
            "ca,cak->ck", sides / lengths[:, None], outlines.moves[outlines.following] - outlines.moves
        )
        moved = stretches.any(axis=1)
        folds = Limits.of(
            FOLD, stretches[moved], (_SHORTEST_SIDE - 1) * lengths[moved], outlines.corners[moved]
        )
        return Limits.joined(*limits, folds)

    def on_distances(self, coefficients: Floats, stride: float) -> Limits:
        """The widths and the gaps that a `stride` (nm) from these coefficients could make too small."""
        outlines = self._outlines
        corners = outlines.at(coefficients)
        pairs = self._pairs(corners, max(self._wanted.values()) + 3 * stride)
        distances = pairs.distances
        shares = pairs.shares[:, None, None]
        of_sides = (1 - shares) * outlines.moves[pairs.sides] + shares * outlines.moves[
            outlines.following[pairs.sides]
        ]
        rows = np.einsum(
            "pa,pak->pk", pairs.spans / distances[:, None], of_sides - outlines.moves[pairs.corners]
        )

        least = self._needed_by(pairs) - distances + rows @ coefficients
        kinds = np.where(pairs.is_across_metal, WIDTH, GAP).astype(object)
        return Limits(rows, least, kinds, corners[pairs.corners] + pairs.spans / 2)

    def offenders(self, coefficients: Floats) -> Mask:
        """The corners at which these shapes break a rule, with their neighbours."""
        following = self._outlines.following
        pairs = self._pairs(self._outlines.at(coefficients), max(self._wanted.values()) + _MARGIN)
        is_broken = self._needed_by(pairs) - pairs.distances > _MARGIN / 2
        offends = np.zeros(len(following), dtype=bool)
        offends[pairs.corners[is_broken]] = offends[pairs.sides[is_broken]] = True
        return offends | offends[following] | offends[np.argsort(following)]

    def _needed_by(self, pairs: _Pairs) -> Floats:
        ends = pairs.corners, pairs.sides, self._outlines.following[pairs.sides]
        of_width, of_gap = (
            np.min([self._needed[kind][each] for each in ends], axis=0) for kind in (True, False)
        )
        return np.where(pairs.is_across_metal, of_width, of_gap)

    def _pairs(self, corners: Floats, reach: float) -> _Pairs:
        """For each corner, the nearest side of each piece that it faces within `reach`, if either moves."""
        outlines = self._outlines
        ends = corners[outlines.following]
        sides = shapely.linestrings(np.stack([corners, ends], axis=1))
        corner, side = shapely.STRtree(sides).query(shapely.points(corners), "dwithin", reach)
        can_move = (
            outlines.are_free[corner] | outlines.are_free[side] | outlines.are_free[outlines.following[side]]
        )
        are_written_together = self._exposures[corner] == self._exposures[side]
        corner = corner[can_move & are_written_together]
        side = side[can_move & are_written_together]

        along = (ends - corners)[side]
        shares = (((corners[corner] - corners[side]) * along).sum(axis=1) / (along**2).sum(axis=1)).clip(0, 1)
        spans = corners[side] + shares[:, None] * along - corners[corner]
        distances = np.linalg.norm(spans, axis=1)

        normals = (ends - corners)[:, ::-1] * [1, -1] / np.linalg.norm(ends - corners, axis=1, keepdims=True)
        cosines = _least_cosines(
            normals[np.argsort(outlines.following)][corner], normals[corner], normals[side]
        )
        # This is the distance, if the corner lies right behind the side.
        from_inside = (spans * normals[side]).sum(axis=1)
        is_same_piece = outlines.pieces[corner] == outlines.pieces[side]
        faces = ~is_same_piece | ((cosines < _OPPOSITE) & (abs(from_inside) > _FACING * distances))
        is_across_metal = is_same_piece & (from_inside > 0)

        nearest_first = np.flatnonzero(faces)[np.argsort(distances[faces], kind="stable")]
        keys = np.column_stack([corner, outlines.pieces[side], is_across_metal])[nearest_first]
        kept = nearest_first[np.unique(keys, axis=0, return_index=True)[1]]
        return _Pairs(corner[kept], side[kept], shares[kept], spans[kept], is_across_metal[kept])


def _least_cosines(before: Floats, after: Floats, other: Floats) -> Floats:
    """Those between an `other` normal and a corner's, which takes all directions from `before` to `after`."""
    middle = (before + after) / np.linalg.norm(before + after, axis=1, keepdims=True)
    has_opposite = -(middle * other).sum(axis=1) >= (middle * after).sum(axis=1)
    of_sides = np.minimum((before * other).sum(axis=1), (after * other).sum(axis=1))
    return np.where(has_opposite, -1.0, of_sides)
