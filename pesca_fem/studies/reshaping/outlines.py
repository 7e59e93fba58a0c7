"""How the outlines of some gates may move.

The edges that may move are cut into short sides. Each corner moves outward by a(s), a cubic spline along the
outline that dies away smoothly where the edge is fixed. So the corners are linear in the spline's
coefficients c:  P = P₀ + D c.  Sharp corners are rounded to the least radius afterwards.
"""

import dataclasses
import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats, Indices, Mask
from ...constants import THINNEST
from ...device import Device
from ...device.parts.shapes import UNSHAPED, has_shape
from ...device.resizing import drawn_outline
from ...errors import InputError
from ...layouts.writing import GRID
from ...polygons import areas, rings_of, tidy
from ...problem.edges import EdgePieces

_KNOT_SPACING = 0.5  # gas depths; the gas sees no finer ripple
_MOST_KNOTS = 200
_SIDES_PER_KNOT = 3
_LONGEST_MITRE = 2.5


class _Ring(NamedTuple):
    """The `corners` of one ring of a `gate`'s `piece`, with the metal to the left. `are_free` may move.

    `drawn` holds the numbers of those corners that the user drew.
    """

    gate: int
    piece: int
    corners: Floats
    are_free: Mask
    drawn: Indices


class FreeOutlines:
    """The corners of all gates that have a shape, of which those in the `windows` may move.

    Attributes:
        corners: P₀, in nm.
        following: for each corner, the next one round its ring.
        gates: the number of its gate.
        pieces: that of its connected piece of metal.
        offsets: the outward move a of each, for each coefficient.
        moves: D, over the corners, the two axes and the coefficients.
    """

    def __init__(self, device: Device, windows: Mapping[int, BaseGeometry], radius: float) -> None:
        self._device = device
        self._radius = radius
        self._drawn = {
            n: drawn_outline(device, gate) for n, gate in enumerate(device.gates) if has_shape(gate)
        }
        (left, right), (front, back), _ = device.geometry.bounds
        within_walls = shapely.box(left, front, right, back).buffer(-10 * THINNEST, join_style="mitre")
        windows = {gate: window & within_walls for gate, window in windows.items()}

        free_length = sum((self._drawn[gate].boundary & window).length for gate, window in windows.items())
        spacing = max(_KNOT_SPACING * device.geometry.depth, radius, free_length / _MOST_KNOTS)
        pieces = [(gate, piece) for gate, shape in self._drawn.items() for piece in areas(shape)]
        self._rings = [
            _subdivided(gate, number, ring, windows.get(gate), spacing / _SIDES_PER_KNOT)
            for number, (gate, piece) in enumerate(pieces)
            for ring in rings_of(piece)
        ]
        self.moving_gates = list(windows)

        from scipy.linalg import block_diag

        offsets = [_splines(ring, spacing) for ring in self._rings]
        for gate in windows:
            if not any(
                each.shape[1] for ring, each in zip(self._rings, offsets, strict=True) if ring.gate == gate
            ):
                raise InputError(
                    f"no edge of the gate {device.gates[gate].name!r} lies in its window and inside the "
                    "domain. Widen the window."
                )
        moves = [_moves(ring, each) for ring, each in zip(self._rings, offsets, strict=True)]
        self.offsets = block_diag(*offsets)
        self.moves = np.stack([block_diag(*(each[:, axis] for each in moves)) for axis in range(2)], axis=1)

        counts = [len(ring.corners) for ring in self._rings]
        self._starts = np.cumsum([0, *counts])
        self.corners = np.vstack([ring.corners for ring in self._rings])
        self.following = np.concatenate(
            [np.roll(np.arange(*ends), -1) for ends in itertools.pairwise(self._starts)]
        )
        self.gates = np.repeat([ring.gate for ring in self._rings], counts)
        self.pieces = np.repeat([ring.piece for ring in self._rings], counts)
        self.are_free = self.offsets.any(axis=1)

    @property
    def mean_square(self) -> Floats:
        """M, for which cᵀ M c is the mean of a² along the free edges."""
        lengths = np.linalg.norm(self.corners[self.following] - self.corners, axis=1)
        shares = (lengths + np.bincount(self.following, lengths)) * self.are_free
        return self.offsets.T * (shares / shares.sum()) @ self.offsets

    def at(self, coefficients: Floats) -> Floats:
        return self.corners + self.moves @ coefficients

    def slopes(self, coefficients: Floats, pieces: EdgePieces) -> Floats:
        """The derivatives of a quantity by the coefficients, from those by the `pieces` of its mesh."""
        corners = self.at(coefficients)
        forces = np.zeros(corners.shape)
        for gate in self.moving_gates:
            own = pieces.picked(pieces.gates == gate)
            starts = np.flatnonzero(self.gates == gate)
            sides = shapely.linestrings(np.stack([corners[starts], corners[self.following[starts]]], axis=1))
            places = shapely.points(own.ends.reshape(-1, 2))
            nearest = shapely.STRtree(sides).nearest(places)
            along = shapely.line_locate_point(sides[nearest], places, normalized=True)[:, None]
            pushes = (own.weights[..., None] * own.normals[:, None]).reshape(-1, 2)
            np.add.at(forces, starts[nearest], (1 - along) * pushes)
            np.add.at(forces, self.following[starts[nearest]], along * pushes)
        return np.einsum("ca,cak->k", forces, self.moves)

    def shapes(self, coefficients: Floats) -> dict[int, BaseGeometry]:
        """Those of the moving gates, on the grid of the GDSII file."""
        corners = self.at(coefficients)
        shapes = {}
        for gate in self.moving_gates:
            rings: dict[int, list[Floats]] = {}
            for ring, ends in zip(self._rings, itertools.pairwise(self._starts), strict=True):
                if ring.gate == gate:
                    rings.setdefault(ring.piece, []).append(corners[slice(*ends)])
            shape = shapely.MultiPolygon([shapely.Polygon(outer, holes) for outer, *holes in rings.values()])
            if not shape.is_valid:
                raise InputError(f"the outline of {self._device.gates[gate].name!r} would cross itself.")
            free = shapely.MultiPoint(corners[self.are_free & (self.gates == gate)])
            smooth = (
                _with_radius(shape, free, self._radius, self._device.mesh.chords) if self._radius else shape
            )
            shapes[gate] = tidy(shapely.set_precision(smooth.simplify(GRID), GRID))
        return shapes

    def device(self, coefficients: Floats) -> Device:
        gates = list(self._device.gates)
        for gate, shape in self.shapes(coefficients).items():
            gates[gate] = dataclasses.replace(gates[gate], **UNSHAPED | {"polygons": shape})
        return self._device.replace(gates=gates)


def _subdivided(gate: int, piece: int, ring: Floats, window: BaseGeometry | None, pitch: float) -> _Ring:
    """Each side gets further corners where it lies in the window."""
    corners: list[Floats] = []
    drawn = []
    for start, end in itertools.pairwise(ring):
        side = shapely.LineString([start, end])
        count = int(np.ceil(side.length / pitch)) if window is not None and side.intersects(window) else 1
        inner = start + np.outer(np.arange(1, count) / count, end - start)
        drawn.append(len(corners))
        corners += [start, *inner[shapely.dwithin(window, shapely.points(inner), 2 * pitch)]]
    are_free = shapely.intersects(window, shapely.points(corners))
    return _Ring(gate, piece, np.array(corners), are_free, np.array(drawn))


def _splines(ring: _Ring, spacing: float) -> Floats:
    """A column for each cubic B-spline that fits into a stretch of free corners."""
    count = len(ring.corners)
    lengths = np.linalg.norm(np.roll(ring.corners, -1, axis=0) - ring.corners, axis=1)
    if ring.are_free.all():
        knots = max(round(lengths.sum() / spacing), 4)
        along = (np.cumsum(lengths) - lengths) * knots / lengths.sum()
        return _b_spline((along[:, None] - np.arange(knots) + 2) % knots - 2)

    columns = [np.empty((count, 0))]
    order = np.roll(np.arange(count), -ring.are_free.argmin())  # it starts at a corner that is fixed
    for is_free, numbers in itertools.groupby(order, ring.are_free.__getitem__):
        stretch = np.array(list(numbers))
        if is_free and len(stretch) >= 4:
            along = np.append(0, np.cumsum(lengths[stretch[:-1]]))
            knots = max(round(along[-1] / spacing), min(6, len(stretch) // 2), 4)
            columns.append(np.zeros((count, knots - 3)))
            columns[-1][stretch] = _b_spline(along[:, None] * knots / along[-1] - np.arange(2, knots - 1))
    return np.hstack(columns)


def _b_spline(x: Floats) -> Floats:
    return ((2 - abs(x)).clip(0) ** 3 - 4 * (1 - abs(x)).clip(0) ** 3) / 6


def _moves(ring: _Ring, offsets: Floats) -> Floats:
    """A drawn corner moves as a mitre does. Those between two slide along with them, and so do not cross."""
    sides = np.roll(ring.corners, -1, axis=0) - ring.corners
    lengths = np.linalg.norm(sides, axis=1)
    tangents = sides / lengths[:, None]
    normals = tangents[:, ::-1] * [1, -1]
    before = np.roll(normals, 1, axis=0)
    mitres = (normals + before) / np.maximum(1 + (normals * before).sum(axis=1), 2 / _LONGEST_MITRE**2)[
        :, None
    ]
    moves = mitres[..., None] * offsets[:, None]

    for first, last in itertools.pairwise([*ring.drawn, len(moves)]):
        shares = np.cumsum(lengths[first : last - 1]) / lengths[first:last].sum()
        at_ends = tangents[first] @ moves[[first, last % len(moves)]]
        slides = np.column_stack([1 - shares, shares]) @ at_ends
        moves[first + 1 : last] += tangents[first][:, None] * slides[:, None]
    return moves


def _with_radius(shape: BaseGeometry, free: BaseGeometry, radius: float, chords: int) -> BaseGeometry:
    """Round the outer and then the inner corners to a `radius` (nm), wherever the outline is `free`."""
    for outwards in -radius, radius:
        # Mitres on the way out keep the other kind of corner as it is.
        smooth = shape.buffer(outwards, join_style="mitre", mitre_limit=20).buffer(
            -outwards, quad_segs=chords
        )
        slivers = areas(shape ^ smooth)
        moved = shapely.union_all(
            [each for each in slivers if each.area > GRID**2 and shapely.dwithin(each, free, GRID)]
        )
        shape = shape - moved.buffer(THINNEST) if outwards < 0 else shape | moved.buffer(THINNEST)
    return shape
