"""Turn a few orbitals into those that are most localised, after Boys.

The sum of their variances is least when the position is as nearly diagonal as it can be. For two orbitals,
that means diagonalising the position along the line on which they differ most. More are turned pair by pair.
"""

import itertools

import numpy as np

from ...arrays import Floats

_SWEEPS = 8


def localised(waves: Floats, points: Floats) -> Floats:
    """The new columns of `waves`, on sites at these `points`. Each is real and positive at its peak."""
    waves = waves.copy()
    for _ in range(_SWEEPS):
        for pair in itertools.combinations(range(waves.shape[1]), 2):
            waves[:, pair] = _localised_pair(waves[:, pair], points)
    peaks = waves[abs(waves).argmax(axis=0), np.arange(waves.shape[1])]
    return waves * abs(peaks) / peaks


def _localised_pair(waves: Floats, points: Floats) -> Floats:
    positions = np.array([waves.conj().T @ (along[:, None] * waves) for along in points.T])
    traceless = positions - np.trace(positions, axis1=1, axis2=2)[:, None, None] * np.eye(2) / 2
    spreads = np.einsum("aij,bji->ab", traceless, traceless).real
    direction = np.linalg.eigh(spreads)[1][:, -1]
    return waves @ np.linalg.eigh(np.tensordot(direction, traceless, 1))[1]
