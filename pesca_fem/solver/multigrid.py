"""The back end for 3D: conjugate gradients, preconditioned by Ruge-Stüben algebraic multigrid.

It solves the equations of `direct.py`. A step is larger than the error that it leaves, so its size says when
to stop.
"""

from collections import deque
from functools import cached_property

import numpy as np
from scipy.linalg.blas import daxpy

from .. import progress
from ..arrays import Floats, Mask, largest
from ..errors import SolveError
from .cycle import VCycle
from .direct import WholeSystem
from .guesses import Guesses, Linear
from .problem import Accuracy, NodeConditions, Problem
from .products import ThreadedMatrix

# The largest last step that will do, as a share of the largest potential.
_LAST_STEP = {Accuracy.PRECISE: 0, Accuracy.ROUGH: 5e-3, Accuracy.PROVISIONAL: 1}
_SLOW = 0.55  # the share of the error that a step leaves
_GAIN = 0.35  # the most that an imprecise solve may have left of its first error, before its last step


class Multigrid(WholeSystem):
    """Starts each solve from the last few. `steps` holds the steps that the latest solves took."""

    noise = 0.0
    is_iterative = True
    _lender: "Multigrid | None" = None

    def __init__(self, problem: Problem, most_steps: int = 1000) -> None:
        super().__init__(problem)
        self._most_steps = most_steps
        self._stiffness = ThreadedMatrix(problem.stiffness)
        self._guesses = Guesses()
        self.sheets = np.append(problem.gas, problem.pinned)  # the nodes that we or a borrower may hold
        self.steps: deque[int] = deque(maxlen=1000)

    def borrow(self, lender: "Multigrid") -> None:
        """Use the hierarchy of a problem with the same matrix."""
        self._lender = lender
        lender.sheets = np.union1d(lender.sheets, self.sheets)

    @cached_property
    def cycle(self) -> VCycle:
        if self._lender:
            return self._lender.cycle
        with progress.step("setting up multigrid"):
            return VCycle(self.problem, self.sheets)

    def _adapt_cycle(self, conditions: NodeConditions) -> None:
        gas = self.problem.gas
        pinned = self.problem.pinned
        capacitance = np.where(conditions.held, np.inf, conditions.capacitance)
        self.cycle.adapt(np.append(gas, pinned), np.append(capacitance, np.full(len(pinned), np.inf)))

    def _times_stiffness(self, potential: Floats) -> Floats:
        return self._stiffness @ potential

    def _solve(self, conditions: NodeConditions, free: Mask, load: Floats, accuracy: Accuracy) -> Floats:
        gas = self.problem.gas
        held = np.flatnonzero(~free)

        def apply(potential: Floats) -> Floats:
            charge = self._times_stiffness(potential)
            charge[gas] += conditions.capacitance * potential[gas]
            charge[held] = 0
            return charge

        if not load.any():
            return np.zeros(len(load))
        potential, residual = self._guesses.best(apply, held, load)
        self._adapt_cycle(conditions)
        self.steps.append(self._iterate(apply, potential, residual, accuracy))
        self._guesses.remember(potential, load)
        return potential.copy()

    def _iterate(self, apply: Linear, potential: Floats, residual: Floats, accuracy: Accuracy) -> int:
        """Improve `potential` and its `residual` in place, and return the number of steps.

        This is the flexible form of the method, which does not need a symmetric preconditioner.
        """
        cycle = self.cycle
        errors = []
        direction = residual
        image = np.zeros(len(residual))
        energy = 1.0
        for step in range(1, self._most_steps + 1):
            # The next direction is conjugate to the last, and the step goes to the least energy along it.
            correction = cycle(residual)
            direction = daxpy(direction, correction, a=-(correction @ image) / energy)
            image = apply(direction)
            energy = float(direction @ image)
            if energy <= 0:
                return step
            length = float(residual @ direction) / energy
            daxpy(direction, potential, a=length)
            daxpy(image, residual, a=-length)
            error = length**2 * energy
            errors.append(error)  # the square of the error's energy norm, nearly
            if step > 3 and error > _SLOW**6 * errors[-4]:
                cycle.take_care()
            # A short step along a large correction is no sign of a small error.
            scale = largest(potential)
            moved = max(abs(length), 1) * largest(direction)
            self.noise = 10 * self.precision * scale
            if moved <= self.precision * scale or (
                moved <= _LAST_STEP[accuracy] * scale and error <= _GAIN**2 * errors[0]
            ):
                return step
        raise SolveError(f"multigrid did not converge in {self._most_steps} steps. Try backend='sparse'.")
