"""A lead in any direction, as a periodic strip of the same lattice.

Its direction is that of a lattice vector, the *period*. A *column* is the strip's sites that share the
coordinate in which the period is longer. The *stub* holds those from the lead's start to the first whole
column, and joins the scattering region. The periods follow, each in the Landau gauge along the lead.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Indices, Mask, Sparse
from .stencil import ON_WALL, hopping, links_between, wall_energy

_LONGEST_PERIOD = 24  # columns, with which no direction is off by over 1.2°
_HAIR = 1e-6  # spacings; a site on the line where a lead starts belongs to the region


def nearest_period(direction: Floats) -> Indices:
    """The short lattice vector that is most nearly along a direction."""
    major = int(abs(direction).argmax())
    slope = Fraction(float(direction[1 - major] / abs(direction[major]))).limit_denominator(_LONGEST_PERIOD)
    along = slope.denominator * int(np.sign(direction[major]))
    return np.array([along, slope.numerator] if major == 0 else [slope.numerator, along])


class LeadProfile(NamedTuple):
    """A lead's cross-section. Lengths are in lattice spacings, and count from the site (0, 0).

    Attributes:
        start: a point on the line where it begins.
        period: the lattice vector along which it runs outward.
        offsets: rising distances to the left of the `start`. Hard walls stand at the first and the last.
        potential: at each of those, in eV.
    """

    start: Floats
    period: Indices
    offsets: Floats
    potential: Floats

    @property
    def outward(self) -> Floats:
        return self.period / np.hypot(*self.period)

    @property
    def left(self) -> Floats:
        return np.array([-self.outward[1], self.outward[0]])

    def along(self, points: Floats) -> Floats:
        """The distance beyond its start."""
        return (points - self.start) @ self.outward - _HAIR

    def across(self, sites: Indices) -> Floats:
        """The offset of each site. Whole numbers come first, so that it is the very same in every period."""
        normal = np.array([-self.period[1], self.period[0]])
        return (sites @ normal - self.start @ normal) / np.hypot(*self.period)

    def clearance(self, sites: Indices) -> Floats:
        """The distance to the nearer of its walls, which is negative beyond them."""
        across = self.across(sites)
        return np.minimum(across - self.offsets[0], self.offsets[-1] - across)

    def is_crossed_by(self, starts: Indices, ends: Indices) -> Mask:
        """Which links between these sites pass through its cross-section, in either direction."""
        first = self.along(starts)
        second = self.along(ends)
        crossed = (first > 0) != (second > 0)
        share = first[crossed] / (first - second)[crossed]
        across = (1 - share) * self.across(starts[crossed]) + share * self.across(ends[crossed])
        crossed[crossed] = (across > self.offsets[0]) & (across < self.offsets[-1])
        return crossed


class LeadStrip:
    """The sites of a lead, and its hopping in units of t.

    Args:
        profile: its cross-section and direction.
        flux: qBa²/ħ.
        tail: the number of further columns in the stub.

    Attributes:
        stub: the sites that join the region. The last column is the *contact*.
        cell: those of the first period, whose last column repeats the contact.
        within: the hopping within a period, with the energy from the walls.
        link: that from the column before a period into it.
        gauge: on the contact, the factor from its own gauge to the region's symmetric one.
    """

    def __init__(self, profile: LeadProfile, flux: float, tail: int = 0) -> None:
        self.profile = profile
        self._flux = flux
        self._major = int(abs(profile.period).argmax())
        self._sense = int(np.sign(profile.period[self._major]))

        ends = (
            self._sense * (profile.start + np.outer(profile.offsets[[0, -1]], profile.left))[:, self._major]
        )
        first = int(np.floor(ends.min()))
        last = int(np.floor(ends.max() + 2 * _HAIR)) + 1 + tail
        stub = self._columns(first, last)
        self.stub = stub[profile.along(stub) > 0]
        self.cell = self._columns(last + 1, last + abs(profile.period[self._major]))

        contact = self._columns(last, last)
        walls = sparse.diags_array(wall_energy(self.cell, profile.clearance))
        self.within = self._hopping(self.cell, self.cell) + walls
        self.link = self._hopping(contact, self.cell)
        self.gauge = np.exp(0.5j * flux * (contact @ profile.outward) * (contact @ profile.left))

    def potential(self, sites: Indices) -> Floats:
        """On some of its sites, in eV."""
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.profile.offsets, self.profile.potential)(self.profile.across(sites))

    def _columns(self, first: int, last: int) -> Indices:
        """The strip's sites in these columns and those between, one column after the other."""
        profile = self.profile
        major = self._major
        minor = 1 - major
        columns = self._sense * np.arange(first, last + 1)
        slope = profile.period[minor] / profile.period[major]
        middles = np.round(profile.start[minor] + slope * (columns - profile.start[major])).astype(int)
        reach = int(np.sqrt(2) * abs(profile.offsets).max()) + 2
        sites = np.empty((len(columns), 2 * reach + 1, 2), dtype=int)
        sites[..., major] = columns[:, None]
        sites[..., minor] = middles[:, None] + np.arange(-reach, reach + 1)
        return sites[profile.clearance(sites) > ON_WALL]

    def _hopping(self, sites: Indices, others: Indices) -> Sparse:
        """In the gauge A = −B v û, with u along the lead and v across it."""
        links = links_between(sites, others)
        starts = sites[links.start]
        ends = others[links.end]
        mean_across = (starts + ends) @ self.profile.left / 2
        phases = -self._flux * mean_across * ((ends - starts) @ self.profile.outward)
        return hopping(links, phases, (len(others), len(sites)))
