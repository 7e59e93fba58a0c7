"""Where conjugate gradients start, for A U = b.

Of all combinations U = B y of a few vectors, the one with Bᵀ A B y = Bᵀ b has the least error in energy. The
vectors are earlier solutions, or for the first solve the planes of the mesh.
"""

from collections import deque

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Mask, compact, largest
from .conjugate_gradients import Linear
from .problem import Problem
from .products import triple_product

_REMEMBERED = 16  # solutions
_LEAST_SHARE = 1e-6  # of the earlier loads


class Guesses:
    """For the solves of one problem."""

    def __init__(self) -> None:
        self._earlier: deque[tuple[Floats, float]] = deque(maxlen=_REMEMBERED)  # each with its energy

    def __bool__(self) -> bool:
        return bool(self._earlier)

    def copy(self) -> "Guesses":
        other = Guesses()
        other._earlier.extend(self._earlier)
        return other

    def remember(self, potential: Floats, load: Floats) -> None:
        self._earlier.append((potential, float(abs(potential @ load)) or np.inf))

    def best(self, apply: Linear, held: Indices, load: Floats) -> tuple[Floats, Floats]:
        """A potential that is zero on the `held` nodes, and its residual. `apply` multiplies by A."""
        if not self._earlier:
            return np.zeros(len(load)), load.copy()
        basis = np.array(self._like(load))
        basis[:, held] = 0
        # Differences keep the basis well conditioned, since the last few solutions are much alike.
        for row in range(len(basis) - 1, 0, -1):
            basis[row] -= basis[row - 1]
        images = np.empty_like(basis)
        for row, vector in enumerate(basis):
            images[row] = apply(vector)
        # After solutions many orders larger than this one, a guess would be mostly their round-off.
        if largest(load) < _LEAST_SHARE * largest(images):
            return np.zeros(len(load)), load.copy()
        shares = _least_energy(basis @ images.T, basis @ (load - images[0]))
        shares[0] += 1
        return shares @ basis, load - shares @ images

    def _like(self, load: Floats) -> list[Floats]:
        """The last few solutions that would each take up much of this load, and the very last."""
        latest = list(reversed(self._earlier))
        gains = np.array([(potential @ load) ** 2 / energy for potential, energy in latest])
        alike = np.flatnonzero(gains >= gains.max() / 2)[:3].tolist()
        return [latest[n][0] for n in dict.fromkeys([*alike, 0])]


def _least_energy(energies: Floats, loads: Floats) -> Floats:
    """y from Bᵀ A B and Bᵀ b, where the vectors of B may be zero, or depend on each other."""
    scale = 1 / np.sqrt(np.maximum(energies.diagonal(), 1e-300))
    return scale * np.linalg.lstsq(energies * np.outer(scale, scale), loads * scale, 1e-10)[0]


def layered_guess(problem: Problem, capacitance: Floats, free: Mask, load: Floats) -> Floats:
    """The best potential that is the same all over each plane. In a device without a pattern it is exact.

    The gas has a `capacitance`, and the nodes that are not `free` stay at zero.
    """
    assert problem.planes is not None
    pointers = np.append(0, np.cumsum(free))
    shape = len(free), problem.planes.max() + 1
    basis = compact(sparse.csr_array((np.ones(pointers[-1]), problem.planes[free], pointers), shape))
    energies = triple_product(basis.T.tocsr(), problem.stiffness, basis).toarray()
    energies += np.diag(capacitance @ basis[problem.gas])
    return basis @ _least_energy(energies, load @ basis)
