"""A dot's number of carriers, as a quantity that changes smoothly and is whole in the middle of a cell.

In the mean field that is the charge of the open dot. Where it is N, the dot's Fermi level with N carriers is
that of the leads. The energy is convex in the charges, so N is then the ground state.

With a few quantum carriers it is N − μ / E_C, where

    μ = [E(N + 1) − E(N − 1)] / 2,     E_C = E(N + 1) + E(N − 1) − 2 E(N).

The cell of an empty dot has no middle, so its place is taken half a cell before the first carrier enters.
"""

from functools import partial

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.parts.lookup import gas_named
from ...device.parts.terminals import carriers_by_dot
from ...errors import InputError
from ...model import Assessment, OperatingPoint, Quantity
from ...problem.adjoint import GasReading
from ...quantum.few.levels import MOST_CARRIERS
from ..common.wishes import Wish
from ..few.cluster import cluster_of
from ..few.configurations import Configuration, Configurations
from ..few.follower import follower_at
from ..few.meshes import model_for_waves
from ..few.trap import Trap
from ..few.walls import lift_by_outline, warn_if_leaning

_TOLERANCE = 0.02  # of a cell
_USUAL_CELL = 0.005  # eV; it continues the charge below zero, so that an empty dot has a slope
_MOST_DOTS = 12


def number_wishes(device: Device, numbers: Floats, fixed: Floats, quantum: bool) -> list[Wish]:
    """For `numbers` in each dot, or NaN. In the mean field, that a dot is empty is part of its closure."""
    is_quantum = quantum & (numbers < MOST_CARRIERS)
    in_mean_field = ~is_quantum & (numbers > 0)
    held = np.fmax(numbers, fixed)
    gases = np.array([gas_named(device, dot.gas).name for dot in device.dots])
    wishes = []
    for dot in np.flatnonzero(is_quantum | in_mean_field).tolist():
        name = device.dots[dot].name
        if is_quantum[dot]:
            together = is_quantum & (gases == gases[dot])
            names = tuple(each.name for each, is_in in zip(device.dots, together, strict=True) if is_in)
            if len(names) > _MOST_DOTS:
                raise InputError(
                    f"quantum takes {_MOST_DOTS} dots at most. Tune fewer at a time, or leave it out."
                )
            cluster_of(device, names, _MOST_DOTS, must_touch=False)
            assess = partial(_assess_cell, names, tuple(numbers[together].astype(int).tolist()), name)
            at = np.where(together, 0, held)
        else:
            assess = partial(_assess_charge, dot)
            at = np.where(in_mean_field, np.nan, held)
        quantity = Quantity(
            f"number in {name}",
            "",
            assess,
            spelling=f"carriers:{name}",
            carriers=carriers_by_dot(device, at),
            dots=[name],
            scale=1.0,
            feels_field=bool(is_quantum[dot]),
            remesh=model_for_waves if is_quantum[dot] else None,
        )
        wishes.append(Wish(quantity, constant=float(numbers[dot]), tolerance=_TOLERANCE))
    return wishes


def _assess_charge(dot: int, point: OperatingPoint) -> Assessment:
    problem, settled, _ = point.state
    gas = gas_named(point.device, point.device.dots[dot].gas).name
    nodes = problem.nodes.index[gas]
    members = problem.dots[dot][nodes]
    sign = problem.dot_signs[dot]
    charge = float(problem.dot_carriers(settled.state)[dot])
    if charge:
        areas = problem.nodes.sheets[gas].weights * members
        return Assessment(charge, point, lambda: GasReading(gas, on_density=sign * areas))

    overdrive = np.where(members, problem.overdrive(settled.shifted_potential)[nodes], -np.inf)
    at_bottom = np.arange(len(nodes)) == overdrive.argmax()
    reading = GasReading(gas, on_potential=sign * at_bottom / _USUAL_CELL)
    return Assessment(float(overdrive.max() / _USUAL_CELL), point, lambda: reading)


def _assess_cell(
    names: tuple[str, ...], numbers: tuple[int, ...], name: str, point: OperatingPoint
) -> Assessment:
    key = f"cell {numbers} of {names}"
    if key not in point.shared:
        point.shared[key] = _solve_cell(names, numbers, point)
    ladders, trap = point.shared[key]
    dot = names.index(name)
    below, middle, above = ladders[dot]
    charging_energy = above.energy + below.energy - 2 * middle.energy
    chemical_potential = (above.energy - below.energy) / 2
    response = (below.density - above.density) / (2 * charging_energy)
    value = max(numbers[dot], 1) - chemical_potential / charging_energy
    return Assessment(float(value), trap.landscape.point, lambda: trap.reading(response))


def _solve_cell(
    names: tuple[str, ...], numbers: tuple[int, ...], point: OperatingPoint
) -> tuple[list[list[Configuration]], Trap]:
    """For each dot, three states that each have one more carrier in it than the last."""

    def solve(trap: Trap) -> tuple[list[list[Configuration]], Floats]:
        configurations = Configurations(trap, is_rough=not point.is_checked)
        ladders = []
        for dot, number in enumerate(numbers):
            own = [max(number, 1) + step for step in (-1, 0, 1)]
            ladders.append([configurations[(*numbers[:dot], each, *numbers[dot + 1 :])] for each in own])
        return ladders, sum((ladder[-1].density for ladder in ladders), np.zeros(len(trap.lattice)))

    cluster = cluster_of(point.device, names, _MOST_DOTS, must_touch=False)
    follower = follower_at(point, cluster, max(*numbers, 1) + 1, may_be_large=len(names) > 1)
    ladders, trap = follower.read(point, solve)
    total = int(np.sum(numbers))
    if point.is_checked and total:
        wanted = ladders[0][min(numbers[0], 1)]
        warn_if_leaning(trap, f"the state {numbers}", lift_by_outline(trap, wanted.density, 0.0), total)
    return ladders, trap
