"""The reduced problem itself, and the way from its groups back to the nodes of the full one."""

import dataclasses
from typing import Any, Self, TypeVar

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices
from ..problem.loads import WaferChange
from ..problem.places import Place
from ..solver.agreement import Settled
from ..solver.problem import State
from .baseline import Baseline, baseline_of
from .full_solves import FullSolves
from .green import GreenMatrix
from .lumping import Groups
from .on_groups import GroupEquations, GroupProblem, LatestPartition

Reader = TypeVar("Reader", bound=Any)


class ReducedProblem(GroupProblem):
    """Stands in for a full problem, with G as it is when this is made.

    Args:
        solves: the full problem, and what is known of it.
        groups: the unknowns.
        green: the matrix G.
        baseline: the states from which the charges count.
        latest: where the first solve starts.

    Attributes:
        error: how far it was from full solves, once that has been checked.
    """

    error = np.nan

    def __init__(
        self,
        solves: FullSolves,
        groups: Groups,
        green: GreenMatrix,
        baseline: Baseline,
        latest: LatestPartition,
    ) -> None:
        self.solves = solves
        self.groups = groups
        self.green = green
        self._baseline = baseline

        # Without any charge on the gas, U = U₀ − G (q − q₀) leaves U₀ + G q₀, with a column for each load.
        baseline_potential = groups.lumps.T @ baseline.potential
        baseline_charge = groups.members.T @ baseline.charge
        empty_potential = baseline_potential + green.matrix @ baseline_charge
        equations = GroupEquations(green.matrix, empty_potential, groups.node_set)
        full = solves.full
        super().__init__(full.device, full.ildos_map, equations, full.carriers, latest)

    def rebuilt(self, start: Indices | None = None) -> Self:
        """A new problem with today's G and a back end of its own, which starts from `start` or from here."""
        latest = LatestPartition(self._latest.pieces if start is None else start)
        return type(self)(self.solves, self.groups, self.green, self._baseline, latest)

    def with_wafer(self, change: WaferChange) -> Self:
        """Another cooldown changes the baseline, but not G."""
        solves = self.solves._replace(full=self.solves.full.with_wafer(change))
        baseline = baseline_of(solves, self.groups.nodes_of(self.groups.is_steady), self._baseline)
        return type(self)(solves, self.groups, self.green, baseline, self._latest)

    def charge_beyond_baseline(self, settled: Settled) -> Floats:
        """q − q₀ on each group."""
        baseline_charge = self._baseline.charge @ settled.loads.coefficients
        return settled.state.charge - self.groups.members.T @ baseline_charge

    def lumped(self, reader: Reader) -> Reader:
        """A reader of the full problem's nodes, made to read the groups. A probe's nodes each stand alone."""
        per_node_area = sparse.diags_array(1 / self.solves.full.node_set.weights)
        group_areas = sparse.diags_array(self.node_set.weights)
        return reader._replace(sampling=reader.sampling @ (per_node_area @ self.groups.lumps @ group_areas))

    def lumped_place(self, place: Place) -> Place:
        """A place of the full problem, made to read the overdrive of the groups."""
        return dataclasses.replace(place, sampling=place.sampling @ self.groups.members)

    def on_nodes(self, settled: Settled) -> Settled:
        """A state as one of the full problem, which solves Poisson's equation only roughly."""
        full = self.solves.full.closed(self.carriers)
        charge = self.groups.lumps @ settled.state.charge
        potential = self._baseline.potential @ settled.loads.coefficients
        potential -= self.green.on_nodes(self.charge_beyond_baseline(settled))

        # An empty node of a group may lie a little above its threshold, and still holds no carriers.
        above_threshold = np.maximum(full.overdrive(potential) + 1e-12, 0)
        potential -= full.signs * above_threshold * (charge == 0)
        is_compressible = self.groups.nodes_of(~self.curves.is_flat(settled.solved))
        potential = np.where(is_compressible, self.groups.members @ settled.state.potential, potential)

        state = State(potential, charge)
        shifted_potential = full.curves.shifted_potential(state)
        loads = full.loads(self.terminal_voltages(settled.loads))
        return Settled(
            state, shifted_potential, full.curves.locate(shifted_potential), loads, settled.iterations
        )
