"""Solve along a path of gate voltages, each point starting from those before it.

Within one partition the shifted potentials are linear in the voltages. So those of the last two points,
extrapolated, predict the next partition, and most points take a single linear solve.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Indices
from ...problem.nonlinear import NonlinearProblem
from ...solver.agreement import Settled


class WarmStart:
    """Solves a problem at one point after another."""

    def __init__(self, problem: NonlinearProblem) -> None:
        self.problem = problem
        self._last_two: deque[tuple[Floats, Settled]] = deque(maxlen=2)

    def settle(self, voltages: Floats, others: Sequence[float] = ()) -> Settled:
        """The `others` are any further coordinates of the path, on which the problem itself depends."""
        point = np.append(voltages, others)
        if self._last_two:
            settled = self.problem.settle(voltages, self._predicted_partition(point))
        else:
            settled = self.problem.settle_afresh(voltages)
        self._last_two.append((point, settled))
        return settled

    def _predicted_partition(self, voltages: Floats) -> Indices:
        earlier_voltages, earlier = self._last_two[0]
        last_voltages, last = self._last_two[-1]
        last_step = last_voltages - earlier_voltages
        steps_ahead = (voltages - last_voltages) @ last_step / (last_step @ last_step or 1)
        steps_ahead = min(max(steps_ahead, -1), 2)  # a longer extrapolation is no better than none
        last_change = last.shifted_potential - earlier.shifted_potential
        return self.problem.curves.locate(last.shifted_potential + steps_ahead * last_change)
