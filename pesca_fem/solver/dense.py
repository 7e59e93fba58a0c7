"""The back end for a reduced model, whose gas is given by a dense matrix: U = U_empty − G q.

Scale U by √C and q by 1/√C, so that a node's shifted potential is t = U + q. Its piece of the ILDOS is then
the line q = p + α t, where α is 1 for Dirichlet, 0 for Neumann and in between for Robin. With E = G − 1,

    (1 + E α) t = U_empty − E p,     so     t = X − T p,    T = (1 + E α)⁻¹ E,    X = (1 + E α)⁻¹ U_empty.

T and X are kept for a reference partition. One that differs from it on a few nodes J takes only a solve of
that size, by Woodbury's identity. The reference moves on once those solves have cost as much as moving it
does.
"""

from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from ..arrays import Floats, Indices
from ..errors import SolveError
from .problem import PRECISE, Accuracy, NodeConditions, State

_MOST_MOVES = 500  # of the reference, before round-off calls for a fresh start
_MEMORY_COST = 60  # how many operations one number's way from memory is worth
_STRIP = 64  # rows
_FEW = 100  # nodes, whose move costs little more than one pass over T


class Dense:
    """`green` is G, `empty` holds U_empty for each load, and the diagonal `capacitance` bounds G⁻¹."""

    noise = 1e-9
    precision = PRECISE
    is_iterative = False
    is_floating = False

    def __init__(self, green: Floats, empty: Floats, capacitance: Floats) -> None:
        self._green = green
        self._capacitance = capacitance
        self._root = np.sqrt(capacitance)
        self._empty = self._root[:, None] * empty
        self._response = np.empty(green.shape)
        self._moves = _MOST_MOVES
        self._spent = 0.0
        self._changed = np.empty(0, int)
        self._shares, self._offsets = np.zeros((2, len(green)))
        self._latest = self._shares, self._offsets

    def catch_up(self) -> None:
        """Keep the reference near the latest partition. To one who watches, a large move would be a pause."""
        self._prepare(*self._latest, most=_FEW)

    def solve(
        self, conditions: NodeConditions, coefficients: Floats, accuracy: Accuracy = Accuracy.PRECISE
    ) -> State:
        shares, offsets = self._lines(conditions)
        # A response has no offsets. It leaves those of the reference alone, and only does not count them.
        counted = float(offsets.any())
        self._prepare(shares, offsets if counted else self._latest[1])
        shifted_potential = self._sources @ np.append(coefficients, counted)
        changed = self._changed
        if len(changed):
            # Each changed node holds a charge beyond its reference line, and T carries that to all.
            beyond = (offsets - counted * self._offsets)[changed] + (shares - self._shares)[
                changed
            ] * shifted_potential[changed]
            shifted_potential -= linalg.lu_solve(self._factors, beyond, check_finite=False) @ self._rows
        charge = offsets + shares * shifted_potential
        return State(
            np.where(conditions.held, conditions.potential, (shifted_potential - charge) / self._root),
            charge * self._root,
        )

    def _prepare(self, shares: Floats, offsets: Floats, most: float = np.inf) -> None:
        """Factorise the system of the nodes that differ from the reference, `most` at most, or move that."""
        is_usable = self._moves < _MOST_MOVES and len(self._changed) <= most
        if is_usable and np.array_equal(self._latest, (shares, offsets)):
            return
        changed = np.flatnonzero((shares != self._shares) | (offsets != self._offsets))
        size = len(shares)
        count = len(changed)
        self._spent += count**3 + _MEMORY_COST * count * size
        # If what follows is interrupted, only the reference may count as prepared.
        self._changed = changed[:0]
        self._latest = (self._shares, self._offsets)
        is_due = count > most or self._spent > size**2 * (count + _MEMORY_COST)
        if self._moves >= _MOST_MOVES or (is_due and np.count_nonzero(shares) + 2 * _MEMORY_COST < count):
            self._start_at(shares, offsets)
        elif is_due:
            self._move_to(shares, offsets)
        elif count:
            self._rows, self._factors = self._bordered(shares, changed)
            self._changed = changed
        self._latest = shares, offsets

    def _bordered(self, shares: Floats, changed: Indices) -> tuple[Floats, Any]:
        """The rows of T on the nodes J, and the factors of 1 + δα T on them."""
        rows = self._response[changed]
        block = rows.take(changed, axis=1).T  # which is symmetric, and so has Fortran's order
        block *= (shares - self._shares)[changed, None]
        block[np.diag_indices(len(changed))] += 1
        return rows, linalg.lu_factor(block, overwrite_a=True, check_finite=False)

    def _lines(self, conditions: NodeConditions) -> tuple[Floats, Floats]:
        """α and p for each node."""
        shares = np.where(
            conditions.held, 1, conditions.capacitance / (conditions.capacitance + self._capacitance)
        )
        return shares, (1 - shares) * conditions.charge / self._root - conditions.potential * self._root

    def _start_at(self, shares: Floats, offsets: Floats) -> None:
        """Begin from the empty gas, for which T = E and X = U_empty."""
        self._moves = _MOST_MOVES  # an interrupted start leaves no reference
        np.multiply(self._root[:, None], self._green, out=self._response)
        self._response *= self._root
        self._response.flat[:: len(shares) + 1] -= 1
        self._sources = np.column_stack([self._empty, np.zeros(len(shares))])
        self._shares = 0 * shares
        self._offsets = 0 * offsets
        self._moves = 0
        self._move_to(shares, offsets)

    def _move_to(self, shares: Floats, offsets: Floats) -> None:
        """The last column of `_sources` is −T p."""
        moves = self._moves  # an interrupted move leaves no reference
        self._moves = _MOST_MOVES
        shifted = np.flatnonzero(offsets != self._offsets)
        self._sources[:, -1] -= (offsets - self._offsets)[shifted] @ self._response[shifted]
        for sign in 1, -1:
            nodes = np.flatnonzero(sign * (shares - self._shares) > 0)
            if len(nodes):
                self._screen(nodes, np.sqrt(abs(shares - self._shares)[nodes]), sign)
        self._shares = shares
        self._offsets = offsets
        self._moves = moves + 1
        self._spent = 0.0

    def _screen(self, nodes: Indices, roots: Floats, sign: int) -> None:
        """Change α by ± s² on the nodes J, for their `roots` s.

        With L Lᵀ = 1 ± s T s on J, which is definite because G is, and W = L⁻¹ s T, T changes by ∓ Wᵀ W.
        """
        rows = self._response[nodes]
        rows *= roots[:, None]
        block = rows.take(nodes, axis=1) * (sign * roots)
        block.flat[:: len(nodes) + 1] += 1
        # The transposes have Fortran's order, so nothing is copied.
        lower, failed = lapack.dpotrf(block.T, lower=True, overwrite_a=True, clean=False)
        if failed:
            raise SolveError("the reduced model is not stable. Solve with exact=True, or with --exact.")
        columns = blas.dtrsm(1, lower, rows.T, side=1, lower=True, trans_a=True, overwrite_b=True)
        sources = blas.dtrsm(sign, lower, roots[:, None] * self._sources[nodes], lower=True)
        self._sources -= blas.dgemm(1, columns, sources)
        self._response = blas.dsyrk(-sign, columns, 1, self._response.T, overwrite_c=True).T
        _mirror_lower_triangle(self._response)


def _mirror_lower_triangle(matrix: Floats) -> None:
    """Rows stand in for columns, so T must be symmetric. The strips fit the cache."""
    for start in range(0, len(matrix), _STRIP):
        strip = slice(start, start + _STRIP)
        beyond = slice(start + _STRIP, None)
        matrix[strip, beyond] = matrix[beyond, strip].T
        matrix[strip, strip] = np.tril(matrix[strip, strip]) + np.tril(matrix[strip, strip], -1).T
