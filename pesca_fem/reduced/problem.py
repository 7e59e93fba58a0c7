"""The reduced problem itself, and the way from its groups back to the nodes of the full one.

Its loads are 1, changes of the three numbers of a `WaferChange`, and the terminals' voltages. The baseline
takes one full solve for each axis along which the job moves those.
"""

import copy
from collections.abc import Iterable
from typing import Any, Self, TypeVar

import numpy as np
from scipy import sparse

from .. import progress
from ..arrays import Floats, Indices
from ..fem.extruded import ExtrudedSpace
from ..problem.gas_problem import GasProblem
from ..problem.loads import DOPANTS, SURFACE, TERMINALS, WaferChange
from ..problem.nonlinear import NodeSet, NonlinearProblem, Watcher
from ..solver.agreement import Settled
from ..solver.dense import Dense
from ..solver.problem import Loads, NodeConditions, State
from .baseline import WAFER, baseline_of, steady_groups
from .green import LearntGreen
from .lumping import lumped_charges
from .spec import Job

R = TypeVar("R", bound=Any)

_MOST_LESSONS = 10
_LEARNT = 2e-4  # of the largest potential in the gas


class ReducedProblem(NonlinearProblem):
    """Stands in for the full problem of a `job`. A `fineness` of 2 gives it up to twice the unknowns.

    `error` is how far it was from full solves, once that has been checked.
    """

    backend: Dense

    error = np.nan

    def __init__(self, space: ExtrudedSpace, job: Job, fineness: float) -> None:
        self.job = job
        full = job.full
        self._lumps = lumps = lumped_charges(job, fineness)
        self.members = (lumps != 0).astype(float)
        self._green = LearntGreen(space, job, lumps)
        steady = steady_groups(job, self.members)
        self._steady_nodes = self.members @ steady > 0
        self._baseline = baseline_of(job, self._steady_nodes)

        # A group has the weight with which a sloped ILDOS gives it the energy of its members.
        which, weights, capacitance, reservoirs = full.node_set
        first = np.ravel(lumps.argmax(axis=0))
        groups = NodeSet(
            which[first],
            1 / (lumps.power(2).T @ (1 / weights)),
            self.members.T @ capacitance,
            reservoirs[first],
        )

        known = np.transpose([settled.state.charge for _, settled in job.known])
        self._green.learn(self.members.T @ known, steady)
        self._latest = [job.known[0][1].solved[first]]  # a partition, which its copies share
        self._steady_pieces = np.where(steady, self._latest[0], -1)
        self._renew(groups)
        self._learn(range(_MOST_LESSONS), _LEARNT)

    def learn_further(self) -> None:
        """For a job whose readings are unusually sensitive to the potential."""
        self._learn(range(_MOST_LESSONS, 2 * _MOST_LESSONS), _LEARNT / 3)

    def _learn(self, seeds: Iterable[int], precision: float) -> None:
        """Every round brings new states, so its change is the error on states that were not yet seen."""
        for lesson, seed in enumerate(seeds, 1):
            with progress.step(f"learning, round {lesson}"):
                states = list(self.job.rehearse(self, seed))
                charges = np.transpose([self._beyond_baseline(settled) for settled in states])
                # Where the known states are no bounds, some of the steady gas may turn out to change.
                screening = np.all([settled.solved == self._steady_pieces for settled in states], axis=0)
                change = self._green.study(charges, screening)
            self._renew(self.node_set)
            self._latest[0] = states[0].solved  # where the next round, or the check, begins too
            if change <= precision * self.job.scale:
                break

    def _renew(self, groups: NodeSet) -> None:
        full = self.job.full
        green = self._green.matrix
        potential, charge = self._baseline
        empty = self._lumps.T @ potential + green @ (self.members.T @ charge)
        backend = Dense(green, empty, groups.capacitance)
        super().__init__(full.device, full.ildos_map, backend, groups)
        self._close(full.carriers)

    def _beyond_baseline(self, settled: Settled) -> Floats:
        """q − q₀ on each group."""
        return settled.state.charge - self.members.T @ (self._baseline.charge @ settled.loads.coefficients)

    def _loads_at(self, voltages: Floats) -> Loads:
        return Loads(self.terminal_coefficients(voltages) + np.eye(1, WAFER.stop + len(voltages))[0])

    def terminal_coefficients(self, voltages: Floats) -> Floats:
        return np.append(np.zeros(WAFER.stop), voltages)

    def with_wafer(self, change: WaferChange) -> Self:
        """Another cooldown changes the baseline, but not G."""
        other = copy.copy(self)
        other._follow(self.job.full.with_wafer(change))  # noqa: SLF001 - a copy of this object
        return other

    def opened_apart(self) -> Self:
        """With all dots open and a back end of its own, so that solving both in turn moves no reference."""
        other = copy.copy(self)
        other._latest = self._latest.copy()  # noqa: SLF001 - a copy of this object
        other._renew(self.node_set)  # noqa: SLF001 - a copy of this object
        return other.closed(np.nan * self.carriers)

    def _follow(self, full: GasProblem) -> None:
        self.job = self.job._replace(full=full)
        self._baseline = baseline_of(self.job, self._steady_nodes, self._baseline)
        self._renew(self.node_set)

    def response(self, conditions: NodeConditions, coefficients: Floats) -> State:
        loads = self.terminal_coefficients(0 * coefficients[TERMINALS])
        loads[WAFER] = coefficients[[DOPANTS, SURFACE, TERMINALS.start]]
        return self.backend.solve(conditions.homogeneous, loads)

    def settle(self, voltages: Floats, start: Indices, observe: Watcher | None = None) -> Settled:
        settled = super().settle(voltages, start, observe)
        self._latest[0] = settled.solved
        return settled

    def settle_afresh(
        self, voltages: Floats, start: Indices | None = None, observe: Watcher | None = None
    ) -> Settled:
        """From the partition of the last solve, since a dense back end is fastest near that."""
        return self.settle(voltages, self._latest[0], observe)

    def lumped(self, reader: R) -> R:
        """A reader of the full problem's nodes, made to read the groups. A probe's nodes each stand alone."""
        weights = self.job.full.node_set.weights
        densities = sparse.diags_array(1 / weights) @ self._lumps @ sparse.diags_array(self.node_set.weights)
        return reader._replace(sampling=reader.sampling @ densities)

    def on_nodes(self, settled: Settled) -> Settled:
        """A state as one of the full problem, which solves Poisson's equation only roughly."""
        full = self.job.full.closed(self.carriers)
        potential, charge = settled.state
        everywhere = self._baseline.potential @ settled.loads.coefficients
        everywhere -= self._green.on_nodes(self._beyond_baseline(settled))
        is_filled = self.members @ ~self.curves.is_flat(settled.solved) > 0
        on_nodes = self._lumps @ charge
        # An empty node of a group may lie a little above its threshold, and still holds no carriers.
        everywhere -= full.signs * np.maximum(full.overdrive(everywhere) + 1e-12, 0) * (on_nodes == 0)
        state = State(np.where(is_filled, self.members @ potential, everywhere), on_nodes)
        shifted_potential = full.curves.shifted_potential(state)
        voltages = settled.loads.coefficients[WAFER.stop :]
        return Settled(
            state,
            shifted_potential,
            full.curves.locate(shifted_potential),
            full.loads(voltages),
            settled.iterations,
        )
