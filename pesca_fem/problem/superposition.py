"""States at many nearby voltages, from a few solves.

Within one partition the state is linear in the voltages. So a point that is an affine mixture of solved ones
has the same mixture of their states, provided that this leaves every node on its piece.
"""

import numpy as np

from ..arrays import Floats, Indices
from ..solver.agreement import Settled
from ..solver.problem import State
from .gas_problem import GasProblem

_SAME = 1e-9  # V
_FURTHEST = 300  # the sum of the weights' sizes, by which the errors of the solves grow


class Superposition:
    """Settles a `problem` at one point after another, the first perhaps from the partition `start`."""

    def __init__(self, problem: GasProblem, start: Indices | None = None) -> None:
        self.problem = problem
        self._start = start
        self._voltages: list[Floats] = []
        self._states: list[Settled] = []  # all in one partition

    def settle(self, voltages: Floats) -> Settled:
        mixed = self._mixed(voltages) if self._states else None
        if mixed:
            return mixed
        if not self._states and self._start is None:
            settled = self.problem.settle_afresh(voltages)
        elif not self._states and self._start is not None:
            settled = self.problem.settle(voltages, self._start)
        else:
            settled = self.problem.settle(voltages, self._states[-1].solved)
            if (settled.solved != self._states[-1].solved).any():
                self._voltages.clear()
                self._states.clear()
        self._voltages.append(voltages)
        self._states.append(settled)
        return settled

    def _mixed(self, voltages: Floats) -> Settled | None:
        corners = np.vstack([np.transpose(self._voltages), np.ones(len(self._voltages))])
        wanted = np.append(voltages, 1)
        weights = np.linalg.lstsq(corners, wanted)[0]
        if abs(corners @ weights - wanted).max() > _SAME or abs(weights).sum() > _FURTHEST:
            return None
        state = State(*np.tensordot(weights, [each.state for each in self._states], 1))
        shifted_potential = self.problem.curves.shifted_potential(state)
        latest = self._states[-1]
        has_moved = self.problem.curves.locate(shifted_potential) != latest.solved
        in_empty_dot = self.problem.dots[self.problem.is_empty].any(axis=0)
        if (has_moved & ~in_empty_dot).any():
            return None
        coefficients = weights @ [each.loads.coefficients for each in self._states]
        return Settled(
            state, shifted_potential, latest.solved, latest.loads._replace(coefficients=coefficients), 0
        )
