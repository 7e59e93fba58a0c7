"""The orbitals in which configuration interaction converges fastest, and a yardstick for what they miss.

The first few, the *core*, are those of a carrier in the Hartree field of the others. To first order, a pair
in the core orbitals i and j scatters into any others, a and b, with the amplitude

    T_ab = ⟨ab|W|ij⟩ / (ε_a + ε_b − 2 ε₀ + the level spacing).

The eigenvectors of Σ nᵢ nⱼ T T† are the natural orbitals. They come in the order of their weight, and are
far more compact than Hartree's. The yardstick x(M) is the part of Σ nᵢ nⱼ ⟨ij|W|ab⟩ T_ab that needs an
orbital beyond the first M.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .hamiltonian import Eigenstates, Hamiltonian

_HARTREE_STEPS = 12
_LEAST_OCCUPATION = 0.15  # of a core orbital, since excited states need those that the lowest leaves empty


class NaturalOrbitals(NamedTuple):
    """Columns of `waves`, the `weights` of each, and the second-order energy (eV) that each pair `gains`."""

    waves: Floats
    weights: Floats
    gains: Floats

    def size_near(self, size: int) -> int:
        """The number of orbitals, up to `size` and near it, that parts no two of like weight."""
        candidates = np.arange(size - size // 10, size + 1)
        return int(candidates[(self.weights[candidates - 1] / self.weights[candidates]).argmax()])

    def missed(self, size: int) -> float:
        """The yardstick x, in eV."""
        return float(self.gains.sum() - self.gains[:size, :size].sum())


def natural_orbitals(hamiltonian: Hamiltonian, carriers: int) -> NaturalOrbitals:
    (energies, waves), occupations = _hartree(hamiltonian, carriers)
    core = carriers + int(np.diff(energies)[carriers - 1 : carriers + 2].argmax())  # it ends at a gap
    occupations = np.maximum(occupations[:core], _LEAST_OCCUPATION)
    others = waves[:, core:]
    costs = np.add.outer(energies[core:], energies[core:]) - 2 * energies[0] + hamiltonian.level_spacing

    scatterings = []
    for i, j in itertools.combinations_with_replacement(range(core), 2):
        first, second = (others.conj() * waves[:, each, None] for each in (i, j))
        pairs = occupations[i] * occupations[j] * (1 if i == j else 2)
        scatterings.append(np.sqrt(pairs) * first.T @ hamiltonian.interaction @ second)
    amplitudes = [each / costs for each in scatterings]
    density_matrix = sum(each @ each.conj().T + each.T @ each.conj() for each in amplitudes)
    weights, turning = (each[..., ::-1] for each in np.linalg.eigh(density_matrix))

    def turned(matrix: Floats) -> Floats:
        return turning.conj().T @ matrix @ turning.conj()

    gains = sum((turned(a).conj() * turned(b)).real for a, b in zip(scatterings, amplitudes, strict=True))
    return NaturalOrbitals(
        np.hstack([waves[:, :core], others @ turning]),
        np.append(occupations, weights),
        np.pad(gains, (core, 0)),
    )


def _hartree(hamiltonian: Hamiltonian, carriers: int) -> tuple[Eigenstates, Floats]:
    """The orbitals and their occupations. Those are smeared, and so keep the symmetry of an open shell."""
    orbitals = hamiltonian.orbitals
    smearing = hamiltonian.level_spacing / 8
    hartree = np.zeros(len(orbitals.energies))
    for step in range(_HARTREE_STEPS):
        density = abs(orbitals.waves) ** 2 @ _occupations(orbitals.energies, carriers, smearing)
        of_the_others = hamiltonian.interaction @ density * (carriers - 1) / carriers
        hartree += (of_the_others - hartree) * 2 / (step + 4)
        orbitals = Eigenstates(*np.linalg.eigh(hamiltonian.one_body + np.diag(hartree)))
    return orbitals, _occupations(orbitals.energies, carriers, smearing)


def _occupations(energies: Floats, carriers: int, smearing: float) -> Floats:
    from scipy.optimize import brentq
    from scipy.special import expit

    def at(fermi: float) -> Floats:
        return 2 * expit((fermi - energies) / smearing)

    ends = energies[0] - 9 * smearing, energies[carriers] + 9 * smearing
    return at(brentq(lambda fermi: at(fermi).sum() - carriers, *ends))
