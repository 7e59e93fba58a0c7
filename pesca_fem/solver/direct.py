"""The plain back end: one sparse factorisation for each partition.

The held nodes move to the right-hand side, and the Robin terms onto the diagonal:

    (K + c) U = loads · amounts − q₀ − K U₀     on the free nodes.

A held node's charge is then its reaction, q = loads · amounts − K U.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Floats, Mask, Sparse
from .problem import NO_KEY, PRECISE, Accuracy, Problem, Roles, State


def factorise(matrix: Sparse, ordering: str = "MMD_AT_PLUS_A") -> Any:
    """Factorise a positive definite matrix, without pivoting."""
    return splu(sparse.csc_array(matrix), ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})


class WholeSystem:
    """What the back ends that solve for every node share. They supply `_solve`."""

    precision = PRECISE
    _latest: tuple[object, Floats] = NO_KEY, np.empty(0)

    def __init__(self, problem: Problem) -> None:
        self.problem, self.is_floating = problem, problem.floating
        self._gas_rows = problem.stiffness[problem.gas]
        self._gas_loads = problem.loads[problem.gas]

    def solve(self, roles: Roles, amounts: Floats, accuracy: Accuracy = Accuracy.PRECISE) -> State:
        potential = self.potential(roles, amounts, accuracy)
        on_gas = potential[self.problem.gas]
        reaction = self._gas_loads @ amounts - self._gas_rows @ potential
        return State(on_gas, np.where(roles.held, reaction, roles.charge + roles.capacitance * on_gas))

    def potential(self, roles: Roles, amounts: Floats, accuracy: Accuracy = Accuracy.PRECISE) -> Floats:
        # The whole potential is asked for right after the gas's, which is the same solve.
        key = b"".join(values.tobytes() for values in (*roles, amounts)), accuracy, self.precision
        if key != self._latest[0]:
            self._latest = key, self._potential(roles, amounts, accuracy)
        return self._latest[1]

    def _potential(self, roles: Roles, amounts: Floats, accuracy: Accuracy) -> Floats:
        gas = self.problem.gas
        load = self.problem.loads @ amounts - self._gas_rows.T @ roles.potential
        load[gas] -= roles.charge
        free = self.problem.free(roles.held)
        potential = self._solve(roles, free, load * free, accuracy)
        potential[gas] += roles.potential
        return potential

    def respond(self, roles: Roles, load: Floats) -> State:
        gas, free = self.problem.gas, self.problem.free(roles.held)
        potential = self._solve(roles, free, load * free, Accuracy.ROUGH)
        reaction = load[gas] - self._gas_rows @ potential
        return State(potential[gas], np.where(roles.held, reaction, roles.capacitance * potential[gas]))

    def _matrix(self, roles: Roles, free: Mask) -> Sparse:
        """The matrix on the free nodes, with the Robin terms."""
        matrix, kept = self.problem.stiffness, np.flatnonzero(free).astype(np.int32)
        if roles.capacitance.any():
            robin = np.zeros(len(free))
            robin[self.problem.gas] = roles.capacitance
            matrix = matrix + sparse.diags_array(robin)
        return matrix[kept][:, kept]

    def _solve(self, roles: Roles, free: Mask, load: Floats, accuracy: Accuracy) -> Floats:
        """A new array with the potential on the `free` nodes, and zero on the others."""
        raise NotImplementedError("each back end supplies its own linear solve")


class SparseDirect(WholeSystem):
    """Factorises with SuperLU, and keeps the last factors."""

    noise = 1e-12
    is_iterative = False
    _key = NO_KEY

    def _solve(self, roles: Roles, free: Mask, load: Floats, accuracy: Accuracy) -> Floats:
        potential = np.zeros(len(free))
        if free.any():
            if (key := roles.matrix_key) != self._key:
                self._factors, self._key = factorise(self._matrix(roles, free)), key
            potential[free] = self._factors.solve(load[free])
        return potential
