"""The conductors of a solution, and the charges that one of them induces on all.

With the partition held fixed, the device is linear. Raising a gate by 1 V changes a boundary value. Raising
an island shifts the ILDOS of its nodes by 1 V, which gives the dual of its charge. The charge on a conductor
is the sum of the reactions K U on its nodes.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Floats, Mask, Sparse, compact
from ..constants import ELEMENTARY_CHARGE, NM
from ..device.parts.probes import is_point
from ..device.parts.terminals import driven_gates
from ..errors import InputError
from ..solution import Solution
from ..solver.many_cases import readings_of
from ..solver.problem import Case, Loads, NodeConditions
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
        conditions, coefficients = self._raising(number)
        potential = self.problem.linear.cold.potential(conditions, Loads(coefficients))
        return potential, self.unit * (potential @ self._readouts)

    def matrix(self) -> Floats:
        """Those charges for each conductor in turn, as columns."""
        return self.unit * self._charges([self._raising(number) for number in range(len(self.names))])

    def induced(self, functionals: Sequence[Functional]) -> Floats:
        """A row for each: the charge (C) that its source induces on every conductor, with all at 0 V."""
        adjoints = [Adjoint(self.problem, self.conditions, each) for each in functionals]
        charges = self._charges([each.case for each in adjoints]).T
        # The part of a source that lies on an island is no charge of that.
        charges[:, len(self._electrode_loads) :] += [self.members @ each.source for each in adjoints]
        return self.unit * charges

    def _raising(self, number: int) -> Case:
        """The load of ohmic metal lifts its contact's gas too, so that gas is lowered again."""
        island = number - len(self._electrode_loads)
        if island >= 0:
            its_charge = Functional(on_charge=1.0 * self.members[island])
            return Adjoint(self.problem, self.conditions, its_charge).case
        one_volt = np.eye(load_count(self.problem.device))[self._electrode_loads[number]]
        lowered = -self.problem.fermi_levels(Loads(one_volt))
        held, _, _, capacitance = self.conditions
        return Case(NodeConditions(held, lowered * held, -lowered * capacitance, capacitance), one_volt)

    @cached_property
    def _readouts(self) -> Sparse:
        """A column for each conductor, which sums the reactions over it from the potential on all dofs."""
        linear = self.problem.linear
        on_islands = self.problem.nodes.on_dofs(self.members.T)
        on_metal = linear.cold.electrodes[:, self._electrode_loads]
        return linear.system.stiffness.T @ compact(sparse.hstack([on_metal, on_islands], format="csc"))

    def _charges(self, cases: list[Case]) -> Floats:
        """The sums of the reactions over each conductor, with a column for each case."""
        solver = self.problem.linear.cold
        of_unknowns = readings_of(solver.backend, cases, solver.spread.T @ self._readouts)
        coefficients = np.transpose([each.coefficients for each in cases])
        return of_unknowns + self._readouts.T @ solver.values @ coefficients
