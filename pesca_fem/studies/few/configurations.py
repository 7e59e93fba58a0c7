"""The energy of given numbers of carriers in each dot of a cluster.

Each dot is solved in full, between walls of its own. The dots then meet to lowest order:

    E = Σ [Eᵢ(nᵢ) + nᵢ δᵢ] + Σ ρᵢ W ρⱼ − Σ nᵢ Σₘ |⟨m|φᵢ|0⟩|² / (εₘ − ε₀).

δᵢ takes the level between those walls to that of the dot's localised orbital. The last term is the give of a
dot in the potential φᵢ of the others, which in a parabolic well is that of nᵢ single carriers. Two sets of
numbers that differ by one hop are joined as in Hubbard's model: by t, or by √2 t if a singlet forms or parts.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ...arrays import Floats
from ...quantum.few.hamiltonian import Multiplet
from ...quantum.few.levels import lowest_levels
from .hubbard import hubbard_of
from .trap import Trap

Numbers: TypeAlias = tuple[int, ...]


class Configuration(NamedTuple):
    """Its `energy` in eV, its `density` on the sites, and the `error` of its dots' bases in eV."""

    energy: float
    density: Floats
    error: float


class Configurations:
    """Those of a `trap`. If it `is_rough`, three or more carriers in a dot get only a small basis.

    `couplings` holds |t| between the dots, in eV.
    """

    def __init__(self, trap: Trap, is_rough: bool = False) -> None:
        self.trap = trap
        self._is_rough = is_rough
        self._dots = [trap.of_dot(dot) for dot in range(len(trap.landscape.cluster.names))]
        self._levels: dict[tuple[int, int], Multiplet] = {}
        hubbard = hubbard_of(trap)
        self.couplings = hubbard.couplings
        self._wall_shifts = hubbard.levels - [alone.orbitals.energies[0] for _, alone in self._dots]

    def __getitem__(self, numbers: Numbers) -> Configuration:
        levels = [self._ground_state(dot, number) for dot, number in enumerate(numbers)]
        densities = np.zeros((len(numbers), len(self.trap.lattice)))
        for density, (own, _), level in zip(densities, self._dots, levels, strict=True):
            density[own] = level.density
        total = densities.sum(axis=0)
        of_the_others = (total - densities) @ self.trap.sites.interaction

        alone = sum(level.energy for level in levels) + self._wall_shifts @ numbers
        mutual = (densities * of_the_others).sum() / 2
        give = sum(number * self._give(dot, of_the_others[dot]) for dot, number in enumerate(numbers))
        return Configuration(float(alone + mutual - give), total, sum(level.error for level in levels))

    def _ground_state(self, dot: int, number: int) -> Multiplet:
        if (dot, number) not in self._levels:
            self._levels[dot, number] = lowest_levels(self._dots[dot][1], number, 1, self._is_rough)[0]
        return self._levels[dot, number]

    def _give(self, dot: int, potential: Floats) -> float:
        own, alone = self._dots[dot]
        energies, waves = alone.orbitals
        elements = waves[:, 1:].conj().T @ (potential[own] * waves[:, 0])
        # Levels that nearly coincide cannot give more than the potential has to offer.
        gaps = np.hypot(energies[1:] - energies[0], abs(elements))
        return float((abs(elements) ** 2 / np.maximum(gaps, 1e-12)).sum())


def hops(states: Sequence[Numbers], couplings: Floats) -> Floats:
    """The hops between `states`, for |t| between the dots on the last two axes of `couplings`."""
    matrix = np.zeros((*couplings.shape[:-2], len(states), len(states)))
    for row, before in enumerate(states):
        for column, after in enumerate(states):
            change = np.subtract(after, before)
            if abs(change).sum() == 2 and change.sum() == 0:
                source = change.argmin()
                target = change.argmax()
                forms_or_parts_singlet = (before[source] + before[target]) % 2 == 0
                matrix[..., row, column] = -couplings[..., source, target] * np.sqrt(
                    1 + forms_or_parts_singlet
                )
    return matrix
