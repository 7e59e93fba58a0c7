"""The bound states of a carrier in a plane, between hard walls.

    [(−iħ∇ + eA)² / 2m + V(x, y)] ψ = E ψ,     A = (−B y, 0)

That is for an electron, with B along +z. A hole has the states of an electron in the opposite field.

It is solved on a square lattice, where a hop is −t = −ħ² / 2ma², with Peierls' phase. A wall at the share θ
of the way to a neighbour adds t (1/θ − 1) to a site, which keeps the error of second order for any outline. A
coarse lattice round the wells first finds where the states lie, and a fine one then covers only that.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats, Mask
from ..constants import FLUX_PHASE, KINETIC
from .wells import Survey, largest_wavenumber, round_wells, weyl_energy

_COARSE = 4000  # sites, for up to ten states
_FINE = 25_000  # sites, for up to ten states
_MOST = 60_000  # sites, for up to ten states
_COARSEST = 0.35  # radians of the fastest wave from one site of the fine lattice to the next
_TAIL = 1e-4  # of a state's largest amplitude, below which it is cut off


class BoundStates(NamedTuple):
    """Rising `energies`, and `waves` over the state, `x` and `y`, normalised in 1/nm.

    They were sought in the `region`, which is all of the outline unless that is far wider than they are.
    """

    energies: Floats
    x: Floats
    y: Floats
    waves: Floats
    region: BaseGeometry


def bound_states(
    energy: Callable[[Floats], Floats],
    outline: BaseGeometry,
    mass: float | Floats,
    count: int,
    field: float = 0,
    survey: Survey | None = None,
) -> BoundStates:
    """The lowest states of an electron.

    Args:
        energy: the potential energy (eV) at rows of (x, y), in nm.
        outline: where the hard walls stand, in nm.
        mass: in electron masses: one, or two for x and y.
        count: how many states.
        field: in T, along +z.
        survey: the same potential on points that miss no well. By default those are evenly spread.
    """
    masses = np.broadcast_to(mass, 2)
    survey = survey or even_survey(energy, outline)
    site_area = _largest_site(survey, masses, count, field)
    scale = max(count / 10, 1)
    _, x, y, waves, region = rough_states(energy, outline, masses, count, field, survey)
    seen = (abs(waves) > _TAIL * abs(waves).max(axis=(1, 2), keepdims=True)).any(axis=0)
    xs = x[seen.any(axis=1)]
    ys = y[seen.any(axis=0)]
    margin = 2 * (x[1] - x[0])
    window = region & shapely.box(xs[0] - margin, ys[0] - margin, xs[-1] + margin, ys[-1] + margin)
    sites = max(_FINE * scale, window.area / site_area)
    return _on_lattice(energy, window, masses, count, field, sites)._replace(region=region)


def rough_states(
    energy: Callable[[Floats], Floats],
    outline: BaseGeometry,
    masses: Floats,
    count: int,
    field: float,
    survey: Survey,
) -> BoundStates:
    """Those on a coarse lattice round the wells, which show where they lie. See `bound_states`."""
    scale = max(count / 10, 1)
    largest_area = _MOST * scale * _largest_site(survey, masses, count, field)
    region = round_wells(survey, outline, weyl_energy(survey, np.sqrt(masses.prod()), count), largest_area)
    return _on_lattice(energy, region, masses, count, field, _COARSE * scale)


def _largest_site(survey: Survey, masses: Floats, count: int, field: float) -> float:
    """The area (nm²) of a site of the fine lattice, at most."""
    highest = weyl_energy(survey, np.sqrt(masses.prod()), count)
    return (_COARSEST / largest_wavenumber(survey, highest, masses.max(), field)) ** 2


def lift_by_walls(
    states: BoundStates,
    energy: Callable[[Floats], Floats],
    mass: float | Floats,
    is_counted: Callable[[Floats], Mask],
) -> Floats:
    """About how much (eV) each level would fall without those walls whose points `is_counted` picks.

    Under a barrier ψ decays as exp(−κ x), and a wall there lifts a level by ħ²/2m ∮ |∇ψ|² / 2κ ds.
    """
    inertias = KINETIC / np.broadcast_to(mass, 2)
    spacing = states.x[1] - states.x[0]
    slowest_decay = 1 / np.sqrt(states.region.area)
    inside = (states.waves != 0).any(axis=0)
    lifts = np.zeros(len(states.energies))
    for step in (1, 0), (-1, 0), (0, 1), (0, -1):
        inertia = np.abs(step) @ inertias
        i, j = np.nonzero(inside & ~np.roll(inside, np.negative(step), axis=(0, 1)))
        points = np.column_stack([states.x[i], states.y[j]])
        slopes = (abs(states.waves[:, i - step[0], j - step[1]]) - abs(states.waves[:, i, j])) / spacing
        barriers = energy(points) - states.energies[:, None]
        decays = np.maximum(np.sqrt(np.maximum(barriers, 0) / inertia), slowest_decay)
        lifts += inertia * spacing * (slopes**2 / (2 * decays)) @ is_counted(points)
    return lifts


def lattice_errors(states: BoundStates, mass: float | Floats) -> Floats:
    """About how much (eV) each level is too low. A hop of length a lacks ħ²/2m a² k⁴ / 12 of the energy."""
    inertias = KINETIC / np.broadcast_to(mass, 2)
    inside = (states.waves != 0).any(axis=0)
    errors = np.zeros(len(states.energies))
    for axis, inertia in enumerate(inertias):
        is_clear_of_walls = inside & np.roll(inside, 1, axis) & np.roll(inside, -1, axis)
        bends = np.roll(states.waves, 1, axis + 1) + np.roll(states.waves, -1, axis + 1) - 2 * states.waves
        errors += inertia / 12 * (abs(bends[:, is_clear_of_walls]) ** 2).sum(axis=1)
    return errors


def even_survey(energy: Callable[[Floats], Floats], outline: BaseGeometry) -> Survey:
    spacing = np.sqrt(outline.area / _COARSE)
    left, front, right, back = outline.bounds
    points = np.mgrid[left:right:spacing, front:back:spacing].reshape(2, -1).T
    points = points[shapely.contains_xy(outline, *points.T)]
    return Survey(points, np.full(len(points), spacing**2), energy(points))


def _on_lattice(
    energy: Callable[[Floats], Floats],
    outline: BaseGeometry,
    masses: Floats,
    count: int,
    field: float,
    sites: float,
) -> BoundStates:
    from scipy.sparse.linalg import eigsh

    spacing = np.sqrt(outline.area / sites)
    left, front, right, back = outline.bounds
    x, y = (
        np.arange(low - spacing / 2, high + spacing, spacing) for low, high in [(left, right), (front, back)]
    )
    inside = shapely.contains_xy(outline, x[:, None], y)
    i, j = np.nonzero(inside)
    numbers = np.cumsum(inside).reshape(inside.shape) - 1
    points = np.column_stack([x[i], y[j]])

    hops_along = KINETIC / (masses * spacing**2)
    potential = energy(points)
    hamiltonian = sparse.diags_array(2 * hops_along.sum() + potential)
    for step in np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
        hop = abs(step) @ hops_along
        joined = inside[i + step[0], j + step[1]]
        rows = np.flatnonzero(joined)
        columns = numbers[i + step[0], j + step[1]][joined]
        phases = FLUX_PHASE * field * spacing * step[0] * (y[j] - y.mean())[joined]
        hops = -hop * (np.exp(-1j * phases) if field else np.ones(len(rows)))
        walls = np.zeros(len(points))
        walls[~joined] = hop * (1 / share_inside(outline, points[~joined], spacing * step) - 1)
        hamiltonian = (
            hamiltonian
            + sparse.diags_array(walls)
            + sparse.coo_array((hops, (rows, columns)), hamiltonian.shape)
        )

    start = np.random.default_rng(0).random(len(points))
    energies, vectors = eigsh(hamiltonian.tocsc(), count, sigma=potential.min(), v0=start)
    vectors = vectors[:, np.argsort(energies)].T
    peaks = vectors[np.arange(count), abs(vectors).argmax(axis=1), None]
    waves = np.zeros((count, *inside.shape), dtype=vectors.dtype)
    waves[:, inside] = vectors * abs(peaks) / peaks / spacing
    return BoundStates(np.sort(energies), x, y, waves, outline)


def share_inside(outline: BaseGeometry, points: Floats, step: Floats) -> Floats:
    """Of a step from each point that leaves the outline, by bisection."""
    share = np.full(len(points), 0.5)
    for halving in range(2, 12):
        is_inside = shapely.contains_xy(outline, *(points + share[:, None] * step).T)
        share += np.where(is_inside, 1, -1) / 2**halving
    return share
