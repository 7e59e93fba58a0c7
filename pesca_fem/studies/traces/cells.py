"""Count the carriers across the lines of a stability diagram, from its emptiest corner.

The line at which one dot gains its k-th carrier is a *chain* of segments, with a jog wherever the other dot
gains one. So a dot's number at any place is that of its chains which lie on the emptier side.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .lines import Segment

_JOG = (-0.2, 0.6)  # of the lines' spacing, from one segment of a chain to the next
_OVERLAP = 4  # pixels, along the line
_CLEARANCE = 3.5  # pixels, from another chain
_FEWEST_POINTS = 6
_WIDEST_GAP = 1.75  # times the narrowest


class Border(NamedTuple):
    """The `points` between two cells. The dot of this `family` gains a carrier on the `numbers` there."""

    family: int
    numbers: tuple[int, ...]
    points: Floats


class _Frame(NamedTuple):
    """For one family: `across` counts towards more of its carriers, and `along` towards the other's."""

    across: Floats
    along: Floats


class Cells(NamedTuple):
    """The `borders`, and whether a line seems to be missing between two others.

    For each family, `to_first` is the distance from the emptiest corner to its first line, and `spacings`
    that from there to the second. They are NaN where there is no such line.
    """

    borders: list[Border]
    has_gap: bool
    to_first: Floats
    spacings: Floats


def cells_of(segments: list[Segment], normals: Floats, corner: Floats) -> Cells:
    """The `normals` point towards more carriers, and `corner` is the emptiest pixel."""
    frames = [_frame(segments, normals, family) for family in range(len(normals))]
    chains = [
        _chains([each.points for each in segments if each.family == n], frame)
        for n, frame in enumerate(frames)
    ]
    points_of: dict[tuple[int, tuple[int, ...]], list[Floats]] = defaultdict(list)
    for family, own in enumerate(chains):
        for rank, chain in enumerate(own):
            beyond = [
                np.array([_beyond(chain, each, frame) for each in of_dot]).reshape(-1, len(chain))
                for of_dot, frame in zip(chains, frames, strict=True)
            ]
            counts = np.array([(each > 0).sum(axis=0) for each in beyond])
            counts[family] = rank
            del beyond[family]
            is_clear = np.all(abs(np.vstack([np.full(len(chain), np.inf), *beyond])) > _CLEARANCE, axis=0)
            for point, numbers in zip(chain[is_clear], counts.T[is_clear].tolist(), strict=True):
                points_of[family, tuple(numbers)].append(point)

    borders = [
        Border(*key, np.array(points)) for key, points in points_of.items() if len(points) >= _FEWEST_POINTS
    ]
    gaps = [
        [np.median(_beyond(later, earlier, frame)) for earlier, later in pairwise(own)]
        for own, frame in zip(chains, frames, strict=True)
    ]
    return Cells(
        borders,
        has_gap=any(max(each) > _WIDEST_GAP * min(each) for each in gaps if each),
        to_first=np.array(
            [
                -_beyond(corner[None], own[0], frame)[0] if own else np.nan
                for own, frame in zip(chains, frames, strict=True)
            ]
        ),
        spacings=np.array([each[0] if each else np.nan for each in gaps]),
    )


def _frame(segments: list[Segment], normals: Floats, family: int) -> _Frame:
    """The measured direction replaces the model's."""
    own = [each.points - each.points.mean(axis=0) for each in segments if each.family == family]
    across = normals[family]
    if own:
        measured = np.linalg.svd(np.vstack(own), full_matrices=False)[2][1]
        across = measured * np.sign(measured @ across)
    along = np.array([-across[1], across[0]])
    return _Frame(across, along * (np.sign(along @ normals[-1 - family]) or 1))


def _chains(segments: list[Floats], frame: _Frame) -> list[Floats]:
    """The points of each, from the emptiest on."""
    spans = [(min(each @ frame.along), max(each @ frame.along)) for each in segments]
    levels = [float(np.median(each @ frame.across)) for each in segments]
    distances = [
        abs(levels[first] - levels[second])
        for first in range(len(segments))
        for second in range(first)
        if min(spans[first][1], spans[second][1]) - max(spans[first][0], spans[second][0]) > 2 * _OVERLAP
    ]
    spacing = min((each for each in distances if each > _OVERLAP), default=np.inf)

    chains: list[list[int]] = []
    for number in sorted(range(len(segments)), key=lambda each: spans[each][0]):
        jogs = [(levels[number] - levels[chain[-1]]) / spacing for chain in chains]
        fitting = [place for place, jog in enumerate(jogs) if _JOG[0] <= jog <= _JOG[1]]
        if fitting:
            chains[min(fitting, key=lambda place: abs(jogs[place]))].append(number)
        else:
            chains.append([number])
    joined = [np.vstack([segments[number] for number in chain]) for chain in chains]
    ranks = [
        sum(np.median(_beyond(each, other, frame)) > 0 for other in joined if other is not each)
        for each in joined
    ]
    return [joined[place] for place in np.argsort(ranks)]


def _beyond(points: Floats, chain: Floats, frame: _Frame) -> Floats:
    """How far some points lie on the fuller side of a chain, which runs on straight past its ends."""
    order = np.argsort(chain @ frame.along)
    return points @ frame.across - np.interp(
        points @ frame.along, chain[order] @ frame.along, chain[order] @ frame.across
    )
