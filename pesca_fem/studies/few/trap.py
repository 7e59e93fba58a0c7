"""The Hamiltonian of a cluster's carriers at one operating point, and the variants that show its errors."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import progress
from ...arrays import Floats, Indices, Mask
from ...errors import SolveError
from ...problem.adjoint import GasReading
from ...problem.derivatives import Derivatives
from ...quantum.few.contact import coulomb_matrix
from ...quantum.few.hamiltonian import Hamiltonian
from ...quantum.few.images import Images
from ...quantum.few.lattice import Lattice
from ...quantum.few.window import Carrier, lattice_for
from .landscape import DotLandscape
from .meshes import SHARE_OF_CHANGE, coarse_mesh, mesh_for_screening
from .screening import Layers, Remainder

_MOST_SITES = 1600  # for several carriers
_MOST_SITES_FOR_ONE = 4000
_MOST_COARSENING = 1.4  # of the spacing, to keep within those
_COARSER_LATTICE = 1.25  # times the spacing
# What two meshes that agree by chance may still be off by, at the default refine.
_USUAL_SLOPE_ERROR = 0.01
_USUAL_INTERACTION_ERROR = 0.003
_USUAL_TUNNELLING_ERROR = 0.015  # from the barrier's shape, which neither of those two changes


class Sites(NamedTuple):
    """All of H on a `lattice` but the band edge. `fixed` is the kinetic energy and the `own_image`."""

    lattice: Lattice
    fixed: Floats
    own_image: Floats
    interaction: Floats


@dataclass(frozen=True, eq=False)
class Trap:
    """A `landscape`, and its values as the `potential` (eV) on some `sites`.

    The `images` and the `remainder` give the interaction on any other lattice.
    """

    landscape: DotLandscape
    potential: Floats
    sites: Sites
    images: Images
    remainder: Remainder

    @property
    def lattice(self) -> Lattice:
        return self.sites.lattice

    @cached_property
    def hamiltonian(self) -> Hamiltonian:
        return Hamiltonian(self.sites.fixed + np.diag(self.potential), self.sites.interaction)

    @cached_property
    def owners(self) -> Indices:
        """The dot of each site."""
        return self.landscape.cluster.owners(self.lattice.points)

    def occupations(self, density: Floats) -> Floats:
        """The carriers in each dot."""
        return np.bincount(self.owners, density, len(self.landscape.cluster.names))

    def of_dot(self, dot: int) -> tuple[Mask, Hamiltonian]:
        """The sites of one dot, and H between hard walls round that."""
        cluster = self.landscape.cluster
        if len(cluster.names) == 1:
            return np.ones(len(self.lattice), dtype=bool), self.hamiltonian
        region = self.lattice.region & cluster.outlines[dot]
        own = self.lattice.are_in(region)
        kinetic = self.lattice.within(region).kinetic(cluster.masses, self.landscape.field)
        one_body = kinetic + np.diag((self.potential + self.sites.own_image)[own])
        return own, Hamiltonian(one_body, self.sites.interaction[np.ix_(own, own)])

    def in_landscape(self, landscape: DotLandscape) -> "Trap":
        """The same lattice and interaction, at other voltages or in another field."""
        sites = self.sites
        if landscape.field != self.landscape.field:
            kinetic = self.lattice.kinetic(landscape.cluster.masses, landscape.field)
            sites = sites._replace(fixed=kinetic + np.diag(sites.own_image))
        return dataclasses.replace(
            self, landscape=landscape, potential=landscape(self.lattice.points), sites=sites
        )

    def usual_error_of_tunnelling(self, coupling: Floats) -> Floats:
        """What a tunnel `coupling` (eV) may be off by, beyond what the `variants` show."""
        return _USUAL_TUNNELLING_ERROR / self.landscape.point.device.mesh.refine * abs(coupling)

    def variants(self) -> list["Trap"]:
        """Three Hamiltonians whose differences from this one add up to a bound on its errors.

        The first has the error that a coarser mesh shows. The second has that which a mesh usually leaves,
        and the last a coarser lattice.
        """
        point = self.landscape.point
        coarse = self.landscape.on_mesh(coarse_mesh(point.discrete))

        change_of_mesh = coarse(self.lattice.points) - self.potential

        refine = point.device.mesh.refine
        steeper = self.potential + _USUAL_SLOPE_ERROR / refine * (self.potential - self.potential.mean())
        stronger = self.sites._replace(
            interaction=self.sites.interaction * (1 + _USUAL_INTERACTION_ERROR / refine)
        )

        return [
            dataclasses.replace(self, potential=self.potential + SHARE_OF_CHANGE * change_of_mesh),
            dataclasses.replace(self, potential=steeper, sites=stronger),
            self.on_coarser_lattice(),
        ]

    def on_coarser_lattice(self) -> "Trap":
        lattice = Lattice.covering(self.lattice.region, _COARSER_LATTICE * self.lattice.spacing)
        sites = _sites(lattice, self.landscape, self.images, self.remainder)
        return dataclasses.replace(self, potential=self.landscape(lattice.points), sites=sites)

    def reading(self, response: Floats) -> GasReading:
        """That of an energy whose derivative by the band edge on each site is the `response`."""
        return self.landscape.reading(self.lattice.points, -self.landscape.gas.sign * response)

    def derivatives(self, response: Floats, pairs: Floats | float = 0.0) -> Derivatives:
        """All those of such an energy. `pairs` holds its derivative by W between each two sites.

        The force on an edge is less exact than the potential is. So that of an automatic mesh is
        extrapolated from the coarser one, which gives the screening.
        """
        point = self.landscape.point
        on_own_mesh = point.derivatives(self.reading(response))
        by_screening = self.remainder.derivatives(pairs + np.diag(response) / 2)  # with the own image
        total = Derivatives.mixed([1, 1], [on_own_mesh, by_screening])
        if not point.discrete.mesh.is_for_waves:
            return total
        coarse = self.landscape.on_mesh(coarse_mesh(point.discrete))
        reading = coarse.reading(self.lattice.points, -coarse.gas.sign * response)
        parts = [total, on_own_mesh, coarse.point.derivatives(reading)]
        return total._replace(edges=Derivatives.mixed([1, SHARE_OF_CHANGE, -SHARE_OF_CHANGE], parts).edges)


@progress.step("screening")
def trap_for(landscape: DotLandscape, number: int, count: int = 1, may_be_large: bool = False) -> Trap:
    """For a `number` of carriers and `count` multiplets. It `may_be_large` if each dot is solved alone."""
    cluster = landscape.cluster
    screened = landscape.on_mesh(mesh_for_screening(landscape.point.discrete))
    layers = Layers(screened)
    carrier = Carrier(cluster.masses, landscape.field, layers.images.interaction)
    lattice = lattice_for(landscape, cluster.outline, landscape.wells, carrier, number, count)
    refine = landscape.point.device.mesh.refine
    if refine > 1:
        lattice = Lattice.covering(lattice.region, lattice.spacing / np.sqrt(refine))
    lattice = _affordable(
        lattice, _MOST_SITES_FOR_ONE if may_be_large or number < 2 else _MOST_SITES, cluster.label
    )
    remainder = Remainder(screened, layers, lattice)
    sites = _sites(lattice, landscape, layers.images, remainder)
    return Trap(landscape, landscape(lattice.points), sites, layers.images, remainder)


def _affordable(lattice: Lattice, most: int, label: str) -> Lattice:
    coarsening = np.sqrt(len(lattice) / most)
    if coarsening > _MOST_COARSENING:
        raise SolveError(
            f"the states of {label} would need {len(lattice):,} sites, and {most:,} is the most. They are "
            "narrow beside the area that they span. Draw the outlines closer round the wells, "
            "or name fewer dots."
        )
    return lattice if coarsening <= 1 else Lattice.covering(lattice.region, coarsening * lattice.spacing)


def _sites(lattice: Lattice, landscape: DotLandscape, images: Images, remainder: Remainder) -> Sites:
    masses = landscape.cluster.masses
    smooth = remainder.between(lattice.points)
    own_image = images.own + smooth.diagonal() / 2
    fixed = lattice.kinetic(masses, landscape.field) + np.diag(own_image)
    return Sites(lattice, fixed, own_image, coulomb_matrix(lattice, images.interaction, masses) + smooth)
