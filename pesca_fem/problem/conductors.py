"""The conductors of a solution, and the charges that one of them induces on all.

With the partition held fixed, the device is linear. Raising a gate by 1 V changes a boundary value. Raising
an island shifts the ILDOS of its nodes by 1 V, which gives the dual of its charge. The charge on a conductor
is the sum of the reactions K U on its nodes.
"""

import numpy as np

from ..arrays import Floats, Mask
from ..constants import ELEMENTARY_CHARGE, NM
from ..device.parts.probes import is_point
from ..device.parts.terminals import driven_gates
from ..errors import InputError
from ..solution import Solution
from ..solver.problem import Loads, NodeConditions
from .adjoint import Adjoint, Functional
from .discrete import DiscreteDevice
from .loads import SURFACE, load_count, terminal_load_numbers
from .wires import warn_if_quantum


class Conductors:
    """The gates, a pinned surface and the islands of a solution, each of which can be raised by 1 V.

    Floating gates are none of them: they float all the while. Ohmic metal counts as a gate.

    Attributes:
        names: those of the `gates`, then perhaps "surface", then those of the `islands`.
        members: a row for each island, which marks its nodes.
        unit: the size of the solver's charge in C, or in C/m for a section.
    """

    def __init__(self, discrete: DiscreteDevice, solution: Solution) -> None:
        device = discrete.device
        warn_if_quantum(device, "the response to a gate")
        # One island of a mirrored pair can be raised without the other.
        self.problem = discrete.gas_problem(solution.field, mirrored=False)
        self.conditions = self.problem.conditions_of(solution.nodal)
        self.members = self._members_of_islands(solution)
        self.islands = dict(zip(self._island_names(), solution.islands(), strict=True))

        ohmics = [contact.name for contact in device.contacts if contact.ohmic]
        self.gates = [*driven_gates(device), *ohmics]
        load_numbers = terminal_load_numbers(device)
        electrodes = [(name, load_numbers[name]) for name in self.gates]
        if device.surface is not None and device.surface.state == "pinned":
            electrodes.append(("surface", SURFACE))
        self._electrode_loads = [load for _, load in electrodes]
        self.names = [*(name for name, _ in electrodes), *self.islands]
        if len(set(self.names)) < len(self.names):
            raise InputError(
                f"two conductors would share a label, among {self.names}. Rename the gate or probe."
            )
        self.unit = ELEMENTARY_CHARGE / (NM if device.dimension == 2 else 1)

    def _members_of_islands(self, solution: Solution) -> Mask:
        """The islands are numbered through all gases."""
        labels = {}
        count = 0
        for name, gas in solution.nodal.gases.items():
            numbers = gas.island_numbers
            labels[name] = np.where(numbers < 0, -1, numbers + count)
            count += numbers.max() + 1
        return self.problem.nodes.gather(labels) == np.arange(count)[:, None]

    def _island_names(self) -> list[str]:
        """Each goes by the first point probe in it, or else by its number."""
        names = [f"island {number + 1}" for number in range(len(self.members))]
        for name, probe in reversed([*self.problem.device.probes.items()]):
            nearest_node = self.problem.reader(probe).sampling[[0]].argmax()
            holds_probe = self.members[:, nearest_node]
            if is_point(probe) and holds_probe.any():
                names[holds_probe.argmax()] = f"island {name}"
        return names

    def raised(self, number: int) -> tuple[Floats, Floats]:
        """The potential everywhere and the charge on every conductor (C), with 1 V on one of them."""
        island = number - len(self._electrode_loads)
        if island < 0:
            potential = self._with_electrode_raised(self._electrode_loads[number])
        else:
            potential = self._adjoint(Functional(on_charge=1.0 * self.members[island])).dual
        return potential, self._charges(self.problem.linear.system.stiffness @ potential)

    def induced(self, functional: Functional) -> Floats:
        """The charge (C) that the source of a `functional` induces on every conductor, with all at 0 V."""
        adjoint = self._adjoint(functional)
        return self._charges(adjoint.induced, adjoint.source)

    def _adjoint(self, functional: Functional) -> Adjoint:
        return Adjoint(self.problem, self.conditions, functional)

    def _with_electrode_raised(self, load: int) -> Floats:
        """The load of ohmic metal lifts its contact's gas too, so that gas is lowered again."""
        one_volt = Loads(np.eye(load_count(self.problem.device))[load])
        lowered = -self.problem.fermi_levels(one_volt)
        held, _, _, capacitance = self.conditions
        conditions = NodeConditions(held, lowered * held, -lowered * capacitance, capacitance)
        return self.problem.linear.cold.potential(conditions, one_volt)

    def _charges(self, reactions: Floats, source_electrons: Floats | float = 0.0) -> Floats:
        """The sums of the `reactions` over each conductor, less any source that lies on the gas."""
        nodes = self.problem.nodes
        on_electrodes = (self.problem.linear.cold.electrodes.T @ reactions)[self._electrode_loads]
        on_gas = np.bincount(nodes.orbits, reactions)[nodes.dofs] + source_electrons
        return self.unit * np.append(on_electrodes, self.members @ on_gas)
