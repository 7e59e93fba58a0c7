"""The first cells of a stability diagram, with up to two carriers in each dot.

The energy of each set of numbers is solved at a few *anchors*, with its slope along each axis. Between them
those planes are blended, by the inverse fourth power of the distance. Each new anchor is the point on a
cell's border that is furthest from all others, until one is foretold well. At every point, tunnelling then
mixes the sets of each total, which rounds the cells' corners. Once a dot has three carriers, the mean
field counts its further ones. Each of those raises the other dots by as much as the third did.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import progress
from ...arrays import Floats, Indices, Mask
from ...errors import warn
from ...model import Model, OperatingPoint
from ..common.grid import Grid
from ..common.thermal import Thermal
from .cluster import Cluster
from .configurations import Configurations, hops
from .follower import Follower
from .meshes import model_for_waves
from .trap import Trap
from .walls import lift_by_outline, warn_if_leaning

MOST_IN_A_DOT = 2
_FEWEST_ANCHORS = 3
_MOST_ANCHORS = 20
_TOLERANCE = 0.03  # of the charging energy; the new anchor then takes away most of that
_LEAST_COUPLING = 1e-12  # eV


class FirstCells(NamedTuple):
    """Over the dots and the flat grid: the likeliest `carriers` and the mean `occupations`.

    They are solved where it `is_quantum`. `miss` is that of the last anchor, in charging energies. At a
    temperature there is a sensor's mean `signal` too.
    """

    carriers: Floats
    occupations: Floats
    is_quantum: Mask
    miss: float
    signal: Floats | float = 0.0


class _Anchor(NamedTuple):
    """At a `place` on the axes: the `energies` of all states, their `slopes`, and the `couplings`."""

    place: Floats
    energies: Floats
    slopes: Floats
    couplings: Floats


def first_cells(
    model: Model, grid: Grid, cluster: Cluster, mean_field: Floats, thermal: Thermal | None = None
) -> FirstCells:
    """`mean_field` holds the numbers of the cluster's dots over the flat grid."""
    diagram = _Diagram(model_for_waves(model), grid, cluster, mean_field)
    from_one_each = np.nan_to_num(abs(mean_field - 1).sum(axis=0), nan=np.inf)
    candidates = np.flatnonzero(from_one_each == from_one_each.min())
    index = int(candidates[len(candidates) // 2])
    miss = np.inf
    with progress.step("the first cells"):
        while len(diagram.anchors) < _MOST_ANCHORS:
            miss = diagram.add_anchor(index)
            cells = diagram.ground_states()
            index = diagram.next_anchor(cells)
            is_settled = miss < _TOLERANCE and len(diagram.anchors) >= _FEWEST_ANCHORS
            if is_settled or diagram.distances()[index] == 0:
                return diagram.at_temperature(cells, thermal)._replace(miss=miss if is_settled else 0.0)
    warn(f"the borders of the first cells may be off by {miss:.0%} of a cell. Take narrower ranges.")
    return diagram.at_temperature(cells, thermal)._replace(miss=miss)


class _Diagram:
    def __init__(self, model: Model, grid: Grid, cluster: Cluster, mean_field: Floats) -> None:
        self._model = model
        self._mean_field = mean_field
        self._grid = grid
        self._follower = Follower(cluster, MOST_IN_A_DOT + 1, may_be_large=len(cluster.names) > 1)
        self._states = list(itertools.product(range(MOST_IN_A_DOT + 2), repeat=len(cluster.names)))
        self._numbers = np.array(self._states)
        self._places = np.transpose(grid.coordinates(np.arange(grid.size)))
        self.anchors: list[_Anchor] = []

    def add_anchor(self, index: int) -> float:
        """Solve a point. Returns how far the others missed its lowest states, in charging energies."""
        grid = self._grid
        problem = grid.problem(self._model)
        point = OperatingPoint(self._model.discrete, problem, grid.voltages(index), field=grid.field)
        configurations, trap = self._follower.read(point, self._solve)
        solved = [configurations[state] for state in self._states]
        energies = np.array([each.energy for each in solved])
        densities = np.array([each.density for each in solved])
        slopes = densities @ np.transpose(
            [trap.landscape.slope(axis, trap.lattice.points) for axis in grid.directions]
        )

        lowest = np.argsort(energies)[:3]
        ground = self._states[lowest[0]]
        if 0 < max(ground) <= MOST_IN_A_DOT:
            lift = lift_by_outline(trap, densities[lowest[0]], 0.0)
            warn_if_leaning(trap, f"the state {ground}", lift, sum(ground))
        miss = np.inf
        if self.anchors:
            foretold = self._blended(self._places[[index]])[0][0]
            miss = np.ptp((foretold - energies)[lowest]) / self._charging_energy(energies)
        self.anchors.append(_Anchor(self._places[index], energies, slopes, configurations.couplings))
        return float(miss)

    def _solve(self, trap: Trap) -> tuple[Configurations, Floats]:
        configurations = Configurations(trap, is_rough=True)
        return configurations, configurations[(MOST_IN_A_DOT,) * self._numbers.shape[1]].density

    def _charging_energy(self, energies: Floats) -> float:
        """That of the dot which is easiest to fill."""
        totals = self._numbers.sum(axis=1)
        single = np.flatnonzero(totals == 1)[energies[totals == 1].argmin()]
        return float(energies[self._states.index(tuple(2 * self._numbers[single]))] - 2 * energies[single])

    def _distances_to_each(self, places: Floats) -> Floats:
        """From each anchor, in eV: a step counts by how far it moves the levels."""
        scales = abs(self.anchors[0].slopes[self._numbers.sum(axis=1) == 1]).max(axis=0)
        return np.array([np.linalg.norm((places - anchor.place) * scales, axis=1) for anchor in self.anchors])

    def distances(self) -> Floats:
        """From each point of the grid to the nearest anchor."""
        return self._distances_to_each(self._places).min(axis=0)

    def _blended(self, places: Floats) -> tuple[Floats, Floats]:
        """The energies of all states at each place, and the couplings, which are blended as logarithms."""
        weights = 1 / np.maximum(self._distances_to_each(places), 1e-12) ** 4
        weights /= weights.sum(axis=0)
        energies = np.zeros((len(places), len(self._states)))
        for weight, anchor in zip(weights, self.anchors, strict=True):
            energies += weight[:, None] * (anchor.energies + (places - anchor.place) @ anchor.slopes.T)
        logarithms = np.log(np.maximum([anchor.couplings for anchor in self.anchors], _LEAST_COUPLING))
        return energies, np.exp(np.tensordot(weights, logarithms, (0, 0)))

    def _eigenstates(self) -> Iterator[tuple[Indices, Floats, Floats]]:
        """For each total: its states, and at each point the levels and the mixtures that tunnelling gives."""
        energies, couplings = self._blended(self._places)
        energies = energies + self._raised_by_further_carriers(energies)
        totals = self._numbers.sum(axis=1)
        for total in range(totals.max() + 1):
            members = np.flatnonzero(totals == total)
            matrices = hops([self._states[member] for member in members], couplings)
            matrices += energies[:, members, None] * np.eye(len(members))
            yield members, *np.linalg.eigh(matrices)

    def at_temperature(self, cells: FirstCells, thermal: Thermal | None) -> FirstCells:
        """The mean field's further carriers come in sharp steps."""
        if thermal is None:
            return cells
        levels = np.zeros((len(self._places), len(self._states)))
        shares = []
        for members, own_levels, mixtures in self._eigenstates():
            levels[:, members] = own_levels
            shares.append((members, mixtures**2))
        weights = thermal.weights(levels)
        for members, own_shares in shares:
            weights[:, members] = np.einsum("psk,pk->ps", own_shares, weights[:, members])
        further = np.nan_to_num(np.maximum(cells.carriers - MOST_IN_A_DOT - 1, 0)).T
        voltages = self._grid.voltages(np.arange(self._grid.size))
        means = thermal.means(weights, self._numbers + further[:, None], voltages).T
        return cells._replace(occupations=means[:-1], signal=means[-1])

    def ground_states(self) -> FirstCells:
        lowest = np.full(len(self._places), np.inf)
        probabilities = np.zeros((len(self._places), len(self._states)))
        for members, levels, mixtures in self._eigenstates():
            is_lower = levels[:, 0] < lowest
            lowest[is_lower] = levels[is_lower, 0]
            probabilities[is_lower] = 0
            probabilities[np.ix_(is_lower, members)] = mixtures[is_lower, :, 0] ** 2
        carriers = self._numbers[probabilities.argmax(axis=1)].T
        is_quantum = carriers.max(axis=0) <= MOST_IN_A_DOT
        carriers = np.where(is_quantum, carriers, np.maximum(carriers, self._mean_field))
        occupations = np.where(is_quantum, (probabilities @ self._numbers).T, carriers)
        return FirstCells(carriers, occupations, is_quantum, np.inf)

    def _raised_by_further_carriers(self, energies: Floats) -> Floats:
        """What the mean field's carriers beyond the third of each dot add to the energies of all states."""
        third = MOST_IN_A_DOT + 1
        dots = len(self._mean_field)
        by_numbers = energies.reshape(-1, *[third + 1] * dots)
        raised = np.zeros(by_numbers.shape)
        for dot, numbers in enumerate(self._mean_field):
            cost_of_third = np.diff(by_numbers.take([third - 1, third], axis=1 + dot), axis=1 + dot)
            while_others_are_empty = cost_of_third[(slice(None), *[slice(1)] * dots)]
            further = np.nan_to_num(np.maximum(numbers - third, 0)).reshape(-1, *[1] * dots)
            raised += further * (cost_of_third - while_others_are_empty)
        return raised.reshape(energies.shape)

    def next_anchor(self, cells: FirstCells) -> int:
        """The furthest point on a border of the first cells. If there is none, one may hide in any corner."""
        from scipy.ndimage import morphological_gradient

        each_dot = cells.carriers.reshape(-1, *self._grid.shape)
        is_on_border = np.any([morphological_gradient(numbers, size=3) for numbers in each_dot], axis=0)
        candidates = np.flatnonzero(is_on_border.ravel() & cells.is_quantum)
        if not len(candidates):
            candidates = np.array(sorted(self._grid.landmarks(0)))
        return int(candidates[self.distances()[candidates].argmax()])
