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
from ..errors import InputError
from ..solver.agreement import Settled
from ..solver.curves import Curves
from ..solver.linear_step import linear_step
from ..solver.partition import PartitionManager
from ..solver.problem import Accuracy, ClosedDots, GasSolver, Loads, NodeConditions, State
from .ildos_map import IldosMap
from .loads import WaferChange

Watcher = Callable[[Curves, Indices, State, Loads], None]


class NodeSet(NamedTuple):
    """For each node: `which` curve it follows, its area, a bound on its capacitance, and its `reservoirs`."""

    which: Indices
    weights: Floats
    capacitance: Floats
    reservoirs: Mask


class NonlinearProblem(ABC):
    """What studies call in their inner loops. Voltages are arrays over all terminals, in V.

    They are the last of the loads' coefficients. `carriers` holds the number in each dot, or NaN if that is
    open.
    """

    def __init__(self, device: Device, ildos_map: IldosMap, backend: GasSolver, node_set: NodeSet) -> None:
        self.device = device
        self.ildos_map = ildos_map
        self.backend = backend
        self.node_set = node_set
        polylines = [curve.polyline for curve in ildos_map.ildos]
        self.signs = np.array(ildos_map.signs, dtype=int)[node_set.which]
        self._thresholds = np.array([polyline.threshold for polyline in polylines])[node_set.which]
        self._is_ambipolar = np.array([polyline.is_ambipolar for polyline in polylines], dtype=bool)[
            node_set.which
        ]
        self.dots = node_set.reservoirs.T[len(device.gates) + len(device.contacts) :]
        self.dot_signs = self.signs[[members.argmax() for members in self.dots]]
        self._open_curves = [Curves(step.polylines, *node_set[:3]) for step in ildos_map.approach()]
        self._close(np.full(len(device.dots), np.nan))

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

    def _close(self, carriers: Floats) -> None:
        """A dot without carriers has no Fermi level to solve for. Its nodes just stay empty."""
        self.carriers = carriers
        self.is_empty = (carriers == 0) & ~(self.dots & self._is_ambipolar).any(axis=1)
        self._fixed = np.flatnonzero(~np.isnan(carriers) & ~self.is_empty)
        empty = self.dots[self.is_empty].any(axis=0)
        self._approach = []
        for curves in map(copy.copy, self._open_curves):
            curves.keep_empty(empty & (self.signs > 0), empty & (self.signs < 0))
            self._approach.append(PartitionManager(self.backend, curves))
        self.manager = self._approach[-1]
        self.curves = self._approach[-1].curves

    @property
    def has_closed_dots(self) -> bool:
        """Whether any dot has its number fixed, be it at zero."""
        return not np.isnan(self.carriers).all()

    @property
    def pesca(self) -> PartitionManager:
        """The manager of the same device under PESCA."""
        return self._approach[0]

    def closed_dots(self, share: float = 1) -> ClosedDots | None:
        """Those whose charge fixes their Fermi level, with a `share` of that charge."""
        fixed = self._fixed
        charges = share * self.dot_signs * self.carriers
        return ClosedDots(fixed - len(self.dots), self.dots[fixed], charges[fixed]) if len(fixed) else None

    def loads(self, voltages: Floats) -> Loads:
        return self._loads_at(voltages)._replace(dots=self.closed_dots())

    def start(self, name: str, seed: int | None = 0) -> Indices:
        """A partition that is all filled, all depleted, or each node either at random."""
        empty = self.curves.locate(self.signs * (self._thresholds - 1e-12))
        filled = self.curves.locate(self.signs * (self._thresholds + 1e-12))
        if name == "random":
            return np.where(np.random.default_rng(seed).random(len(empty)) < 0.5, empty, filled)
        return empty if name == "neumann" else filled

    def settle(self, voltages: Floats, start: Indices, observe: Watcher | None = None) -> Settled:
        """Solve directly, from the partition `start`."""
        settled = self.manager.settle(self.loads(voltages), start, observe and partial(observe, self.curves))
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
        coefficients = settled.loads.coefficients.copy()
        shifts = (
            self.is_empty
            * self.dot_signs
            * np.array([overdrive[members].max() + 1e-12 for members in self.dots])
        )
        coefficients[-len(shifts) :] += shifts
        state = State(settled.state.potential - shifts @ self.dots, settled.state.charge)
        return settled._replace(
            state=state,
            shifted_potential=self.curves.shifted_potential(state),
            loads=settled.loads._replace(coefficients=coefficients),
        )

    def gate_response(
        self, conditions: NodeConditions, voltages: Floats, accuracy: Accuracy = Accuracy.PRECISE
    ) -> State:
        """The change of the gas for a change of the applied voltages, if its `conditions` persist."""
        loads = Loads(self.terminal_coefficients(voltages), dots=self.closed_dots(0))
        return linear_step(self.backend, conditions.homogeneous, loads, accuracy)[0]

    def overdrive(self, shifted_potential: Floats) -> Floats:
        """Positive where there are carriers. Elsewhere it is minus the potential that they lack, in V."""
        return self.signs * shifted_potential - self._thresholds

    def density(self, state: State) -> Floats:
        """The carrier density in m⁻²."""
        return self.signs * state.charge / self.node_set.weights * PER_NM2 + 0.0

    def fermi_levels(self, loads: Loads) -> Floats:
        """That of each node, in V."""
        reservoirs = self.node_set.reservoirs
        first = len(self.device.gates)
        return (
            reservoirs[:, first:]
            @ loads.coefficients[len(loads.coefficients) - reservoirs.shape[1] + first :]
        )

    def readings(self, settled: Settled) -> tuple[Floats, Floats]:
        """The density (m⁻²) and the electric potential (V) on each node."""
        return self.density(settled.state), settled.state.potential + self.fermi_levels(settled.loads)

    def dot_carriers(self, state: State) -> Floats:
        return self.dot_signs * (self.dots @ state.charge) + 0.0

    def dot_shifts(self, settled: Settled) -> Floats:
        """Each dot's Fermi level, from that of its leads, in V."""
        return settled.loads.coefficients[len(settled.loads.coefficients) - len(self.dots) :]

    def energy(self, settled: Settled, reference: Settled) -> float:
        """The free energy (eV) above another state at the same voltages, with the leads as reservoir."""
        _, first = reference.state
        _, second = settled.state
        curves = self._open_curves[-1]
        potentials = sum(
            each.state.potential + self.dot_shifts(each) @ self.dots for each in (settled, reference)
        )
        kinetic = curves.kinetic_energy(settled.state) - curves.kinetic_energy(reference.state)
        return float((kinetic - potentials * (second - first) / 2).sum())

    def energy_above_open(self, voltages: Floats, settled: Settled) -> float | None:
        """The same above the state with all dots open, or None if this is that state."""
        if not self.has_closed_dots:
            return None
        opened = self.closed(np.nan * self.carriers)
        return self.energy(settled, opened.settle(voltages, settled.solved))
