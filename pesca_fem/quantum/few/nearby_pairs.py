"""The exchange of two carriers in many potentials that differ a little, as along a map.

The singlets that have been solved in full span a small space, and so do the triplets. In it, a change δV of
the potential adds Σ δV(r) ρ_ab(r) to H, where ρ_ab is the density between two of its vectors. The lowest
state there is too high by at most |r|² / gap, for its residual r on the whole lattice. While that is well
below J, nothing more is needed. Otherwise the state is solved in full, and joins the space.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from .hamiltonian import Hamiltonian
from .pair import Packing, PairSector, resolution

_PRECISION = 5e-3  # of J
_MOST_BYTES = 4e8  # for each spin


class NearbyPairs:
    """For Hamiltonians that differ from the `first` only by a potential."""

    def __init__(self, first: Hamiltonian) -> None:
        self._first = first
        self._spaces = [_PairSpace(first, spin) for spin in (0, 1)]
        self._solved: list[Floats] = []  # the changes of the potential

    def exchange(self, hamiltonian: Hamiltonian) -> tuple[float, Sequence[Floats]]:
        """The lowest triplet less the lowest singlet (eV), and Ψ of the singlet and of the triplet."""
        change = (hamiltonian.one_body.diagonal() - self._first.one_body.diagonal()).real
        guesses: list[Floats | None] = [None, None]
        if self._solved:
            energies, waves = zip(*(space.lowest(change) for space in self._spaces), strict=True)
            guesses = list(waves)
            if self._is_near(change, density_of(waves[0])) and self._are_precise(
                hamiltonian, energies, waves
            ):
                return energies[1] - energies[0], waves

        solved = [PairSector(hamiltonian, spin).solve(1, guess) for spin, guess in enumerate(guesses)]
        if self._spaces[0].is_full:
            self._spaces = [_PairSpace(self._first, spin) for spin in (0, 1)]
            self._solved = []
        for space, (_, (wave,)) in zip(self._spaces, solved, strict=True):
            space.add(wave)
        self._solved.append(change)
        (singlet, singlet_waves), (triplet, triplet_waves) = solved
        return float(triplet[0] - singlet[0]), [*singlet_waves, *triplet_waves]

    def _is_near(self, change: Floats, density: Floats) -> bool:
        """Further off, a state that the space lacks might have come down without showing in any residual."""
        is_reached = density > 1e-2 * density.max()
        distances = np.ptp((np.array(self._solved) - change)[:, is_reached], axis=1)
        return bool(distances.min() < self._first.level_spacing)

    def _are_precise(
        self, hamiltonian: Hamiltonian, energies: tuple[float, ...], waves: tuple[Floats, ...]
    ) -> bool:
        allowed = max(_PRECISION * abs(energies[1] - energies[0]), resolution(self._first))
        for spin, (energy, wave) in enumerate(zip(energies, waves, strict=True)):
            residual = _product(hamiltonian, wave, spin) - energy * wave
            if np.linalg.norm(residual) ** 2 / self._first.level_spacing > allowed:
                return False
        return True


def density_of(wave: Floats) -> Floats:
    """The carriers on each site, for a pair's Ψ."""
    return 2 * (abs(wave) ** 2).sum(axis=1)


def _product(hamiltonian: Hamiltonian, wave: Floats, spin: int) -> Floats:
    """H Ψ."""
    on_first = hamiltonian.one_body @ wave
    return on_first + (-1) ** spin * on_first.T + hamiltonian.interaction * wave


class _PairSpace:
    """Orthonormal states of one spin, with H and the density between them."""

    def __init__(self, hamiltonian: Hamiltonian, spin: int) -> None:
        self._hamiltonian = hamiltonian
        self._spin = spin
        sites = len(hamiltonian.one_body)
        kind = hamiltonian.one_body.dtype
        self._packing = Packing(sites, spin)
        self._vectors = np.empty((0, len(self._packing.rows)), kind)
        self._matrix = np.empty((0, 0), kind)
        self._densities = np.empty((0, 0, sites), kind)

    @property
    def is_full(self) -> bool:
        return self._vectors.nbytes > _MOST_BYTES

    def add(self, wave: Floats) -> None:
        vector = self._packing.pack(wave)
        for _ in range(2):
            vector = vector - (self._vectors @ vector.conj()).conj() @ self._vectors
            norm = np.linalg.norm(vector)
            if norm < 1e-9:
                return
            vector /= norm
        self._vectors = np.vstack([self._vectors, vector])
        wave = self._packing.unpack(vector)
        energies = self._vectors @ self._packing.pack(_product(self._hamiltonian, wave, self._spin)).conj()
        densities = [2 * (self._packing.unpack(each) * wave.conj()).sum(axis=1) for each in self._vectors]
        self._matrix = _bordered(self._matrix, energies)
        self._densities = _bordered(self._densities, np.array(densities))

    def lowest(self, change: Floats) -> tuple[float, Floats]:
        """The energy and Ψ, after this `change` of the potential."""
        energies, mixtures = np.linalg.eigh(self._matrix + self._densities @ change)
        return float(energies[0]), self._packing.unpack(mixtures[:, 0] @ self._vectors)


def _bordered(hermitian: Floats, last_row: Floats) -> Floats:
    larger = np.pad(hermitian, [(0, 1), (0, 1), *[(0, 0)] * (hermitian.ndim - 2)])
    larger[:, -1] = last_row.conj()
    larger[-1] = last_row
    return larger
