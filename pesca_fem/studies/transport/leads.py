"""Where a lead starts, and which way it runs.

A lead starts at a probe, holds only the gas that is joined to that probe there, and runs on outward
unchanged. Its direction is the device's, wherever in the lead the probe is. Between two shores it runs along
them. In open gas, which reflects nothing, it runs as the channel does at its *mouth*: the first constriction
on the way in.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Floats
from .passages import Passage
from .sea import FermiSea, outlets, turned_left

_STEP = np.radians(1.5)
_TURNS = _STEP * np.arange(-43, 44)  # from a heading of the route
_SWING = 10  # steps, over which a chord between parallel shores grows by 3.5 %
_PARALLEL = 0.15  # the most that their distance changes, over half of it
_SNAP_BETWEEN_SHORES = np.radians(5)
_SNAP_TO_SIDES = np.radians(8)
_BESIDE = 2  # widths of a lead, within which a side may be what shapes its shore
_SNAP_IN_OPEN_GAS = np.radians(20)
_AHEAD = np.cos(np.radians(40))  # shores that run more across the way to a probe are not its lead's
_WIDE = 3  # times the modes of the neck; what a wider lead reflects seldom returns through that
_BOTH_SHORES_NEAR = 3  # the most clearances in the chord of a constriction
_MOUTH_LENGTH = 4  # clearances, from where the way first narrows to where it is narrowest
_CORNER = 0.7  # of a lead's width in midstream; where it is narrower, the probe lies in a corner


class Lead(NamedTuple):
    """That of the probe of this `name` starts at a `point` (nm), and runs along the unit vector `outward`."""

    name: str
    point: Floats
    outward: Floats

    def beyond(self, points: Floats) -> Floats:
        """How far points lie outward of its start, in nm."""
        return (points - self.point) @ self.outward


class Arm:
    """The way in from one probe, as the `passages` from there to another show it in their `sea`.

    `walls` holds the two ends of the domain along x and along y.

    Attributes:
        mouth: the number of that point on the first passage. A narrow lead is its own mouth.
        outward: the direction of its lead, as far as the mesh tells.
        width: the distance (nm) between its parallel shores, or infinity in open gas.
    """

    def __init__(self, name: str, sea: FermiSea, passages: list[Passage], walls: Floats) -> None:
        self.name = name
        self.sea = sea
        self.passages = passages
        passage = passages[0]
        first = passage.midstream.start
        narrowing = _first_narrowing(passage)
        self.mouth = _narrowest_after(passage, narrowing or first)
        self._is_reservoir = narrowing is not None

        # A wide lead has shores that count only if they lead away from the mouth.
        shores = self._shores(self.mouth) if narrowing else None
        is_ahead = shores is not None and self._leads_away(shores[0])
        is_narrow = passage.modes[first] < _WIDE * (passage.modes[passage.neck] + 1)
        if not narrowing or (is_narrow and (is_ahead or not self._opens_out(walls))):
            shores = shores if is_ahead else self._shores(first)
            if shores:
                self.mouth = first
                self._is_reservoir = False
        elif not is_ahead:
            shores = None
        self.outward: Floats = shores[0] if shores else -passage.headings[self.mouth]
        self.width = shores[1] if shores else np.inf

    def _shores(self, guide: int) -> tuple[Floats, float] | None:
        """The outward direction and the distance of parallel shores at the probe, if it has any.

        They are sought round the route's heading at the point numbered `guide`.
        """
        passage = self.passages[0]
        heading = passage.headings[guide]
        found = _between_shores(self.sea, passage.route[passage.midstream.start], heading)
        return found and (-_turned(heading, found[0]), found[1])

    def _leads_away(self, direction: Floats) -> bool:
        passage = self.passages[0]
        from_mouth = passage.route[passage.midstream.start] - passage.route[self.mouth]
        return bool(from_mouth @ direction >= _AHEAD * np.linalg.norm(from_mouth))

    def _opens_out(self, walls: Floats) -> bool:
        """Whether the gas between the probe and the mouth goes on without end. That is then the lead."""
        passage = self.passages[0]
        ends = [passage.midstream.start, self.mouth]
        pond = self.sea.pond(passage.chords[ends], passage.headings[ends] * [[1], [-1]])
        return len(outlets(pond, walls, passage.chords[ends[0]])) > 0

    def snapped(self, sides: Floats, drawn: Floats) -> Floats:
        """Its direction, or one that the user has drawn if that is near. The mesh blurs it by a few degrees.

        Shores follow the `sides` of gates or of the mesa beside them. Otherwise the first of the `drawn` unit
        vectors that is near is taken, and in open gas any will do.
        """
        has_shores = np.isfinite(self.width)
        along_sides = self._along(sides) if has_shores else None
        if along_sides is not None:
            return along_sides
        is_near = drawn @ self.outward > np.cos(_SNAP_BETWEEN_SHORES if has_shores else _SNAP_IN_OPEN_GAS)
        return drawn[is_near.argmax()] if is_near.any() else self.outward

    def _along(self, sides: Floats) -> Floats | None:
        """The mean direction of the nearest of these on each hand, if both run nearly as it does."""
        passage = self.passages[0]
        middle = passage.route[passage.midstream.start]
        steps = sides[:, 1] - sides[:, 0]
        lengths = np.linalg.norm(steps, axis=1)
        cosines = steps @ self.outward / lengths
        distances = shapely.distance(shapely.linestrings(sides), shapely.Point(middle))
        is_shore = (abs(cosines) > np.cos(_SNAP_TO_SIDES)) & (lengths > self.width / 2)
        is_shore &= distances < _BESIDE * self.width
        across = ((sides[:, 0] - middle) * turned_left(steps)).sum(axis=1) * np.sign(cosines)
        hands = is_shore & (across > 0), is_shore & (across < 0)
        if not all(hand.any() for hand in hands):
            return None
        nearest = [np.where(hand, distances, np.inf).argmin() for hand in hands]
        mean = np.sign(cosines[nearest]) / lengths[nearest] @ steps[nearest]
        return mean / np.linalg.norm(mean)

    def lead(self, outward: Floats) -> Lead:
        """A probe may lie beside the constriction or behind it. Its lead starts where the way turns back."""
        passage, *others = self.passages
        first = passage.midstream.start
        ashore = passage.route[: first + 1]
        widths = self.sea.widths(ashore, np.broadcast_to(outward, ashore.shape))
        approaches = [ashore[widths >= _CORNER * widths[-1]], passage.route[first : self.mouth + 1]]
        if self._is_reservoir:
            approaches += [each.route[each.midstream.start : each.neck + 1] for each in others]
        points = np.vstack(approaches)
        return Lead(self.name, points[np.argmax(points @ outward)], outward)

    def starts_in_neck(self, lead: Lead) -> bool:
        """Whether its lead starts in a constriction, and so cuts off the half of it that lies beyond."""
        passage = self.passages[0]
        is_near = np.linalg.norm(lead.point - passage.route[passage.neck]) < passage.widths[passage.neck] / 2
        is_constriction = passage.modes[passage.midstream].max() > _WIDE * passage.modes[passage.neck]
        behind = lead.point + passage.widths[passage.neck] * lead.outward
        widens = (
            self.sea.widths(behind[None], lead.outward[None])[0]
            > (1 + _PARALLEL) * passage.widths[passage.neck]
        )
        return bool(is_near and is_constriction and widens)

    def reach_outward(self, lead: Lead) -> float:
        """How far (nm) the sea goes on along its lead."""
        return float(lead.beyond(self.sea.chords(lead.point[None], turned_left(lead.outward)[None])).max())


def _first_narrowing(passage: Passage) -> int | None:
    """The first point up to the neck that lies between two shores, with half the clearance of an earlier."""
    stretch = slice(passage.midstream.start, passage.neck + 1)
    clearance = passage.clearance[stretch]
    has_narrowed = clearance < np.maximum.accumulate(clearance) / 2
    is_between_shores = passage.widths[stretch] < _BOTH_SHORES_NEAR * clearance
    found = np.flatnonzero(has_narrowed & is_between_shores)
    if len(found):
        return int(stretch.start + found[0])
    return passage.neck if has_narrowed.any() else None


def _narrowest_after(passage: Passage, start: int) -> int:
    """The point with the fewest modes among the next few, up to the neck."""
    distances = np.linalg.norm(passage.route[start : passage.neck + 1] - passage.route[start], axis=1)
    count = np.count_nonzero(np.maximum.accumulate(distances) <= _MOUTH_LENGTH * passage.clearance[start])
    return start + int(passage.modes[start : start + count].argmin())


def _between_shores(sea: FermiSea, point: Floats, heading: Floats) -> tuple[float, float] | None:
    """If parallel shores confine the sea at a point: their angle from a `heading`, and their distance."""
    normals = _turned(heading, _TURNS)
    widths = sea.widths(np.broadcast_to(point, normals.shape), normals)
    swings = np.lib.stride_tricks.sliding_window_view(widths, 2 * _SWING + 1)
    middles = swings[:, _SWING]
    shortest = np.flatnonzero(swings.argmin(axis=1) == _SWING)
    half_step = middles[shortest, None] / 4 * normals[shortest + _SWING]
    ahead = sea.widths(point + half_step, normals[shortest + _SWING])
    behind = sea.widths(point - half_step, normals[shortest + _SWING])
    parallel = shortest[np.ptp([behind, middles[shortest], ahead], axis=0) < _PARALLEL * middles[shortest]]
    if not len(parallel):
        return None
    best = parallel[middles[parallel].argmin()]
    # The shortest chord is ill defined, and the vertex of a parabola through its neighbours much less so.
    curvature, slope, _ = np.polyfit(np.arange(-_SWING, _SWING + 1), swings[best], 2)
    shift = np.clip(-slope / (2 * curvature), -_SWING, _SWING) if curvature > 0 else 0.0
    return float(_TURNS[best + _SWING] + shift * _STEP), float(middles[best])


def _turned(vector: Floats, angles: Floats | float) -> Floats:
    """A vector turned anticlockwise by each of the angles."""
    turned = complex(*vector) * np.exp(1j * np.asarray(angles))
    return np.stack([turned.real, turned.imag], axis=-1)
