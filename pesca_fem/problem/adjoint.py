"""The one adjoint: how a number that is read from the gas responds to any small change of the device.

Within a partition, any such number changes as a *functional* of the potential U and the electrons q,

    δJ = a · δU + b · δq.

Its dual z solves the device's own linear problem, with no loads and with J as the source. By reciprocity, a
potential is read by a charge a on its node, and a charge by lifting the node's Fermi level by b:

    z = b                on a held node,
    q* = c (z − b) − a   on any other, where q* counts the dual's electrons and c is the quantum capacitance.

Then z_i is the change of J for a unit charge on dof i. The charge that z induces on a gate is −∂J/∂V, and
z weighs the residual of each cell into its share of the error of J.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..constants import VACUUM_PERMITTIVITY
from ..fem.indicators import Indicators, Pairing, indicators
from ..fem.system import dopant_densities, permittivities
from ..meshing.tagged import group
from ..solver.agreement import Settled
from ..solver.linear_step import linear_step
from ..solver.problem import Loads, NodeConditions, State
from .discrete import DiscreteDevice
from .gas_problem import GasProblem
from .loads import load_count
from .poisson import PoissonSolver


class Functional(NamedTuple):
    """The weights of J on each of the solver's gas nodes. A single number stands for the same on all.

    Attributes:
        on_potential: a, for the potential from the node's own Fermi level, per V.
        on_charge: b, per electron.
        on_fermi_level: that of the node's Fermi level, per V. Only in a closed dot can that move.
    """

    on_potential: Floats | float = 0.0
    on_charge: Floats | float = 0.0
    on_fermi_level: Floats | float = 0.0

    @classmethod
    def of_shifted_potential(cls, problem: GasProblem, weights: Floats) -> "Functional":
        """The weighted sum of U + q / C, which is the potential where the gas is empty."""
        return cls(on_potential=weights, on_charge=weights / problem.curves.capacitance)


class Adjoint:
    """The dual solution of a `functional`, while the gas of a `problem` keeps its `conditions`."""

    def __init__(self, problem: GasProblem, conditions: NodeConditions, functional: Functional) -> None:
        self._problem = problem
        self._solver = problem.linear.cold
        on_potential, on_charge, on_fermi_level, _ = np.broadcast_arrays(*functional, problem.signs)
        held = conditions.held
        capacitance = conditions.capacitance
        self._conditions = NodeConditions(
            held,
            potential=on_charge * held,
            charge=-(on_potential + capacitance * on_charge) * ~held,
            capacitance=capacitance,
        )
        # A closed dot floats in the dual too. It holds only the charge that reads its Fermi level.
        no_loads = Loads(np.zeros(load_count(problem.device)))
        self._loads = problem.with_dot_charges(no_loads, -(problem.dots @ on_fermi_level))

    @property
    def source(self) -> Floats:
        """The electrons that the functional itself puts on each gas node."""
        return self._conditions.charge

    @cached_property
    def _solved(self) -> tuple[State, Loads]:
        return linear_step(self._solver.backend, self._conditions, self._loads)

    @property
    def on_gas(self) -> State:
        """z and q* on the gas's nodes."""
        state, loads = self._solved
        return State(state.potential + self._problem.fermi_levels(loads), state.charge)

    @cached_property
    def dual(self) -> Floats:
        """z on all dofs."""
        loads = self._solved[1] if self._loads.dots else self._loads
        return self._solver.potential(self._conditions, loads)

    @cached_property
    def induced(self) -> Floats:
        """K z on all dofs: the charge that the source induces on the metals and the gas, and itself."""
        return self._problem.linear.system.stiffness @ self.dual

    @property
    def on_electrodes(self) -> Floats:
        """The charge on the metal of each load, which is minus the derivative of J by its voltage."""
        return self._solver.electrodes.T @ self.induced

    def while_warm(self) -> Floats:
        """The dual of the cooldown, which reaches J through the state of the gas that it leaves."""
        freezing = self._problem.cooldown.freezing
        assert freezing is not None
        held = freezing.conditions.held
        potential, charge = self.on_gas
        conditions = NodeConditions(held, potential * held, charge * ~held, freezing.conditions.capacitance)
        return self._problem.linear.warm.potential(conditions, Loads(self._loads.coefficients))


class Stage(NamedTuple):
    """The warm or the cold device: its `solver`, its `potential` and `dual`, and its `dopants` (nm⁻³)."""

    solver: PoissonSolver
    potential: Floats
    dual: Floats
    dopants: Floats


def goal_indicators(
    discrete: DiscreteDevice, problem: GasProblem, settled: Settled, functional: Functional
) -> Indicators:
    """Each cell's share of the error that the mesh leaves in a `functional` of a `settled` state."""
    linear = problem.linear
    conditions = problem.curves.conditions(settled.solved)
    adjoint = Adjoint(problem, conditions, functional)
    dual = adjoint.dual
    potential = linear.cold.potential(conditions, settled.loads)
    dopants = dopant_densities(discrete.device, discrete.mesh)
    freezing = problem.cooldown.freezing
    if freezing is None:
        return weighted_residuals(discrete, [Stage(linear.cold, potential, dual, dopants)])

    # The cold potential is then the change since the cooldown, in which the dopants have no part.
    cold = Stage(linear.cold, potential, dual, np.zeros(dopants.shape))
    warm = Stage(linear.warm, linear.warm.potential(*freezing), adjoint.while_warm(), dopants)
    return weighted_residuals(discrete, [cold, warm])


def weighted_residuals(discrete: DiscreteDevice, stages: list[Stage]) -> Indicators:
    """The residual of each cell, weighed by the dual and summed over the `stages`."""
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

    pairings = [
        Pairing(each.potential, each.dual, each.solver.held | may_jump, each.dopants) for each in stages
    ]
    return indicators(space, VACUUM_PERMITTIVITY * permittivities(device, discrete.mesh), pairings)
