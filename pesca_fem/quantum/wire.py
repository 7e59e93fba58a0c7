"""The subbands of a wire that runs along y, across it between hard walls.

In the Landau gauge each wave number k has its own problem,

    [−ħ²/2m d²/dx² + ħ²/2m (k − x / l²)² − u(x)] ψ = E(k) ψ,     n(x) = g/2π Σ ∫ dk f(E(k)) |ψ(x)|²,

with l² = ħ / eB. It is solved on the gas's own elements, whose lumped masses are the nodes' weights. So the
charge on a node is exactly what Poisson's equation sees. Between its values of k each band is taken to be
straight, and f is integrated along that, so that the charge stays smooth however cold the wire is.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..arrays import Floats
from ..constants import FLUX_PHASE, KINETIC, THERMAL
from .equilibrium import lindhard

COLDEST = 0.02 * THERMAL  # eV; a colder wire is solved at 20 mK
_TAIL = 20  # kT
_DEPTH = 14  # ∫ κ dx into a barrier, beyond which ψ is taken to be zero
_ORBIT = 6  # magnetic lengths beyond a classical orbit, for the same
_EMPTY_STATES = 12  # that are kept for the response
_ELEMENTS = {1: np.array([[1, -1], [-1, 1]]), 2: np.array([[7, -8, 1], [-8, 16, -8], [1, -8, 7]]) / 3}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(14)


class _States(NamedTuple):
    """Those of one wave number: rising `energies`, and orthonormal `waves` on a `window` of the nodes."""

    window: slice
    energies: Floats
    waves: Floats


class Wire:
    """On the nodes `x` of elements of an `order`. Potentials and charges are on those between the two walls.

    `wavenumber` (1/nm) is about that at the Fermi level, and sets the spacing of k.
    """

    def __init__(
        self, x: Floats, order: int, mass: float, degeneracy: float, field: float, wavenumber: float
    ) -> None:
        stiffness = np.zeros((len(x), len(x)))
        weights = np.zeros(len(x))
        for start in range(0, len(x) - 1, order):
            nodes = slice(start, start + order + 1)
            length = x[start + order] - x[start]
            stiffness[nodes, nodes] += _ELEMENTS[order] / length
            weights[nodes] += length * (np.array([1, 1]) / 2 if order == 1 else np.array([1, 4, 1]) / 6)
        self.x = x[1:-1]
        self.weights = weights[1:-1]
        self.degeneracy = degeneracy
        self._inertia = KINETIC / mass
        self._kinetic = self._inertia * stiffness[1:-1, 1:-1] / np.sqrt(np.outer(self.weights, self.weights))
        self._flux = FLUX_PHASE * abs(field)  # 1 / l²
        self._drift = self._flux * (self.x - (x[0] + x[-1]) / 2)
        self._spacing = max(wavenumber / (30 if field else 100), np.sqrt(self._flux) / 5)

    def fill(self, attraction: Floats, thermal: float) -> "Bands":
        # An empty wire still has its levels, so the cut is never below the first few.
        thermal = max(thermal, COLDEST)
        edge = -attraction
        cut = max(_TAIL * thermal, edge.min() + 1e-3)
        reach = np.sqrt(np.maximum(cut - edge, 0) / self._inertia)
        lowest = (self._drift - reach)[reach > 0].min()
        highest = (self._drift + reach)[reach > 0].max()
        k = self._spacing * np.arange(
            np.floor(lowest / self._spacing) - 1, np.ceil(highest / self._spacing) + 2
        )
        near = self._within_reach(edge, max(cut, edge.min() + 5e-3))
        if self._flux:
            radius = reach.max() + 2 * self._spacing + _ORBIT * np.sqrt(self._flux)
            states = [
                self._states(
                    edge + self._inertia * (each - self._drift) ** 2, self._round(each, radius, near)
                )
                for each in k
            ]
        else:
            states = [self._states(edge, near)]
        fewest = min(len(each.energies) for each in states)
        count = min(max(int((each.energies < cut).sum()) for each in states) + 3, fewest)
        bands = np.array([each.energies[:count] for each in states])
        bands = bands if self._flux else bands + self._inertia * k[:, None] ** 2
        return Bands(k, bands, states, thermal, self.degeneracy * self._spacing / (2 * np.pi), len(self.x))

    def _within_reach(self, edge: Floats, energy: float) -> slice:
        """The nodes that a state up to this energy reaches."""
        depth = np.cumsum(np.sqrt(np.maximum(edge - energy, 0) / self._inertia) * self.weights)
        first, last = depth[np.flatnonzero(edge < energy)[[0, -1]]]
        return slice(*np.searchsorted(depth, [first - _DEPTH, last + _DEPTH]))

    def _round(self, k: float, radius: float, near: slice) -> slice:
        """Of those, the ones round the centre of the orbit of k."""
        drift = self._drift[near]
        start, stop = np.searchsorted(drift, np.clip(k, drift[0], drift[-1]) + np.array([-radius, radius]))
        return slice(near.start + start, near.start + stop)

    def _states(self, potential: Floats, window: slice) -> _States:
        hamiltonian = self._kinetic[window, window] + np.diag(potential[window])
        return _States(window, *linalg.eigh(hamiltonian, check_finite=False, overwrite_a=True, driver="evd"))


@dataclass
class Bands:
    """The `energies` over `k` and the bands, and their `states`: a set for each k, or one without a field.

    A band holds `per_step` carriers per nm for each step of k over which it is full.
    """

    k: Floats
    energies: Floats
    states: list[_States]
    thermal: float
    per_step: float
    nodes: int

    def __post_init__(self) -> None:
        share, weights, fermi = _along_steps(
            self.energies[:-1] / self.thermal, self.energies[1:] / self.thermal
        )
        ends = np.array([1 - share, share])
        left, right = self.per_step * (ends * weights * fermi).sum(axis=-1)
        # Those of each state, and how they change as the energies at the two ends of each step fall.
        self._carriers = np.pad(left, [(0, 1), (0, 0)]) + np.pad(right, [(1, 0), (0, 0)])
        self._gains = (
            self.per_step / self.thermal * (ends[:, None] * ends * weights * fermi * (1 - fermi)).sum(axis=-1)
        )
        if len(self.states) == 1:
            self._carriers = self._carriers.sum(axis=0, keepdims=True)
        self.clouds = np.zeros((*self._carriers.shape, self.nodes))  # |ψ|² times the nodes' weights
        for cloud, (window, _, waves) in zip(self.clouds, self.states, strict=True):
            cloud[:, window] = waves.T[: len(cloud)] ** 2
        self.charge = np.tensordot(self._carriers, self.clouds, 2)

    def response(self) -> Floats:
        if len(self.states) == 1:
            response = self.clouds[0].T * self._gains.sum(axis=(0, 1, 2)) @ self.clouds[0]
        else:
            active = self._gains.sum(axis=(0, 1)) > 1e-12 * self._gains.max()
            ends = np.array([self.clouds[:-1][active], self.clouds[1:][active]])
            weighed = np.einsum("abs,bsx->asx", self._gains[:, :, active], ends)
            response = np.tensordot(ends, weighed, ([0, 1], [0, 1]))
        for carriers, (window, energies, waves) in zip(self._carriers, self.states, strict=True):
            filled = int((carriers > 1e-6 * self._carriers.max()).sum())
            if filled:
                count = min(2 * filled + _EMPTY_STATES, len(energies))
                padded = np.append(carriers[:filled], np.zeros(count - filled))
                response[window, window] += lindhard(energies[:count], waves[:, :count], padded)
        return response

    @property
    def edges(self) -> Floats:
        """The lowest energy of each band, from the parabola through its three lowest values."""
        lowest = np.clip(self.energies.argmin(axis=0), 1, len(self.k) - 2)
        a, b, c = np.take_along_axis(self.energies, lowest + np.array([[-1], [0], [1]]), 0)
        is_inner = b <= np.minimum(a, c)
        return np.where(is_inner, b - (a - c) ** 2 / 8 / np.maximum(a - 2 * b + c, 1e-15), np.minimum(a, c))


def _along_steps(start: Floats, end: Floats) -> tuple[Floats, Floats, Floats]:
    """Gauss's points and weights from 0 to 1 along straight pieces of E / kT, and Fermi's function at each.

    A piece is split where it enters the thermal window, crosses the Fermi level and leaves the window.
    """
    from scipy.special import expit

    rise = (end - start)[..., None]
    crossings = (np.array([-_TAIL, 0, _TAIL]) - start[..., None]) / np.where(abs(rise) > 1e-9, rise, 1e-9)
    cuts = np.sort(np.concatenate([0 * rise, crossings.clip(0, 1), 0 * rise + 1], axis=-1))
    lengths = np.diff(cuts)[..., None]
    share = (cuts[..., :-1, None] + lengths * (_NODES + 1) / 2).reshape(*start.shape, -1)
    return (
        share,
        (lengths * _WEIGHTS / 2).reshape(share.shape),
        expit(-start[..., None] - rise * share),
    )
