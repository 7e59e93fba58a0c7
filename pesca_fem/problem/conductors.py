"""The conductors of a solution, and the charges that one of them induces on all.

With the partition held fixed, the device is linear. Raising a gate by 1 V changes a boundary value. Raising
an island shifts the ILDOS of its nodes by 1 V, so that a Dirichlet node is at 1 V and a Robin node holds q =
C_q (U − 1). The charge on a conductor is the sum of the reactions K U on its nodes.
"""

import numpy as np

from ..arrays import Floats
from ..constants import ELEMENTARY_CHARGE, NM
from ..device.parts.probes import is_point
from ..device.parts.terminals import driven_gates, terminal_names
from ..errors import InputError
from ..model.model import Model
from ..solution import Solution
from ..solver.problem import Loads, NodeConditions
from .loads import SURFACE, TERMINALS
from .wires import warn_if_quantum


class Conductors:
    """The gates, a pinned surface and the islands of a solution, each of which can be raised by 1 V.

    Floating gates are none of them: they float all the while. Ohmic metal counts as a gate.
    """

    def __init__(self, model: Model, solution: Solution) -> None:
        warn_if_quantum(model.device, "the response to a gate")
        # One island of a mirrored pair can be raised without the other.
        self.problem = model.discrete.gas_problem(solution.field, mirrored=False)
        self._system = model.discrete.system
        nodes = self.problem.nodes
        device = model.device
        sheets = solution.nodal.gases
        partition = nodes.gather({name: sheet.partition for name, sheet in sheets.items()})
        curves = self.problem.curves
        self.conditions = curves.conditions(
            np.where(self.problem.signs > 0, curves.first + partition, curves.last - partition)
        )
        labels = {}
        count = 0
        for name, sheet in sheets.items():
            labels[name] = np.where(sheet.island_numbers < 0, -1, sheet.island_numbers + count)
            count += sheet.island_numbers.max() + 1
        self.members = nodes.gather(labels) == np.arange(count)[:, None]
        names = [f"island {number + 1}" for number in range(count)]
        for name, probe in reversed([*device.probes.items()]):
            nearest = self.problem.reader(probe).sampling[[0]].argmax()
            if is_point(probe) and self.members[:, nearest].any():
                names[self.members[:, nearest].argmax()] = f"island {name}"
        self.islands = dict(zip(names, solution.islands(), strict=True))
        pinned = device.surface is not None and device.surface.state == "pinned"
        self.gates = [*driven_gates(device), *(contact.name for contact in device.contacts if contact.ohmic)]
        self._columns = [TERMINALS.start + terminal_names(device).index(name) for name in self.gates]
        self._columns += [SURFACE] * pinned
        self.names = [*self.gates, *["surface"] * pinned, *names]
        if len(set(self.names)) < len(self.names):
            raise InputError(
                f"two conductors would share a label, among {self.names}. Rename the gate or probe."
            )
        self.unit = ELEMENTARY_CHARGE / (NM if device.dimension == 2 else 1)

    def raised(self, number: int) -> tuple[Floats, Floats]:
        """The potential everywhere and the charge on every conductor (C), with 1 V on one of them."""
        solver = self.problem.linear.cold
        held, _, _, capacitance = self.conditions
        coefficients = np.zeros(solver.values.shape[1])
        lifted = np.zeros(len(held))
        if number < len(self._columns):
            coefficients[self._columns[number]] = 1
            lifted -= self.problem.fermi_levels(Loads(coefficients))
        else:
            lifted += self.members[number - len(self._columns)]
        conditions = NodeConditions(held, lifted * held, -lifted * capacitance, capacitance)
        potential = solver.potential(conditions, Loads(coefficients))
        return potential, self._charges(potential)

    def induced(self, source: NodeConditions) -> Floats:
        """The charge (C) that sources on the gas's nodes induce on every conductor, with all at 0 V."""
        solver = self.problem.linear.cold
        return self._charges(solver.potential(source, Loads(np.zeros(solver.values.shape[1]))), source.charge)

    def _charges(self, potential: Floats, sources: Floats | float = 0.0) -> Floats:
        charge = self._system.stiffness @ potential
        nodes = self.problem.nodes
        electrodes = (self.problem.linear.cold.electrodes.T @ charge)[self._columns]
        on_gas = np.bincount(nodes.orbits, charge)[nodes.dofs] + sources
        return self.unit * np.append(electrodes, self.members @ on_gas)
