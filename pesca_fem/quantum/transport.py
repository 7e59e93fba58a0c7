"""Landauer's transmission through a strip of potential, between leads that repeat its end columns.

Along the strip, ψ hops by −t = −ħ² / 2ma² from column to column. Across it the kinetic energy is that of sine
waves, which needs only three points to the shortest wavelength. With H_i the Hamiltonian of a column, Green's
function is carried from one lead to the other,

    g_i = (E − H_i − t² g_{i−1})⁻¹,     G_{i1} = −t g_i G_{i−1,1},     T = Tr Γ_R G Γ_L G†.

A lead's mode of energy ε has 2t (1 − cos ka) = E − ε, the self-energy −t exp(ika), and Γ = 2t sin ka.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, special

from ..arrays import Floats, Indices
from ..constants import KINETIC

_TAIL = 9  # kT
_THERMAL_ERROR = 2e-3


class Strip:
    """The `potential` (eV) on a lattice of columns and points across, with these two `spacings` in nm.

    Points where it is infinite are left out. Hard walls stand one spacing beyond the first and the last
    across.
    """

    def __init__(self, potential: Floats, spacings: tuple[float, float], mass: float) -> None:
        self._potential = potential
        along, across = spacings
        count = potential.shape[1]
        self._hop = KINETIC / (mass * along**2)
        angles = np.pi * np.arange(1, count + 1) / (count + 1)
        sines = np.sqrt(2 / (count + 1)) * np.sin(np.outer(np.arange(1, count + 1), angles))
        self._kinetic = sines * (KINETIC / mass * (angles / across) ** 2) @ sines.T
        self._points = [np.flatnonzero(np.isfinite(column)) for column in potential]

    def _column(self, number: int) -> Floats:
        """Its Hamiltonian, for the motion across."""
        points = self._points[number]
        return self._kinetic[np.ix_(points, points)] + np.diag(self._potential[number, points])

    def transmission(self, energy: float = 0) -> float:
        """For one spin and valley, at an `energy` in eV."""
        if not all(len(points) for points in self._points):
            return 0.0
        left, incoming = self._lead(0, energy)
        right, outgoing = self._lead(-1, energy)
        if not incoming.size or not outgoing.size:
            return 0.0
        last = len(self._points) - 1
        self_energy = left
        waves = incoming.astype(complex)
        for number, points in enumerate(self._points):
            matrix = (energy - 2 * self._hop) * np.eye(len(points)) - self._column(number) - self_energy
            green = linalg.inv(
                matrix - right if number == last else matrix, overwrite_a=True, check_finite=False
            )
            waves = green @ waves
            if number < last:
                self_energy, waves = self._passed_on(green, waves, points, self._points[number + 1])
        return float((abs(outgoing.T @ waves) ** 2).sum())

    def _passed_on(
        self, green: Floats, waves: Floats, points: Indices, following: Indices
    ) -> tuple[Floats, Floats]:
        """The self-energy and the source that a column leaves on the next."""
        _, here, there = np.intersect1d(points, following, assume_unique=True, return_indices=True)
        self_energy = np.zeros((len(following),) * 2, dtype=complex)
        source = np.zeros((len(following), waves.shape[1]), dtype=complex)
        self_energy[np.ix_(there, there)] = self._hop**2 * green[np.ix_(here, here)]
        source[there] = -self._hop * waves[here]
        return self_energy, source

    def _lead(self, number: int, energy: float) -> tuple[Floats, Floats]:
        """Its self-energy, and its open modes as columns, each times √Γ."""
        levels, modes = np.linalg.eigh(self._column(number))
        cosine = 1 - (energy - levels) / (2 * self._hop)
        is_open = abs(cosine) < 1
        root = np.sqrt(abs(1 - cosine**2))
        phases = np.where(is_open, cosine + 1j * root, cosine - np.sign(cosine) * root)
        return -self._hop * modes * phases @ modes.T, (modes * np.sqrt(2 * self._hop * root))[:, is_open]


def thermal_mean(transmission: Callable[[float], float], thermal: float) -> float:
    """∫ T(E) (−∂f/∂E) dE at kT = `thermal` (eV), as an adaptive integral over f itself."""
    from scipy.integrate import quad_vec

    if not thermal:
        return transmission(0)

    def at(share: float) -> float:
        return transmission(thermal * float(np.clip(special.logit(share), -_TAIL, _TAIL)))

    return float(
        quad_vec(at, 0, 1, epsabs=8 * _THERMAL_ERROR, epsrel=_THERMAL_ERROR, quadrature="gk15", limit=30)[0]
    )
