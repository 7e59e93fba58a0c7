"""The Fermi sea as a map: its shore, how far it reaches from a point, and the routes through it."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ...arrays import Floats, Indices, Mask
from ...constants import KINETIC, THINNEST
from ...fem.sheet import Sheet

_ACROSS = 24  # points on a chord, for the number of modes


def turned_left(vectors: Floats) -> Floats:
    """By a right angle. The last axis holds (x, y)."""
    return np.stack([-vectors[..., 1], vectors[..., 0]], axis=-1)


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


class FermiSea:
    """The part of a `sheet` in which carriers of an `energy` can move.

    Args:
        sheet: the nodes of a 3D device's gas.
        band_edge: its value on each node, in eV. It is taken to be linear between them.
        energy: that of the carriers, in eV.
        mass: theirs, in electron masses.
    """

    def __init__(self, sheet: Sheet, band_edge: Floats, energy: float, mass: float) -> None:
        self._sheet = sheet
        self._mass = mass
        self.energy = energy
        self._kinetic_energy = energy - band_edge
        self._is_wet = self._kinetic_energy > 0
        self._shore = self._shore_segments()

    def _shore_segments(self) -> Floats:
        """Pairs of points: the contour of zero kinetic energy, and the sheet's rim where the sea meets it."""
        sides = self._sheet.cells[:, [[0, 1], [1, 2], [2, 0]]]
        crossed = sides[self._is_wet[sides].sum(axis=2) == 1]  # two in each cell that the contour crosses
        first, second = self._kinetic_energy[crossed].T
        start, end = self._sheet.points[crossed.T]
        contour = start + (first / (first - second))[:, None] * (end - start)
        rim = self._sheet.rim
        wet_rim = self._sheet.points[rim[self._is_wet[rim].any(axis=1)]]
        return np.vstack([contour.reshape(-1, 2, 2), wet_rim])

    def clearance(self, points: Floats) -> Floats:
        """The distance (nm) from each point to the shore, to within half an element."""
        from scipy.spatial import KDTree

        marks = np.vstack([self._shore[:, 0], self._shore.mean(axis=1)])
        return np.maximum(KDTree(marks).query(points)[0], THINNEST)

    def chords(self, points: Floats, normals: Floats) -> Floats:
        """The two ends of the stretch of sea through each point, at right angles to its unit normal."""
        across = turned_left(normals)
        start = self._shore[:, 0] - points[:, None]
        side = self._shore[:, 1] - self._shore[:, 0]
        # Solve  point + distance × across = shore's start + share × side,  for every point and segment.
        with np.errstate(divide="ignore", invalid="ignore"):
            determinant = _cross(across[:, None], side)
            distance = _cross(start, side) / determinant
            share = _cross(start, across[:, None]) / determinant
        hits = (share >= -1e-9) & (share <= 1 + 1e-9)
        right = np.where(hits & (distance <= 0), distance, -np.inf).max(axis=1)
        left = np.where(hits & (distance >= 0), distance, np.inf).min(axis=1)
        reaches = np.nan_to_num(np.column_stack([right, left]), posinf=0, neginf=0)
        return points[:, None] + reaches[..., None] * across[:, None]

    def widths(self, points: Floats, normals: Floats) -> Floats:
        """The lengths (nm) of those chords."""
        ends = self.chords(points, normals)
        return np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)

    def modes(self, chords: Floats) -> Floats:
        """The number of modes across each chord, ∫ k ds / π. By WKB, the nearest whole number are open."""
        shares = (np.arange(_ACROSS) + 0.5) / _ACROSS
        spans = chords[:, 1] - chords[:, 0]
        points = chords[:, :1] + shares[:, None] * spans[:, None]
        kinetic_energy = self._sheet.interpolation(points.reshape(-1, 2)) @ self._kinetic_energy
        wavenumber = np.sqrt(np.maximum(kinetic_energy, 0) * self._mass / KINETIC)
        return wavenumber.reshape(-1, _ACROSS).mean(axis=1) * np.linalg.norm(spans, axis=1) / np.pi

    def basins(self, dams: Iterable[Floats] = ()) -> Indices:
        """A number for each node, which those share that the sea joins without crossing any of the `dams`."""
        edges = self._edges_between(dams)
        graph = sparse.csr_array((np.ones(len(edges)), edges.T), shape=(len(self._is_wet),) * 2)
        return connected_components(graph, directed=False)[1]

    def pond(self, dams: Floats, inward: Floats) -> Floats:
        """The nodes (nm) of the sea that some `dams` enclose. Each has a unit vector that points `inward`."""
        basins = self.basins(dams)
        edges = self._edges_between(())
        inner = []
        outer = []
        for dam, direction in zip(dams, inward, strict=True):
            ends = edges[_crosses(self._sheet.points[edges], dam)]
            is_ahead = _cross(dam[1] - dam[0], self._sheet.points[ends] - dam[0]) >= 0
            is_inner = is_ahead == (_cross(dam[1] - dam[0], direction) >= 0)
            inner.append(basins[ends[is_inner]])
            outer.append(basins[ends[~is_inner]])
        return self._sheet.points[np.isin(basins, np.setdiff1d(np.concatenate(inner), np.concatenate(outer)))]

    def _edges_between(self, dams: Iterable[Floats]) -> Indices:
        edges = self._sheet.edges[self._is_wet[self._sheet.edges].all(axis=1)]
        for dam in dams:
            edges = edges[~_crosses(self._sheet.points[edges], dam)]
        return edges

    def route(self, start: int, end: int, dams: Iterable[Floats] = ()) -> Floats | None:
        """The points of a path between two nodes that crosses none of the chords in `dams`, if there is one.

        It has the least ∫ ds / clearance, so it keeps to the middle of a channel and leaves a shore at once.
        """
        points = self._sheet.points
        edges = self._edges_between(dams)
        slowness = np.zeros(len(points))
        slowness[self._is_wet] = 1 / self.clearance(points[self._is_wet])
        lengths = np.linalg.norm(points[edges[:, 1]] - points[edges[:, 0]], axis=1)
        costs = lengths * slowness[edges].mean(axis=1)
        graph = sparse.csr_array((costs, edges.astype(np.int32).T), shape=(len(points), len(points)))
        totals, previous = dijkstra(graph, directed=False, indices=end, return_predecessors=True)
        if np.isinf(totals[start]):
            return None
        return points[_traced(previous, start)]


def _crosses(segments: Floats, dam: Floats) -> Mask:
    """Which segments cross another. An end that lies on it counts as on its left."""
    along = dam[1] - dam[0]
    first, second = _cross(along, segments - dam[0]).T
    changes_side = (first >= 0) != (second >= 0)
    share = first / np.where(changes_side, first - second, 1)
    meeting = segments[:, 0] + share[:, None] * (segments[:, 1] - segments[:, 0])
    from_middle = np.linalg.norm(meeting - dam.mean(axis=0), axis=1)
    return changes_side & (from_middle <= np.linalg.norm(along) / 2 + THINNEST)


def _traced(previous: Indices, node: int) -> list[int]:
    nodes = [node]
    while previous[nodes[-1]] >= 0:
        nodes.append(previous[nodes[-1]])
    return nodes


def outlets(points: Floats, walls: Floats, chords: Floats) -> Floats:
    """Those `points` that lie on the domain's `walls`, where a gas goes on.

    A wall that one of the leads' `chords` ends on is a shore, and does not count.
    """

    def on_walls(spots: Floats) -> Mask:
        return abs(spots[:, :, None] - walls) < THINNEST

    is_shore = on_walls(chords.reshape(-1, 2)).any(axis=0)
    return points[(on_walls(points) & ~is_shore).any(axis=(1, 2))]
