"""One state of a gas between its leads, with its transmissions at any field, energy and spin."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...device.geometry.geometry import Geometry
from ...errors import warn
from ...problem.places import bottleneck
from ...quantum.scattering.lattice import ScatteringLattice
from ...quantum.scattering.matrix import Scattering
from ...quantum.scattering.thermal import thermal_mean
from ...solution.nodal_gas import NodalGas
from .carriers import CarrierBand, Probing, beside_level
from .junction import Junction, Shoreline
from .lead_doubt import level_doubt
from .region import LaidLattice, Landscape2D, lay_lattice
from .spacing import resolution_for

_PINNED = 0.05  # the change of a transmission across a Landau level, from which on that is warned of


class WaveSolver:
    """A `region` in a `field` (T). It keeps the transmissions of every energy, and the last waves."""

    def __init__(self, region: LaidLattice, band: CarrierBand, field: float, tail: int = 0) -> None:
        self.region = region
        self.field = field
        self.lattice = ScatteringLattice(region.grid, region.leads, band.mass, band.charge * field, tail)
        self._known: dict[float, Floats] = {}
        self._latest: tuple[float, Scattering] | None = None

    def scattering(self, energy: float) -> Scattering:
        if self._latest is None or self._latest[0] != energy:
            self._latest = energy, self.lattice.scatter(energy)
        return self._latest[1]

    def transmissions(self, energy: float) -> Floats:
        key = round(energy, 12)
        if key not in self._known:
            self._known[key] = self.scattering(energy).transmissions
        return self._known[key]


class Bottleneck(NamedTuple):
    """The `node` with the least density on the best way between two leads, and the gas there."""

    node: int
    attraction: float  # V
    density: float  # m^-2


class Conductor:
    """The `gas` of a device with this `geometry`, whose `shoreline` the waves of a `junction` see.

    The transmissions have a row for the lead that they come from, and a column for that which they go to.
    """

    def __init__(
        self, gas: NodalGas, shoreline: Shoreline, junction: Junction, band: CarrierBand, geometry: Geometry
    ) -> None:
        self.gas = gas
        self.junction = junction
        self.band = band
        self._shoreline = shoreline
        self._geometry = geometry
        band_edge = band.between_nodes(gas, shoreline.band_edge, junction.window.enclosure)
        # It must not refer to self: a cycle would keep each point's factors until the collector comes round.
        self._landscape = Landscape2D(
            lambda points: band_edge(_in_domain(geometry, points)), shoreline.highest, band.mass
        )
        self._resolution = resolution_for(junction, self._landscape, geometry.depth)
        self._solver: WaveSolver | None = None

    def in_domain(self, points: Floats) -> Floats:
        """Where the gas at some points is read. It runs on unchanged beyond the domain's walls."""
        return _in_domain(self._geometry, points)

    def solver(self, field: float) -> WaveSolver:
        """That for a `field` (T). The last is kept, and so is its region if the spacing stays."""
        if self._solver is None or self._solver.field != field:
            spacing = self._resolution.spacing_in(field)
            is_same = self._solver and self._solver.region.grid.spacing == spacing
            region = self._solver.region if self._solver and is_same else self._region(spacing)
            self._solver = WaveSolver(region, self.band, field)
        return self._solver

    def _region(self, spacing: float) -> LaidLattice:
        return lay_lattice(self.junction, self._landscape, self._resolution.box, spacing)

    def finer_solver(self, field: float, share: float) -> WaveSolver:
        """One with that `share` of the spacing."""
        return WaveSolver(self._region(share * self._resolution.spacing_in(field)), self.band, field)

    def solvers_with_other_leads(self, field: float) -> Iterator[WaveSolver]:
        """Two, in which each lead is as much deeper and shallower as its levels are in doubt."""
        region = self.solver(field).region
        enclosure = self.junction.window.enclosure
        pitch = region.grid.spacing / 4
        doubts = [
            level_doubt(lead, enclosure, self._landscape, self._geometry.depth, pitch)
            for lead in self.junction.leads
        ]
        for sign in -1, 1:
            leads = [
                lead._replace(potential=lead.potential + sign * doubt)
                for lead, doubt in zip(region.leads, doubts, strict=True)
            ]
            yield WaveSolver(region._replace(leads=leads), self.band, field)

    def widened(self, factor: float) -> "Conductor":
        """The same in a window that is larger by a `factor`."""
        junction = self.junction._replace(window=self.junction.window.widened(factor))
        return Conductor(self.gas, self._shoreline, junction, self.band, self._geometry)

    def probings(self, field: float, thermal: float, spin: int = 0) -> list[Probing]:
        """The energies that stand for the Fermi level, less Zeeman's energy of a `spin` of ±1."""
        found = [Probing(0.0, 1.0)]
        if field and "landau" in self.band.models:
            neck = self.bottleneck
            found = beside_level(self.band, field, thermal, spin, neck.attraction, neck.density)
        return [Probing(energy - spin * self.band.zeeman(field), weight) for energy, weight in found]

    @cached_property
    def bottleneck(self) -> Bottleneck:
        """That between the first two leads."""
        gas = self.gas
        starts = self.in_domain(np.array([lead.point for lead in self.junction.leads[:2]]))
        nodes = np.linalg.norm(gas.points[:, None] - starts, axis=2).argmin(axis=0)
        links = np.vstack([gas.sheet.edges, np.column_stack([nodes, len(gas.points) + np.arange(2)])])
        # On a plateau the potential tells the nodes apart, and on a level the density.
        attraction = -self._shoreline.band_edge
        merit = attraction / abs(attraction).max() + gas.density / gas.density.max(initial=1)
        node = bottleneck(merit, links.astype(np.int32))
        assert node is not None
        return Bottleneck(node, float(attraction[node]), float(gas.density[node]))

    def transmissions(self, field: float, thermal: float = 0, offset: float = 0, spin: int = 0) -> Floats:
        """In a `field` (T), for kT = `thermal` and at an `offset` from the Fermi level, both in eV."""
        solver = self.solver(field)
        probings = self.probings(field, thermal, spin)
        means = [thermal_mean(solver.transmissions, thermal, offset + each.energy) for each in probings]
        if len(means) == 2 and abs(means[1] - means[0])[0, 1:].max() > _PINNED:
            warn(
                "a Landau level is pinned to the Fermi level where the channel is narrowest. It counts by "
                f"how full it is there, {probings[1].weight:.0%}, so between two plateaus the result is only "
                "an estimate."
            )
        return np.tensordot([each.weight for each in probings], means, axes=1)


def _in_domain(geometry: Geometry, points: Floats) -> Floats:
    return points.clip(*np.transpose(geometry.bounds[:2]))
