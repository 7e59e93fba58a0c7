"""The one adjoint: how a number that is read from the gas responds to any small change of the device.

Within a partition, any such number changes as a *functional* of the potential U and the electrons q,

    δJ = a · δU + b · δq.

Its dual z solves the device's own linear problem, with no loads and with J as the source. By reciprocity, a
potential is read by a charge a on its node, and a charge by lifting the node's Fermi level by b:

    z = b                on a held node,
    q* = c (z − b) − a   on any other, where q* counts the dual's electrons and c is the quantum capacitance.

Then z_i is the change of J for a unit charge on dof i. The charge that z induces on a gate is −∂J/∂V.
`stages.py` turns z into the error of J, and `derivatives.py` into its derivatives.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..solver.linear_step import linear_step
from ..solver.many_cases import solved_cases
from ..solver.problem import Case, Loads, NodeConditions, State
from .gas_problem import GasProblem
from .loads import load_count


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


class GasReading(NamedTuple):
    """A functional on the own nodes of one `gas`, where mirror images are still apart.

    Attributes:
        gas: its name.
        on_potential: a, per V.
        on_density: the weight of the electrons per nm².
        on_fermi_level: per V.
        is_from_leads: whether that level counts from the voltage of its contact.
    """

    gas: str
    on_potential: Floats | float = 0.0
    on_density: Floats | float = 0.0
    on_fermi_level: Floats | float = 0.0
    is_from_leads: bool = False

    def weights(self, problem: GasProblem) -> Floats:
        """The three as rows over the gas's nodes."""
        on_nodes = np.zeros(len(problem.nodes.index[self.gas]))
        return np.array(
            [on_nodes + self.on_potential, on_nodes + self.on_density, on_nodes + self.on_fermi_level]
        )

    def functional(self, problem: GasProblem) -> Functional:
        on_potential, on_density, on_fermi_level = self.weights(problem) @ problem.nodes.merging(self.gas)
        return Functional(on_potential, on_density / problem.nodes.weights, on_fermi_level)


class Adjoint:
    """The dual solution of a `functional`, while the gas of a `problem` keeps its `conditions`."""

    def __init__(self, problem: GasProblem, conditions: NodeConditions, functional: Functional) -> None:
        self.problem = problem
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
    def case(self) -> Case:
        """Its linear problem, if no dot is closed round any carriers."""
        return Case(self._conditions, self._loads.coefficients)

    @classmethod
    def of_each(
        cls, problem: GasProblem, conditions: NodeConditions, functionals: Sequence[Functional]
    ) -> Iterator["Adjoint"]:
        """Several, which are solved together where they can be."""
        adjoints = [cls(problem, conditions, each) for each in functionals]
        if len(problem.filled_dots):
            yield from adjoints
            return
        solver = problem.linear.cold
        for state, potential in solved_cases(solver.backend, [each.case for each in adjoints]):
            adjoint = adjoints.pop(0)  # so that its dual is let go of
            adjoint._solved = state, adjoint._loads  # noqa: SLF001 - an object of this class
            adjoint.dual = solver.spread @ potential
            yield adjoint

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
        return State(state.potential + self.problem.fermi_levels(loads), state.charge)

    @cached_property
    def dual(self) -> Floats:
        """z on all dofs."""
        loads = self._solved[1] if self._loads.dots else self._loads
        return self._solver.potential(self._conditions, loads)

    @cached_property
    def induced(self) -> Floats:
        """K z on all dofs: the charge that the source induces on the metals and the gas, and itself."""
        return self.problem.linear.system.stiffness @ self.dual

    @property
    def on_electrodes(self) -> Floats:
        """The charge on the metal of each load, which is minus the derivative of J by its voltage."""
        return self._solver.electrodes.T @ self.induced

    def while_warm(self, frozen: NodeConditions) -> Floats:
        """The dual of the cooldown, which reaches J through the state of the gas that it leaves.

        The gas had the conditions `frozen` then.
        """
        potential, charge = self.on_gas
        held = frozen.held
        conditions = NodeConditions(held, potential * held, charge * ~held, frozen.capacitance)
        return self.problem.linear.warm.potential(conditions, Loads(self._loads.coefficients))
