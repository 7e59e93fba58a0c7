"""Traps along a map, each made from the one before for as long as that will do."""

import dataclasses
from collections.abc import Callable
from typing import TypeVar

from ...arrays import Floats
from ...model import OperatingPoint
from ...problem.superposition import Superposition
from ...quantum.few.nearby_pairs import NearbyPairs
from .cluster import Cluster
from .landscape import Landscape
from .trap import Reuse, Trap, trap_for

T = TypeVar("T")

_KEPT = 3  # traps, since a map runs to and fro


class Follower:
    """Reads a `cluster` at one point after another, for a `number` of carriers and `count` multiplets."""

    def __init__(self, cluster: Cluster, number: int, count: int = 1, may_be_large: bool = False) -> None:
        self._cluster = cluster
        self._size = number, count, may_be_large
        self._states: Superposition | None = None
        self._kept: list[Reuse] = []  # the latest first
        self._pairs: dict[Reuse, NearbyPairs] = {}

    def landscape(self, point: OperatingPoint) -> Landscape:
        problem = self._cluster.emptied(point.problem)
        if self._states is None or not self._states.problem.is_same_as(problem):
            self._states = Superposition(problem)
        known = self._states.settle(point.voltages)
        return Landscape(self._cluster, dataclasses.replace(point, problem=problem, start=None, known=known))

    def read(self, point: OperatingPoint, solve: Callable[[Trap], tuple[T, Floats]]) -> tuple[T, Trap]:
        """What `solve` makes of the trap at a point. It also gives the density that the lattice must hold."""
        landscape = self.landscape(point)
        for reuse in [each for each in self._kept if each.has_same_interaction(landscape)]:
            self._kept.remove(reuse)
            self._kept.insert(0, reuse)
            trap = reuse.trap.in_landscape(landscape)
            answer, density = solve(trap)
            if reuse.holds(density):
                return answer, trap
        trap = trap_for(landscape, *self._size)
        self._kept = [Reuse(trap), *self._kept][:_KEPT]
        self._pairs = {reuse: pairs for reuse, pairs in self._pairs.items() if reuse in self._kept}
        return solve(trap)[0], trap

    def exchange(self, trap: Trap) -> tuple[float, Floats]:
        """A `solve` for two carriers, which draws on all that the trap's lattice has had before."""
        reuse = self._kept[0]
        if reuse not in self._pairs:
            self._pairs[reuse] = NearbyPairs(trap.hamiltonian)
        return self._pairs[reuse].exchange(trap.hamiltonian)
