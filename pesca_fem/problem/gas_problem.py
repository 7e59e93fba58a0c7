"""The nonlinear problem on all the nodes of a cooled device's gases."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Indices
from ..constants import PER_NM2
from ..device import Probe
from ..device.parts.gas import carrier_sign, hall_field
from ..device.parts.lookup import gas_named
from ..solution.nodal import NodalSolution
from ..solution.nodal_gas import DIRICHLET, NEUMANN, ROBIN, NodalGas
from ..solution.readings import ProbeReader
from ..solver.agreement import Settled
from ..solver.curves import Curves
from ..solver.problem import Loads, NodeConditions, State
from .ildos_map import IldosMap
from .linear_device import Cooldown, LinearDevice
from .loads import WaferChange, terminal_coefficients
from .nonlinear import NodeSet, NonlinearProblem

STARTS = ("pesca", "dirichlet", "neumann", "random")


@dataclass(eq=False)
class OperatingPoint:
    """A `settled` state of the gas, and the `conditions` of its last solve.

    It gives its warnings only once.
    """

    linear: LinearDevice
    cooldown: Cooldown
    voltages: Floats
    settled: Settled
    conditions: NodeConditions
    is_reviewed: bool = False

    @cached_property
    def potential(self) -> Floats:
        """On all dofs. Under a frozen surface it is the change since the cooldown."""
        return self.linear.cold.potential(self.conditions, self.settled.loads)

    @cached_property
    def warm_potential(self) -> Floats:
        """On all dofs, while the surface froze."""
        assert self.cooldown.freezing
        return self.linear.warm.potential(*self.cooldown.freezing)


class GasProblem(NonlinearProblem):
    """On the solver's `nodes`. A `cooldown` replaces that of the device as it is described."""

    def __init__(self, linear: LinearDevice, ildos_map: IldosMap, cooldown: Cooldown | None = None) -> None:
        self.linear = linear
        nodes = linear.nodes
        self.nodes = nodes
        if cooldown:
            self.cooldown = cooldown
        self.latest: OperatingPoint | None = None
        node_set = NodeSet(
            nodes.gather(ildos_map.which), nodes.weights, linear.cold.self_capacitance, nodes.reservoirs
        )
        super().__init__(linear.device, ildos_map, linear.cold.backend, node_set)

    @cached_property
    def cooldown(self) -> Cooldown:
        return self.linear.cooldown

    def _loads_at(self, voltages: Floats) -> Loads:
        return self.cooldown.loads(voltages)

    def terminal_coefficients(self, voltages: Floats) -> Floats:
        return terminal_coefficients(voltages)

    def with_wafer(self, change: WaferChange) -> Self:
        other = copy.copy(self)
        other.cooldown = self.linear.cool(change)
        other.latest = None
        return other

    def with_charge(self, load: Floats) -> Self:
        """The same device with a small further fixed charge on each dof, which is there as it cools down."""
        at_zero, freezing = self.cooldown
        conditions = (
            freezing[0] if freezing else NodeConditions.grounded(np.zeros(len(self.signs), dtype=bool))
        )
        origin = at_zero.absolute(self.linear.warm.respond(conditions, load))
        other = copy.copy(self)
        other.cooldown = Cooldown(at_zero._replace(origin=origin), freezing)
        other.latest = None
        return other

    def _close(self, carriers: Floats) -> None:
        super()._close(carriers)
        self.latest = None

    def at(self, voltages: Floats) -> OperatingPoint:
        """The state at these voltages. The `latest` is kept, since several quantities may read one state."""
        if self.latest is None or (self.latest.voltages != voltages).any():
            self.latest = self.operating_point(voltages, self.settle_afresh(voltages))
        return self.latest

    def operating_point(self, voltages: Floats, settled: Settled) -> OperatingPoint:
        return OperatingPoint(
            self.linear, self.cooldown, voltages, settled, self.curves.conditions(settled.solved)
        )

    def response(self, conditions: NodeConditions, coefficients: Floats) -> State:
        linear = self.linear
        loads = Loads(coefficients)
        if self.cooldown.freezing is not None:
            origin = linear.warm.backend.solve(self.cooldown.freezing[0].homogeneous, coefficients)
            loads = Loads(0 * coefficients, origin)
        return loads.absolute(
            linear.cold.backend.solve(loads.relative(conditions.homogeneous), loads.coefficients)
        )

    def reader(self, probe: Probe) -> ProbeReader:
        """What reads a probe from values on the solver's nodes."""
        gas = gas_named(self.device, probe.gas)
        sampling = self.nodes.sheets[gas.name].sampling(probe) @ self.nodes.merging(gas.name)
        return ProbeReader(sampling, carrier_sign(gas))

    def nodal_gases(
        self, curves: Curves, pieces: Indices, state: State, loads: Loads, with_curves: bool = False
    ) -> dict[str, NodalGas]:
        """A state on the nodes of each gas, mirror images included."""
        conditions = curves.conditions(pieces)
        fermi = self.fermi_levels(loads)
        gases = {}
        values = {
            "potential": state.potential + fermi,
            "fermi": fermi,
            "density": self.density(state),
            "partition": np.where(self.signs > 0, pieces - curves.first, curves.last - pieces),
            "role": np.select([conditions.held, conditions.capacitance > 0], [DIRICHLET, ROBIN], NEUMANN),
            "overdrive": self.overdrive(curves.shifted_potential(state)),
        }
        for gas in self.device.gases:
            own: dict[str, Any] = {key: array[self.nodes.index[gas.name]] for key, array in values.items()}
            if with_curves:
                used, own["which"] = np.unique(self.ildos_map.which[gas.name], return_inverse=True)
                own["ildos"] = tuple(self.ildos_map.ildos[n] for n in used)
            field = hall_field(gas, self.ildos_map.field)
            gases[gas.name] = NodalGas(gas.name, carrier_sign(gas), field, self.nodes.sheets[gas.name], **own)
        return gases

    def resume(self, solution: NodalSolution) -> Indices:
        """The partition of an earlier solution, which may be on another mesh."""
        potential = {}
        density = {}
        for name, sheet in self.nodes.sheets.items():
            earlier = solution.gas(name)
            potential[name] = earlier.potential - earlier.fermi
            density[name] = earlier.density
            if earlier.sheet is not sheet:
                # Interpolated values would push each depletion edge a whole element into the gas.
                nearest = np.ravel(earlier.sheet.interpolation(sheet.points).argmax(axis=1))
                potential[name] = potential[name][nearest]
                density[name] = density[name][nearest]
        charge = self.signs * self.nodes.gather(density) * self.nodes.weights / PER_NM2
        return self.curves.locate(self.curves.shifted_potential(State(self.nodes.gather(potential), charge)))
