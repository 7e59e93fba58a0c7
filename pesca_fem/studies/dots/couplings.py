"""How the levels of the dots respond to their charges and to the gates, within one partition.

A filled dot's level μ is its Fermi voltage. An empty dot's is U averaged over its lowest orbital, which is
also where a charge on it would sit. With Q the dots' electrons and Q_g the charge on a gate,

    A_ij = −∂μ_i/∂Q_j,     α_ig = ∂μ_i/∂V_g = ∂Q_g/∂Q_i     by reciprocity.

So one adjoint for each dot gives both: 1 V on a filled dot, or one electron in an empty dot's orbital.
"""

from typing import NamedTuple

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device.parts.lookup import gas_named
from ...device.parts.terminals import driven_gates
from ...model import Model
from ...problem.adjoint import Adjoint, Functional
from ...problem.band_edge import lead_voltage
from ...problem.discrete import DiscreteDevice
from ...problem.gas_problem import GasProblem
from ...problem.loads import terminal_load_numbers
from ...solution import Solution
from ...solver.problem import loosened
from .confinement import on_sheet, states_in_dot

_PRECISION = 1e-5  # of 1 V on a dot


class Couplings(NamedTuple):
    """`energies` is A in eV, and `arms` is α over the dots and the driven gates.

    `levels` (eV) are the energies of a further carrier in each dot, from its leads' Fermi level.
    """

    energies: Floats
    arms: Floats
    levels: Floats


class DotResponse:
    """The linear response of the dots round a `solution`.

    Attributes:
        problem: that in which the empty dots stay so, and the others are held at their Fermi levels.
        conditions: those of its nodes.
        couplings: what comes of it.
    """

    def __init__(self, discrete: DiscreteDevice, solution: Solution) -> None:
        device = discrete.device
        empty_dots = {name: 0 for name, dot in solution.dots.items() if dot.carriers == 0}
        self.problem = problem = discrete.gas_problem(solution.field, carriers=empty_dots)
        self.conditions = problem.curves.conditions(problem.resume(solution.nodal.gases))
        is_empty = problem.is_empty
        levels, self._orbitals = _levels_and_orbitals(problem, solution)
        gate_loads = [terminal_load_numbers(device)[gate] for gate in driven_gates(device)]

        # Column j holds the changes of Q, of μ and of Q_g for the source on dot j.
        count = len(device.dots)
        dot_charges = np.empty((count, count))
        level_shifts = np.eye(count)
        gate_charges = np.empty((len(gate_loads), count))
        with progress.counting(count, "dot") as advance, loosened(problem.linear.cold.backend, _PRECISION):
            functionals = [self._functional(source) for source in np.eye(count)]
            for dot, adjoint in enumerate(Adjoint.of_each(problem, self.conditions, functionals)):
                potential, charge = adjoint.on_gas
                dot_charges[:, dot] = problem.dots @ charge
                level_shifts[is_empty, dot] = self._orbitals[is_empty] @ potential
                gate_charges[:, dot] = adjoint.on_electrodes[gate_loads]
                advance(1)

        # These mixtures of the sources each put one electron on one dot, and none on the others.
        self._per_electron = np.linalg.inv(dot_charges)
        per_carrier = np.outer(problem.dot_signs, problem.dot_signs)
        energies = -level_shifts @ self._per_electron * per_carrier
        arms = (gate_charges @ self._per_electron).T
        self.couplings = Couplings((energies + energies.T) / 2, np.maximum(arms, 0), levels)

    def with_electron_on(self, dot: int) -> Floats:
        """The change of the potential on all dofs, while the other dots keep their numbers."""
        with loosened(self.problem.linear.cold.backend, _PRECISION):
            return Adjoint(self.problem, self.conditions, self._functional(self._per_electron[:, dot])).dual

    def _functional(self, sources: Floats) -> Functional:
        """For so many electrons in the orbital of each empty dot, and so many volts on each other one."""
        problem = self.problem
        electrons_in_orbitals = (sources * problem.is_empty) @ self._orbitals
        volts_on_dots = (sources * ~problem.is_empty) @ problem.dots
        return Functional(-electrons_in_orbitals, on_charge=volts_on_dots)


def couplings(model: Model, solution: Solution) -> Couplings:
    return DotResponse(model.discrete, solution).couplings


def _levels_and_orbitals(problem: GasProblem, solution: Solution) -> tuple[Floats, Floats]:
    """Each dot's level in eV, and for an empty one the probability of its lowest orbital on each node."""
    levels = np.empty(len(problem.dots))
    orbitals = np.zeros(problem.dots.shape)
    for dot, state in enumerate(solution.dots.values()):
        lead = lead_voltage(problem, solution.voltages, dot)
        if problem.is_empty[dot]:
            levels[dot], orbitals[dot] = _lowest_orbital(problem, solution, dot, lead)
        else:
            levels[dot] = -problem.dot_signs[dot] * (state.voltage - lead)
    return levels, orbitals


def _lowest_orbital(problem: GasProblem, solution: Solution, dot: int, lead: float) -> tuple[float, Floats]:
    """Its energy, and its probability shared out over the solver's nodes."""
    gas = solution.nodal.gas(gas_named(problem.device, problem.device.dots[dot].gas).name)
    states, _ = states_in_dot(solution, dot, lead, count=1, field=gas.hall_field)
    probability = on_sheet(states, 0, gas) @ problem.nodes.merging(gas.name) * problem.dots[dot]
    return states.energies[0], probability / probability.sum()
