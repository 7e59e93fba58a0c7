"""The lowest multiplets of any number of carriers, each by the method that suits it."""

import numpy as np

from .extrapolation import BASES, extrapolated_levels
from .hamiltonian import Hamiltonian, Multiplet
from .pair import pair_levels

MOST_CARRIERS = max(BASES)


def lowest_levels(
    hamiltonian: Hamiltonian, carriers: int, count: int, is_rough: bool = False
) -> list[Multiplet]:
    """At least `count`, with rising energy. Those of two carriers hold a singlet and a triplet.

    If it `is_rough`, three or more get only a small basis, whose energies are a percent or two too high.
    """
    nobody = np.zeros(len(hamiltonian.one_body))
    if carriers == 0:
        return [Multiplet(0.0, 0.0, nobody, nobody)]
    if carriers == 1:
        energies, waves = hamiltonian.orbitals
        return [Multiplet(float(energies[n]), 0.5, abs(waves[:, n]) ** 2, nobody) for n in range(count)]
    if carriers == 2:
        levels = pair_levels(hamiltonian, count)
    else:
        levels = extrapolated_levels(hamiltonian, carriers, count, is_rough)
    return sorted(levels, key=lambda level: level.energy)
