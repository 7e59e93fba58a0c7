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
_FALLEN = 0.9  # of the largest clearance so far; below it, a route has begun to narrow


class Passage(NamedTuple):
    """The points of a `route` (nm) from one probe to the other, and the `modes` across it at each.

    The route is in `midstream` over that range of its points, and leaves or nears a shore outside it. `neck`
    is the number of the point with the fewest modes. There the route has a unit `heading`, and the `chord`
    runs from shore to shore.
    """

    route: Floats
    modes: Floats
    midstream: range
    neck: int
    heading: Floats
    chord: Floats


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
    first = _first_summit(clearance) if is_ashore[0] else 0
    last = _first_summit(clearance[::-1]) if is_ashore[1] else 0
    midstream = range(first, len(route) - last) or range(len(route))
    neck = min(midstream, key=lambda number: modes[number])
    return Passage(route, modes, midstream, neck, headings[neck], chords[neck])


def _headings(route: Floats, clearance: Floats) -> Floats:
    """The unit vector along a route, averaged over the channel's width to take out the mesh's zigzag."""
    steps = np.linalg.norm(np.diff(route, axis=0), axis=1)
    travelled = np.append(0, np.cumsum(steps))
    span = np.maximum(clearance, 3 * np.append(steps, steps[-1]))
    ahead = np.column_stack([np.interp(travelled + span, travelled, axis) for axis in route.T])
    behind = np.column_stack([np.interp(travelled - span, travelled, axis) for axis in route.T])
    return (ahead - behind) / np.linalg.norm(ahead - behind, axis=1, keepdims=True)


def _first_summit(clearance: Floats) -> int:
    """Where the clearance has all but reached its first maximum."""
    has_fallen = clearance < _FALLEN * np.maximum.accumulate(clearance)
    rising = clearance[: has_fallen.argmax()] if has_fallen.any() else clearance
    return int(np.argmax(rising >= _FALLEN * rising.max()))
