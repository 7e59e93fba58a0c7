"""The channel between two probes in one state of a gas: its leads, its extent, and its bound."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import warn
from ...fem.sheet import Sheet
from ...problem.places import bottleneck
from ...solution.summary import position_text
from .leads import Lead, is_bent, opposite_leads, starts_in_neck
from .passages import Passage, find_passages, most_transmission
from .sea import FermiSea, turned_left

_LEAST_HALF_WIDTH = 5  # gas depths
_WIDEST = 4  # times the probes' distance, on each side
_ABOVE_SADDLE = 1e-4  # eV


class ScatteringRegion(NamedTuple):
    """What scatters between a `source` and a `drain`.

    `sides` are the two ends of its width, in nm to the left of the source's start. `routes` holds points (nm)
    of each way through it. No more than `most_transmission` can pass its necks.
    """

    source: Lead
    drain: Lead
    sides: Floats
    routes: Floats
    most_transmission: float

    @property
    def axes(self) -> Floats:
        """The unit vectors along and across."""
        return np.array([self.drain.outward, turned_left(self.drain.outward)])

    def coordinates(self, points: Floats) -> Floats:
        """Those of points along and across the channel, in nm from the source's start."""
        return (points - self.source.point) @ self.axes.T

    @property
    def length(self) -> float:
        return float(self.coordinates(self.drain.point)[0])


def find_channel(
    sheet: Sheet, band_edge: Floats, probes: Floats, energy: float, mass: float, depth: float
) -> ScatteringRegion | None:
    """The channel, after any warning about its leads. It is None if a probe is in depleted gas.

    Args:
        sheet: the nodes of the gas.
        band_edge: its value on each, in eV from the Fermi level.
        probes: two rows of (x, y), in nm.
        energy: the highest of any carrier, in eV from the Fermi level.
        mass: that of the carriers, in electron masses.
        depth: the distance from the gates to the gas, in nm.
    """
    sampling = sheet.interpolation(probes)
    if (sampling.sum(axis=1) == 0).any() or (sampling @ band_edge >= energy).any():
        return None
    first, last = (min(sampling[[end]].indices, key=lambda node: band_edge[node]) for end in (0, 1))

    # A closed channel still has a way through it, at the energy of its saddle point.
    links = np.vstack([sheet.edges, [first, len(band_edge)], [last, len(band_edge) + 1]])
    saddle = bottleneck(-band_edge, links.astype(np.int32))
    assert saddle is not None
    sea = FermiSea(sheet, band_edge, max(energy, band_edge[saddle] + _ABOVE_SADDLE), mass)
    passages = find_passages(sea, probes, (first, last))

    distance = float(np.linalg.norm(probes[1] - probes[0]))
    widest = _WIDEST * max(distance, _LEAST_HALF_WIDTH * depth)
    near = [each for each in passages if _reach(each, probes.mean(axis=0)) < widest]
    source, drain = opposite_leads(sea, near or passages[:1])
    routes = np.vstack([each.route for each in near or passages[:1]])
    channel = ScatteringRegion(
        source, drain, np.array([-widest, widest]), routes, most_transmission(passages)
    )
    if len(near) < len(passages):
        warn(
            "the gates do not confine the gas between the probes, or it also passes round them. The "
            f"conductance is that of a strip {2 * widest:.0f} nm wide. Close the channel further, or give "
            "the gas its mesa."
        )
        return channel
    for lead in source, drain:
        if starts_in_neck(passages[0], lead):
            warn(
                f"the probe at {position_text(tuple(lead.point))} is in the constriction, so its lead runs "
                "on as narrow as that, which changes the conductance. Move it out into the wide gas."
            )
        elif is_bent(sea, passages[0], lead):
            warn(
                f"the channel bends near {position_text(tuple(lead.point))}, but its two leads are taken to "
                "run on in one straight line, which may change the conductance. Put the probes in wide gas, "
                "or in a straight part of the channel."
            )
    return channel._replace(sides=_sides(channel, passages, depth))


def _reach(passage: Passage, middle: Floats) -> float:
    """The distance (nm) from a point to the furthest part of a passage's route and neck."""
    return float(np.linalg.norm(np.vstack([passage.route, passage.chord]) - middle, axis=1).max())


def _sides(channel: ScatteringRegion, passages: list[Passage], depth: float) -> Floats:
    """They hold each neck from shore to shore, and leave room for carriers to fan out along each route."""
    along, across = channel.coordinates(channel.routes).T
    across = across[(along > -1) & (along < channel.length + 1)]
    shores = channel.coordinates(np.vstack([each.chord for each in passages]))[:, 1]
    room = max(channel.length / 2, _LEAST_HALF_WIDTH * depth)
    return np.array(
        [
            min(across.min() - room, shores.min() - 2 * depth),
            max(across.max() + room, shores.max() + 2 * depth),
        ]
    )
