"""The back end for 3D: conjugate gradients, preconditioned by Ruge-Stüben algebraic multigrid.

It solves the equations of `direct.py`. A step is larger than the error that it leaves, so its size says when
to stop.
"""

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import daxpy, dgemm

from .. import progress
from ..arrays import Floats, Indices, Mask, largest
from ..errors import SolveError
from .cycle import VCycle
from .direct import WholeSystem
from .guesses import Guesses, Linear
from .problem import Accuracy, Case, NodeConditions, Problem, State
from .products import ThreadedMatrix

# The largest last step that will do, as a share of the largest potential.
_LAST_STEP = {Accuracy.PRECISE: 0, Accuracy.ROUGH: 5e-3, Accuracy.PROVISIONAL: 1}
_SLOW = 0.55  # the share of the error that a step leaves
_JOINED = 64  # rows
_GAIN = 0.35  # the most that an imprecise solve may have left of its first error, before its last step


class _Responses(NamedTuple):
    key: object
    loads: Floats
    potentials: Floats
    states: list[State]


class Multigrid(WholeSystem):
    """Starts each solve from the last few. `steps` holds the steps that the latest solves took."""

    noise = 0.0
    is_iterative = True
    _lender: "Multigrid | None" = None
    _responses: _Responses | None = None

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

    def _operator(self, conditions: NodeConditions, held: Indices) -> Linear:
        """The product with K + c on the free nodes, for one potential or for columns of them."""
        gas = self.problem.gas
        has_robin_terms = conditions.capacitance.any()

        def apply(potential: Floats) -> Floats:
            charge = self._times_stiffness(potential)
            if has_robin_terms:
                charge[gas] += (conditions.capacitance * potential[gas].T).T
            charge[held] = 0
            return charge

        return apply

    def _solve(self, conditions: NodeConditions, free: Mask, load: Floats, accuracy: Accuracy) -> Floats:
        if not load.any():
            return np.zeros(len(load))
        held = np.flatnonzero(~free)
        apply = self._operator(conditions, held)
        potential, residual = self._guesses.best(apply, held, load)
        self._adapt_cycle(conditions)
        self.steps.append(self._iterate(apply, potential, residual, accuracy))
        self._guesses.remember(potential, load)
        return potential.copy()

    def potentials(self, cases: Sequence[Case], accuracy: Accuracy, start: Floats | None = None) -> Floats:
        """A column for each case, all found at once. A `start` of that shape is overwritten."""
        conditions = cases[0].conditions
        held = np.flatnonzero(~self.problem.free(conditions.held))
        apply = self._operator(conditions, held)
        residuals = np.array([self.load_of(*case) for case in cases]).T.copy()
        potentials = np.zeros_like(residuals) if start is None else start
        if start is not None:
            potentials[held] = 0
            residuals -= apply(potentials)
        self._adapt_cycle(conditions)
        self._iterate(apply, potentials, residuals, accuracy)
        potentials[self.problem.gas] += np.transpose([case.conditions.potential for case in cases])
        return potentials

    def responses(self, conditions: NodeConditions, loads: Floats, accuracy: Accuracy) -> list[State]:
        """For each row of coefficients. The same `loads` start from their last potentials."""
        key = conditions.matrix_key, accuracy, self.precision
        last = self._responses
        is_alike = last is not None and np.array_equal(last.loads, loads)
        if last and is_alike and last.key == key:
            return last.states
        self._responses = None  # its potentials are overwritten
        cases = [Case(conditions.homogeneous, each) for each in loads]
        potentials = self.potentials(cases, accuracy, last.potentials if last and is_alike else None)
        states = [self.state(*case, potentials[:, number].copy()) for number, case in enumerate(cases)]
        self._responses = _Responses(key, loads, potentials, states)
        return states

    def expect(self, amounts: Floats) -> None:
        """Say that the next solve will have these further `amounts` of the loads of the last responses."""
        if self._responses:
            self._guesses.expect_change(self._responses.potentials @ amounts)

    def _iterate(self, apply: Linear, potential: Floats, residual: Floats, accuracy: Accuracy) -> int:
        """Improve `potential` and its `residual` in place, and return the number of steps.

        This is the flexible form of the method, which does not need a symmetric preconditioner. Each of
        several columns has its own directions and lengths.
        """
        cycle = self.cycle
        errors: list[Floats] = []
        is_done = np.zeros(residual.shape[1:], dtype=bool)
        direction = cycle(residual)
        for step in range(1, self._most_steps + 1):
            # The step goes to the least energy along the direction.
            image = apply(direction)
            energy = _dots(direction, image)
            is_done |= energy <= 0
            energy = np.where(energy > 0, energy, np.inf)
            length = _dots(residual, direction) / energy
            _add_multiple(potential, length, direction)
            _add_multiple(residual, -length, image)
            error = length * (length * np.where(is_done, 0, energy))
            errors.append(error)  # the square of the error's energy norm, nearly
            if step > 3 and (error > _SLOW**6 * errors[-4]).any():
                cycle.take_care()

            # A short step along a large correction is no sign of a small error.
            scale = _largest(potential)
            moved = np.maximum(abs(length), 1) * _largest(direction)
            self.noise = 10 * self.precision * float(scale.max())
            is_done |= moved <= self.precision * scale
            is_done |= (moved <= _LAST_STEP[accuracy] * scale) & (error <= _GAIN**2 * errors[0])
            if is_done.all():
                return step

            # The next direction is conjugate to the last.
            correction = cycle(residual)
            _add_multiple(correction, -_dots(correction, image) / energy, direction)
            direction = correction
        raise SolveError(f"multigrid did not converge in {self._most_steps} steps. Try backend='sparse'.")


def _dots(first: Floats, second: Floats) -> Floats:
    """The scalar product of two vectors, or of each pair of columns."""
    return first @ second if first.ndim == 1 else np.einsum("ij,ij->j", first, second)


def _add_multiple(total: Floats, factors: Floats, vectors: Floats) -> None:
    """In place. BLAS does it without a temporary array."""
    if total.ndim == 1:
        daxpy(vectors, total, a=factors)
    else:
        dgemm(1, np.diag(factors), vectors.T, 1, total.T, overwrite_c=True)


def _largest(vectors: Floats) -> Floats:
    """The largest magnitude in a vector, or in each column."""
    if vectors.ndim == 1:
        return np.array(largest(vectors))
    # NumPy is slow along short rows, so many of them are joined into one.
    whole = len(vectors) - len(vectors) % _JOINED
    joined = vectors[:whole].reshape(-1, _JOINED * vectors.shape[1])
    peaks = np.maximum(joined.max(axis=0, initial=0), -joined.min(axis=0, initial=0))
    return np.vstack([peaks.reshape(_JOINED, -1), abs(vectors[whole:])]).max(axis=0)
