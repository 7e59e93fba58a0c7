"""Two carriers, on the whole product of the lattice with itself.

Their wave function is a matrix Ψ(r₁, r₂), which is symmetric for a singlet and antisymmetric for a triplet:

    H Ψ = h Ψ + Ψ hᵀ + W ∘ Ψ.

It is solved as Ψ = Φ C Φᵀ in *all* of the orbitals Φ, where h is diagonal. That loses nothing, and makes H
nearly diagonal. Among the pairs of the lowest orbitals, where it is not, H is inverted in full.
"""

import numpy as np

from ...arrays import Floats
from .davidson import lowest_states
from .hamiltonian import Hamiltonian, Multiplet

_LOW_ORBITALS = 24
_SPARE_STATES = 3
_TIGHT = 2e-5  # of the level spacing: the residual of the lowest state, whose square bounds the error of J
_LOOSE = 2e-3  # the same for the others


class Packing:
    """Between the matrices of one `spin` and the vectors of their lower triangles, with the norm kept.

    The entries of the first n rows come first.
    """

    def __init__(self, size: int, spin: int) -> None:
        self.size = size
        self.sign = (-1) ** spin
        self.rows, self.columns = np.tril_indices(size, -spin)
        self.weights = np.where(self.rows == self.columns, 1, np.sqrt(2))
        self._lower = self.rows * size + self.columns
        self._upper = self.columns * size + self.rows

    def pack(self, matrix: Floats) -> Floats:
        return matrix.take(self._lower) * self.weights

    def unpack(self, vector: Floats) -> Floats:
        matrix = np.zeros(self.size**2, vector.dtype)
        entries = vector / self.weights
        matrix[self._lower] = entries
        matrix[self._upper] = self.sign * entries
        return matrix.reshape(self.size, self.size)


class PairSector:
    """The singlets (`spin` 0) or the triplets (1) of a Hamiltonian."""

    def __init__(self, hamiltonian: Hamiltonian, spin: int) -> None:
        self.spin = spin
        self._hamiltonian = hamiltonian
        energies, self._waves = hamiltonian.orbitals
        self._packing = packing = Packing(len(energies), spin)
        self._free_energies = energies[packing.rows] + energies[packing.columns]
        probabilities = abs(self._waves) ** 2
        hartree = probabilities.T @ hamiltonian.interaction @ probabilities
        self._diagonal = self._free_energies + hartree[packing.rows, packing.columns]
        self.rough_energies, self._rough_states = np.linalg.eigh(self._among_low_orbitals())

    def _among_low_orbitals(self) -> Floats:
        waves = self._waves[:, :_LOW_ORBITALS]
        low = Packing(waves.shape[1], self.spin)
        between_pairs = self._hamiltonian.integrals(waves)[low.rows, low.columns]
        direct = between_pairs[:, low.rows, low.columns]
        exchanged = between_pairs[:, low.columns, low.rows]
        interaction = (direct + low.sign * exchanged) * np.outer(low.weights, low.weights) / 2
        return interaction + np.diag(self._free_energies[: len(interaction)])

    def _on_sites(self, vector: Floats) -> Floats:
        return self._waves @ self._packing.unpack(vector) @ self._waves.T

    def _in_orbitals(self, wave: Floats) -> Floats:
        return self._packing.pack(self._waves.conj().T @ wave @ self._waves.conj())

    def _apply(self, vector: Floats) -> Floats:
        return self._free_energies * vector + self._in_orbitals(
            self._hamiltonian.interaction * self._on_sites(vector)
        )

    def _correct(self, residual: Floats, energy: float) -> Floats:
        least_gap = self._hamiltonian.level_spacing / 2
        correction = residual / np.maximum(self._diagonal - energy, least_gap)
        low = len(self.rough_energies)
        amplitudes = self._rough_states.conj().T @ residual[:low]
        correction[:low] = self._rough_states @ (
            amplitudes / np.maximum(abs(self.rough_energies - energy), least_gap)
        )
        return correction

    def solve(self, count: int, guess: Floats | None = None) -> tuple[Floats, list[Floats]]:
        """The lowest energies, and each Ψ. A `guess` of the lowest Ψ saves steps."""
        rough = self._rough_states.T[: count + _SPARE_STATES]
        start = np.pad(rough, [(0, 0), (0, len(self._diagonal) - rough.shape[1])])
        if guess is not None:
            start = np.vstack([self._in_orbitals(guess), start])
        tolerances = self._hamiltonian.level_spacing * np.array([_TIGHT] + [_LOOSE] * (count - 1))
        energies, vectors = lowest_states(self._apply, self._correct, start, tolerances)
        return energies[:count], [self._on_sites(vector) for vector in vectors[:count]]


def resolution(hamiltonian: Hamiltonian) -> float:
    """What the iteration may leave in the lowest singlet or triplet, in eV."""
    return 4 * _TIGHT**2 * hamiltonian.level_spacing


def pair_levels(hamiltonian: Hamiltonian, count: int) -> list[Multiplet]:
    """At least the lowest `count` multiplets, with the lowest singlet and the lowest triplet among them."""
    triplets = PairSector(hamiltonian, 1)
    singlets = PairSector(hamiltonian, 0)

    # Triplets have no cusp, so their rough energies are nearly right. Singlets can only come down past them.
    rough = np.sort(np.append(singlets.rough_energies[:count], triplets.rough_energies[:count]))
    triplet_count = max(1, int((triplets.rough_energies[:count] <= rough[count - 1]).sum()))
    levels = _levels_of(triplets, triplet_count, hamiltonian)
    return levels + _levels_of(singlets, max(1, count - 1), hamiltonian)


def _levels_of(sector: PairSector, count: int, hamiltonian: Hamiltonian) -> list[Multiplet]:
    levels = []
    for number, (energy, wave) in enumerate(zip(*sector.solve(count), strict=True)):
        joint = abs(wave) ** 2
        density = 2 * joint.sum(axis=1)
        beside_peak = joint[density.argmax()]
        error = resolution(hamiltonian) * ((_LOOSE / _TIGHT) ** 2 if number else 1)
        levels.append(Multiplet(float(energy), sector.spin, density, beside_peak / beside_peak.sum(), error))
    return levels
