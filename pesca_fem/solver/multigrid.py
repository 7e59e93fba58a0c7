"""The back end for 3D: conjugate gradients, preconditioned by Ruge-Stüben algebraic multigrid.

It solves the equations of `direct.py`.
"""

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from .. import progress
from ..arrays import Floats, Indices, Mask, largest
from ..errors import SolveError
from .conjugate_gradients import Linear, descents
from .cycle import VCycle
from .direct import WholeSystem
from .floating_dots import DotModes
from .guesses import Guesses, layered_guess
from .problem import Accuracy, Case, ClosedDots, NodeConditions, Problem, State, loosened
from .products import ThreadedMatrix

# The largest last step that will do, as a share of the largest potential.
_LAST_STEP = {Accuracy.PRECISE: 0, Accuracy.ROUGH: 5e-3, Accuracy.PROVISIONAL: 1}
_NOISE = 10  # times the last step
_SLOW = 0.55  # the share of the error that a step leaves
_FOR_MODES = 1  # a precision that takes a step or two, for the responses that only precondition
_GAIN = 0.35  # the most that an imprecise solve may have left of its first error, before its last step


class Multigrid(WholeSystem):
    """Starts each solve from the last few. `steps` holds the steps that the latest solves took."""

    noise = 0.0
    is_iterative = True
    _lender: "Multigrid | None" = None
    _dot_modes: DotModes | None = None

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

    def inherit(self, earlier: "Multigrid") -> None:
        """Take over the grids and the solutions of a problem on the same nodes, which have moved a little."""
        self._guesses = earlier._guesses.copy()  # noqa: SLF001 - an object of this class
        if "cycle" in vars(earlier) and not self._lender:
            self.cycle = earlier.cycle.for_like(self.problem)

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

    def _potential(self, conditions: NodeConditions, coefficients: Floats, accuracy: Accuracy) -> Floats:
        potential = super()._potential(conditions, coefficients, accuracy)
        self.noise = _NOISE * self.precision * largest(potential)
        return potential

    def _solve(self, conditions: NodeConditions, free: Mask, load: Floats, accuracy: Accuracy) -> Floats:
        if not load.any():
            return np.zeros(len(load))
        held = np.flatnonzero(~free)
        apply = self._operator(conditions, held)
        if self._guesses or self.problem.planes is None:
            potential, residual = self._guesses.best(apply, held, load)
        else:
            potential = layered_guess(self.problem, conditions.capacitance, free, load)
            residual = load - apply(potential)
        self._adapt_cycle(conditions)
        self.steps.append(self._iterate(apply, self.cycle, potential, residual, accuracy))
        self._guesses.remember(potential, load)
        return potential.copy()

    def potentials(self, cases: Sequence[Case], start: Floats | None = None) -> Floats:
        """A column for each case, all found at once, perhaps from a `start` of that shape."""
        conditions = cases[0].conditions
        held = np.flatnonzero(~self.problem.free(conditions.held))
        apply = self._operator(conditions, held)
        residuals = np.array([self.load_of(*case) for case in cases]).T.copy()
        potentials = np.zeros_like(residuals) if start is None else start.astype(float)
        if start is not None:
            potentials[held] = 0
            residuals -= apply(potentials)
        self._adapt_cycle(conditions)
        self._iterate(apply, self.cycle, potentials, residuals, Accuracy.PRECISE)
        potentials[self.problem.gas] += np.transpose([case.conditions.potential for case in cases])
        return potentials

    def solve_closed(self, case: Case, dots: ClosedDots, accuracy: Accuracy) -> tuple[State, Floats]:
        """The state in which the `dots` hold their charges, and the coefficients with their Fermi levels."""
        conditions, coefficients = case
        gas = self.problem.gas
        held = np.flatnonzero(~self.problem.free(conditions.held))
        modes = self._modes_of(dots, case)
        size = self.problem.stiffness.shape[0]
        members = dots.members.astype(float)

        def apply(unknowns: Floats) -> Floats:
            potential = unknowns[:size].copy()
            potential[gas] += unknowns[size:] @ members
            charge = self._times_stiffness(potential)
            on_dots = members @ charge[gas]
            charge[gas] += conditions.capacitance * unknowns[gas]
            charge[held] = 0
            return np.append(charge, on_dots)

        def precondition(residual: Floats) -> Floats:
            correction = modes.correction(residual, held)
            correction[:size] += self.cycle(residual[:size])
            return correction

        load = self.load_of(*case)
        guess, residual = self._guesses.best(self._operator(conditions, held), held, load)
        guess[gas] += conditions.potential
        excess_charge = members @ self.reactions(coefficients, guess) - dots.charges
        guess[gas] -= conditions.potential
        unknowns = np.append(guess, np.zeros(len(members)))
        self._adapt_cycle(conditions)
        steps = self._iterate(apply, precondition, unknowns, np.append(residual, excess_charge), accuracy)
        self.steps.append(steps)
        self.noise = _NOISE * self.precision * largest(unknowns)

        shifted = coefficients.copy()
        shifted[dots.load_numbers] += unknowns[size:]
        potential = unknowns[:size]
        self._guesses.remember(potential.copy(), self.load_of(conditions, shifted))
        potential[gas] += conditions.potential
        self._latest = self._key_of(conditions, shifted, accuracy), potential
        return self.state(conditions, shifted, potential), shifted

    def _modes_of(self, dots: ClosedDots, case: Case) -> DotModes:
        """The last ones if they still serve. Otherwise new ones start from those."""
        last = self._dot_modes
        if last and not np.array_equal(last.dots.load_numbers, dots.load_numbers):
            last = None
        if last and last.still_serve(case.conditions):
            return last
        one_volt_each = np.eye(len(case.coefficients))[dots.load_numbers]
        cases = [Case(case.conditions.homogeneous, each) for each in one_volt_each]
        with loosened(self, _FOR_MODES):
            potentials = self.potentials(cases, last.potentials if last else None)
        # Their energies are right to second order, and positive however rough they are.
        gas = self.problem.gas
        on_gas = potentials[gas]
        modes = potentials.astype(np.float32)
        potentials[gas] += dots.members.T
        capacitance = potentials.T @ self._times_stiffness(potentials)
        capacitance += on_gas.T @ (case.conditions.capacitance[:, None] * on_gas)
        self._dot_modes = DotModes(dots, case.conditions.compressible, modes, capacitance)
        return self._dot_modes

    def _iterate(
        self, apply: Linear, precondition: Linear, potential: Floats, residual: Floats, accuracy: Accuracy
    ) -> int:
        """Improve `potential` and its `residual` in place, and return the number of steps."""
        errors: list[Floats] = []
        is_done = np.zeros(residual.shape[1:], dtype=bool)
        for moved, scale, error in islice(
            descents(apply, precondition, potential, residual), self._most_steps
        ):
            errors.append(error * ~is_done)
            # After a good guess the first step is short, and says nothing of the rate.
            if len(errors) > 4 and (errors[-1] > _SLOW**6 * errors[-4]).any():
                self.cycle.take_care()
            is_done |= moved <= self.precision * scale
            is_done |= (moved <= _LAST_STEP[accuracy] * scale) & (error <= _GAIN**2 * errors[0])
            if is_done.all():
                return len(errors)
        raise SolveError(f"multigrid did not converge in {self._most_steps} steps. Try backend='sparse'.")
