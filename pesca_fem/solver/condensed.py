"""The fast back end for sections: eliminate all but the gas once, then solve small dense systems.

With g for the gas's nodes and r for the rest, Poisson's equation becomes

    q = b − S U,    S = K_gg − K_gr K_rr⁻¹ K_rg,    b = f_g − K_gr K_rr⁻¹ f_r.

S is the gas's capacitance matrix, and b the charge that it would hold at U = 0. A partition then takes one
Cholesky factorisation of S + c on its free nodes.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dpotrs

from ..arrays import Floats, Indices
from ..errors import SolveError
from .direct import factorise, schur_complement
from .problem import NO_KEY, PRECISE, Accuracy, NodeConditions, Problem, State


class Condensed:
    """Holds the gas's capacitance matrix S, with which q = loads · coefficients − S U."""

    noise = 1e-12
    precision = PRECISE
    is_iterative = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.is_floating = problem.floating
        self._rest = np.flatnonzero(problem.free(np.ones(len(problem.gas), dtype=bool)))
        rows = problem.stiffness[self._rest]
        self._interior = factorise(rows[:, self._rest])
        self._coupling = rows[:, problem.gas]
        self._rest_load_vectors = problem.load_vectors[self._rest]
        induced = self._coupling.T @ self._interior.solve(self._rest_load_vectors.toarray())
        self._load_vectors = problem.load_vectors[problem.gas].toarray() - induced
        self._capacitance = _gas_capacitance(problem, self._rest[np.argsort(self._interior.perm_c)])
        self._key = NO_KEY
        self._held = (NO_KEY, np.empty(0))

    def solve(
        self, conditions: NodeConditions, coefficients: Floats, accuracy: Accuracy = Accuracy.PRECISE
    ) -> State:
        return self._solve(conditions, self._load_vectors @ coefficients)

    def respond(self, conditions: NodeConditions, load: Floats) -> State:
        induced = self._coupling.T @ self._interior.solve(load[self._rest])
        return self._solve(conditions.homogeneous, load[self.problem.gas] - induced)

    def _solve(self, conditions: NodeConditions, load: Floats) -> State:
        key = conditions.matrix_key
        if key != self._key:
            self._factorise(conditions)
            self._key = key
        potential = conditions.potential.copy()
        # The held potentials change only with the partition.
        key = potential.tobytes()
        if key != self._held[0]:
            self._held = key, self._capacitance @ potential
        charge = load - self._held[1]
        free = self._free
        if len(free):
            # (S + c) U = b − S U₀ − q₀ on the free nodes, and then q = b − S U on the held ones.
            potential[free] = solved = dpotrs(self._factor, (charge - conditions.charge)[free], lower=True)[0]
            charge -= solved @ self._free_rows
            charge[free] = (conditions.charge + conditions.capacitance * potential)[free]
        return State(potential, charge)

    def potential(self, conditions: NodeConditions, coefficients: Floats) -> Floats:
        potential = np.zeros(self.problem.stiffness.shape[0])
        potential[self.problem.gas] = on_gas = self.solve(conditions, coefficients).potential
        potential[self._rest] = self._interior.solve(
            self._rest_load_vectors @ coefficients - self._coupling @ on_gas
        )
        return potential

    def _factorise(self, conditions: NodeConditions) -> None:
        self._key = NO_KEY
        self._free = free = np.flatnonzero(~conditions.held)
        self._free_rows = self._capacitance[free]
        block = self._free_rows.take(free, axis=1)
        block.flat[:: len(free) + 1] += conditions.capacitance[free]
        # LAPACK is called directly because SciPy's checks cost more than the factorisation.
        self._factor, failed = dpotrf(block.T, lower=True, clean=False, overwrite_a=True)
        if failed:
            raise SolveError("the gas's capacitance matrix is singular to round-off. Try backend='sparse'.")


def _gas_capacitance(problem: Problem, interior: Indices) -> Floats:
    # The shift keeps a floating problem definite, and is taken off again.
    shift = np.zeros(problem.stiffness.shape[0])
    shift[problem.gas] = problem.self_capacitance
    shifted = problem.stiffness + sparse.diags_array(shift)
    return schur_complement(shifted, interior, problem.gas) - np.diag(shift[problem.gas])
