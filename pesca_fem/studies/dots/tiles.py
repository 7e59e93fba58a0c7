"""The ground state at every point of a rectangle of the grid, from solves at a few of them.

The energy of one set of numbers is smooth in the voltages, and between two sets the difference is nearly
linear. So each set is solved at the corners of a tile, and interpolated. Sets are added until none near a
ground state could be lower. A tile is split if it spans many cells, or if solves at its centre disagree with
the interpolation.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...problem.nonlinear import NonlinearProblem
from ...solution.readings import ProbeReader
from ...solver.agreement import Settled
from ...solver.linear_step import dot_responses
from ...solver.problem import Accuracy
from ..common.grid import Grid
from ..common.thermal import Thermal
from .candidates import promising_changes

Numbers: TypeAlias = tuple[int, ...]
Point: TypeAlias = tuple[int, int]

_WIDEST = 2.5  # carriers by which an open dot may change across a tile
_ENERGY_ERROR = 0.005  # of the least charging energy
_READING_ERROR = 0.002  # of a sensor's reading
_LEAST_CURVATURE = 1e-5  # eV; an empty dot is given this, which is below any real charging energy


class Tile(NamedTuple):
    """The grid's points from `first` to `last`, both included."""

    first: Point
    last: Point

    @property
    def corners(self) -> list[Point]:
        return [(i, j) for i in (self.first[0], self.last[0]) for j in (self.first[1], self.last[1])]

    @property
    def centre(self) -> Point:
        return (self.first[0] + self.last[0]) // 2, (self.first[1] + self.last[1]) // 2

    @property
    def points(self) -> Indices:
        return np.argwhere(np.ones(np.subtract(self.last, self.first) + 1)) + self.first

    def quarters(self) -> list["Tile"]:
        """They share their borders. A side of only two points is not split."""
        sides = [
            [(a, b)] if b - a < 2 else [(a, m), (m, b)]
            for a, m, b in zip(self.first, self.centre, self.last, strict=True)
        ]
        return [Tile((a, c), (b, d)) for (a, b), (c, d) in itertools.product(*sides)]


class _Solved(NamedTuple):
    """One set of numbers at one point: its energy, dE/dN, and each sensor's density and potential."""

    energy: Any  # a number, or over a tile an array
    levels: Floats
    readings: Floats


class Found(NamedTuple):
    """With a row for each point: the ground state's `numbers` and `readings`, and the thermal `means`."""

    numbers: Floats
    readings: Floats
    means: Floats | float


def flat_indices(grid: Grid, points: Indices) -> Indices:
    return np.ravel_multi_index(tuple(points.T[: len(grid.shape)]), grid.shape)


@dataclass
class GroundStates:
    """Those of the dots that are `counted`. The others stay open, and `sensors` are read too.

    At a temperature, `thermal` gives the means over the states.
    """

    problem: NonlinearProblem
    grid: Grid
    counted: Mask
    sensors: Sequence[ProbeReader]
    thermal: Thermal | None = None
    _open: dict[Point, Settled] = field(default_factory=dict)
    _solved: dict[tuple[Point, Numbers], _Solved] = field(default_factory=dict)

    def fill(self, tile: Tile) -> Iterator[tuple[Indices, Found]]:
        """Yield points of the tile with what is found there, until all are covered."""
        parts = tile.quarters()
        numbers = np.array([self._open_numbers(point) for point in tile.corners])
        if len(parts) == 1 or np.ptp(numbers, axis=0).max() <= _WIDEST:
            found, is_accurate = self._interpolated(tile, {*map(tuple, numbers.round().astype(int).tolist())})
            if is_accurate or len(parts) == 1:
                yield tile.points, found
                return
        for part in parts:
            yield from self.fill(part)

    def forget_partitions(self) -> None:
        """They take much memory, and neighbouring tiles share only a few."""
        self._open = dict(list(self._open.items())[-8:])

    def _interpolated(self, tile: Tile, candidates: set[Numbers]) -> tuple[Found, bool]:
        """What is found at each point, and whether the centre confirms that."""
        reach = self.thermal.reach if self.thermal else 0.0
        known: dict[Numbers, _Solved] = {}  # each with an entry for every point
        curvatures: dict[Numbers, Floats] = {}  # of those that are a ground state somewhere
        while candidates:
            for numbers in sorted(candidates):
                known[numbers] = self._over_tile(tile, numbers)
            states = list(known)
            lowest = np.argmin([each.energy for each in known.values()], axis=0)

            candidates = set()
            for index in np.unique(lowest):
                ground = states[index]
                if ground not in curvatures:
                    curvatures[ground] = self._curvature(tile.centre, ground)
                levels = known[ground].levels[lowest == index]
                neighbours = ground + promising_changes(levels, curvatures[ground], np.array(ground), reach)
                candidates |= {*map(tuple, neighbours.tolist())} - set(known)

        readings = np.array([each.readings for each in known.values()])[lowest, np.arange(len(lowest))]
        found = Found(np.array(states)[lowest], readings, self._thermal_means(tile, known))
        return found, self._holds_at_centre(tile, known, curvatures)

    def _thermal_means(self, tile: Tile, known: dict[Numbers, _Solved]) -> Floats | float:
        if self.thermal is None:
            return np.nan
        weights = self.thermal.weights(np.transpose([each.energy for each in known.values()]))
        voltages = self.grid.voltages(flat_indices(self.grid, tile.points))
        return self.thermal.means(weights, np.array([list(known)], dtype=float), voltages)

    def _over_tile(self, tile: Tile, numbers: Numbers) -> _Solved:
        """One state at every point of a tile, interpolated from its corners."""
        weights = self._weights(tile)
        at_corners = [self._solve(point, numbers) for point in tile.corners]
        return _Solved(
            *(np.tensordot(weights, np.array(values), 1) for values in zip(*at_corners, strict=True))
        )

    def _holds_at_centre(
        self, tile: Tile, known: dict[Numbers, _Solved], curvatures: dict[Numbers, Floats]
    ) -> bool:
        """Whether solves of the ground states there agree with the interpolation."""
        centre = (tile.points == tile.centre).all(axis=1).argmax()
        energy_misses = []
        for ground in curvatures:
            solved = self._solve(tile.centre, ground)
            energies, _, readings = known[ground]
            energy_misses.append(solved.energy - energies[centre])
            allowed = _READING_ERROR * abs(readings).max(axis=0) + 1e-9
            if (abs(solved.readings - readings[centre]) > allowed).any():
                return False
        charging_energies = np.concatenate([each.diagonal() for each in curvatures.values()])
        least_charging_energy = charging_energies[charging_energies > _LEAST_CURVATURE].min(initial=1)
        return bool(np.ptp(energy_misses) <= _ENERGY_ERROR * least_charging_energy)

    def _weights(self, tile: Tile) -> Floats:
        """Those of the corners at each point, bilinear in the voltages."""
        axes = [*self.grid.axes.values(), np.zeros(1)]
        u, v = (
            (axis[along] - axis[first]) / (axis[last] - axis[first] or 1)
            for axis, along, first, last in zip(axes, tile.points.T, *tile, strict=False)
        )
        return np.column_stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])

    def _voltages(self, point: Point) -> Floats:
        return self.grid.voltages(np.ravel_multi_index(point[: len(self.grid.shape)], self.grid.shape))

    def _opened(self, point: Point) -> Settled:
        if point not in self._open:
            voltages = self._voltages(point)
            nearest = min(self._open, key=lambda other: abs(np.subtract(other, point)).sum(), default=None)
            self._open[point] = (
                self.problem.settle(voltages, self._open[nearest].solved)
                if nearest
                else self.problem.settle_afresh(voltages)
            )
        return self._open[point]

    def _open_numbers(self, point: Point) -> Floats:
        return np.maximum(self.problem.dot_carriers(self._opened(point).state)[self.counted], 0)

    def _settle(self, point: Point, numbers: Numbers) -> tuple[NonlinearProblem, Settled]:
        carriers = np.full(len(self.counted), np.nan)
        carriers[self.counted] = numbers
        closed = self.problem.closed(carriers)
        opened = self._opened(point)
        settled = closed.settle(self._voltages(point), opened.solved)
        readings = [sensor.read(*closed.readings(settled)) for sensor in self.sensors]
        levels = -(closed.dot_signs * closed.dot_shifts(settled))[self.counted]
        self._solved[point, numbers] = _Solved(
            closed.energy(settled, opened), levels, np.reshape(readings, (-1, 2))
        )
        return closed, settled

    def _solve(self, point: Point, numbers: Numbers) -> _Solved:
        if (point, numbers) not in self._solved:
            self._settle(point, numbers)
        return self._solved[point, numbers]

    def _curvature(self, point: Point, numbers: Numbers) -> Floats:
        """∂²E/∂N², the inverse of the filled dots' capacitance matrix."""
        closed, settled = self._settle(point, numbers)
        curvature = _LEAST_CURVATURE * np.eye(len(numbers))
        loads = settled.loads
        if loads.dots is None:
            return curvature
        conditions = closed.curves.conditions(settled.solved)
        _, capacitance = dot_responses(
            closed.backend, conditions, loads.dots, len(loads.coefficients), Accuracy.ROUGH
        )
        signs = closed.dot_signs[closed.filled_dots]
        is_filled = ~closed.is_empty[self.counted]
        per_electron = np.linalg.inv((capacitance + capacitance.T) / 2)
        curvature[np.ix_(is_filled, is_filled)] = per_electron * np.outer(signs, signs)
        return curvature
