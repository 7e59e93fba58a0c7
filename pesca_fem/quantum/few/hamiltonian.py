"""What the solvers of a few carriers take, and what they give."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats


class Eigenstates(NamedTuple):
    """Rising `energies` (eV), and a column of `waves` over the sites for each."""

    energies: Floats
    waves: Floats


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """h as `one_body` and W as `interaction`, both between the sites of a lattice and in eV."""

    one_body: Floats
    interaction: Floats

    @cached_property
    def orbitals(self) -> Eigenstates:
        return Eigenstates(*np.linalg.eigh(self.one_body))

    @cached_property
    def level_spacing(self) -> float:
        """The scale of its excitations in eV, from enough levels to pass those that tunnelling splits."""
        return float(np.ptp(self.orbitals.energies[:10]) / 3)

    def integrals(self, waves: Floats) -> Floats:
        """⟨pq|W|rs⟩ between columns of `waves`: one carrier goes from r to p, the other from s to q."""
        count = waves.shape[1]
        pair_densities = (waves.conj()[:, :, None] * waves[:, None, :]).reshape(len(waves), -1)
        by_carrier = pair_densities.T @ (self.interaction @ pair_densities)
        return by_carrier.reshape((count,) * 4).transpose(0, 2, 1, 3)


class Multiplet(NamedTuple):
    """One multiplet.

    Attributes:
        energy: in eV.
        spin: S.
        density: the carriers on each site.
        conditional: the others on each site, when one is where the `density` is highest.
        error: that which a basis or an iteration leaves in the energy, in eV.
    """

    energy: float
    spin: float
    density: Floats
    conditional: Floats
    error: float = 0.0
