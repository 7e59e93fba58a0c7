"""Schrödinger's equation on a square lattice, to fourth order in its spacing a.

Energies are in units of t = ħ² / 2ma². A site hops by −2/3 to its four nearest neighbours and by −1/6 to the
next four, which makes the lattice's error the same in all directions: its kinetic energy is f − f²/12 + …
for a true one of f. As in Numerov's method, the energy on each site makes up for that,

    (H − E)ᵢᵢ = 10/3 − F(fᵢ) + b²/12,     F(f) = f / (1 + f/12 + f²/288),     fᵢ = (E − Vᵢ) / t.

The field enters by Peierls's phases, with b = qBa²/ħ. The term in b² arises since the two components of the
momentum do not commute. The matrix is Hermitian, so the scattering matrix is unitary on any lattice.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Indices, Sparse

STEPS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])
_WEIGHTS = np.repeat([2 / 3, 1 / 6], 4)
_HIGHEST_BARRIER = 12  # t; a wave falls to 4 % in one step of it
ON_WALL = 1e-3  # spacings; a site that is nearer to a wall is left out


class Links(NamedTuple):
    """Each leads from the site numbered `start` to that numbered `end`, with a positive `weight`."""

    start: Indices
    end: Indices
    weight: Floats


def links_between(sites: Indices, others: Indices) -> Links:
    """From each of some `sites` to its neighbours among the `others`. Both are rows of whole numbers."""
    corner = others.min(axis=0, initial=0) - 1
    numbers = np.full(others.max(axis=0, initial=0) + 2 - corner, -1)
    numbers[tuple((others - corner).T)] = np.arange(len(others))
    neighbours = (sites[:, None] + STEPS - corner).clip(0, np.subtract(numbers.shape, 1))
    ends = numbers[neighbours[..., 0], neighbours[..., 1]]
    start, step = np.nonzero(ends >= 0)
    return Links(start, ends[start, step], _WEIGHTS[step])


def hopping(links: Links, phases: Floats, shape: tuple[int, int]) -> Sparse:
    """⟨end| H |start⟩, where each link has the phase (q/ħ) ∫ A · dl."""
    return sparse.csr_array((-links.weight * np.exp(1j * phases), (links.end, links.start)), shape=shape)


def wall_energy(sites: Indices, clearance_at: Callable[[Indices], Floats]) -> Floats:
    """What hard walls add on the sites beside them, wherever between two sites they stand.

    `clearance_at` gives the distance from sites to the nearest wall, which is negative beyond it. A wave
    that vanishes a share θ along a link would have the value ψ (1 − 1/θ) at the link's end.
    """
    own = clearance_at(sites)[:, None]
    beyond = np.minimum(clearance_at(sites[:, None] + STEPS), 0)
    return (-beyond / own) @ _WEIGHTS


def on_site(kinetic_energy: Floats, flux: float) -> Floats:
    """(H − E)ᵢᵢ away from walls, for the local `kinetic_energy` f and the `flux` b."""
    f = np.maximum(kinetic_energy, -_HIGHEST_BARRIER)
    return _WEIGHTS.sum() - f / _denominator(f) + flux**2 / 12


def site_weight(kinetic_energy: Floats) -> Floats:
    """dF/df. It turns the square of an amplitude on the lattice into the probability there."""
    f = np.maximum(kinetic_energy, -_HIGHEST_BARRIER)
    return (1 - f**2 / 288) / _denominator(f) ** 2 * (kinetic_energy > -_HIGHEST_BARRIER)


def _denominator(f: Floats) -> Floats:
    return 1 + f / 12 + f**2 / 288
