"""The voltage at which two charge states of a few carriers have equal energy.

It is found by Newton's method. By Hellmann and Feynman, the slope of their difference is the change of the
density times that of the band edge. A state counts as mixed by tunnelling with the others of its total
number. Two states of the same total are taken unmixed, which gives the middle of their anticrossing.
"""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.parts.lookup import field_on_gases
from ...device.parts.terminals import dot_number, gate_direction
from ...errors import InputError, SolveError
from ...model import Assessment, Model, OperatingPoint
from ...problem.crossing import breakdown_voltage
from ...quantum.few.levels import MOST_CARRIERS
from ...solution import Solution
from ...solver.roots import RootSearch
from .cluster import Cluster, cluster_of_first, own_outline
from .configurations import Configuration, Configurations, Numbers, hops
from .follower import Follower, follower_at
from .meshes import model_for_waves
from .trap import Trap
from .walls import lift_by_outline, warn_if_leaning

_MOST_STEPS = 20
_NEAR = 0.1  # of the level spacing; a step from a gap of this size leaves a hundredth of it
_LEAST_ARM = 1e-5
_LEAST_WEIGHT = 0.25  # of a set of numbers, in the mixed state that stands for it


class QuantumTransition(NamedTuple):
    """The `step` (V) with its `error` and `slope` (eV/V), and the `solution` with the solved `dots` empty."""

    step: float
    error: float
    slope: float
    dots: tuple[str, ...]
    solution: Solution


class _Trial(NamedTuple):
    root: float
    slope: float
    trap: Trap
    states: tuple[Configuration, Configuration]


def quantum_transition(
    model: Model,
    numbers: tuple[Floats, Floats],
    base: Floats,
    direction: Floats,
    start: float,
    field: float | None,
) -> QuantumTransition:
    """Between two sets of `numbers`, for all dots and NaN where open, at `base` + step × `direction` (V)."""
    cluster = _cluster_for(model.device, *numbers)
    before, after = (tuple(each[cluster.numbers].astype(int).tolist()) for each in numbers)
    model = model_for_waves(model)
    in_mean_field = numbers[0].copy()
    in_mean_field[cluster.numbers] = 0
    problem = model.discrete.gas_problem(field_on_gases(model.device, field)).closed(in_mean_field)
    limit = breakdown_voltage(problem, direction, cluster.gas.name)
    follower = Follower(cluster, max(*before, *after), may_be_large=len(before) > 1)

    def point_at(step: float) -> OperatingPoint:
        return OperatingPoint(model.discrete, problem, base + step * direction, field=field)

    search = partial(_search, follower, point_at, direction, limit)
    if max(*before, *after) > 2:
        # The same change among fewer carriers is quick, and leads near.
        shared = np.minimum(before, after)
        start = search(start, tuple(before - shared), tuple(after - shared)).root
    root, slope, trap, states = search(start, before, after)

    for state, each in zip(states, (before, after), strict=True):
        if sum(each):
            warn_if_leaning(trap, f"the state {each}", lift_by_outline(trap, state.density, 0.0), sum(each))
    gap, *variants = (
        _gap(Configurations(each, is_rough=True), before, after) for each in [trap, *trap.variants()]
    )
    error = abs(np.subtract(variants, gap)).sum() + np.hypot(states[0].error, states[1].error)
    solution = follower.landscape(point_at(root)).point.solution
    return QuantumTransition(root, float(error / abs(slope)), slope, cluster.names, solution)


def assess_first_transition(name: str, sweep: str | Sequence[str], point: OperatingPoint) -> Assessment:
    """The voltage at which the first carrier enters a dot, while its neighbours are empty."""
    device = point.device
    dot = dot_number(device, name)
    direction = gate_direction(device, sweep)
    cluster = _with_neighbours(device, dot)
    follower = follower_at(point, cluster, number=1)
    carriers = point.problem.carriers.copy()
    carriers[cluster.numbers] = 0
    problem = point.problem.closed(carriers)
    base = point.voltages * (direction == 0)

    def point_at(step: float) -> OperatingPoint:
        return dataclasses.replace(point, problem=problem, voltages=base + step * direction, known=None)

    start = (point.start or point).voltages @ direction / direction.sum()
    limit = breakdown_voltage(problem, direction, cluster.gas.name)
    after = tuple(int(each == dot) for each in cluster.numbers)
    root, slope, trap, (_, filled) = _search(
        follower, point_at, direction, limit, start, (0,) * len(after), after
    )
    trap.landscape.point.check()
    if point.is_checked:
        warn_if_leaning(trap, f"the first carrier of {name!r}", lift_by_outline(trap, filled.density, 0.0), 1)
    response = -filled.density / slope
    return Assessment(
        root,
        trap.landscape.point,
        lambda: trap.reading(response),
        own_derivatives=lambda: trap.derivatives(response),
    )


def quantum_gap(numbers: tuple[Floats, Floats], point: OperatingPoint) -> Assessment:
    """The energy (eV) of the second of two sets of `numbers` above the first, at a point with open dots."""
    cluster = _cluster_for(point.device, *numbers)
    before, after = (tuple(each[cluster.numbers].astype(int).tolist()) for each in numbers)
    in_mean_field = numbers[0].copy()
    in_mean_field[cluster.numbers] = 0
    follower = follower_at(point, cluster, max(*before, *after), may_be_large=len(before) > 1)
    closed = dataclasses.replace(point, problem=point.problem.closed(in_mean_field))
    configurations, trap = follower.read(closed, partial(_solve_both, before, after))
    trap.landscape.point.check()
    added = configurations[after].density - configurations[before].density
    return Assessment(_gap(configurations, before, after), trap.landscape.point, lambda: trap.reading(added))


def _solve_both(before: Numbers, after: Numbers, trap: Trap) -> tuple[Configurations, Floats]:
    configurations = Configurations(trap)
    return configurations, configurations[before].density + configurations[after].density


def _with_neighbours(device: Device, dot: int) -> Cluster:
    """A wall between two dots would lift their levels."""
    outline = own_outline(device, dot)
    gaps = np.array([outline.distance(own_outline(device, other)) for other in range(len(device.dots))])
    near = [
        other for other in np.argsort(gaps).tolist() if other != dot and gaps[other] < device.geometry.depth
    ]
    return cluster_of_first(device, [dot], near)


def _cluster_for(device: Device, before: Floats, after: Floats) -> Cluster:
    """The dots that change, then those with a few carriers, then the empty ones."""
    most = np.maximum(before, after)
    changing = np.flatnonzero(abs(after - before) > 0).tolist()
    for dot in changing:
        if most[dot] > MOST_CARRIERS:
            raise InputError(
                f"{most[dot]:.0f} carriers in the dot {device.dots[dot].name!r} are above the limit of "
                f"{MOST_CARRIERS} for quantum. Leave that out: the mean field takes any number."
            )
    others = [dot for dot in np.flatnonzero(most <= MOST_CARRIERS).tolist() if dot not in changing]
    return cluster_of_first(device, changing, sorted(others, key=lambda dot: most[dot] == 0))


def _search(
    follower: Follower,
    point_at: Callable[[float], OperatingPoint],
    direction: Floats,
    limit: float,
    step: float,
    before: Numbers,
    after: Numbers,
) -> _Trial:
    search = RootSearch(-limit, limit)
    for _ in range(_MOST_STEPS):
        configurations, trap = follower.read(point_at(step), partial(_solve_both, before, after))
        gap = _gap(configurations, before, after)
        states = configurations[before], configurations[after]
        slope = float(
            (states[1].density - states[0].density) @ trap.landscape.slope(direction, trap.lattice.points)
        )
        if abs(slope) < _LEAST_ARM:
            break
        root = step - gap / slope
        if abs(gap) < _NEAR * trap.hamiltonian.level_spacing:
            return _Trial(root, slope, trap, states)
        search.record(step, gap)
        following = search.next_trial(root)
        if following is None:
            break
        step = following
    raise SolveError(
        f"the two states still differ by {1e3 * gap:.3g} meV at {step:+.3g} V. The swept gates are screened, "
        "or act alike on both. Sweep another gate."
    )


def _gap(configurations: Configurations, before: Numbers, after: Numbers) -> float:
    if sum(before) == sum(after):
        return configurations[after].energy - configurations[before].energy
    ranges = [range(max(2, *pair) + 1) for pair in zip(before, after, strict=True)]
    return _mixed_energy(configurations, after, ranges) - _mixed_energy(configurations, before, ranges)


def _mixed_energy(configurations: Configurations, numbers: Numbers, ranges: list[range]) -> float:
    """The lowest energy of a state in which these `numbers` have a fair share."""
    states = [
        each
        for each in itertools.product(*ranges)
        if sum(each) == sum(numbers) and abs(np.subtract(each, numbers)).sum() <= 2
    ]
    unmixed = np.diag([configurations[each].energy for each in states])
    energies, mixtures = np.linalg.eigh(unmixed + hops(states, configurations.couplings))
    weights = mixtures[states.index(numbers)] ** 2
    return float(energies[weights >= min(_LEAST_WEIGHT, weights.max())][0])
