"""The passages by which a Fermi sea joins two probes, each with its narrowest place.

A passage is found as a route, and then dammed at its neck, until no route is left. The necks together part
the probes, so no more can be transmitted than they have open modes.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .sea import FermiSea, turned_left

_MOST_PASSAGES = 12
_ASHORE = 3  # clearances; a route with a shore this near behind it starts from that shore
_LEAVING = 0.2  # the slope of the clearance along a route; out of a corner it is 0.7


class Passage(NamedTuple):
    """The points of a `route` (nm) from one probe to the other, and the sea at each.

    Attributes:
        route: rows of (x, y).
        clearance: the distance to the nearest shore, in nm.
        headings: unit vectors along the route.
        chords: the two ends of the stretch of sea across it.
        modes: their number on each chord.
        midstream: the range of points in which it neither leaves nor nears a shore.
        neck: the number of the point there with the fewest modes.
    """

    route: Floats
    clearance: Floats
    headings: Floats
    chords: Floats
    modes: Floats
    midstream: range
    neck: int

    @property
    def chord(self) -> Floats:
        """That of the neck."""
        return self.chords[self.neck]

    @property
    def widths(self) -> Floats:
        """The length of each chord, in nm."""
        return np.linalg.norm(self.chords[:, 1] - self.chords[:, 0], axis=1)

    def backwards(self) -> "Passage":
        """The same from the other probe."""
        count = len(self.route)
        return Passage(
            self.route[::-1],
            self.clearance[::-1],
            -self.headings[::-1],
            self.chords[::-1],
            self.modes[::-1],
            range(count - self.midstream.stop, count - self.midstream.start),
            count - 1 - self.neck,
        )


def find_passages(sea: FermiSea, probes: Floats, nodes: tuple[int, int]) -> list[Passage]:
    """Those between two `probes`, at rows of (x, y), whose `nodes` are in the sea. The easiest is first."""
    passages: list[Passage] = []
    while len(passages) < _MOST_PASSAGES:
        route = sea.route(*nodes, [each.chord for each in passages])
        if route is None:
            break
        passages.append(_passage(sea, np.vstack([probes[0], route[1:-1], probes[1]])))
    return passages


def most_transmission(passages: list[Passage]) -> float:
    """The open modes of all necks, and for each one more that tunnels."""
    if len(passages) == _MOST_PASSAGES:
        return np.inf
    return float(sum(round(each.modes[each.neck]) + 1 for each in passages))


def _passage(sea: FermiSea, route: Floats) -> Passage:
    clearance = sea.clearance(route)
    headings = _headings(route, clearance)
    chords = sea.chords(route, headings)
    modes = sea.modes(chords)
    # A probe in a corner has short chords, but they are no constriction.
    behind = sea.chords(route[[0, -1]], turned_left(headings[[0, -1]]))[[0, 1], [1, 0]]
    is_ashore = np.linalg.norm(behind - route[[0, -1]], axis=1) < _ASHORE * clearance[[0, -1]]
    first = _leaves_shore(route, clearance) if is_ashore[0] else 0
    last = _leaves_shore(route[::-1], clearance[::-1]) if is_ashore[1] else 0
    midstream = range(first, len(route) - last) or range(len(route))
    neck = min(midstream, key=lambda number: modes[number])
    return Passage(route, clearance, headings, chords, modes, midstream, neck)


def _headings(route: Floats, clearance: Floats) -> Floats:
    """The unit vector along a route, averaged over the channel's width to take out the mesh's zigzag."""
    travelled = _travelled(route)
    steps = np.diff(travelled)
    span = np.maximum(clearance, 3 * np.append(steps, steps[-1]))
    ahead = np.column_stack([np.interp(travelled + span, travelled, axis) for axis in route.T])
    behind = np.column_stack([np.interp(travelled - span, travelled, axis) for axis in route.T])
    return (ahead - behind) / np.linalg.norm(ahead - behind, axis=1, keepdims=True)


def _leaves_shore(route: Floats, clearance: Floats) -> int:
    """The first point from which the clearance no longer grows as it does on the way out from a shore."""
    travelled = _travelled(route)
    ahead = np.interp(travelled + clearance / 2, travelled, clearance)
    return int(np.argmax(ahead - clearance < _LEAVING * clearance / 2))


def _travelled(route: Floats) -> Floats:
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(route, axis=0), axis=1)))
