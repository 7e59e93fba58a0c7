"""What makes the iteration end, where the bare rule could cycle.

The solution minimises a convex energy. A swap is a Newton step on that energy's forward-backward envelope,
which is convex, once differentiable and piecewise quadratic. With P(t) the potential of the point of the
ILDOS that has the shifted potential t, the envelope's slope along a change δt of the shifted potentials is

    Σ C δt (U − P(t)).

Full steps are the paper's iteration, and are taken for as long as the mismatch keeps reaching new lows. After
that each step stops where this slope is zero, which reaches the solution in finitely many steps.
"""

import numpy as np

from ..arrays import Indices, Mask
from ..errors import SolveError
from .agreement import UNDEFINED, Verdict
from .curves import Curves
from .problem import Accuracy, ClosedDots, GasSolver, State

# Numbers of setbacks.
_PATIENCE = 3
_STALLED = 12


class Safeguard:
    """Chooses the partitions of one run of the iteration.

    While it `is_rough`, an iterative back end need only be accurate enough to choose the next one.
    """

    def __init__(self, backend: GasSolver, curves: Curves, dots: ClosedDots | None) -> None:
        self._curves = curves
        # Sets of nodes whose common potential only their own compressibility fixes.
        self._loose = [np.ones(len(curves.weights), dtype=bool)] * backend.is_floating
        self._loose += [] if dots is None else list(dots.members)
        self.is_rough = backend.is_iterative
        self._least_mismatch = np.inf
        self._setbacks = 0
        self._last_damped: State | None = None

    @property
    def is_damping(self) -> bool:
        """Whether full steps have stopped making progress."""
        return self._setbacks > _PATIENCE

    @property
    def is_stalled(self) -> bool:
        """Whether damped steps have stopped making progress too, so that only noise is left."""
        return self._setbacks > _STALLED

    @property
    def accuracy(self) -> Accuracy:
        """What the next linear solve needs."""
        return Accuracy.PROVISIONAL if self.is_rough else Accuracy.PRECISE

    def solvable(self, partition: Indices) -> Indices:
        """The partition, or if it leaves the potential undefined the nearest one that does not."""
        partition = partition.clip(self._curves.first, self._curves.last)
        for nodes in self._undefined(partition):
            partition = np.where(nodes, self._curves.nearest_compressible(partition), partition)
        return partition

    def swap(self, verdict: Verdict) -> Indices:
        """The next partition."""
        curves = self._curves
        state = verdict.state
        self._setbacks += verdict.mismatch >= self._least_mismatch
        self._least_mismatch = min(self._least_mismatch, verdict.mismatch or np.inf)
        if self.is_damping and not self.is_rough:
            state = self._last_damped = (
                self._descend(self._last_damped, state) if self._last_damped else state
            )
            partition = curves.locate(curves.shifted_potential(state))
        else:
            partition = curves.stop_short(verdict.solved, verdict.wanted)
        while undefined := self._undefined(partition):
            state = self._neutralise(state, undefined[0])
            partition = curves.locate(curves.shifted_potential(state))
            self._last_damped = self._last_damped and state
        if self.is_rough and (verdict.agrees or self.is_damping):
            # The setbacks so far may be only the noise of those solves.
            self.is_rough = False
            self._least_mismatch = np.inf
            self._setbacks = 0
        return partition

    def _undefined(self, partition: Indices) -> list[Mask]:
        """The loose sets in which every node is Neumann."""
        return [nodes for nodes in self._loose if self._curves.is_flat(partition[nodes]).all()]

    def _descend(self, start: State, end: State) -> State:
        """The state of least envelope on the line through two solutions of Poisson's equation."""
        from scipy.optimize import brentq

        curves = self._curves
        direction = State(end.potential - start.potential, end.charge - start.charge)
        shifted_potential = curves.shifted_potential(start)
        climb = curves.shifted_potential(direction)

        def slope(length: float) -> float:
            there = shifted_potential + length * climb
            nearest = curves.project(there, curves.locate(there)).potential
            return float(
                curves.capacitance * climb @ (start.potential + length * direction.potential - nearest)
            )

        reach = next((2.0**k for k in range(60) if slope(2.0**k) >= 0), None)
        if reach is None or slope(0) >= 0:  # the step is noise, or the energy has no minimum
            return end
        length = brentq(slope, 0, reach, xtol=1e-14, maxiter=500)
        return State(start.potential + length * direction.potential, start.charge + length * direction.charge)

    def _neutralise(self, state: State, nodes: Mask) -> State:
        """Shift the potential of a loose set until its curves hold as much charge as it must have."""
        curves = self._curves
        shifted_potential = curves.shifted_potential(state)
        lack = (state.charge - curves.project(shifted_potential, curves.locate(shifted_potential)).charge)[
            nodes
        ].sum()
        shifted = self._descend(state, State(state.potential + np.sign(lack) * nodes, state.charge))
        if curves.is_flat(curves.locate(curves.shifted_potential(shifted))[nodes]).all():
            raise SolveError(UNDEFINED)
        return shifted
