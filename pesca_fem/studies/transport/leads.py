"""Where the leads of a channel start, which way they run, and which gas they hold.

A lead starts at a probe, holds only the gas that is joined to that probe there, and runs on outward
unchanged. Its direction is the device's, wherever in the lead the probe is. Between two shores it runs along
them. In open gas, which reflects nothing, it runs as the channel does at its neck.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Mask
from .passages import Passage
from .sea import FermiSea

_STEP = np.radians(1.5)
_TURNS = _STEP * np.arange(-43, 44)  # from the heading at the neck
_SWING = 10  # steps, over which a chord between parallel shores grows by 3.5 %
_PARALLEL = 0.15  # the most that their distance changes, over half of it
_SNAP_BETWEEN_SHORES = np.radians(5)
_SNAP_IN_OPEN_GAS = np.radians(20)
_AHEAD = np.cos(np.radians(40))  # shores that run more across the way to a probe are not its lead's
_WIDE = 3  # times the modes of the neck; what a wider lead reflects seldom returns through that
_SLANTED = 1.1  # times the shortest chord, which is 25° from it


class Lead(NamedTuple):
    """It starts at a `point` (nm), and runs along the unit vector `outward`."""

    point: Floats
    outward: Floats


def opposite_leads(sea: FermiSea, passages: list[Passage]) -> tuple[Lead, Lead]:
    """The leads of the two probes, back to back along one axis.

    A probe may lie round a bend, beside the constriction or behind it. Its lead then starts where the way to
    it turns back.
    """
    axis = _common_axis(sea, passages[0])
    before = np.vstack([each.route[: each.neck + 1] for each in passages])
    after = np.vstack([each.route[each.neck :] for each in passages])
    return Lead(before[np.argmin(before @ axis)], -axis), Lead(after[np.argmax(after @ axis)], axis)


def joined_stretch(band_edge: Floats, start: int, energy: float) -> Mask:
    """Which points of a cross-section belong to the lead that holds the point numbered `start`.

    They are the stretch round it in which the `band_edge` is below the `energy` (both in eV), with the
    barrier on each side up to its crest.
    """
    kept = np.zeros(len(band_edge), dtype=bool)
    for outward in slice(start, None), slice(start, None, -1):
        profile = band_edge[outward]
        has_left_gas = np.maximum.accumulate(profile >= energy)
        is_other_gas = has_left_gas & (profile < energy)
        crest = profile[: is_other_gas.argmax()].argmax() if is_other_gas.any() else len(profile)
        kept[outward][: crest + 1] = True
    return kept


def starts_in_neck(passage: Passage, lead: Lead) -> bool:
    """Whether a lead starts in a constriction, and so cuts off the half of it that lies beyond."""
    width = np.linalg.norm(passage.chord[1] - passage.chord[0])
    is_near = np.linalg.norm(lead.point - passage.route[passage.neck]) < width / 2
    is_constriction = passage.modes[passage.midstream].max() > _WIDE * passage.modes[passage.neck]
    return bool(is_near and is_constriction)


def is_bent(sea: FermiSea, passage: Passage, lead: Lead) -> bool:
    """Whether the channel, where this lead stands in for it, is narrow and runs another way."""
    route = passage.route
    midstream = passage.midstream
    start = int(np.linalg.norm(route - lead.point, axis=1).argmin())
    start = min(max(start, midstream[0]), midstream[-1])
    is_source = lead.outward @ passage.heading < 0
    replaced = range(midstream[0], start + 1) if is_source else range(start, midstream.stop)
    narrowest = min(replaced, key=lambda number: passage.modes[number])
    normals = _turned(lead.outward, np.linspace(0, np.pi, 36, endpoint=False))
    for number in {start, narrowest}:
        if passage.modes[number] < _WIDE * (passage.modes[passage.neck] + 1):
            widths = sea.widths(np.broadcast_to(route[number], normals.shape), normals)
            if widths[0] > _SLANTED * widths.min():
                return True
    return False


def _common_axis(sea: FermiSea, passage: Passage) -> Floats:
    """The unit vector along both leads. The narrower counts for more, since a kink in it reflects more."""
    ends = passage.route[[passage.midstream[0], passage.midstream[-1]]]
    shores = []  # the angle and the distance of each pair that leads away from the neck
    for end in ends:
        found = _between_shores(sea, end, passage.heading)
        from_neck = end - passage.route[passage.neck]
        if found and abs(from_neck @ _turned(passage.heading, found[0])) >= _AHEAD * np.linalg.norm(
            from_neck
        ):
            shores.append(found)
    if shores:
        turns, widths = np.transpose(shores)
        axis = _turned(passage.heading, np.average(turns, weights=widths**-2.0))
    else:
        axis = passage.heading
    # The mesh blurs that direction by a few degrees, so one that the user has drawn is more likely right.
    probe_to_probe = passage.route[-1] - passage.route[0]
    drawn = np.vstack([np.eye(2), -np.eye(2), probe_to_probe / np.linalg.norm(probe_to_probe)])
    cosines = drawn @ axis
    is_near = cosines > np.cos(_SNAP_BETWEEN_SHORES if shores else _SNAP_IN_OPEN_GAS)
    if not is_near.any():
        return axis
    # In open gas any of them will do, and x or y is least likely to run into the end of a mesa.
    return drawn[cosines.argmax() if shores else is_near.argmax()]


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
