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
from ...problem.gas_problem import GasProblem
from ...problem.loads import terminal_load_numbers
from ...solution import Solution
from ...solver.problem import loosened
from .confinement import states_in_dot

_PRECISION = 1e-6


class Couplings(NamedTuple):
    """`energies` is A in eV, and `arms` is α over the dots and the driven gates.

    `levels` (eV) are the energies of a further carrier in each dot, from its leads' Fermi level.
    """

    energies: Floats
    arms: Floats
    levels: Floats


def couplings(model: Model, solution: Solution) -> Couplings:
    device = model.device
    # The empty dots stay so. The others are held at their Fermi levels, one of which is raised at a time.
    empty_dots = {name: 0 for name, dot in solution.dots.items() if dot.carriers == 0}
    problem = model.discrete.gas_problem(solution.field, carriers=empty_dots)
    conditions = problem.curves.conditions(problem.resume(solution.nodal))
    is_empty = problem.is_empty
    levels, orbitals = _levels_and_orbitals(problem, solution)
    gate_loads = [terminal_load_numbers(device)[gate] for gate in driven_gates(device)]

    # Column j holds the changes of Q, of μ and of Q_g for the source on dot j.
    count = len(device.dots)
    dot_charges = np.empty((count, count))
    level_shifts = np.eye(count)
    gate_charges = np.empty((len(gate_loads), count))
    with progress.counting(count, "dot") as advance, loosened(problem.linear.cold.backend, _PRECISION):
        for dot in range(count):
            one_electron_in_orbital = Functional(on_potential=-orbitals[dot])
            one_volt_on_dot = Functional(on_charge=1.0 * problem.dots[dot])
            adjoint = Adjoint(
                problem, conditions, one_electron_in_orbital if is_empty[dot] else one_volt_on_dot
            )
            potential, charge = adjoint.on_gas
            dot_charges[:, dot] = problem.dots @ charge
            level_shifts[is_empty, dot] = orbitals[is_empty] @ potential
            gate_charges[:, dot] = adjoint.on_electrodes[gate_loads]
            advance(1)

    # These mixtures of the sources each put one electron on one dot, and none on the others.
    per_electron = np.linalg.inv(dot_charges)
    per_carrier = np.outer(problem.dot_signs, problem.dot_signs)
    energies = -level_shifts @ per_electron * per_carrier
    arms = (gate_charges @ per_electron).T
    return Couplings((energies + energies.T) / 2, np.maximum(arms, 0), levels)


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
    wave = states.waves[0]
    columns, rows = np.nonzero(wave)
    lattice_points = np.column_stack([states.x[columns], states.y[rows]])
    sampling = gas.sheet.interpolation(lattice_points) @ problem.nodes.merging(gas.name)
    probability = (abs(wave[columns, rows]) ** 2 @ sampling) * problem.dots[dot]
    return states.energies[0], probability / probability.sum()
