"""Traps along a map, each made from the one before for as long as that will do."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import shapely

from ...arrays import Floats
from ...model import OperatingPoint
from ...problem.superposition import Superposition
from ...quantum.few.nearby_pairs import NearbyPairs, density_of
from ...quantum.few.window import holds
from .cluster import Cluster
from .landscape import DotLandscape
from .trap import Trap, trap_for

T = TypeVar("T")

_KEPT = 3  # traps, since a map runs to and fro
_SAME_SCREENING = 0.03


class Follower:
    """Reads a `cluster` at one point after another, for a `number` of carriers and `count` multiplets."""

    def __init__(self, cluster: Cluster, number: int, count: int = 1, may_be_large: bool = False) -> None:
        self._cluster = cluster
        self._size = number, count, may_be_large
        self._states: Superposition | None = None
        self._kept: list[_Reuse] = []  # the latest first

    def landscape(self, point: OperatingPoint) -> DotLandscape:
        problem = self._cluster.emptied(point.problem)
        if problem is point.problem and point.known is not None:
            return DotLandscape(self._cluster, point)
        if self._states is None or not self._states.problem.is_same_as(problem):
            self._states = Superposition(problem, point.start and point.start.partition)
        known = self._states.settle(point.voltages)
        return DotLandscape(
            self._cluster, dataclasses.replace(point, problem=problem, start=None, known=known)
        )

    def read(self, point: OperatingPoint, solve: Callable[[Trap], tuple[T, Floats]]) -> tuple[T, Trap]:
        """What `solve` makes of the trap at a point. It also gives the density that the lattice must hold."""
        landscape = self.landscape(point)
        for reuse in [each for each in self._kept if each.has_same_interaction(landscape)]:
            self._kept.remove(reuse)
            self._kept.insert(0, reuse)
            trap = reuse.trap.in_landscape(landscape)
            answer, density = solve(trap)
            if reuse.holds(landscape.field, density):
                return answer, trap
        trap = trap_for(landscape, *self._size)
        self._kept = [_Reuse(trap), *self._kept][:_KEPT]
        return solve(trap)[0], trap

    def exchange(self, trap: Trap) -> tuple[tuple[float, Sequence[Floats]], Floats]:
        """A `solve` for two carriers, which draws on all that the trap's lattice has had before.

        Its answer is J, with Ψ of the singlet and of the triplet.
        """
        reuse = self._kept[0]
        field = trap.landscape.field
        if field not in reuse.pairs:
            reuse.pairs = {field: NearbyPairs(trap.hamiltonian)}
        value, waves = reuse.pairs[field].exchange(trap.hamiltonian)
        return (value, waves), density_of(waves[0]) + density_of(waves[1])


def follower_at(point: OperatingPoint, cluster: Cluster, number: int, may_be_large: bool = False) -> Follower:
    """Along a map it is kept, and at one point several quantities share it."""
    memory = point.shared if point.memory is None else point.memory
    key = f"follower of {number} in {cluster.names}, {may_be_large=}"
    if key not in memory:
        memory[key] = Follower(cluster, number, may_be_large=may_be_large)
    return memory[key]


class _Reuse:
    """Says whether the lattice and the interaction of a `trap` will do for another landscape.

    `pairs` holds what has been solved on it, under the latest field.
    """

    def __init__(self, trap: Trap) -> None:
        self.trap = trap
        self.pairs: dict[float, NearbyPairs] = {}
        lattice = trap.lattice
        walls = trap.landscape.cluster.outline.boundary
        is_at_wall = shapely.dwithin(walls, shapely.points(lattice.points), lattice.spacing.max())
        self._is_on_cut = lattice.is_last.any(axis=0) & ~is_at_wall
        self._screening = self._screening_by_gas(trap.landscape)

    def has_same_interaction(self, landscape: DotLandscape) -> bool:
        change = abs(self._screening_by_gas(landscape) - self._screening)
        on_gases = {each.point.problem.ildos_map.field for each in (landscape, self.trap.landscape)}
        return len(on_gases) == 1 and change <= _SAME_SCREENING * self._screening

    def holds(self, field: float, density: Floats) -> bool:
        return holds(self.trap.lattice, field, density, density[self._is_on_cut])

    def _screening_by_gas(self, landscape: DotLandscape) -> float:
        """A filled area A at a distance r draws an image that goes as A / r³."""
        middle = self.trap.lattice.points.mean(axis=0)
        depth = landscape.point.device.geometry.depth
        total = 0.0
        for gas in landscape.gases.values():
            distances = np.hypot(np.linalg.norm(gas.points - middle, axis=1), depth)
            total += (gas.sheet.weights / distances**3)[gas.density != 0].sum()
        return total
