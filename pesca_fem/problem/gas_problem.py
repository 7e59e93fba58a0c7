"""The nonlinear problem on all the nodes of a cooled device's gases."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Indices
from ..constants import PER_NM2
from ..device import Probe
from ..device.parts.gas import carrier_sign, hall_field
from ..device.parts.lookup import gas_named
from ..errors import choose
from ..solution.nodal import Balance, NodalSolution
from ..solution.nodal_gas import DIRICHLET, NEUMANN, ROBIN, NodalGas
from ..solution.readings import ProbeReader
from ..solver.agreement import Settled
from ..solver.curves import Curves
from ..solver.linear_step import linear_step
from ..solver.problem import Loads, NodeConditions, State
from .ildos_map import IldosMap
from .linear_device import Cooldown, LinearDevice
from .loads import WaferChange, terminal_coefficients
from .nonlinear import NodeSet, NonlinearProblem

STARTS = ("pesca", "dirichlet", "neumann", "random")


class GasProblem(NonlinearProblem):
    """The problem on the solver's `nodes`.

    Args:
        linear: all of the device that is linear.
        ildos_map: the curves that the nodes follow.
        cooldown: one that replaces that of the device as it is described.
        carriers: the number in each dot, or NaN if that is open. By default all are open.
    """

    def __init__(
        self,
        linear: LinearDevice,
        ildos_map: IldosMap,
        cooldown: Cooldown | None = None,
        carriers: Floats | None = None,
    ) -> None:
        self.linear = linear
        self.nodes = linear.nodes
        self._own_cooldown = cooldown
        which = self.nodes.gather(ildos_map.which)
        node_set = NodeSet(which, self.nodes.weights, linear.cold.self_capacitance, self.nodes.reservoirs)
        super().__init__(linear.device, ildos_map, linear.cold.backend, node_set, carriers)

    @property
    def cooldown(self) -> Cooldown:
        return self._own_cooldown or self.linear.cooldown

    def _loads_at(self, voltages: Floats) -> Loads:
        return self.cooldown.loads(voltages)

    def terminal_coefficients(self, voltages: Floats) -> Floats:
        return terminal_coefficients(voltages)

    def with_wafer(self, change: WaferChange) -> Self:
        return self._with_cooldown(self.linear.cool(change))

    def with_charge(self, load: Floats) -> Self:
        """The same device with a small further fixed charge on each dof, which is there as it cools down."""
        at_zero, freezing, _ = self.cooldown
        all_empty = NodeConditions.grounded(np.zeros(len(self.signs), dtype=bool))
        response = self.linear.warm.respond(freezing.conditions if freezing else all_empty, load)
        charged = at_zero._replace(origin=at_zero.absolute(response))
        return self._with_cooldown(Cooldown(charged, freezing, load))

    def _with_cooldown(self, cooldown: Cooldown) -> Self:
        other = copy.copy(self)
        other._own_cooldown = cooldown  # noqa: SLF001 - a copy of this object
        return other

    def with_curves(self, ildos_map: IldosMap) -> "GasProblem":
        """The same device, cooldown and dots, with other ILDOS curves."""
        return GasProblem(self.linear, ildos_map, self._own_cooldown, self.carriers)

    def on(self, linear: LinearDevice) -> "GasProblem":
        """The same curves and dots, on another linear device with the same nodes."""
        return GasProblem(linear, self.ildos_map, carriers=self.carriers)

    def complete(self, settled: Settled) -> tuple[Floats, Balance]:
        """From a state of the gas to the potential on all dofs and the charges on the electrodes."""
        linear = self.linear
        change = linear.cold.potential(self.curves.conditions(settled.solved), settled.loads)
        potential = linear.frozen_potential + change
        return potential, linear.balance(potential, settled.loads, settled.state)

    def is_same_as(self, other: "GasProblem") -> bool:
        """For two problems with the device's own curves."""
        return (
            self.linear is other.linear
            and self.cooldown is other.cooldown
            and self.ildos_map.field == other.ildos_map.field
            and np.array_equal(self.carriers, other.carriers, equal_nan=True)
        )

    def response(self, conditions: NodeConditions, coefficients: Floats) -> State:
        loads = Loads(coefficients)
        freezing = self.cooldown.freezing
        if freezing is not None:
            change_while_warm = self.linear.warm.backend.solve(freezing.conditions.homogeneous, coefficients)
            loads = Loads(np.zeros(len(coefficients)), origin=change_while_warm)
        return linear_step(self.backend, conditions.homogeneous, loads)[0]

    def conditions_of(self, solution: NodalSolution) -> NodeConditions:
        """Those of the partition that a solution on this mesh has."""
        from_empty = self.nodes.gather({name: gas.partition for name, gas in solution.gases.items()})
        pieces = np.where(self.signs > 0, self.curves.first + from_empty, self.curves.last - from_empty)
        return self.curves.conditions(pieces)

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

    def resume(self, gases: Mapping[str, NodalGas]) -> Indices:
        """The partition of the `gases` of an earlier solution, which may be on another mesh."""
        potential = {}
        density = {}
        for name, sheet in self.nodes.sheets.items():
            earlier = gases[choose(name, gases, "gas")]
            # Interpolated values would push each depletion edge a whole element into the gas.
            nearest = earlier.sheet.counterparts(sheet)
            potential[name] = (earlier.potential - earlier.fermi)[nearest]
            density[name] = earlier.density[nearest]
        charge = self.signs * self.nodes.gather(density) * self.nodes.weights / PER_NM2
        return self.curves.locate(self.curves.shifted_potential(State(self.nodes.gather(potential), charge)))
