"""Many right-hand sides of one partition, for less than the sum of their solves.

Multigrid takes them in blocks, which share each pass through its matrices. A fine section is factorised
instead, with the loads B and the readouts R as its last rows and columns. The end of the factors is then
their Schur complement, which holds Rᵀ A⁻¹ B, and nothing is solved at all.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from .. import progress
from ..arrays import Floats, Indices, Sparse
from .direct import WholeSystem, schur_complement
from .multigrid import Multigrid
from .problem import Backend, Case, State
from .staged import Staged

_WIDEST_BLOCK = 16  # cases
_LARGEST_BLOCK = 16_000_000  # cases times unknowns, which take about 1 GB
_FEW = 3  # cases, which gain nothing


def solved_cases(backend: Backend, cases: Sequence[Case]) -> Iterator[tuple[State, Floats]]:
    """The state of the gas and the potential on every node, for each in turn."""
    if not isinstance(backend, Multigrid) or len(cases) <= _FEW:
        yield from ((backend.solve(*case), backend.potential(*case)) for case in cases)
        return
    width = np.clip(_LARGEST_BLOCK // backend.problem.stiffness.shape[0], 1, _WIDEST_BLOCK)
    for numbers in np.array_split(range(len(cases)), math.ceil(len(cases) / width)):
        block = [cases[number] for number in numbers]
        potentials = backend.potentials(block)
        for case, column in zip(block, potentials.T, strict=True):
            potential = column.copy()
            yield backend.state(*case, potential), potential


def readings_of(backend: Backend, cases: Sequence[Case], readouts: Sparse) -> Floats:
    """Rᵀ U, with a row for each column of the `readouts`, and a column for each case."""
    if isinstance(backend, Staged) and len(cases) > _FEW:
        with progress.step("factorising"):
            return _by_bordering(WholeSystem(backend.problem), cases, sparse.csr_array(readouts))
    readings = np.empty((readouts.shape[1], len(cases)))
    with progress.counting(len(cases), "solve") as advance:
        for number, (_, potential) in enumerate(solved_cases(backend, cases)):
            readings[:, number] = potential @ readouts
            advance(1)
    return readings


def _by_bordering(system: WholeSystem, cases: Sequence[Case], readouts: Sparse) -> Floats:
    problem = system.problem
    conditions = cases[0].conditions
    free = problem.free(conditions.held)
    matrix = system.matrix(conditions, free)
    loads = sparse.vstack([sparse.csr_array(system.load_of(*case)[None]) for case in cases])
    border = sparse.hstack([readouts, loads.T], format="csr")[np.flatnonzero(free)]

    # Any corner that keeps the pivots from zero will do. With this one the complement is negative definite.
    sizes = border.power(2).T @ (1 / matrix.diagonal())
    corner = -np.where(sizes > 0, sizes, 1)
    bordered = sparse.block_array([[matrix, border], [border.T, sparse.diags_array(corner)]], format="csr")
    last = matrix.shape[0] + np.arange(len(corner))
    products = np.diag(corner) - schur_complement(bordered, _elimination_order(matrix), last)

    count = readouts.shape[1]
    of_held_gas = readouts[problem.gas].T @ np.transpose([case.conditions.potential for case in cases])
    return products[:count, count:] + of_held_gas


def _elimination_order(matrix: Sparse) -> Indices:
    """That of minimum degree. SuperLU gives it only with factors, so these drop all that they can."""
    options = {"SymmetricMode": True}
    factors = spilu(
        sparse.csc_array(matrix), 1e9, 1, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options
    )
    return np.argsort(factors.perm_c)
