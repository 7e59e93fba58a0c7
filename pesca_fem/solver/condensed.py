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
from .direct import factorise
from .problem import NO_KEY, PRECISE, Accuracy, Problem, Roles, State


class Condensed:
    """Holds the gas's capacitance matrix S, with which q = loads · amounts − S U."""

    noise, precision = 1e-12, PRECISE
    is_iterative = False

    def __init__(self, problem: Problem) -> None:
        self.problem, self.is_floating = problem, problem.floating
        self._rest = np.flatnonzero(problem.free(np.ones(len(problem.gas), dtype=bool)))
        rows = problem.stiffness[self._rest]
        self._interior = factorise(rows[:, self._rest])
        self._coupling = rows[:, problem.gas]
        self._rest_loads = problem.loads[self._rest]
        induced = self._coupling.T @ self._interior.solve(self._rest_loads.toarray())
        self._loads = problem.loads[problem.gas].toarray() - induced
        self._capacitance = _schur_complement(problem, self._rest[np.argsort(self._interior.perm_c)])
        self._key, self._held = NO_KEY, (NO_KEY, np.empty(0))

    def solve(self, roles: Roles, amounts: Floats, accuracy: Accuracy = Accuracy.PRECISE) -> State:
        return self._solve(roles, self._loads @ amounts)

    def respond(self, roles: Roles, load: Floats) -> State:
        induced = self._coupling.T @ self._interior.solve(load[self._rest])
        return self._solve(roles.homogeneous, load[self.problem.gas] - induced)

    def _solve(self, roles: Roles, load: Floats) -> State:
        if (key := roles.matrix_key) != self._key:
            self._factorise(roles)
            self._key = key
        potential = roles.potential.copy()
        # The held potentials change only with the partition.
        if (key := potential.tobytes()) != self._held[0]:
            self._held = key, self._capacitance @ potential
        charge = load - self._held[1]
        if len(free := self._free):
            # (S + c) U = b − S U₀ − q₀ on the free nodes, and then q = b − S U on the held ones.
            potential[free] = solved = dpotrs(self._factor, (charge - roles.charge)[free], lower=True)[0]
            charge -= solved @ self._free_rows
            charge[free] = (roles.charge + roles.capacitance * potential)[free]
        return State(potential, charge)

    def potential(self, roles: Roles, amounts: Floats) -> Floats:
        potential = np.zeros(self.problem.stiffness.shape[0])
        potential[self.problem.gas] = on_gas = self.solve(roles, amounts).potential
        potential[self._rest] = self._interior.solve(self._rest_loads @ amounts - self._coupling @ on_gas)
        return potential

    def _factorise(self, roles: Roles) -> None:
        self._key = NO_KEY
        self._free = free = np.flatnonzero(~roles.held)
        self._free_rows = self._capacitance[free]
        block = self._free_rows.take(free, axis=1)
        block.flat[:: len(free) + 1] += roles.capacitance[free]
        # LAPACK is called directly because SciPy's checks cost more than the factorisation.
        self._factor, failed = dpotrf(block.T, lower=True, clean=False, overwrite_a=True)
        if failed:
            raise SolveError("the gas's capacitance matrix is singular to round-off. Try backend='sparse'.")


def _schur_complement(problem: Problem, interior: Indices) -> Floats:
    """Factorise with the gas ordered last: the trailing blocks of the factors multiply to S."""
    order = np.concatenate([interior, problem.gas])
    # The shift keeps a floating problem definite, and is taken off again.
    shift = problem.self_capacitance
    shifted = problem.stiffness[order][:, order] + sparse.diags_array(np.append(0 * interior, shift))
    factors = factorise(shifted, "NATURAL")
    tail = factors.perm_c[len(interior) :]
    upper = factors.U[:, tail][tail].toarray()
    return (upper.T / upper.diagonal()) @ upper - np.diag(shift)
