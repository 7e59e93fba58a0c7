"""Every gas node's ILDOS in one table, and the piece of it that a state belongs on.

A node's *shifted potential* is t = U + q / C, with C its self-capacitance. The shifted potential rises
strictly along a monotone curve, so it names one point on it, however many pieces away from the present one
that is.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Indices, Mask
from .problem import NodeConditions, State

_RESUMING = 30


class Curves:
    """Node i follows `polylines[which[i]]`, an array of (U, n) vertices, and holds q = `weights[i]` n.

    The end pieces of a polyline continue without end. Pieces are numbered through all the polylines.
    """

    def __init__(
        self, polylines: Sequence[Floats], which: Indices, weights: Floats, capacitance: Floats
    ) -> None:
        self.weights = weights
        self.capacitance = capacitance
        self._softness = weights / capacitance
        self._potential, self._density = np.concatenate([np.empty((0, 2)), *polylines]).T.copy()
        sizes = np.array([len(polyline) for polyline in polylines], dtype=int)
        # Piece k runs from vertex k to vertex k + 1. Each node's own are `first` to `last`.
        self.first = (np.cumsum(sizes) - sizes)[which]
        self.last = self.first + sizes[which] - 2
        self._strides = [2**k for k in reversed(range(int(sizes.max(initial=2) - 2).bit_length()))]
        # A piece is U = step if it is vertical, and else n = intercept + slope U.
        self._rise = np.diff(self._potential)
        self._gain = np.diff(self._density)
        self._vertical = self._rise == 0
        self._slope = np.divide(self._gain, self._rise, out=np.zeros(len(self._rise)), where=~self._vertical)
        self._intercept = (self._density[:-1] - self._slope * self._potential[:-1]) * ~self._vertical
        self._step = self._potential[:-1] * self._vertical

    def shifted_potential(self, state: State) -> Floats:
        return state.potential + state.charge / self.capacitance

    def _start(self, pieces: Indices, softness: Floats) -> Floats:
        return self._potential[pieces] + self._density[pieces] * softness

    def locate(self, shifted_potential: Floats, emphasis: float = 1) -> Indices:
        """The piece that holds each shifted potential, by bisection.

        `emphasis` multiplies the share of q in a shifted potential.
        """
        pieces = self.first
        softness = emphasis * self._softness
        for stride in self._strides:
            higher = np.minimum(pieces + stride, self.last)
            pieces = np.where(shifted_potential > self._start(higher, softness), higher, pieces)
        return pieces

    def project(self, shifted_potential: Floats, pieces: Indices) -> State:
        """The point that has this shifted potential, on the line of each piece."""
        return self._point(pieces, self._along(shifted_potential, pieces))

    def clamp(self, shifted_potential: Floats, pieces: Indices) -> State:
        """The point of each piece whose shifted potential is nearest."""
        along = self._along(shifted_potential, pieces)
        along[(along < 0) & (pieces > self.first)] = 0
        along[(along > 1) & (pieces < self.last)] = 1
        return self._point(pieces, along)

    def _along(self, shifted_potential: Floats, pieces: Indices) -> Floats:
        length = self._rise[pieces] + self._gain[pieces] * self._softness
        return (shifted_potential - self._start(pieces, self._softness)) / length

    def _point(self, pieces: Indices, along: Floats) -> State:
        density = self._density[pieces] + along * self._gain[pieces]
        return State(self._potential[pieces] + along * self._rise[pieces], density * self.weights)

    def conditions(self, pieces: Indices) -> NodeConditions:
        """Dirichlet on a vertical piece, Neumann on a horizontal one, and Robin on a sloped one."""
        return NodeConditions(
            self._vertical[pieces],
            self._step[pieces],
            self._intercept[pieces] * self.weights,
            self.quantum_capacitance(pieces),
        )

    def quantum_capacitance(self, pieces: Indices) -> Floats:
        """dq / dU on a sloped piece, and zero on the others."""
        return self._slope[pieces] * self.weights

    def keep_empty(self, of_electrons: Mask, of_holes: Mask) -> None:
        """Leave these nodes only their piece without carriers, which then continues without end."""
        self.first, self.last = (
            np.where(of_holes, self.last, self.first),
            np.where(of_electrons, self.first, self.last),
        )

    def kinetic_energy(self, state: State) -> Floats:
        """∫ U dq along each node's curve up to a state on it, in eV, but for a constant."""
        pieces = self.locate(self.shifted_potential(state))
        density = state.charge / self.weights
        below = np.append(0, np.cumsum((self._potential[:-1] + self._rise / 2) * self._gain))
        within = (self._potential[pieces] + state.potential) / 2 * (density - self._density[pieces])
        return self.weights * (below[pieces] - below[self.first] + within)

    def is_flat(self, pieces: Indices) -> Mask:
        return self._gain[pieces] == 0

    @property
    def filled(self) -> Indices:
        """The partition in which every node is on its first compressible piece."""
        return self.nearest_compressible(self.first)

    def nearest_compressible(self, pieces: Indices) -> Indices:
        """Move each node that is on a plateau to the next piece up, or failing that down."""
        moved = np.where(pieces < self.last, pieces + 1, np.maximum(pieces - 1, self.first))
        return np.where(self.is_flat(pieces), moved, pieces)

    def resume(self, state: State) -> Indices:
        """The partition to start from after `state` has solved other curves. It keeps the density most."""
        return self.locate(state.potential + _RESUMING * state.charge / self.capacitance, _RESUMING)

    def stop_short(self, pieces: Indices, targets: Indices) -> Indices:
        """Catch each node that would hop from one plateau to another on the last rise between them."""
        hops = self.is_flat(pieces) & self.is_flat(targets)
        return targets - hops * np.sign(targets - pieces)
