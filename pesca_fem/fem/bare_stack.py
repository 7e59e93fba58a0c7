"""The potential that charges on a gas make in its own plane, if the layers round it have no pattern.

There the stiffness is K_z ⊗ M + M_z ⊗ L, with L and M the base mesh's stiffness and lumped mass. In the modes
of the vertical problem, K_z φ = μ M_z φ, it falls apart into problems in the plane:

    G = Σ φ(gas)² (L + μ M)⁻¹.

Metal that lies a depth d away changes G only on scales above d. So this G is right on all smaller scales,
whatever the gates are like, and needs only the few modes that matter for those.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import linalg

from ..arrays import Floats, Sparse
from ..solver.direct import factorise
from ..solver.many_loads import ManyLoads
from .extruded import ExtrudedSpace

_RATIO = 3.5  # between the wave numbers at which the modes are made exact


class BareStack:
    """G at the height `gas`, for charges on the nodes of the base mesh.

    `permittivity` is that of each z cell, along z and across. The planes at the heights `held` are grounded.
    It is right for lengths up to `reach` times the `depth`.
    """

    def __init__(
        self,
        space: ExtrudedSpace,
        permittivity: Floats,
        held: Floats,
        gas: float,
        depth: float,
        reach: float = 1,
    ) -> None:
        mass, lateral = space.in_plane(0, np.ones(len(space.mesh.cells)))
        decays, self._weights = _vertical_modes(space, permittivity, held, gas, depth, reach)
        with ThreadPoolExecutor(2) as pool:
            self._modes = list(pool.map(lambda decay: factorise(lateral + decay * mass), decays))

    def energies(self, charges: Sparse) -> Floats:
        """Bᵀ G B, for the columns B of `charges`."""
        green = np.zeros((charges.shape[1],) * 2)
        with ThreadPoolExecutor(2) as pool:
            terms = pool.map(lambda mode: ManyLoads(mode).energies(charges), self._modes)
            for weight, term in zip(self._weights, terms, strict=True):
                green += weight * term
        return green

    def potential(self, charge: Floats) -> Floats:
        """G q, for one charge or for columns of them."""
        return np.tensordot(self._weights, [mode.solve(charge) for mode in self._modes], 1)


def _vertical_modes(
    space: ExtrudedSpace, permittivity: Floats, held: Floats, gas: float, depth: float, reach: float
) -> tuple[Floats, Floats]:
    """μ and φ(gas)² for a few modes, which span the profiles of ripples from the longest scale down."""
    stiffness, mass = space.along_z(permittivity)
    low = held[held < gas].max(initial=-np.inf)
    high = held[held > gas].min(initial=np.inf)
    free = np.flatnonzero((space.heights > low + 1e-5) & (space.heights < high - 1e-5))
    stiffness = stiffness[np.ix_(free, free)]
    mass = np.diag(mass[free])
    heights = space.heights[free]
    distances = abs(heights - gas)
    source = np.eye(len(free))[distances.argmin()]
    finest = 2 / np.sort(distances)[min(1, len(free) - 1)].clip(depth / 100)
    longest = reach * depth
    numbers = np.geomspace(0.5 / longest, finest, int(np.log(2 * finest * longest) / np.log(_RATIO)) + 2)
    profiles = np.array([np.linalg.solve(stiffness + k**2 * mass, source) for k in numbers] + [source])
    basis = linalg.orth((profiles / np.linalg.norm(profiles, axis=1, keepdims=True)).T, 1e-8)
    decays, shapes = linalg.eigh(basis.T @ stiffness @ basis, basis.T @ mass @ basis)
    return np.maximum(decays, 1 / (20 * longest) ** 2), (source @ basis @ shapes) ** 2
