"""A well's states for rising voltages on the nearest conductor, from its threshold until it overflows."""

import itertools
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .stack import QuantumStack, StackState

LEAST_DENSITY = 1e-6  # nm^-2
_MOST_DENSITY = 0.1  # nm^-2
_RATIO = 2  # between the densities of two samples
_ERROR = 2e-4  # of the density
_FAINT = 1e-4  # nm^-2; a smaller density is judged as if it were this


class Sample(NamedTuple):
    """At an attracting `voltage`: the `density` (nm⁻²), and the attraction that a `sheet` with it feels.

    `sheets` holds the same for a sheet on each node of the well.
    """

    voltage: float
    density: float
    sheet: float
    sheets: Floats
    state: StackState


def fermi_energy(stack: QuantumStack, density: Floats) -> Floats:
    """μ(n) of a single subband, in eV."""
    cold = density / stack.well.states
    return cold + stack.thermal * np.log(-np.expm1(-cold / stack.thermal)) if stack.thermal else cold


class Sampler:
    """`control` is the number of the conductor that is swept, and `capacitance` the sheet's, in nm⁻²/V.

    `heights` are those of the well's nodes, in nm.
    """

    def __init__(self, stack: QuantumStack) -> None:
        self._stack = stack
        self.heights = stack.well.z
        conductors = stack.column.conductors
        self.control = int(np.argmin([abs(each.z - stack.column.z) for each in conductors]))
        self._base = np.array([each.potential for each in conductors])
        self._share = stack.per_volt(self.control)
        self._gas = stack.node_at(stack.column.z)
        self._empty, self._green = stack.sheet_response(self._base)
        self.far_gate = conductors[1 - self.control].gate if len(conductors) == 2 else None
        self.capacitance = float(1 / self._green[self._gas])

    def _sample(self, voltage: float, near: Floats) -> Sample:
        stack = self._stack
        state = stack.solve(
            self._base + stack.sign * voltage * (np.arange(len(self._base)) == self.control), near
        )
        density = float(state.subbands.densities.sum())
        sheets = self._empty + voltage * self._share - density * self._green
        return Sample(voltage, density, float(sheets[self._gas]), sheets[stack.nodes], state)

    def with_far_gate(self, sample: Sample, voltage: float) -> float:
        """The true density at a voltage on the `far_gate`, if the other holds a sheet's attraction."""
        stack = self._stack
        share = self._share[self._gas]
        changes = np.full(2, voltage)
        changes[self.control] = stack.sign * sample.voltage - voltage * (1 - share) / share
        return float(stack.solve(self._base + changes).subbands.densities.sum())

    def ladder(self) -> list[Sample]:
        """Samples whose densities rise by a fixed ratio."""
        stack = self._stack
        per_volt = self.capacitance * self._share[self._gas]
        change, attraction = stack.empty_at(max(10 * stack.thermal, 1e-9), self._base, self.control)
        found = [self._sample(stack.sign * change, attraction)]
        step = max(float(LEAST_DENSITY / per_volt), 5 * stack.thermal)
        while found[-1].density < _MOST_DENSITY:
            sample = self._sample(found[-1].voltage + step, found[-1].state.attraction)
            found.append(sample)
            if sample.density > _FAINT and stack.overflows(sample.state.attraction):
                break
            # A faint gas lies far from the gate, and fills more slowly than the sheet would.
            slope = np.clip((sample.density - found[-2].density) / step, per_volt / 10, per_volt)
            step = max((_RATIO - 1) * sample.density / float(slope), 2 * stack.thermal)
        return found

    def refined(self, samples: list[Sample]) -> list[Sample]:
        """With more wherever the curve bends."""
        return [samples[0], *(each for pair in itertools.pairwise(samples) for each in self._after(*pair))]

    def _after(self, low: Sample, high: Sample, depth: int = 0) -> list[Sample]:
        if high.density < _FAINT / 3:
            return [high]
        middle = self._sample(
            (low.voltage + high.voltage) / 2, (low.state.attraction + high.state.attraction) / 2
        )
        density, sheet = np.array([each[1:3] for each in (low, middle, high)]).T
        beyond = sheet - fermi_energy(self._stack, density)
        # A cubic through the samples is some thirty times closer than this chord.
        miss = abs(np.interp(density[1] ** 0.5, density[::2] ** 0.5, beyond[::2]) - beyond[1]) / 30
        if depth == 3 or miss * self.capacitance <= _ERROR * max(density[1], _FAINT):
            return [middle, high]
        return [*self._after(low, middle, depth + 1), *self._after(middle, high, depth + 1)]
