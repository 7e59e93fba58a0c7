"""Where in a wide outline the lowest states can lie, and how fine a lattice they need.

By Weyl's law, the number of states below an energy E is

    N(E) = (m / 2πħ²) ∫ (E − V)₊ dA.

That gives the energy of the highest wanted state before any is known, and with it the largest wave number.
"""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats
from ..constants import FLUX_PHASE, KINETIC

_SPARE_STATES = 2  # Weyl's law is rough for a few
_FURTHEST = 4  # times the side of the largest area, from the deepest point


class Survey(NamedTuple):
    """The `potential` energy (eV) at `points` (nm) that resolve it. Each stands for one of the `areas`."""

    points: Floats
    areas: Floats
    potential: Floats


def weyl_energy(survey: Survey, mass: float, count: int) -> float:
    """An energy (eV) below which there are surely `count` states, for a `mass` in electron masses."""
    return weyl_level(survey, mass, count + _SPARE_STATES)


def weyl_level(survey: Survey, mass: float, states: float) -> float:
    """The E (eV) at which N(E) is so many `states`. Half a state gives a parabolic well's lowest level."""
    order = np.argsort(survey.potential)
    potential = survey.potential[order]
    states_per_ev = np.cumsum(survey.areas[order]) * mass / (4 * np.pi * KINETIC)
    states_below = np.append(0, np.cumsum(states_per_ev[:-1] * np.diff(potential)))
    last = np.searchsorted(states_below, states) - 1
    return float(potential[last] + (states - states_below[last]) / states_per_ev[last])


def largest_wavenumber(survey: Survey, energy: float, mass: float, field: float) -> float:
    """That of a state at an `energy` (eV), in 1/nm. A `field` (T) adds that of the first Landau level."""
    kinetic_energy = energy - survey.potential.min()
    return float(np.sqrt(kinetic_energy * mass / KINETIC + 2 * FLUX_PHASE * abs(field)))


def round_wells(survey: Survey, outline: BaseGeometry, energy: float, largest_area: float) -> BaseGeometry:
    """The part of an `outline` round its deepest points below an `energy`, up to the `largest_area` (nm²)."""
    if outline.area <= largest_area:
        return outline
    side = np.sqrt(largest_area)
    order = np.argsort(survey.potential)
    deepest = survey.points[order[0]]
    offsets = survey.points[order] - deepest
    is_in_a_well = (survey.potential[order] < energy) & (np.linalg.norm(offsets, axis=1) < _FURTHEST * side)
    is_in_a_well &= np.cumsum(survey.areas[order] * is_in_a_well) < largest_area / 4
    is_in_a_well[0] = True
    pitch = side / 30  # thins out the points, which makes them quick to widen
    wells = shapely.multipoints(deepest + pitch * np.unique((offsets[is_in_a_well] / pitch).round(), axis=0))
    margin = side
    while margin > pitch and (wells.buffer(margin) & outline).area > largest_area:
        margin *= 0.9
    return wells.buffer(margin) & outline
