"""A quantity's potential and dual in each stage of the device, and the error that they show.

With a frozen surface there are two stages. The cold potential is then the change since the cooldown, in which
the fixed charges have no part.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..constants import VACUUM_PERMITTIVITY
from ..fem.indicators import Indicators, Pairing, indicators
from ..fem.system import dopant_densities, permittivities
from ..meshing.tagged import group
from ..solver.agreement import Settled
from ..solver.problem import Loads, NodeConditions, loosened
from .adjoint import Adjoint, Functional, GasReading
from .discrete import DiscreteDevice
from .gas_problem import GasProblem
from .loads import SURFACE
from .poisson import PoissonSolver

PRECISION = 1e-6  # of a dual's largest value, which lies at its source


class Stage(NamedTuple):
    """A change δ of the equations of this stage changes the quantity by z · δ(f − K U).

    Attributes:
        solver: that of the dual.
        potential: U, on all dofs.
        dual: z, on all dofs.
        is_charged: whether f holds the dopants and the other fixed charges.
        on_surface: U and z on the surface, if that is held.
    """

    solver: PoissonSolver
    potential: Floats
    dual: Floats
    is_charged: bool = False
    on_surface: tuple[float, float] = (0.0, 0.0)


def stages_of(
    discrete: DiscreteDevice,
    problem: GasProblem,
    settled: Settled,
    reading: GasReading,
    both_sides: bool = False,
    precision: float = PRECISION,
) -> list[Stage]:
    """The cold stage and perhaps the warm one, for a `reading` of a `settled` state.

    The dual is that of the mean of the reading's mirror images, unless `both_sides` must be told apart.
    """
    conditions = problem.curves.conditions(settled.solved)
    weights = reading.weights(problem)
    for_dual = discrete.with_symmetry_of(problem, reading.gas, weights) if both_sides else problem
    adjoint = Adjoint(
        for_dual, for_dual.nodes.conditions_from(problem.nodes, conditions), reading.functional(for_dual)
    )
    return _stages(
        problem, problem.linear.cold.potential(conditions, settled.loads), settled.loads, adjoint, precision
    )


def stages_of_energy(problems: Sequence[GasProblem], states: Sequence[Settled]) -> list[Stage]:
    """Those of the free energy of the second of two `states`, less that of the first.

    Each state has the least energy, so its electrons q can be held as they are. The difference then changes
    by −(q₂ − q₁) · δU, where U is the mean of the two potentials.
    """
    potentials = [
        problem.linear.cold.potential(problem.curves.conditions(settled.solved), settled.loads)
        for problem, settled in zip(problems, states, strict=True)
    ]
    first, second = states
    added = second.state.charge - first.state.charge
    all_empty = NodeConditions.grounded(np.zeros(len(added), dtype=bool))
    adjoint = Adjoint(problems[0].opened(), all_empty, Functional(on_potential=-added))
    return _stages(problems[0], np.mean(potentials, axis=0), first.loads, adjoint, PRECISION)


def _stages(
    problem: GasProblem, potential: Floats, loads: Loads, adjoint: Adjoint, precision: float
) -> list[Stage]:
    """The `adjoint` may use fewer mirrors than the `problem` does."""
    for_dual = adjoint.problem
    with loosened(for_dual.linear.cold.backend, precision):
        cold = Stage(for_dual.linear.cold, potential, adjoint.dual)
        adjoint.on_gas  # noqa: B018 - the same solve gives it
    freezing = problem.cooldown.freezing
    if freezing is None:
        return [cold._replace(is_charged=True, on_surface=(loads.coefficients[SURFACE], 0.0))]
    with loosened(for_dual.linear.warm.backend, precision):
        dual = adjoint.while_warm(for_dual.nodes.conditions_from(problem.nodes, freezing.conditions))
    on_surface = freezing.loads.coefficients[SURFACE], 0.0
    return [
        cold,
        Stage(for_dual.linear.warm, problem.linear.warm.potential(*freezing), dual, True, on_surface),
    ]


def weighted_residuals(discrete: DiscreteDevice, stages: list[Stage]) -> Indicators:
    """Each cell's share of the error: its residual, weighed by the dual and summed over the `stages`."""
    device = discrete.device
    space = discrete.space
    system = discrete.system

    # The flux may rightly jump across metal, a sheet of charge and a periodic wall.
    may_jump = np.zeros(len(space.points), dtype=bool)
    sheets = [group("gas", gas.name) for gas in device.gases]
    sheets += [group("charge", charge.name) for charge in device.charges]
    for sheet in sheets:
        may_jump |= space.facet_weights(sheet) > 0
    for dofs in system.gates.values():
        may_jump[dofs] = True
    if system.twins is not None:
        may_jump |= np.bincount(system.twins)[system.twins] > 1

    dopants = dopant_densities(device, discrete.mesh)
    pairings = [
        Pairing(each.potential, each.dual, each.solver.held | may_jump, dopants * each.is_charged)
        for each in stages
    ]
    return indicators(space, VACUUM_PERMITTIVITY * permittivities(device, discrete.mesh), pairings)
