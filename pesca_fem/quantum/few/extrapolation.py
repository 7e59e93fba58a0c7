"""Three carriers or more, by configuration interaction in ever more orbitals.

Each basis starts from the states of the one before. What the largest still misses is measured by the
yardstick x of `natural_orbitals.py`. Second order overrates the later orbitals, and the error of an energy
goes nearly as x². The two largest bases extrapolate that to x = 0. Half of the way on to the linear
extrapolation is taken as the error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .davidson import lowest_states
from .determinants import SpinSector
from .hamiltonian import Hamiltonian, Multiplet
from .natural_orbitals import natural_orbitals

# By the number of carriers. They are whole shells of an oscillator.
BASES = {3: (15, 28, 36), 4: (15, 21, 28), 5: (10, 15, 21), 6: (10, 15, 21)}
_TOLERANCE = 6e-3  # of the level spacing, for a residual
_SPARE_STATES = 2


class _InOneBasis(NamedTuple):
    """Those of one spin in one basis: its `sector`, and their `energies` and `vectors`."""

    sector: SpinSector
    energies: Floats
    vectors: Floats


def extrapolated_levels(
    hamiltonian: Hamiltonian, carriers: int, count: int, is_rough: bool = False
) -> list[Multiplet]:
    """At least the lowest `count` multiplets. If it `is_rough`, only the smallest basis is used."""
    basis = natural_orbitals(hamiltonian, carriers)
    sizes = [basis.size_near(size) for size in BASES[carriers][: 1 if is_rough else None]]
    levels = []
    for in_each_basis in _multiplets_in_bases(hamiltonian, basis.waves, carriers, count, sizes):
        sector, energies, vectors = in_each_basis[-1]
        for number, vector in enumerate(vectors):
            energy = float(energies[number])
            error = 0.0
            if not is_rough:
                last_gain = in_each_basis[-2].energies[number] - energy
                energy, error = _extrapolated(
                    energy, last_gain, basis.missed(sizes[-2]) / basis.missed(sizes[-1])
                )
            densities = _densities(sector, vector, basis.waves[:, : sector.orbitals])
            levels.append(Multiplet(energy, sector.spin, *densities, error))
    return levels


def _extrapolated(energy: float, last_gain: float, ratio: float) -> tuple[float, float]:
    """The limit and its error, if the energy fell by `last_gain` while x fell by this `ratio`."""
    quadratic = last_gain / (ratio**2 - 1)
    linear = last_gain / (ratio - 1)
    return float(energy - quadratic), float(abs(linear - quadratic) / 2)


def _multiplets_in_bases(
    hamiltonian: Hamiltonian, waves: Floats, carriers: int, count: int, sizes: Sequence[int]
) -> list[list[_InOneBasis]]:
    """For each spin that may have one of the lowest `count` multiplets, those in each of the `sizes`."""
    waves = waves[:, : sizes[-1]]
    one_body = waves.conj().T @ hamiltonian.one_body @ waves
    integrals = hamiltonian.integrals(waves)
    spacing = hamiltonian.level_spacing
    found: dict[float, list[_InOneBasis]] = {
        spin: [] for spin in np.arange(carriers % 2 / 2, carriers / 2 + 0.1).tolist()
    }
    wanted = dict.fromkeys(found, count)
    for size in sizes:
        first = slice(size)
        for spin, earlier in found.items():
            sector = SpinSector(one_body[first, first], integrals[first, first, first, first], carriers, spin)
            earlier.append(lowest_multiplets(sector, wanted[spin], earlier[-1] if earlier else None, spacing))
        wanted = _still_wanted(found, count)
        found = {spin: earlier for spin, earlier in found.items() if wanted[spin]}
    return [[each._replace(vectors=each.vectors[: wanted[spin]]) for each in found[spin]] for spin in found]


def _still_wanted(found: dict[float, list[_InOneBasis]], count: int) -> dict[float, int]:
    """How many multiplets of each spin may yet come down among the lowest `count`."""
    latest = {spin: each[-1].energies for spin, each in found.items()}
    if any(len(each) == 1 for each in found.values()):
        return {spin: len(energies) for spin, energies in latest.items()}
    # A further basis may gain as much as the last did, and then the order may differ.
    hoped = {spin: 2 * latest[spin] - found[spin][-2].energies[: len(latest[spin])] for spin in found}
    highest_now, highest_hoped = (
        np.sort(np.hstack([*each.values()]))[:count].max() for each in (latest, hoped)
    )
    return {
        spin: int(((latest[spin] <= highest_now) | (hoped[spin] <= highest_hoped)).sum()) for spin in found
    }


def lowest_multiplets(
    sector: SpinSector, count: int, smaller: _InOneBasis | None, spacing: float
) -> _InOneBasis:
    """The lowest `count`, perhaps from those of a `smaller` basis. The level `spacing` is in eV."""
    diagonal = sector.diagonal()
    if smaller:
        start = [sector.from_fewer_orbitals(vector, smaller.sector.shape) for vector in smaller.vectors]
    else:
        # A start from single determinants would stay within their symmetry.
        weights = np.exp(-(diagonal - diagonal.min()) / spacing)
        at_random = np.random.default_rng(0).normal(size=(count + _SPARE_STATES, len(diagonal))) * weights
        start = [sector.purified(vector.astype(sector.kind)) for vector in at_random]
    lowest_diagonal = diagonal.min()

    def correct(residual: Floats, energy: float) -> Floats:
        return sector.purified(residual / (diagonal - min(energy, lowest_diagonal - spacing / 2)))

    tolerances = np.full(count, _TOLERANCE * spacing)
    energies, vectors = lowest_states(
        sector.apply, correct, np.array(start[: count + _SPARE_STATES * (not smaller)]), tolerances
    )
    return _InOneBasis(sector, energies[:count], vectors[:count])


def _densities(sector: SpinSector, state: Floats, waves: Floats) -> tuple[Floats, Floats]:
    """Those of a `Multiplet`."""

    def on_sites(matrix: Floats) -> Floats:
        return ((waves.conj() @ matrix) * waves).sum(axis=1).real

    density = on_sites(sector.density_matrix(state))
    peak = density.argmax()
    return density, on_sites(sector.density_matrix_beside(state, waves[peak])) / density[peak]
