"""The energies of N, N − 1 and N − 2 carriers, and the errors of their sums and differences.

Errors of the mesh and the lattice largely cancel in a difference, so each is taken of the difference itself.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import warn
from .multiplets import LowestStates, warn_if_unresolved
from .trap import Trap


class Ladder:
    """The lowest `count` `multiplets` of a `number` of carriers, and the ground states of fewer."""

    def __init__(self, trap: Trap, number: int, count: int) -> None:
        self.multiplets = LowestStates(trap, number, count)
        fewer = [LowestStates(trap, number - step) for step in (1, 2) if step <= number]
        levels = [*self.multiplets.levels, *(each.levels[0] for each in fewer)]
        self._without_one = fewer[0].levels[0].energy
        self._energies = np.array([level.energy for level in levels])
        self._basis_errors = np.array([level.error for level in levels])
        self._shifts = np.array(
            [
                [*self.multiplets.shifts(variant), *(each.shifts(variant)[0] for each in fewer)]
                for variant in trap.variants()
            ]
        )
        self._states = np.eye(len(levels))  # a row picks one of the energies

    def values_and_errors(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Both in eV, by the names that a `Spectrum` has for them."""
        multiplets = self.multiplets
        states = self._states
        wanted = states[: multiplets.count]
        mixtures = {"energies": wanted, "excitations": wanted - states[0]}
        if multiplets.number >= 2:
            one_fewer, two_fewer = states[-2:]
            mixtures["charging_energy"] = states[0] - 2 * one_fewer + two_fewer
        if multiplets.number == 2:
            mixtures["exchange"] = states[multiplets.lowest_of_spin(1)] - states[multiplets.lowest_of_spin(0)]
        values = {name: (each @ self._energies).tolist() for name, each in mixtures.items()}
        errors = {name: self._error_of(each).tolist() for name, each in mixtures.items()}

        if multiplets.number == 2 and len(multiplets.trap.landscape.cluster.names) > 1:
            of_tunnelling = float(2 * multiplets.trap.usual_error_of_tunnelling(values["exchange"]))  # J ∝ t²
            errors["exchange"] += of_tunnelling
            first_of_other_spin = max(multiplets.lowest_of_spin(spin) for spin in (0, 1))
            if first_of_other_spin < multiplets.count:
                errors["excitations"][first_of_other_spin] += of_tunnelling
        return values, errors

    def warn_of_doubts(self, values: dict[str, Any], errors: dict[str, Any]) -> None:
        self.multiplets.warn_of_outline(self._without_one)
        if self.multiplets.number == 2:
            warn_if_unresolved(self.multiplets.trap, values["exchange"], errors["exchange"])
        elif self.multiplets.number > 2:
            self._warn_of_spin()

    def _warn_of_spin(self) -> None:
        ground, *others = self.multiplets.levels
        for state, level in enumerate(others, start=1):
            error = self._error_of(self._states[state] - self._states[0])
            if level.spin != ground.spin and level.energy - ground.energy < error:
                warn(
                    f"the spins {Fraction(ground.spin)} and {Fraction(level.spin)} lie within the error of "
                    f"each other, {1e6 * error:.2g} µeV, so which is the ground state is not resolved."
                )
                return

    def _error_of(self, mixtures: Floats) -> Floats:
        """That of a sum of the energies with these coefficients, or of one for each row."""
        of_mesh_and_lattice = abs(mixtures @ self._shifts.T).sum(axis=-1)
        of_basis = np.linalg.norm(mixtures * self._basis_errors, axis=-1)
        return of_mesh_and_lattice + of_basis
