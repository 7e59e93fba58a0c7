"""The states of one carrier in a dot, and whether its gates hold them or only its outline does."""

from collections.abc import Callable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ... import progress
from ...arrays import Floats, Mask
from ...device.parts.gas import masses_of
from ...device.parts.lookup import gas_named
from ...errors import warn
from ...polygons import areas
from ...problem.band_edge import band_edge, gas_ends, survey_of
from ...quantum.orbitals import BoundStates, bound_states, lift_by_walls
from ...quantum.wells import Survey
from ...solution import Solution
from ...solution.nodal_gas import NodalGas
from ...solution.summary import position_text

_MOST_LIFT = 0.01  # of a level's height above the bottom of its well
_RIM_POINTS = 2000
_HAIR = 0.01  # nm


@progress.step("orbitals")
def states_in_dot(
    solution: Solution, number: int, lead: float, count: int, field: float
) -> tuple[BoundStates, float]:
    """The lowest states, and the lowest potential energy (eV) on the walls that hold them.

    It warns of levels that depend on where those walls are. Where the gas itself ends, a hard wall is right.

    Args:
        solution: the state of the device.
        number: that of the dot.
        lead: the voltage of the Fermi level from which energies count.
        count: how many states.
        field: in T, along +z.
    """
    device = solution.device
    dot = device.dots[number]
    keys = gas_named(device, dot.gas)
    gas = solution.nodal.gas(keys.name)
    mass = masses_of(keys)
    outline = device.geometry.dots[dot.name].shape & device.geometry.gases[gas.name].shape
    energy = band_edge(gas, outline, lead)
    survey = survey_of(gas, outline, lead)
    states = bound_states(energy, outline, mass, count, gas.sign * field, survey)

    ends_of_gas = gas_ends(device, gas.name)
    rim = _lowest_on_walls(states.region, ends_of_gas, energy)

    def is_drawn_wall(points: Floats) -> Mask:
        return ~shapely.dwithin(ends_of_gas, shapely.points(points), 1.5 * (states.x[1] - states.x[0]))

    depths = states.energies - survey.potential.min(initial=states.energies[0])
    _warn_of_walls(dot.name, states.energies, rim, lift_by_walls(states, energy, mass, is_drawn_wall), depths)
    _warn_of_far_wells(dot.name, states, rim, survey)
    return states, rim


def on_sheet(states: BoundStates, number: int, gas: NodalGas) -> Floats:
    """The probability of one of the states, shared out over the nodes of its gas."""
    wave = states.waves[number]
    columns, rows = np.nonzero(wave)
    sites = np.column_stack([states.x[columns], states.y[rows]])
    probability = abs(wave[columns, rows]) ** 2
    return probability / probability.sum() @ gas.sheet.interpolation(sites)


def _lowest_on_walls(
    region: BaseGeometry, ends_of_gas: BaseGeometry, energy: Callable[[Floats], Floats]
) -> float:
    walls = shapely.MultiPolygon(areas(region)).boundary - ends_of_gas.buffer(_HAIR)
    points = shapely.get_coordinates(shapely.segmentize(walls, max(2, walls.length / _RIM_POINTS)))
    return float(energy(points).min(initial=np.inf))


def _warn_of_far_wells(dot: str, states: BoundStates, rim: float, survey: Survey) -> None:
    """One lattice cannot span two wells that are micrometres apart."""
    is_left_out = ~shapely.intersects_xy(states.region, *survey.points.T)
    potential = np.where(is_left_out, survey.potential, np.inf)
    if potential.min(initial=np.inf) < states.energies[-1] < rim:
        place = position_text(tuple(survey.points[potential.argmin()]))
        warn(
            f"the outline of the dot {dot!r} holds a second, distant well at {place}, whose levels are left "
            "out. Give the dot a shape round one of the two."
        )


def _warn_of_walls(dot: str, energies: Floats, rim: float, lifts: Floats, depths: Floats) -> None:
    is_lifted = lifts > _MOST_LIFT * depths
    if energies[0] > rim:
        warn(
            f"the gates make no well in the dot {dot!r}: its lowest level lies above the lowest point of its "
            f"outline, {1e3 * rim:.3g} meV. So the outline sets its levels, charging energy and lever arms. "
            "Attract carriers with its plunger, or close its barriers."
        )
    elif energies[-1] > rim:
        warn(
            f"{(energies > rim).sum()} of the {len(energies)} levels of the dot {dot!r} lie above the lowest "
            f"point of its outline, {1e3 * rim:.3g} meV, so the outline holds them and not the gates. "
            "Close its barriers."
        )
    elif is_lifted.any():
        first = int(is_lifted.argmax())
        warn(
            f"the orbital {first} of the dot {dot!r} reaches its outline, which lifts it by about "
            f"{1e3 * lifts[first]:.2g} meV. Widen the outline, or close its barriers."
        )
