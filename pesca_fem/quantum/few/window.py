"""Which part of the dots' outlines a lattice must cover, and how fine it must be.

Both follow from rough one-carrier states of each dot by itself. The region holds all that they reach. It is
widened for N carriers that repel each other: in a well of oscillator length l and energy ħω, they stand at
the radius R, with

    (R / l)³ ≈ 0.45 (N − 1) W(l) / ħω.

The spacing a along each axis follows from their mean wave number k there. A Gaussian needs k a ≤ 0.46.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats
from ...constants import FLUX_PHASE, KINETIC
from ..orbitals import BoundStates, rough_states
from ..wells import Survey
from .contact import Kernel
from .lattice import Lattice

_TAIL = 2e-3  # of a state's largest amplitude, below which it is cut off
_REACH = 4.6  # oscillator lengths, at which the first six states have fallen to that
_ROOM = 1.2  # oscillator lengths, by which carriers may move out at no harm
_PHASE_OF_LOWEST = 0.46  # k a
_PHASE_OF_HIGHEST = 1.1
_FEWEST_SITES = 250
# What a lattice that was made for other voltages may come to.
_COARSEST_PHASE = 0.55
_HIGHEST_TAIL = 3e-3


class DotWell(NamedTuple):
    """The `outline` of one dot, and a `survey` of the potential in it."""

    outline: BaseGeometry
    survey: Survey


class Carrier(NamedTuple):
    """Its `masses` along x and y, the `field` (T) that it feels as an electron, and the `kernel` of W."""

    masses: Floats
    field: float
    kernel: Kernel


def lattice_for(
    energy: Callable[[Floats], Floats],
    outline: BaseGeometry,
    wells: Sequence[DotWell],
    carrier: Carrier,
    number: int,
    count: int,
) -> Lattice:
    """For a `number` of carriers in any of the `wells`, which fill the `outline`, and `count` multiplets."""
    orbitals = max(6 if number <= 2 else 10, count)
    reached = []
    spacing = np.full(2, np.inf)
    for well in wells:
        states = rough_states(energy, well.outline, carrier.masses, orbitals, carrier.field, well.survey)
        wavenumbers = _wavenumbers(abs(states.waves), np.full(2, states.x[1] - states.x[0]))
        reached.append(_reached(states, _widening(wavenumbers[0], carrier, number)))
        wavenumbers = _with_gauge(wavenumbers, carrier.field)
        needed = np.minimum(_PHASE_OF_LOWEST / wavenumbers[0], _PHASE_OF_HIGHEST / wavenumbers.max(axis=0))
        spacing = np.minimum(spacing, needed)
    region = shapely.union_all(reached).convex_hull & outline
    sites = region.area / spacing.prod()
    return Lattice.covering(region, spacing * min(1, np.sqrt(sites / _FEWEST_SITES)))


def holds(lattice: Lattice, field: float, density: Floats, on_cut: Floats) -> bool:
    """Whether a lattice is fine enough for a `density`, and wide enough by its values `on_cut` edges."""
    amplitudes = lattice.as_grid(np.sqrt(abs(density))[None])[2]
    phases = _with_gauge(_wavenumbers(amplitudes, lattice.spacing), field) * lattice.spacing
    return bool(phases.max() < _COARSEST_PHASE and on_cut.max(initial=0) < _HIGHEST_TAIL**2 * density.max())


def _wavenumbers(amplitudes: Floats, spacing: Floats) -> Floats:
    """The mean k along x and y, for each of some amplitudes over those two axes."""
    norms = (amplitudes**2).sum(axis=(1, 2))
    squares = [(np.diff(amplitudes, axis=axis) ** 2).sum(axis=(1, 2)) / norms for axis in (1, 2)]
    return np.sqrt(np.transpose(squares)) / spacing


def _with_gauge(wavenumbers: Floats, field: float) -> Floats:
    """In our gauge a state has the further phase e B x y / 2ħ, over the width in x of the first."""
    width = 1 / (2 * wavenumbers[0, 0])
    return np.hypot(wavenumbers, [0, FLUX_PHASE * field * width / 2])


def _widening(wavenumbers: Floats, carrier: Carrier, number: int) -> float:
    """The factor by which the carriers' repulsion widens the region, from the lowest state's k."""
    lengths = 1 / (np.sqrt(2) * wavenumbers)
    quanta = 2 * KINETIC / (carrier.masses * lengths**2)
    repulsion = (carrier.kernel(lengths) / quanta).max()
    radius = np.cbrt(0.45 * max(number - 1, 0) * max(repulsion, 0))
    return float(1 + max(radius - _ROOM, 0) / _REACH)


def _reached(states: BoundStates, widening: float) -> BaseGeometry:
    amplitudes = abs(states.waves)
    is_reached = (amplitudes > _TAIL * amplitudes.max(axis=(1, 2), keepdims=True)).any(axis=0)
    columns, rows = np.nonzero(is_reached)
    points = shapely.multipoints(np.column_stack([states.x[columns], states.y[rows]]))
    hull = points.convex_hull.buffer(2 * (states.x[1] - states.x[0]), quad_segs=2)
    return affinity.scale(hull, widening, widening)
