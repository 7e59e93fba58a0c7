"""The small dense problem on the groups alone. It needs no mesh, so it can be sent to a worker."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Floats, Indices
from ..device import Device
from ..problem import loads as full_loads
from ..problem.ildos_map import IldosMap
from ..problem.loads import WaferChange
from ..problem.nonlinear import NodeSet, NonlinearProblem, Watcher
from ..solver.agreement import Settled
from ..solver.dense import Dense
from ..solver.problem import Loads, NodeConditions, State
from .baseline import CONSTANT, TERMINALS, WAFER


@dataclass
class LatestPartition:
    """That of the last solve. Problems that share one start where any of them left off."""

    pieces: Indices


class GroupEquations(NamedTuple):
    """U = `empty_potential` · coefficients − `green` q on the groups of a `node_set`."""

    green: Floats
    empty_potential: Floats
    node_set: NodeSet


class GroupProblem(NonlinearProblem):
    """The `equations` of a `device`, with these `carriers` in its dots. It starts from the `latest`."""

    backend: Dense

    def __init__(
        self,
        device: Device,
        ildos_map: IldosMap,
        equations: GroupEquations,
        carriers: Floats,
        latest: LatestPartition,
    ) -> None:
        self._equations = equations
        self._latest = latest
        backend = Dense(equations.green, equations.empty_potential, equations.node_set.capacitance)
        super().__init__(device, ildos_map, backend, equations.node_set, carriers)

    def __reduce__(self) -> tuple[Any, ...]:
        """Whatever else it is, it arrives as no more than this."""
        return GroupProblem, (self.device, self.ildos_map, self._equations, self.carriers, self._latest)

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def with_wafer(self, change: WaferChange) -> Self:
        raise TypeError("another cooldown takes full solves, which only a ReducedProblem can make")

    def _loads_at(self, voltages: Floats) -> Loads:
        coefficients = self.terminal_coefficients(voltages)
        coefficients[CONSTANT] = 1
        return Loads(coefficients)

    def terminal_coefficients(self, voltages: Floats) -> Floats:
        return np.append(np.zeros(TERMINALS.start), voltages)

    def response(self, conditions: NodeConditions, coefficients: Floats) -> State:
        """The `coefficients` are those of the full problem, in which all gates' offsets change alike."""
        own = self.terminal_coefficients(np.zeros(self.terminals.size))
        own[WAFER] = WaferChange(
            dopants=coefficients[full_loads.DOPANTS],
            surface=coefficients[full_loads.SURFACE],
            offset=coefficients[full_loads.TERMINALS][0],
        )
        return self.backend.solve(conditions.homogeneous, own)

    def settle(self, voltages: Floats, start: Indices, observe: Watcher | None = None) -> Settled:
        settled = super().settle(voltages, start, observe)
        self._latest.pieces = settled.solved
        return settled

    def settle_afresh(
        self, voltages: Floats, start: Indices | None = None, observe: Watcher | None = None
    ) -> Settled:
        """From the partition of the last solve, since a dense back end is fastest near that."""
        return self.settle(voltages, self._latest.pieces, observe)
