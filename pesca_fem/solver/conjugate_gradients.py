"""Conjugate gradients, for one vector or for columns that each have their own directions and lengths.

This is the flexible form of the method, which does not need a symmetric preconditioner. A step is larger than
the error that it leaves, so its size says when to stop.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import daxpy, dgemm

from ..arrays import Floats, largest

_JOINED = 64  # rows

Linear = Callable[[Floats], Floats]


class Descent(NamedTuple):
    """One step, with an entry for each column.

    Attributes:
        moved: the largest change of a potential. A short step along a large correction counts as whole.
        scale: the largest potential.
        error: the square of the energy norm of the error before the step, nearly.
    """

    moved: Floats
    scale: Floats
    error: Floats


def descents(apply: Linear, precondition: Linear, potential: Floats, residual: Floats) -> Iterator[Descent]:
    """Improve `potential` and its `residual` in place, for as long as the caller asks."""
    direction = precondition(residual)
    while True:
        # The step goes to the least energy along the direction. With no direction, nothing is left to do.
        image = apply(direction)
        energy = _dots(direction, image)
        has_direction = energy > 0
        energy = np.where(has_direction, energy, 1)
        length = has_direction * _dots(residual, direction) / energy
        _add_multiple(potential, length, direction)
        _add_multiple(residual, -length, image)
        moved = has_direction * np.maximum(abs(length), 1) * _largest(direction)
        yield Descent(moved, _largest(potential), length**2 * energy)

        # The next direction is conjugate to the last.
        correction = precondition(residual)
        _add_multiple(correction, -_dots(correction, image) / energy, direction)
        direction = correction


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
