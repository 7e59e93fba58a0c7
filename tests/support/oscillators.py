"""Carriers in a parabolic well, in effective atomic units: ħ = m = e²/4πε = 1."""

import math

import numpy as np
import shapely
from numpy.polynomial import hermite, legendre

from pesca_fem.constants import KINETIC
from pesca_fem.quantum.few.contact import coulomb_matrix
from pesca_fem.quantum.few.determinants import SpinSector
from pesca_fem.quantum.few.extrapolation import lowest_multiplets
from pesca_fem.quantum.few.hamiltonian import Hamiltonian
from pesca_fem.quantum.few.lattice import Lattice

UNIT_MASS = np.full(2, 2 * KINETIC)


def on_lattice(potential, region, spacing, masses=UNIT_MASS, field=0.0, strength=1.0):
    """The lattice and the Hamiltonian, for a `potential` of x and y."""
    lattice = Lattice.covering(region, np.broadcast_to(spacing, 2))
    one_body = lattice.kinetic(masses, field) + np.diag(potential(*lattice.points.T))
    interaction = coulomb_matrix(lattice, lambda r: strength / r, masses) if strength else 0 * one_body.real
    return lattice, Hamiltonian(one_body, interaction)


def round_well(omega, radius=4.8, length=None, **options):
    """The `radius` counts in oscillator lengths."""
    length = length or omega**-0.5
    disc = shapely.Point(0, 0).buffer(radius * length)
    return on_lattice(lambda x, y: omega**2 * (x**2 + y**2) / 2, disc, 0.62 * length, **options)[1]


def double_well(half, tilt=0.0, spacing=0.6, **options):
    """A quartic one, with ω = 1 in each well."""
    box = shapely.box(-half - 4, -4.4, half + 4, 4.4)

    def potential(x, y):
        return (x**2 - half**2) ** 2 / (8 * half**2) + y**2 / 2 + tilt * x

    return on_lattice(potential, box, spacing, **options)


class InShells(Hamiltonian):
    """The well of ω = 1 in its first shells, with λ / r between the carriers and no lattice at all.

    ⟨pq|1/r|rs⟩ = ∫ dk dθ F_pr(k) F_qs(−k) / 2π, where F holds the elements of exp(i k·r).
    """

    def __init__(self, shells, strength):
        quanta = np.array([(nx, shell - nx) for shell in range(shells) for nx in range(shell + 1)])
        nodes, weights = legendre.leggauss(70)
        angles = np.pi * np.arange(4 * shells) / (2 * shells)
        k = 7 * (nodes + 1)
        along_x, along_y = (_form_factors(shells, np.outer(k, f(angles)).ravel()) for f in (np.cos, np.sin))
        nx, ny = quanta.T
        factors = (along_x[nx[:, None], nx] * along_y[ny[:, None], ny]).reshape(len(quanta) ** 2, -1)
        by_carrier = ((factors * np.repeat(7 * weights, len(angles))) @ factors.conj().T).real / len(angles)
        super().__init__(np.diag(quanta.sum(axis=1) + 1.0), strength * by_carrier)

    def integrals(self, waves):
        return self.interaction.reshape((len(waves),) * 4).transpose(0, 2, 1, 3)


def energy_in_shells(carriers, strength, spin, shells):
    hamiltonian = InShells(shells, strength)
    orbitals = np.eye(len(hamiltonian.one_body))
    sector = SpinSector(hamiltonian.one_body, hamiltonian.integrals(orbitals), carriers, spin)
    return lowest_multiplets(sector, 1, None, spacing=0.3).energies[0]


def _form_factors(count, k):
    """⟨m|exp(i k x)|n⟩ of an oscillator along one axis."""
    x, weights = hermite.hermgauss(120)
    norms = [math.sqrt(2**n * math.factorial(n) * math.sqrt(math.pi)) for n in range(count)]
    waves = hermite.hermvander(x, count - 1).T / np.array(norms)[:, None]
    return np.einsum("mx,nx,xk->mnk", waves, waves * weights, np.exp(1j * np.outer(x, k)), optimize=True)
