"""The plain back end: one sparse factorisation for each partition.

The held nodes move to the right-hand side, and the Robin terms onto the diagonal:

    (K + c) U = loads · coefficients − q₀ − K U₀     on the free nodes.

A held node's charge is then its reaction, q = loads · coefficients − K U.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Floats, Indices, Mask, Sparse, submatrix
from .problem import NO_KEY, PRECISE, Accuracy, NodeConditions, Problem, State


def factorise(matrix: Sparse, ordering: str = "MMD_AT_PLUS_A") -> Any:
    """Factorise a positive definite matrix, without pivoting."""
    return splu(sparse.csc_array(matrix), ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})


def schur_complement(matrix: Sparse, first: Indices, last: Indices) -> Floats:
    """What is left on the nodes `last`, once those `first` are eliminated in that order.

    The trailing blocks of the factors multiply to it.
    """
    order = np.concatenate([first, last])
    factors = factorise(matrix[order][:, order], "NATURAL")
    tail = factors.perm_c[len(first) :]
    upper = factors.U[:, tail][tail].toarray()
    return (upper.T / upper.diagonal()) @ upper


class WholeSystem:
    """What the back ends that solve for every node share. They supply `_solve`."""

    precision = PRECISE
    _latest: tuple[object, Floats] = NO_KEY, np.empty(0)

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.is_floating = problem.floating
        self._gas_rows = problem.stiffness[problem.gas]
        self._gas_loads = problem.load_vectors[problem.gas]

    def solve(
        self, conditions: NodeConditions, coefficients: Floats, accuracy: Accuracy = Accuracy.PRECISE
    ) -> State:
        return self.state(conditions, coefficients, self.potential(conditions, coefficients, accuracy))

    def state(self, conditions: NodeConditions, coefficients: Floats, potential: Floats) -> State:
        """That of the gas, from the solved `potential` on every node."""
        on_gas = potential[self.problem.gas]
        reaction = self.reactions(coefficients, potential)
        return State(
            on_gas, np.where(conditions.held, reaction, conditions.charge + conditions.capacitance * on_gas)
        )

    def reactions(self, coefficients: Floats, potential: Floats) -> Floats:
        """The electrons that each gas node must hold for this `potential` on every node."""
        return self._gas_loads @ coefficients - self._gas_rows @ potential

    def _key_of(self, conditions: NodeConditions, coefficients: Floats, accuracy: Accuracy) -> object:
        return b"".join(values.tobytes() for values in (*conditions, coefficients)), accuracy, self.precision

    def potential(
        self, conditions: NodeConditions, coefficients: Floats, accuracy: Accuracy = Accuracy.PRECISE
    ) -> Floats:
        # The whole potential is asked for right after the gas's, which is the same solve.
        key = self._key_of(conditions, coefficients, accuracy)
        if key != self._latest[0]:
            self._latest = key, self._potential(conditions, coefficients, accuracy)
        return self._latest[1]

    def _load(self, coefficients: Floats) -> Floats:
        return self.problem.load_vectors @ coefficients

    def load_of(self, conditions: NodeConditions, coefficients: Floats) -> Floats:
        """The right-hand side, which is zero on the held nodes."""
        gas = self.problem.gas
        load = self._load(coefficients) - self._gas_rows.T @ conditions.potential
        load[gas] -= conditions.charge
        load[gas[conditions.held]] = load[self.problem.pinned] = 0
        return load

    def _potential(self, conditions: NodeConditions, coefficients: Floats, accuracy: Accuracy) -> Floats:
        free = self.problem.free(conditions.held)
        potential = self._solve(conditions, free, self.load_of(conditions, coefficients), accuracy)
        potential[self.problem.gas] += conditions.potential
        return potential

    def respond(self, conditions: NodeConditions, load: Floats) -> State:
        gas = self.problem.gas
        free = self.problem.free(conditions.held)
        potential = self._solve(conditions, free, load * free, Accuracy.ROUGH)
        reaction = load[gas] - self._gas_rows @ potential
        return State(
            potential[gas], np.where(conditions.held, reaction, conditions.capacitance * potential[gas])
        )

    def matrix(self, conditions: NodeConditions, free: Mask) -> Sparse:
        """The matrix on the free nodes, with the Robin terms."""
        matrix = self.problem.stiffness
        if conditions.capacitance.any():
            robin = np.zeros(len(free))
            robin[self.problem.gas] = conditions.capacitance
            matrix = matrix + sparse.diags_array(robin)
        return submatrix(matrix, np.flatnonzero(free))

    def _solve(self, conditions: NodeConditions, free: Mask, load: Floats, accuracy: Accuracy) -> Floats:
        """A new array with the potential on the `free` nodes, and zero on the others."""
        raise NotImplementedError("each back end supplies its own linear solve")


class SparseDirect(WholeSystem):
    """Factorises with SuperLU, and keeps the last factors."""

    noise = 1e-12
    is_iterative = False
    _key = NO_KEY

    def _solve(self, conditions: NodeConditions, free: Mask, load: Floats, accuracy: Accuracy) -> Floats:
        potential = np.zeros(len(free))
        if free.any():
            key = conditions.matrix_key
            if key != self._key:
                self._factors = factorise(self.matrix(conditions, free))
                self._key = key
            potential[free] = self._factors.solve(load[free])
        return potential
