"""The charging energies, levels and lever arms of dots that hold a few carriers.

They are differences of the energies of whole numbers. A dot's level is the mean of what its last carrier and
its next one cost, so that it is zero in the middle of a cell. An empty dot's is what its first costs.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...device.parts.lookup import field_on_gases
from ...model import Model, OperatingPoint
from ...quantum.few.levels import MOST_CARRIERS
from .cluster import cluster_of_first
from .configurations import Configuration, Configurations
from .landscape import DotLandscape
from .trap import trap_for
from .walls import lift_by_outline, warn_if_leaning

_MOST_HELD = MOST_CARRIERS - 1  # since one more must be solved too


class QuantumCharging(NamedTuple):
    """For some `dots`: their `carriers`, `energies` and `levels` (eV), and `arms` over all gates."""

    dots: list[int]
    carriers: Indices
    energies: Floats
    levels: Floats
    arms: Floats


def quantum_charging(
    model: Model, voltages: Floats, field: float | None, mean_field: Floats, is_fixed: Mask
) -> QuantumCharging | None:
    """That of the dots with a few carriers, if any has. They all hold the `mean_field` numbers so far."""
    limits = np.where(is_fixed, _MOST_HELD, _MOST_HELD - 1)
    few = [dot for dot in np.argsort(mean_field, kind="stable").tolist() if mean_field[dot] <= limits[dot]]
    if not few:
        return None
    cluster = cluster_of_first(model.device, [], few)
    others = mean_field.copy()
    others[cluster.numbers] = 0
    problem = model.discrete.gas_problem(field_on_gases(model.device, field)).closed(others)
    landscape = DotLandscape(cluster, OperatingPoint(model.discrete, problem, voltages, field=field))
    landscape.point.check()
    guess = mean_field[cluster.numbers].round().astype(int)
    trap = trap_for(landscape, max(guess.max() + 2, 2), may_be_large=len(guess) > 1)
    configurations = Configurations(trap)

    def at(numbers: Indices) -> Configuration:
        return configurations[tuple(numbers.tolist())]

    steps = np.eye(len(guess), dtype=int)
    held = _descended(configurations, guess, steps[~is_fixed[cluster.numbers]])
    energies = np.empty(steps.shape)
    levels = []
    densities = []
    for dot, step in enumerate(steps):
        for other, second_step in enumerate(steps):
            low = held - step * (dot == other and held[dot] > 0)
            corners = low + step + second_step, low + step, low + second_step, low
            energies[dot, other] = np.dot([1, -1, -1, 1], [at(each).energy for each in corners])
        more = at(held + step)
        fewer = at(np.maximum(held - step, 0))
        added = 2 if held[dot] else 1
        levels.append((more.energy - fewer.energy) / added)
        densities.append((more.density - fewer.density) / added)
        lift = lift_by_outline(trap, more.density, more.energy - at(held).energy)
        warn_if_leaning(trap, f"the next carrier of {cluster.names[dot]!r}", lift, held.sum() + 1)
    arms = landscape.lever_arms(trap.lattice.points, np.array(densities))
    return QuantumCharging(cluster.numbers, held, energies, np.array(levels), arms)


def _descended(configurations: Configurations, numbers: Indices, steps: Indices) -> Indices:
    """The numbers of least energy that these `steps` lead to, taken up, down or from one dot to another."""
    moves = [*steps, *-steps, *(up - down for up in steps for down in steps)]
    while True:
        near = [numbers, *(numbers + move for move in moves)]
        allowed = [each for each in near if each.min() >= 0 and each.max() <= _MOST_HELD]
        best = min(allowed, key=lambda each: configurations[tuple(each.tolist())].energy)
        if (best == numbers).all():
            return numbers
        numbers = best
