"""The nonlinear problem on a set of gas nodes: terminal voltages in, the state of the gas out.

Any curve but PESCA's is approached in steps, each starting from the last: PESCA, then for Landau levels
Thomas-Fermi, then the curve itself. Within one partition the state is linear in the loads, so one more linear
solve gives its exact derivative.

The state has the least free energy, F = ½ qᵀ G q − U_emptyᵀ q + Σ ∫ U dq. Since U = U_empty − G q, two states
a and b at the same voltages differ by F_b − F_a = −½ (U_a + U_b)ᵀ (q_b − q_a) + Σ ∫ U dq from a to b.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..constants import PER_NM2
from ..device import Device
from ..device.parts.terminals import terminals_of
from ..errors import InputError
from ..solver.agreement import Settled
from ..solver.curves import Curves
from ..solver.linear_step import linear_step
from ..solver.partition import PartitionManager
from ..solver.problem import Accuracy, ClosedDots, GasSolver, Loads, NodeConditions, State
from .ildos_map import IldosMap
from .loads import WaferChange

_HAIR = 1e-12  # V; it puts a tie on one side of its threshold

Watcher = Callable[[Curves, Indices, State, Loads], None]


class NodeSet(NamedTuple):
    """For each node: `which` curve it follows, its area, a bound on its capacitance, and its `reservoirs`."""

    which: Indices
    weights: Floats
    capacitance: Floats
    reservoirs: Mask


class NonlinearProblem(ABC):
    """What studies call in their inner loops. Voltages are arrays over all `terminals`, in V.

    Args:
        device: that which is solved.
        ildos_map: the curves that the nodes follow.
        backend: what solves each linear step.
        node_set: the nodes of the gas, or groups of them.
        carriers: the number in each dot, or NaN if that is open. By default all are open.

    Attributes:
        signs: 1 on a node of electrons, and −1 on one of holes.
        dots: a row for each dot, which marks its nodes.
        is_empty: which dots are closed with no carriers.
        filled_dots: the numbers of the other closed dots.
        curves: the ILDOS of every node.
    """

    def __init__(
        self,
        device: Device,
        ildos_map: IldosMap,
        backend: GasSolver,
        node_set: NodeSet,
        carriers: Floats | None = None,
    ) -> None:
        self.device = device
        self.ildos_map = ildos_map
        self.backend = backend
        self.node_set = node_set
        self.terminals = terminals_of(device)

        which, weights, capacitance, reservoirs = node_set
        polylines = [curve.polyline for curve in ildos_map.ildos]
        self.signs = np.array(ildos_map.signs, dtype=int)[which]
        self._thresholds = np.array([each.threshold for each in polylines])[which]
        self._is_ambipolar = np.array([each.is_ambipolar for each in polylines], dtype=bool)[which]
        self._open_curves = [
            Curves(stage.polylines, which, weights, capacitance) for stage in ildos_map.approach()
        ]

        self.dots = reservoirs.T[self.terminals.dots]
        self.dot_signs = self.signs[[members.argmax() for members in self.dots]]
        self._kept_empty = np.zeros(len(self.signs), dtype=bool)
        self._close(np.full(len(device.dots), np.nan) if carriers is None else carriers)

    @abstractmethod
    def _loads_at(self, voltages: Floats) -> Loads:
        """The loads of the cooled device at these voltages."""

    @abstractmethod
    def terminal_coefficients(self, voltages: Floats) -> Floats:
        """The change of the loads for a change of the voltages."""

    @abstractmethod
    def with_wafer(self, change: WaferChange) -> Self:
        """The same device with other dopants, surface potential or offsets, cooled down again."""

    @abstractmethod
    def response(self, conditions: NodeConditions, coefficients: Floats) -> State:
        """The change of the gas for loads that act during the cooldown too, if all roles persist."""

    def closed(self, carriers: Floats) -> Self:
        """The same problem with these numbers of carriers in its dots."""
        if np.array_equal(carriers, self.carriers, equal_nan=True):
            return self
        if self.backend.is_floating:
            raise InputError(
                "nothing fixes the potential round a closed dot. Add a gate, or a pinned surface."
            )
        other = copy.copy(self)
        other._close(carriers)  # noqa: SLF001 - a copy of this object
        return other

    def opened(self) -> Self:
        """The same problem with all its dots open to the leads."""
        return self.closed(np.full(len(self.dots), np.nan))

    def depleted_on(self, nodes: Mask) -> Self:
        """The same problem with these nodes kept empty, whatever their potential."""
        other = copy.copy(self)
        other._kept_empty = nodes  # noqa: SLF001 - a copy of this object
        other._close(self.carriers)  # noqa: SLF001
        return other

    def _use_backend(self, backend: GasSolver) -> None:
        self.backend = backend
        self._close(self.carriers)

    def _close(self, carriers: Floats) -> None:
        """A dot without carriers has no Fermi level to solve for. Its nodes just stay empty."""
        self.carriers = carriers
        has_both_carriers = (self.dots & self._is_ambipolar).any(axis=1)
        self.is_empty = (carriers == 0) & ~has_both_carriers
        self.filled_dots = np.flatnonzero(~np.isnan(carriers) & ~self.is_empty)

        stays_empty = self.dots[self.is_empty].any(axis=0) | self._kept_empty
        self._approach = []
        for open_curves in self._open_curves:
            curves = copy.copy(open_curves)
            curves.keep_empty(stays_empty & (self.signs > 0), stays_empty & (self.signs < 0))
            self._approach.append(PartitionManager(self.backend, curves))
        self.manager = self._approach[-1]
        self.curves = self.manager.curves

    @property
    def in_closed_dot(self) -> Mask:
        """Which nodes lie in a dot whose number is fixed."""
        return self.dots[~np.isnan(self.carriers)].sum(axis=0) > 0

    @property
    def has_closed_dots(self) -> bool:
        """Whether any dot has its number fixed, be it at zero."""
        return not np.isnan(self.carriers).all()

    @property
    def pesca(self) -> PartitionManager:
        """The manager of the same device under PESCA."""
        return self._approach[0]

    def with_dot_charges(self, loads: Loads, charges: Floats) -> Loads:
        """The loads, with the filled dots held at these `charges`: electrons, with an entry for each dot."""
        filled = self.filled_dots
        if not len(filled):
            return loads
        load_numbers = self._dot_load_numbers(loads)[filled]
        return loads._replace(dots=ClosedDots(load_numbers, self.dots[filled], charges[filled]))

    def _dot_load_numbers(self, loads: Loads) -> Indices:
        return self.terminals.among_loads(len(loads.coefficients))[self.terminals.dots]

    def loads(self, voltages: Floats) -> Loads:
        """Those of the cooled device at these voltages, with the charges of its closed dots."""
        return self.with_dot_charges(self._loads_at(voltages), self.dot_signs * self.carriers)

    def terminal_voltages(self, loads: Loads) -> Floats:
        """The coefficients of the terminals' loads. Those of the contacts and the dots are Fermi levels."""
        return loads.coefficients[self.terminals.among_loads(len(loads.coefficients))]

    def start(self, name: str, seed: int | None = 0) -> Indices:
        """A partition that is all filled, all depleted, or each node either at random."""
        empty = self.curves.locate(self.signs * (self._thresholds - _HAIR))
        filled = self.curves.locate(self.signs * (self._thresholds + _HAIR))
        if name == "random":
            return np.where(np.random.default_rng(seed).random(len(empty)) < 0.5, empty, filled)
        return empty if name == "neumann" else filled

    def settle(self, voltages: Floats, start: Indices, observe: Watcher | None = None) -> Settled:
        """Solve directly, from the partition `start`."""
        watch = observe and partial(observe, self.curves)
        settled = self.manager.settle(self.loads(voltages), start, watch)
        return self._with_empty_dots(settled)

    def settle_afresh(
        self, voltages: Floats, start: Indices | None = None, observe: Watcher | None = None
    ) -> Settled:
        """Solve by way of PESCA, from that one of its partitions or else from a metal."""
        loads = self.loads(voltages)
        pieces = self.pesca.curves.filled if start is None else start
        iterations = 0
        for manager, following in zip_longest(self._approach, self._approach[1:]):
            watch = observe and partial(observe, manager.curves)
            settled = manager.settle(loads, pieces, watch, as_start=following is not None)
            iterations += settled.iterations
            if following:
                loads = settled.loads
                pieces = following.curves.resume(settled.state)
        return self._with_empty_dots(settled._replace(iterations=iterations))

    def _with_empty_dots(self, settled: Settled) -> Settled:
        """Give each empty dot the Fermi level at which it would begin to fill."""
        if not self.is_empty.any():
            return settled
        overdrive = self.overdrive(settled.shifted_potential)
        highest_overdrives = np.array([overdrive[members].max() + _HAIR for members in self.dots])
        fermi_shifts = self.is_empty * self.dot_signs * highest_overdrives

        coefficients = settled.loads.coefficients.copy()
        coefficients[self._dot_load_numbers(settled.loads)] += fermi_shifts
        state = State(settled.state.potential - fermi_shifts @ self.dots, settled.state.charge)
        return settled._replace(
            state=state,
            shifted_potential=self.curves.shifted_potential(state),
            loads=settled.loads._replace(coefficients=coefficients),
        )

    def gate_response(
        self, conditions: NodeConditions, voltages: Floats, accuracy: Accuracy = Accuracy.PRECISE
    ) -> State:
        """The change of the gas for a change of the applied voltages, if its `conditions` persist."""
        return self.step_of_voltages(conditions, voltages, accuracy)[0]

    def dot_response(self, conditions: NodeConditions, voltages: Floats, accuracy: Accuracy) -> Floats:
        """The same for the dots' Fermi levels, in V. It is zero for all but the filled closed ones."""
        loads = self.step_of_voltages(conditions, voltages, accuracy)[1]
        return self.terminal_voltages(loads)[self.terminals.dots]

    def step_of_voltages(
        self, conditions: NodeConditions, voltages: Floats, accuracy: Accuracy
    ) -> tuple[State, Loads]:
        """Both at once: the change of the gas, and that of the loads, which hold the Fermi levels."""
        no_change_of_charge = np.zeros(len(self.dots))
        loads = self.with_dot_charges(Loads(self.terminal_coefficients(voltages)), no_change_of_charge)
        return linear_step(self.backend, conditions.homogeneous, loads, accuracy)

    def overdrive(self, shifted_potential: Floats) -> Floats:
        """Positive where there are carriers. Elsewhere it is minus the potential that they lack, in V."""
        return self.signs * shifted_potential - self._thresholds

    def density(self, state: State) -> Floats:
        """The carrier density in m⁻²."""
        return self.signs * state.charge / self.node_set.weights * PER_NM2 + 0.0

    def fermi_levels(self, loads: Loads) -> Floats:
        """That of each node, in V: the sum of the voltages of its contact and its dot."""
        reservoirs = self.terminals.reservoirs
        return self.node_set.reservoirs[:, reservoirs] @ self.terminal_voltages(loads)[reservoirs]

    def contact_of(self, node: int) -> str | None:
        """The name of the contact that holds a node, or None in grounded gas."""
        is_member = self.node_set.reservoirs[node, self.terminals.contacts]
        return self.device.contacts[is_member.argmax()].name if is_member.any() else None

    def readings(self, settled: Settled) -> tuple[Floats, Floats]:
        """The density (m⁻²) and the electric potential (V) on each node."""
        return self.density(settled.state), settled.state.potential + self.fermi_levels(settled.loads)

    def dot_carriers(self, state: State) -> Floats:
        return self.dot_signs * (self.dots @ state.charge) + 0.0

    def dot_shifts(self, settled: Settled) -> Floats:
        """Each dot's Fermi level, from that of its leads, in V."""
        return self.terminal_voltages(settled.loads)[self.terminals.dots]

    def energy(self, settled: Settled, reference: Settled) -> float:
        """The free energy (eV) above another state at the same voltages, with the leads as reservoir."""
        curves = self._open_curves[-1]
        kinetic = curves.kinetic_energy(settled.state) - curves.kinetic_energy(reference.state)
        mean_potential = (self._potential_from_leads(settled) + self._potential_from_leads(reference)) / 2
        added_charge = settled.state.charge - reference.state.charge
        return float((kinetic - mean_potential * added_charge).sum())

    def _potential_from_leads(self, settled: Settled) -> Floats:
        return settled.state.potential + self.dot_shifts(settled) @ self.dots

    def energy_above_open(self, voltages: Floats, settled: Settled) -> float | None:
        """The same above the state with all dots open, or None if this is that state."""
        if not self.has_closed_dots:
            return None
        return self.energy(settled, self.opened().settle(voltages, settled.solved))
