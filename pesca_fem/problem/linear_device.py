"""All of a device that is linear, cooled down and ready for any ILDOS.

A frozen surface takes two steps. The warm device has its surface held at its potential, and gives U₀ and q₀.
The cold one keeps the surface's charge, so the change since then obeys

    K (U − U₀) = −(q − q₀),     with U − U₀ = V − V_cooldown on the gates,

and the surface is just an interface. That charge, which goes as 1/r beside a gate, thus never leaves its
nodes.
"""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .. import progress
from ..arrays import Floats, Indices
from ..device import Device
from ..device.parts.terminals import by_terminal, cooldown_biases
from ..fem.space import Space
from ..fem.system import System
from ..solution.nodal import Balance
from ..solver.backends import hand_down
from ..solver.partition import PartitionManager
from ..solver.problem import Loads, NodeConditions, State
from .ildos_map import IldosMap
from .loads import SURFACE, TERMINALS, WaferChange, terminal_coefficients
from .nodes import GasNodes
from .poisson import PoissonSolver


class Freezing(NamedTuple):
    """The `conditions` of the gas and the `loads` while the surface froze."""

    conditions: NodeConditions
    loads: Loads


class Cooldown(NamedTuple):
    """The loads with all gates at 0 V, and for a frozen surface the state in which it froze.

    The loads already hold the effect on the gas of any `extra_charge`, which has a value for each dof.
    """

    at_zero: Loads
    freezing: Freezing | None
    extra_charge: Floats | None = None

    def loads(self, voltages: Floats) -> Loads:
        coefficients = self.at_zero.coefficients.copy()
        coefficients[TERMINALS] += voltages
        return Loads(coefficients, self.at_zero.origin)


class LinearDevice:
    """`warm` holds the surface at its potential. `cold` is the stage in which voltages are applied."""

    def __init__(self, device: Device, space: Space, system: System, orbits: Indices, backend: str) -> None:
        self.device = device
        self.system = system
        self.nodes = GasNodes(device, space, orbits)
        self._metal = IldosMap.of(device, space, None, {}).metallic()
        self.is_frozen = device.surface is not None and device.surface.state == "frozen"
        stage = partial(PoissonSolver, device, system, self.nodes, backend)
        self.cold = stage(frozen=self.is_frozen)
        self.warm = stage(frozen=False, freer=self.cold) if self.is_frozen else self.cold
        self._cooled_partition: Indices | None = None

    def inherit(self, earlier: "LinearDevice") -> None:
        """Start from what an `earlier` one has found, whose mesh this one's was bent from."""
        if not np.array_equal(self.cold.unknowns, earlier.cold.unknowns):
            return
        self._cooled_partition = earlier._cooled_partition  # noqa: SLF001 - an object of this class
        for own, theirs in {self.cold: earlier.cold, self.warm: earlier.warm}.items():
            hand_down(own.backend, theirs.backend)

    @cached_property
    def cooldown(self) -> Cooldown:
        """The device as it is described."""
        return self.cool(WaferChange())

    @progress.step("cooling down")
    def cool(self, change: WaferChange) -> Cooldown:
        """Freeze the surface charge, with the gates at their cooldown bias and the gas under PESCA."""
        bias = cooldown_biases(self.device)
        if not self.is_frozen:
            return Cooldown(Loads(change.coefficients(self.device, 0 * bias)), None)
        loads = Loads(change.coefficients(self.device, bias))
        curves = self._metal.curves(self.nodes, self.warm.self_capacitance)
        start = curves.filled if self._cooled_partition is None else self._cooled_partition
        settled = PartitionManager(self.warm.backend, curves).settle(loads, start)
        self._cooled_partition = settled.solved
        conditions = curves.conditions(settled.solved)
        # The state must solve the linear problem exactly, since later ones are measured from it.
        origin = self.warm.backend.solve(conditions, loads.coefficients)
        return Cooldown(Loads(terminal_coefficients(-bias), origin), Freezing(conditions, loads))

    @cached_property
    def _at_cooldown(self) -> tuple[Floats, Floats]:
        """The potential on every dof, and the charge on those that were held."""
        warm = self.warm
        system = self.system
        if self.cooldown.freezing is None:
            return np.zeros(len(warm.held)), np.zeros(len(warm.held))
        potential = warm.potential(*self.cooldown.freezing)
        return potential, (system.stiffness @ potential - system.fixed_charge - system.dopants) * warm.held

    @property
    def frozen_potential(self) -> Floats:
        """That on every dof while the surface froze, from which the cold device's counts."""
        return self._at_cooldown[0]

    def balance(self, potential: Floats, loads: Loads, state: State, further: Floats | float = 0) -> Balance:
        """The charges on the electrodes, and how well a `potential` on all dofs fits a `state` of the gas.

        A `further` charge on each dof came after the cooldown.
        """
        system = self.system
        frozen_charge = self._at_cooldown[1]

        # What K U holds beyond the known charges is the reaction: the charge on a held dof, or on the gas.
        fixed_charge = system.fixed_charge + system.dopants
        reactions = system.stiffness @ potential - fixed_charge - frozen_charge - further
        per_metre = 1e9 if self.device.dimension == 2 else 1
        on_electrodes = self.warm.electrodes.T @ frozen_charge + self.cold.electrodes.T @ reactions
        on_terminals = by_terminal(self.device, per_metre * on_electrodes[TERMINALS])
        return Balance(
            gates={name: on_terminals[name] for name in system.gates},
            surface=float(per_metre * on_electrodes[SURFACE]),
            fixed=float(per_metre * fixed_charge.sum()),
            residual=self._residual(potential, reactions, state, loads),
        )

    def _residual(self, potential: Floats, reactions: Floats, state: State, loads: Loads) -> float:
        """The most (V) by which a free dof misses Poisson's equation, or a gas node the `state`."""
        nodes = self.nodes
        on_gas = state.potential + nodes.reservoirs @ loads.coefficients[TERMINALS]
        electron_density = state.charge / nodes.weights
        unbalanced = reactions.copy()
        miss_on_gas = 0.0
        for name, sheet in nodes.sheets.items():
            own = nodes.index[name]
            unbalanced[sheet.dofs] += electron_density[own] * sheet.weights
            miss_on_gas = max(miss_on_gas, abs(potential[sheet.dofs] - on_gas[own]).max())

        summing = self.cold.spread.T
        misses = summing @ unbalanced / (summing @ self.system.stiffness.diagonal())
        return float(max(miss_on_gas, abs(misses).max(initial=0)))
