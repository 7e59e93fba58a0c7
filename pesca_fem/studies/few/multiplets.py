"""The lowest multiplets in a trap, with how far each may be off and any reason to doubt them."""

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from ...arrays import Floats
from ...errors import warn
from ...quantum.few.hamiltonian import Multiplet
from ...quantum.few.levels import lowest_levels
from ...quantum.few.pair import resolution
from .trap import Trap
from .walls import lift_by_outline, warn_if_leaning


@dataclass(frozen=True, eq=False)
class LowestStates:
    """Those of a `number` of carriers in a `trap`: at least the lowest `count`."""

    trap: Trap
    number: int
    count: int = 1

    @cached_property
    def levels(self) -> list[Multiplet]:
        levels = lowest_levels(self.trap.hamiltonian, self.number, self.count)
        if self.number == 2 and not self.trap.landscape.field:
            # With no field the lowest state is a singlet. Only round-off could say otherwise.
            singlet = next(level for level in levels if level.spin == 0)
            lifted = [level._replace(energy=max(level.energy, singlet.energy)) for level in levels]
            return sorted(lifted, key=lambda level: (level.energy, level.spin))
        return levels

    @property
    def energies(self) -> Floats:
        return np.array([level.energy for level in self.levels])

    def lowest_of_spin(self, spin: float) -> int:
        return [level.spin for level in self.levels].index(spin)

    def shifts(self, variant: Trap) -> Floats:
        """How far each energy moves in one of the trap's variants, in eV."""
        if self.number <= 2:
            return self._matched(LowestStates(variant, self.number, self.count)) - self.energies
        # What the lattice and the interaction do to a pair, they do to each. The rest is of first order.
        pair = self._pair
        same_lattice = variant.lattice is self.trap.lattice
        change = variant.potential - self.trap.potential if same_lattice else np.zeros(len(self.trap.lattice))
        per_pair = pair.shifts(variant)[0] - pair.levels[0].density @ change
        return np.array([level.density @ change + comb(self.number, 2) * per_pair for level in self.levels])

    @cached_property
    def _pair(self) -> "LowestStates":
        return LowestStates(self.trap, 2)

    def _matched(self, other: "LowestStates") -> Floats:
        """The other's energies in the order of these. Two spins may have changed places."""
        by_spin = {
            level.spin: [each.energy for each in other.levels if each.spin == level.spin]
            for level in self.levels
        }
        energies = []
        for place, level in enumerate(self.levels):
            same_spin = by_spin[level.spin]
            energies.append(
                same_spin.pop(0) if same_spin else other.levels[min(place, len(other.levels) - 1)].energy
            )
        return np.array(energies)

    def warn_of_outline(self, without_one: float) -> None:
        """Warn of the first state that leans on it. One carrier fewer have the energy `without_one` (eV)."""
        for place, level in enumerate(self.levels[: self.count]):
            lift = lift_by_outline(self.trap, level.density, level.energy - without_one)
            if warn_if_leaning(
                self.trap, f"the state {place}" if place else "the ground state", lift, self.number
            ):
                return


def warn_if_unresolved(trap: Trap, exchange: float, error: float = 0.0) -> None:
    """Warn of an exchange that is only a bound. Near a crossing in a field, a small one is no surprise."""
    least = 10 * resolution(trap.hamiltonian)
    if not trap.landscape.field and exchange < max(least, error):
        warn(
            f"the exchange of {trap.landscape.cluster.label} is below what the method resolves. All that is "
            f"known is that it lies between 0 and about {max(least, 2 * error):.1g} eV. Lower their barrier."
        )
