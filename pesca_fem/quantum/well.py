"""The subbands of a quantum well, along z between hard walls.

    −d/dz (ħ² / 2m(z)) dψ/dz + (offset(z) − u) ψ = E ψ,     n = ρ kT Σ |ψ|² ln(1 + exp(−E / kT))

Linear elements with lumped masses keep ψ and ψ′/m continuous at an interface, which is BenDaniel and Duke's
condition, and make the matrix tridiagonal.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..arrays import Floats
from ..constants import KINETIC
from .equilibrium import lindhard

_COLDEST = 1e-10  # eV; it stands for kT = 0
_TAIL = 22  # kT above the Fermi level, beyond which no state counts
_EMPTY_STATES = 6  # that are kept for the response
_BELOW = 1e-4  # eV; it keeps Green's function off its pole


class Well:
    """Cells between the nodes `z`, each with its band offset and mass. `states` is ρ, in 1 / (nm² eV).

    Potentials and charges are on the nodes between the two walls.
    """

    def __init__(self, z: Floats, offsets: Floats, masses: Floats, states: float) -> None:
        cells = np.diff(z)
        self.states = states
        self.z = z[1:-1]
        self.widths = (cells[1:] + cells[:-1]) / 2
        self.offsets = ((offsets * cells)[1:] + (offsets * cells)[:-1]) / 2 / self.widths
        hops = KINETIC / (masses * cells)
        self._diagonal = (hops[1:] + hops[:-1]) / self.widths + self.offsets
        self._beside = -hops[1:-1] / np.sqrt(self.widths[1:] * self.widths[:-1])

    def lowest(self, attraction: Floats) -> tuple[float, Floats]:
        """The first subband's energy and wave."""
        energies, waves = self._levels(attraction, 1)
        return float(energies[0]), waves[:, 0]

    def _levels(self, attraction: Floats, count: int) -> tuple[Floats, Floats]:
        wanted = 0, min(count, len(attraction)) - 1
        return linalg.eigh_tridiagonal(
            self._diagonal - attraction, self._beside, False, "i", wanted, lapack_driver="stemr"
        )

    def fill(self, attraction: Floats, thermal: float) -> "Subbands":
        thermal = max(thermal, _COLDEST)
        count = _EMPTY_STATES
        while True:
            energies, waves = self._levels(attraction, count)
            if len(energies) < count or energies[-_EMPTY_STATES // 2] > _TAIL * thermal:
                return Subbands(
                    energies, waves, self.states, thermal, self._diagonal - attraction, self._beside
                )
            count *= 2


@dataclass
class Subbands:
    """Rising `energies` from the Fermi level, and orthonormal columns `waves`, which are ψ √width.

    `diagonal` and `beside` are those of the Hamiltonian.
    """

    energies: Floats
    waves: Floats
    states: float
    thermal: float
    diagonal: Floats
    beside: Floats

    def __post_init__(self) -> None:
        self.densities = self.states * self.thermal * np.logaddexp(0, -self.energies / self.thermal)
        self.charge = self.waves**2 @ self.densities

    def response(self) -> Floats:
        from scipy.special import expit

        shifts = self.waves**2 * np.sqrt(self.states * expit(-self.energies / self.thermal))
        return shifts @ shifts.T + lindhard(self.energies, self.waves, self.densities) + self._of_the_rest()

    def _of_the_rest(self) -> Floats:
        """The mixing with higher states, 2 Σ Nᵢ ψᵢ G ψᵢ, for their Green function G at the first level."""
        waves = self.waves
        energy = self.energies[0] - _BELOW
        banded = np.array([np.append(0, self.beside), self.diagonal - energy])
        green = linalg.solveh_banded(banded, np.eye(len(waves)), check_finite=False)
        green -= waves / (self.energies - energy) @ waves.T
        return 2 * (waves * self.densities @ waves.T) * green
