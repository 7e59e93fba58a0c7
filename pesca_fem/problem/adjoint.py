"""Error indicators for one quantity, from its dual solution.

For a quantity J that is linear in the state, the dual z solves the same linear problem with J as its source.
Then z_i is the change of J for a unit charge on node i, and so the weight of the residual there.
"""

import numpy as np

from ..arrays import Floats
from ..constants import VACUUM_PERMITTIVITY
from ..fem.indicators import Indicators, Pairing, indicators
from ..fem.system import dopant_densities, permittivities
from ..meshing.tagged import group
from ..model import Model
from ..solver.problem import Loads, NodeConditions
from .gas_problem import OperatingPoint
from .poisson import PoissonSolver


def goal_indicators(
    model: Model, point: OperatingPoint, on_potential: Floats, on_charge: Floats
) -> Indicators:
    """For the quantity `on_potential` · U + `on_charge` · q over the solver's gas nodes."""
    linear = point.linear
    cooldown = point.cooldown
    conditions = point.conditions
    nothing = Loads(0 * cooldown.at_zero.coefficients)
    # By reciprocity, a charge is read by a potential on its node, and a potential by a charge.
    source = -(on_potential + conditions.capacitance * on_charge) * ~conditions.held
    probing = NodeConditions(conditions.held, on_charge * conditions.held, source, conditions.capacitance)
    dual = linear.cold.potential(probing, nothing)
    potential = point.potential
    dopants = dopant_densities(model.device, model.mesh.tagged)
    if cooldown.freezing is None:
        return weighed(model, [(linear.cold, potential, dual, dopants)])
    # The cooldown's error reaches the quantity through the state of the gas that it leaves.
    warm_conditions, _ = cooldown.freezing
    seen = linear.cold.backend.solve(probing, nothing.coefficients)
    held = warm_conditions.held
    back = NodeConditions(held, seen.potential * held, seen.charge * ~held, warm_conditions.capacitance)
    warm = point.warm_potential, linear.warm.potential(back, nothing)
    return weighed(model, [(linear.cold, potential, dual, 0 * dopants), (linear.warm, *warm, dopants)])


def weighed(model: Model, solvers: list[tuple[PoissonSolver, Floats, Floats, Floats]]) -> Indicators:
    """Sum over the warm and the cold device, each with its potential, its dual and its charge density."""
    space = model.discrete.space
    device = model.device
    sheets = [group("gas", gas.name) for gas in device.gases] + [
        group("charge", c.name) for c in device.charges
    ]
    on_sheets = np.zeros(len(space.points), dtype=bool)
    system = model.discrete.system
    for dofs in [*(space.facet_weights(sheet) > 0 for sheet in sheets), *system.gates.values()]:
        on_sheets[dofs] = True
    if system.twins is not None:  # flux passes through a periodic wall
        on_sheets |= np.bincount(system.twins)[system.twins] > 1
    pairings = [Pairing(u, dual, solver.held | on_sheets, density) for solver, u, dual, density in solvers]
    return indicators(space, VACUUM_PERMITTIVITY * permittivities(device, model.mesh.tagged), pairings)
