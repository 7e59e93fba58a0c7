"""Turn a few orbitals into those that are most localised, after Boys.

The sum of their variances is least when the position is as nearly diagonal as it can be. For two orbitals,
that means diagonalising the position along the line on which they differ most. More are turned pair by pair.
"""

import itertools

import numpy as np

from ...arrays import Floats, Indices
from .hamiltonian import Eigenstates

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


def pair_responses(
    orbitals: Eigenstates, picked: Indices, pair: Floats, points: Floats
) -> tuple[Floats, Floats]:
    """The derivatives of |t| and of the detuning by the potential on each site.

    The `pair` of localised orbitals, L and R, mixes the `picked` ones of all the `orbitals`. A change V
    mixes other states into those, which gives the position an element δX between L and R. To undo that, L
    gains c R, with c = δX / (x_L − x_R). So t = ⟨R|h|L⟩ and ε change by

        δt = ⟨R|V|L⟩ − c ε,     δε = ⟨L|V|L⟩ − ⟨R|V|R⟩ + 4 Re(c* t).
    """
    energies, waves = orbitals
    left, right = pair.T
    mixing = waves[:, picked].conj().T @ pair
    between = mixing.conj().T @ (energies[picked, None] * mixing)
    hopping = between[1, 0]
    detuning = (between[0, 0] - between[1, 1]).real

    separation = (abs(left) ** 2 - abs(right) ** 2) @ points
    position = points @ separation / (separation @ separation)  # in units of x_L − x_R
    others = np.delete(waves, picked, axis=1)
    turn = np.zeros(len(points), dtype=complex)
    for state, (in_left, in_right) in zip(picked, mixing, strict=True):
        gaps = energies[state] - np.delete(energies, picked)
        from_left, from_right = (
            others @ (others.conj().T @ (position * each) / gaps) for each in (left, right)
        )
        turn += (
            in_left * waves[:, state] * from_right.conj() + (in_right * waves[:, state]).conj() * from_left
        )

    of_hopping = right.conj() * left - turn * detuning
    of_detuning = abs(left) ** 2 - abs(right) ** 2 + 4 * (turn.conj() * hopping).real
    return (of_hopping * np.exp(-1j * np.angle(hopping))).real, of_detuning
