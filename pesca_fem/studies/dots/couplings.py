"""How the levels of the dots respond to their charges and to the gates, within one partition.

A filled dot's level μ is its Fermi voltage. An empty dot's is U averaged over its lowest orbital, which is
also where a charge on it would sit. With Q the dots' electrons and Q_g the charge on a gate,

    A_ij = −∂μ_i/∂Q_j,     α_ig = ∂μ_i/∂V_g = ∂Q_g/∂Q_i     by reciprocity.

So one linear solve for each dot gives both: 1 V on a filled dot, or one electron in an empty dot's orbital.
"""

from typing import NamedTuple

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device.parts.lookup import gas_named
from ...device.parts.terminals import driven_gates, terminal_count
from ...model import Model
from ...problem.gas_problem import GasProblem
from ...problem.loads import TERMINALS
from ...solution import Solution
from ...solver.problem import Loads, loosened
from .confinement import states_in_dot
from .orbitals import lead_voltage

_PRECISION = 1e-6


class Couplings(NamedTuple):
    """`energies` is A in eV, and `arms` is α over the dots and the driven gates.

    `levels` (eV) are the energies of a further carrier in each dot, from its leads' Fermi level.
    """

    energies: Floats
    arms: Floats
    levels: Floats


def couplings(model: Model, solution: Solution) -> Couplings:
    problem = model.discrete.gas_problem(solution.field)
    device = model.device
    is_empty = np.array([dot.carriers == 0 for dot in solution.dots.values()])
    problem = problem.closed(np.where(is_empty, 0, np.nan))
    is_empty = problem.is_empty
    solver = problem.linear.cold
    conditions = problem.curves.conditions(problem.resume(solution.nodal)).homogeneous
    count = len(is_empty)
    gates = TERMINALS.start + np.array([*driven_gates(device).values()], dtype=int)
    leads = [lead_voltage(model, solution, number) for number in range(count)]
    levels = -problem.dot_signs * np.subtract([dot.voltage for dot in solution.dots.values()], leads)
    clouds = np.zeros(problem.dots.shape)
    for number in np.flatnonzero(is_empty).tolist():
        levels[number], clouds[number] = _lowest_orbital(model, problem, solution, number)

    # Column j holds the changes of Q, μ and Q_g for the loads of dot j.
    charges = np.eye(count)
    shifts = np.eye(count)
    induced = np.empty((len(gates), count))
    with progress.counting(count, "dot") as advance, loosened(solver.backend, _PRECISION):
        for number in range(count):
            voltages = (np.arange(terminal_count(device))[::-1] == count - 1 - number) * ~is_empty[number]
            loads = Loads(problem.terminal_coefficients(voltages))
            own = conditions._replace(charge=clouds[number])
            state = solver.backend.solve(own, loads.coefficients)
            charges[:, number] = problem.dots @ state.charge
            shifts[is_empty, number] = clouds[is_empty] @ state.potential
            reactions = model.discrete.system.stiffness @ solver.potential(own, loads)
            induced[:, number] = (solver.electrodes.T @ reactions)[gates]
            advance(1)
    per_electron = np.linalg.inv(charges)
    energies = -shifts @ per_electron * np.outer(problem.dot_signs, problem.dot_signs)
    return Couplings((energies + energies.T) / 2, np.maximum(induced @ per_electron, 0).T, levels)


def _lowest_orbital(
    model: Model, problem: GasProblem, solution: Solution, number: int
) -> tuple[float, Floats]:
    """Its energy, and its probability shared out over the solver's nodes."""
    gas = solution.nodal.gas(gas_named(model.device, model.device.dots[number].gas).name)
    lead = lead_voltage(model, solution, number)
    (energy,), x, y, (wave,), _ = states_in_dot(solution, number, lead, 1, gas.hall_field)[0]
    i, j = np.nonzero(wave)
    sampling = gas.sheet.interpolation(np.column_stack([x[i], y[j]])) @ problem.nodes.merging(gas.name)
    cloud = (abs(wave[i, j]) ** 2 @ sampling) * problem.dots[number]
    return energy, cloud / cloud.sum()
