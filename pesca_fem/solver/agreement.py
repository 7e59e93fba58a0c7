"""Whether a solution of Poisson's equation agrees with the ILDOS.

A node agrees if its shifted potential t = U + q / C lies on the piece that it was solved for. One that is
within round-off of a corner of its curve is a *tie*. It agrees with both pieces, since it would else be
swapped to and fro for ever. The others are off their curves by some δU at equal shifted potential, and the
mismatch is √(Σ C δU² / Σ C).
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..errors import SolveError
from .curves import Curves
from .problem import GasSolver, Loads, State

UNDEFINED = (
    "the potential is undefined: the gas is depleted or incompressible everywhere, and no gate or pinned "
    "surface fixes it. Add a gate, a pinned surface, or dopants that fill the gas."
)


class Verdict(NamedTuple):
    """The `state` of the partition `solved`, whose `shifted_potential` is on the pieces `wanted`.

    `mismatch` is in V.
    """

    state: State
    shifted_potential: Floats
    solved: Indices
    wanted: Indices
    mismatch: float

    @property
    def agrees(self) -> bool:
        return self.mismatch == 0


class Settled(NamedTuple):
    """A self-consistent state. `solved` is the partition of the last linear solve, and `loads` its loads."""

    state: State
    shifted_potential: Floats
    solved: Indices
    loads: Loads
    iterations: int


class Agreement:
    """Compares the states that one back end gives with one set of curves."""

    def __init__(self, backend: GasSolver, curves: Curves) -> None:
        self._backend = backend
        self._curves = curves
        # The charge that noise of 1 V stands for. Beside a sliver the self-capacitance would overstate it.
        per_area = (curves.capacitance / curves.weights).min(initial=np.inf)
        self._grain = np.minimum(curves.capacitance, 10 * curves.weights * per_area)

    def check(self, state: State, solved: Indices, lenient: bool) -> Verdict:
        """A tie must be within noise in its potential and, unless `lenient`, in its charge too."""
        curves = self._curves
        shifted_potential = curves.shifted_potential(state)
        verdict = Verdict(state, shifted_potential, solved, curves.locate(shifted_potential), 0.0)
        if (verdict.wanted == solved).all():
            return verdict
        miss = state.potential - curves.project(shifted_potential, verdict.wanted).potential
        noise = self._noise(shifted_potential)
        # A swap moves the charge C δU, which on a tiny node is more than noise even if δU is not.
        allowed = noise if lenient else noise * self._grain / curves.capacitance
        if (abs(miss) <= allowed).all():
            return verdict
        return verdict._replace(
            mismatch=float(np.sqrt(miss**2 @ curves.capacitance / curves.capacitance.sum()))
        )

    def settled(self, verdict: Verdict, loads: Loads, iterations: int) -> Settled:
        """The state of a verdict that agrees, with its ties on their curves and no charge that is noise."""
        _, shifted_potential, solved, wanted, _ = verdict
        if not np.isfinite(shifted_potential).all():
            raise SolveError("the solve gave no finite potential. Look for extreme values in the device.")
        potential, charge = verdict.state if (wanted == solved).all() else self._on_curves(verdict)
        # On a sloped piece the potential gives the charge, which is then known better than a metal's.
        curves = self._curves
        slope = curves.quantum_capacitance(wanted)
        grain = np.where(slope > 0, np.minimum(slope, self._grain), self._grain)
        charge[abs(charge) <= self._noise(shifted_potential) * grain] = 0
        # With no gate and no carriers, any lower potential would be a solution too.
        if (
            self._backend.is_floating
            and not charge.any()
            and curves.is_flat(curves.locate(shifted_potential - 1)).all()
        ):
            raise SolveError(UNDEFINED)
        return Settled(State(potential, charge), shifted_potential, solved, loads, iterations)

    def _noise(self, shifted_potential: Floats) -> float:
        return self._backend.noise + 1e-10 * float(abs(shifted_potential).max(initial=0))

    def _on_curves(self, verdict: Verdict) -> State:
        """Put ties on their curves. Stopping at the end of the solved piece may move less charge."""
        state, shifted_potential, solved, wanted, _ = verdict
        moved = self._curves.project(shifted_potential, wanted)
        kept = self._curves.clamp(shifted_potential, solved)
        keep = abs(kept.charge - state.charge) < abs(moved.charge - state.charge)
        keep &= abs(kept.potential - state.potential) <= self._noise(shifted_potential)
        return State(*np.where(keep, kept, moved))
