"""Davidson's method: the lowest eigenvectors of a large Hermitian H that is known by its products.

Each step solves H in a small subspace, and widens that by an approximate (H − E)⁻¹ r for each residual
r = (H − E) ψ. SciPy's solvers cannot shift that inverse to each state's E, nor watch spare states.
"""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...errors import SolveError

_MOST_STEPS = 400
_ROOM = 12  # vectors, besides three for each state
_GAIN_TO_COME = 4  # times that of the next step, at most


def lowest_states(
    apply: Callable[[Floats], Floats],
    correct: Callable[[Floats, float], Floats],
    start: Floats,
    tolerances: Floats,
) -> tuple[Floats, Floats]:
    """Rising energies, and their vectors as rows. There are as many as in `start`.

    Args:
        apply: multiplies a vector by H.
        correct: from a residual and its energy to about |H − E|⁻¹ r.
        start: first guesses, as rows.
        tolerances: the norm of the residual that each wanted state may have. Further rows of `start` are
            spares, which are improved only while they might still come down among the wanted ones.
    """
    wanted = len(tolerances)
    subspace = _Subspace(apply, 3 * len(start) + _ROOM, start.shape[1], start.dtype)
    for vector in start:
        subspace.add(vector)
    followed = subspace.size
    tolerances = np.append(tolerances, np.full(followed - wanted, tolerances.max()))
    is_open = np.ones(followed, dtype=bool)
    previous = np.eye(followed)
    for _ in range(_MOST_STEPS):
        energies, mixtures = subspace.solve(followed)
        corrections = []
        for state in np.flatnonzero(is_open).tolist():
            residual = subspace.residual(mixtures[state], energies[state])
            is_open[state] = np.linalg.norm(residual) > tolerances[state]
            if not is_open[state]:
                continue
            correction = correct(residual, energies[state])
            lowest_to_come = energies[state] - _GAIN_TO_COME * abs(np.vdot(residual, correction))
            is_open[state] = state < wanted or lowest_to_come < energies[wanted - 1]
            corrections += [correction] * int(is_open[state])

        if not corrections:
            # A state may have changed places with another since it was closed.
            for state in range(wanted):
                residual = subspace.residual(mixtures[state], energies[state])
                is_open[state] = np.linalg.norm(residual) > tolerances[state]
            if not is_open.any():
                return energies, subspace.vectors(mixtures)
            continue
        if subspace.size + len(corrections) > subspace.capacity:
            padded = np.pad(previous, [(0, 0), (0, subspace.size - previous.shape[1])])
            mixtures = mixtures @ subspace.shrink_to(np.vstack([mixtures, padded])).conj().T
        previous = mixtures
        for correction in corrections:
            subspace.add(correction)
    raise SolveError("the carriers' states did not converge. Ask for fewer states, or confine them better.")


class _Subspace:
    """Orthonormal vectors, their products with H, and H between them."""

    def __init__(self, apply: Callable[[Floats], Floats], capacity: int, length: int, kind: np.dtype) -> None:
        self._apply = apply
        self.capacity = capacity
        self.size = 0
        self._basis = np.empty((capacity, length), kind)
        self._products = np.empty((capacity, length), kind)
        self._matrix = np.zeros((capacity, capacity), kind)

    def add(self, vector: Floats) -> None:
        """Take in what is new in a vector, if anything is."""
        new = self.size
        basis = self._basis[:new]
        vector = vector / np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - (basis @ vector.conj()).conj() @ basis
            norm = np.linalg.norm(vector)
            if norm < 1e-7:
                return
            vector /= norm
            if norm > 0.5:  # then round-off has left nothing for a second pass
                break
        self._basis[new] = vector
        self._products[new] = self._apply(vector)
        self._matrix[new, : new + 1] = self._basis[: new + 1] @ self._products[new].conj()
        self._matrix[:new, new] = self._matrix[new, :new].conj()
        self.size += 1

    def solve(self, count: int) -> tuple[Floats, Floats]:
        """The lowest energies, and for each a row of coefficients."""
        energies, mixtures = np.linalg.eigh(self._matrix[: self.size, : self.size])
        return energies[:count], mixtures.T[:count]

    def vectors(self, mixtures: Floats) -> Floats:
        return mixtures @ self._basis[: self.size]

    def residual(self, mixture: Floats, energy: float) -> Floats:
        return mixture @ self._products[: self.size] - energy * self.vectors(mixture)

    def shrink_to(self, mixtures: Floats) -> Floats:
        """Keep only the span of these rows. Returns the rows that make the new vectors from the old."""
        kept = np.linalg.qr(mixtures.T)[0].T
        old = self.size
        self.size = len(kept)
        self._basis[: self.size] = kept @ self._basis[:old]
        self._products[: self.size] = kept @ self._products[:old]
        self._matrix[: self.size, : self.size] = kept.conj() @ self._matrix[:old, :old] @ kept.T
        return kept
