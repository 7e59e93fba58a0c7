"""The Coulomb interaction between the sites of a lattice.

Beyond the nearest neighbours it is W(r) itself. Nearer than that, W is singular and the wave function has a
cusp, which no lattice resolves. So those few values are chosen to scatter as the continuum does: two carriers
in a small trap must have the energies that they have on a lattice of half the spacing, whose own values come
from a finer one still.

Their relative motion is even or odd along x and y. Each of the four parities fixes the value on its innermost
site s. If H₀ lacks that value, then E is a level for W_s = −1 / [(H₀ − E)⁻¹]_ss.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import eigsh

from ...arrays import Floats
from ...constants import KINETIC
from .lattice import Lattice, second_derivative

_HALVINGS = 5
_REACH = 13  # sites from the middle of the trap, on the coarser lattice of a pair
_TRAP = 2.5  # its oscillator length for the relative motion, in the same
_PARITIES = [(1, 1), (1, 0), (0, 1), (0, 0)]  # each is blind to the innermost sites of those after it
_LARGEST_CHANGE = 4  # where the carriers never come near, the trap tells nothing of these values

Kernel = Callable[[Floats], Floats]


def coulomb_matrix(lattice: Lattice, kernel: Kernel, masses: Floats) -> Floats:
    """W (eV) between all sites, from its `kernel` at distances in nm, for carriers with these `masses`."""
    size = int(np.ptp(lattice.indices)) + 2
    table = _table(kernel, lattice.spacing, size, _nearest_values(kernel, lattice.spacing, masses))
    across, along = (abs(np.subtract.outer(index, index)) for index in lattice.indices.T)
    return table[across, along]


def _table(kernel: Kernel, spacing: Floats, size: int, nearest: Floats | None = None) -> Floats:
    """W over the steps along x and y. Without the `nearest` values, W(0) is about the mean over a cell."""
    steps = np.arange(size)
    distances = np.hypot(steps[:, None] * spacing[0], steps * spacing[1])
    distances[0, 0] = np.sqrt(spacing.prod()) / 4
    table = kernel(distances)
    if nearest is not None:
        table[:2, :2] = nearest
    return table


def _nearest_values(kernel: Kernel, spacing: Floats, masses: Floats) -> Floats:
    nearest = None
    for halvings in reversed(range(_HALVINGS)):
        coarse_spacing = spacing / 2**halvings
        hops = 2 * KINETIC / (masses * coarse_spacing**2)  # the reduced mass is m / 2
        fine = _table(kernel, coarse_spacing / 2, 2 * _REACH, nearest)
        coarse = _table(kernel, coarse_spacing, _REACH)
        for parity in _PARITIES:
            in_fine_trap = _relative_motion(fine, 4 * hops, 2 * _TRAP, parity)
            level = eigsh(in_fine_trap, 1, sigma=0, v0=np.ones(len(in_fine_trap)), ncv=10, tol=1e-9)[0][0]
            coarse[parity] = _innermost_value(
                _relative_motion(coarse, hops, _TRAP, parity), level, coarse[parity]
            )
        nearest = coarse[:2, :2]
    assert nearest is not None
    return nearest


def _innermost_value(hamiltonian: Floats, level: float, present: float) -> float:
    """What W on the first site must be, in place of its `present` value, to give this lowest `level`."""
    shifted = hamiltonian - level * np.eye(len(hamiltonian))
    shifted[0, 0] -= present
    inverse_value = -np.linalg.solve(shifted, np.eye(len(shifted))[0])[0]
    return float(present / np.clip(present * inverse_value, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE))


def _relative_motion(table: Floats, hops: Floats, trap: float, parity: tuple[int, int]) -> Floats:
    """H on one quadrant, in a trap whose oscillator length is `trap` sites."""
    along_x, along_y = (
        hop * _oscillator(len(table), trap, odd) for hop, odd in zip(hops, parity, strict=True)
    )
    free = np.kron(along_x, np.eye(len(along_y))) + np.kron(np.eye(len(along_x)), along_y)
    return free + np.diag(table[parity[0] :, parity[1] :].ravel())


def _oscillator(size: int, trap: float, is_odd: int) -> Floats:
    """−d²/dx² + x² / trap⁴, for the even or the odd functions, on the sites from the middle outwards."""
    sites = np.arange(is_odd, size)
    to_mirror_image = (-1) ** is_odd * second_derivative(np.add.outer(sites, sites))
    folded = second_derivative(np.subtract.outer(sites, sites)) + to_mirror_image
    norms = np.where(sites == 0, np.sqrt(0.5), 1)
    return folded * np.outer(norms, norms) + np.diag(sites**2 / trap**4)
