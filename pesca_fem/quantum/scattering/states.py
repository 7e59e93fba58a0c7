"""What the scattering states say of the region: its density of states, its currents, and where it matters.

Each state ψ carries a unit of current, so the states in a range dE of energy hold Σ |ψ|² dE / 2π.
"""

import numpy as np
from scipy import sparse

from ...arrays import Floats
from .lattice import ScatteringLattice
from .matrix import Scattering
from .stencil import site_weight


def density_of_states(lattice: ScatteringLattice, scattering: Scattering, energy: float) -> Floats:
    """On each site, for one spin and valley, in 1/(eV nm²). States that no lead reaches are left out."""
    probability = site_weight(lattice.kinetic_energy(energy)) * (abs(scattering.waves) ** 2).sum(axis=1)
    return probability / (2 * np.pi * lattice.unit * lattice.spacing**2)


def flow_from(lattice: ScatteringLattice, scattering: Scattering, lead: int) -> Floats:
    """The flow of the carriers that enter by a lead, in modes per nm. A row holds it along both axes.

    A link carries 2 Im ψ_end* H ψ_start, of which each of its sites gets half.
    """
    waves = scattering.waves[:, scattering.lead_of == lead]
    links = lattice.hopping.tocoo()
    steps = lattice.sites[links.row] - lattice.sites[links.col]
    flow = np.empty(lattice.sites.shape)
    for axis, step in enumerate(steps.T):
        along = sparse.csr_array((step * links.data, (links.row, links.col)), shape=links.shape)
        flow[:, axis] = (waves.conj() * (along @ waves)).imag.sum(axis=1)
    return flow / lattice.spacing


def transmission_slopes(
    lattice: ScatteringLattice, scattering: Scattering, energy: float, source: int, drain: int
) -> Floats:
    """∂T/∂V on each site, per eV, for the transmission between two leads.

    A change δH moves the waves by −G δH ψ, with G = (H − E + Σ)⁻¹. So with t the transmitted amplitudes and
    P what reads them from the sites, δT = −2 Re Tr t† P G δH ψ, which takes one more solve for each mode.
    """
    is_incoming = scattering.lead_of == source
    is_outgoing = scattering.lead_of == drain
    transmitted = scattering.matrix[np.ix_(is_outgoing, is_incoming)]
    waves = scattering.waves[:, is_incoming]
    reading = scattering.to_outgoing[is_outgoing].T @ transmitted.conj()
    duals = scattering.green.times(reading, transposed=True)
    by_potential = site_weight(lattice.kinetic_energy(energy)) / lattice.unit
    return -2 * (duals * waves).real.sum(axis=1) * by_potential
