"""What is measured of dots at a temperature: the means over their charge states, with Boltzmann's weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats

_REACH = 8  # kT; a state that lies higher has less than a thousandth of the weight


@dataclass(frozen=True)
class Thermal:
    """A thermal `energy` kT in eV, and perhaps a `signal` as a function of the voltages and the numbers."""

    energy: float
    signal: Callable[[Floats, Floats], Floats] | None = None

    @property
    def reach(self) -> float:
        """How far above the ground state (eV) a state still counts."""
        return _REACH * self.energy

    def weights(self, energies: Floats) -> Floats:
        """For `energies` over points and states."""
        factors = np.exp(-(energies - energies.min(axis=1, keepdims=True)) / self.energy)
        return factors / factors.sum(axis=1, keepdims=True)

    def means(self, weights: Floats, numbers: Floats, voltages: Floats) -> Floats:
        """For each point: the mean number in each dot, and then the mean signal, or 0.

        `numbers` are over points, states and dots. A sensor is faster than a dot's tunnelling, so it sees
        each state in turn.
        """
        occupations = (weights[..., None] * numbers).sum(axis=1)
        signals = self.signal(voltages[:, None], numbers) if self.signal else 0.0
        return np.column_stack([occupations, (weights * signals).sum(axis=1)])
