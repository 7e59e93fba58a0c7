"""A potential of any shape on a square lattice, with its leads, as a tight-binding model.

The region is in the symmetric gauge, in which the link from r to r′ has the phase b (r × r′) / 2.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Indices, Sparse
from ...constants import FLUX_PHASE, KINETIC
from .green import dissection_order
from .leads import LeadProfile, LeadStrip
from .matrix import Scattering, scatter
from .modes import PeriodicLead
from .stencil import ON_WALL, Links, hopping, links_between, on_site, wall_energy


class PotentialGrid(NamedTuple):
    """A region on the sites (0, 0), (0, 1), … of a lattice.

    Attributes:
        potential: in eV. It is infinite on the sites that are left out, and those include the grid's rim.
        clearance: the distance to the nearest hard wall in spacings, which is negative beyond it. It need be
            right only beside a wall.
        spacing: in nm.
    """

    potential: Floats
    clearance: Floats
    spacing: float


class ScatteringLattice:
    """The region of a `grid`, joined to some `leads` through their cross-sections.

    Args:
        grid: the region, without what the leads replace.
        leads: their cross-sections.
        mass: that of the carriers, in electron masses.
        field: in T along +z, times the sign of the carriers' charge.
        tail: the number of further columns of each lead that count as region.

    Attributes:
        sites: those of the grid, and then those of each lead's stub. A stub may lie over the others.
        lead_of: for each the number of its lead, or −1.
        potential: on each, in eV.
        unit: t = ħ² / 2ma², in eV.
        hopping: between the sites, in units of t.
    """

    def __init__(
        self, grid: PotentialGrid, leads: Sequence[LeadProfile], mass: float, field: float, tail: int = 0
    ) -> None:
        self.spacing = grid.spacing
        self.unit = KINETIC / (mass * grid.spacing**2)
        self._flux = FLUX_PHASE * field * grid.spacing**2
        self.strips = [LeadStrip(lead, self._flux, tail) for lead in leads]

        is_site = np.isfinite(grid.potential) & (grid.clearance > ON_WALL)
        inner = np.argwhere(is_site)
        stubs = [strip.stub for strip in self.strips]
        self.sites = np.vstack([inner, *stubs])
        self.lead_of = np.repeat(np.arange(-1, len(leads)), [len(inner), *map(len, stubs)])
        self.potential = np.concatenate(
            [grid.potential[is_site], *(strip.potential(strip.stub) for strip in self.strips)]
        )
        self._order = dissection_order(self.sites)
        self._cell_potentials = [strip.potential(strip.cell) for strip in self.strips]
        self._walls = np.concatenate(
            [
                wall_energy(inner, lambda sites: grid.clearance[sites[..., 0], sites[..., 1]]),
                *(wall_energy(strip.stub, strip.profile.clearance) for strip in self.strips),
            ]
        )

        links = self._links(inner)
        starts = self.sites[links.start]
        ends = self.sites[links.end]
        phases = self._flux / 2 * (starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0])
        self.hopping = hopping(links, phases, (len(self.sites), len(self.sites)))

    def _links(self, inner: Indices) -> Links:
        """A link of the grid that passes through a lead's cross-section ends in that lead's stub instead."""
        within = links_between(inner, inner)
        stays = np.ones(len(within.start), dtype=bool)
        found = []
        for number, strip in enumerate(self.strips):
            first = np.searchsorted(self.lead_of, number)
            stays &= ~strip.profile.is_crossed_by(inner[within.start], inner[within.end])
            start, end, weight = links_between(strip.stub, strip.stub)
            found.append((first + start, first + end, weight))
            start, end, weight = links_between(strip.stub, inner)
            joins = strip.profile.is_crossed_by(strip.stub[start], inner[end])
            found.append((first + start[joins], end[joins], weight[joins]))
            found.append((end[joins], first + start[joins], weight[joins]))
        found.append((within.start[stays], within.end[stays], within.weight[stays]))
        return Links(*map(np.concatenate, zip(*found, strict=True)))

    def kinetic_energy(self, energy: float) -> Floats:
        """On each site, in units of t, for an `energy` in eV."""
        return (energy - self.potential) / self.unit

    def region_at(self, energy: float) -> Sparse:
        """H − E, in units of t."""
        return self.hopping + sparse.diags_array(
            on_site(self.kinetic_energy(energy), self._flux) + self._walls
        )

    def leads_at(self, energy: float) -> list[PeriodicLead]:
        leads = []
        for number, (strip, potential) in enumerate(zip(self.strips, self._cell_potentials, strict=True)):
            diagonal = sparse.diags_array(on_site((energy - potential) / self.unit, self._flux))
            contact = np.flatnonzero(self.lead_of == number)[-len(strip.gauge) :]
            leads.append(PeriodicLead(strip.within + diagonal, strip.link, contact, strip.gauge))
        return leads

    def scatter(self, energy: float) -> Scattering:
        """For one spin and valley, at an `energy` in eV."""
        return scatter(self.region_at(energy), self.leads_at(energy), self._order)
