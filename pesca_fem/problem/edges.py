"""A quantity's derivative by every piece of every gate's outline."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..meshing.faces import NO_GATE, Faces


class EdgePieces(NamedTuple):
    """If each piece moves outward by a (nm), the quantity changes by Σ `weights` × a over the pieces' ends.

    Pieces may overlap: a thick gate has one at its foot and one at its top, and so has each film over it.

    Attributes:
        gates: the number of the gate of each piece.
        ends: its two ends on the drawn outline, in (x, y), or for a section in (x, z).
        normals: the unit vector that is outward. In a section it lies along x.
        weights: for each end, in the quantity's unit per nm.
    """

    gates: Indices
    ends: Floats
    normals: Floats
    weights: Floats

    @classmethod
    def of(cls, faces: Faces, points: Floats, weights: Floats) -> "EdgePieces":
        """From ∂J/∂a at the ends of some `faces`, whose nodes lie at these `points`."""
        ends = points[faces.nodes] - (faces.distances[:, None] * faces.normals)[:, None]
        return cls(faces.gates, ends, faces.normals, weights).picked(faces.gates != NO_GATE)

    @classmethod
    def joined(cls, parts: Iterable["EdgePieces"]) -> "EdgePieces":
        none = cls(np.empty(0, dtype=int), np.empty((0, 2, 2)), np.empty((0, 2)), np.empty((0, 2)))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def picked(self, which: Indices) -> "EdgePieces":
        return EdgePieces(*(values[which] for values in self))

    def along_x(self) -> "EdgePieces":
        """Those of a section, where an outline is drawn along x alone and the process gives the heights."""
        across = self.normals[:, :1]
        sideways = self._replace(normals=np.sign(across) * [1, 0], weights=self.weights * abs(across))
        return sideways.picked(abs(across[:, 0]) > 1e-9)

    def by_bias(self, gate_count: int) -> Floats:
        """The derivative by an outward move of all of each gate's edges."""
        return np.bincount(self.gates, self.weights.sum(axis=1), gate_count)

    def by_shift(self, gate_count: int) -> Floats:
        """That by a shift of each gate, with a column for each axis."""
        forces = self.weights.sum(axis=1) * self.normals.T
        return np.column_stack([np.bincount(self.gates, along, gate_count) for along in forces])
