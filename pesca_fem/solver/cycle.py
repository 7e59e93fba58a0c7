"""One algebraic multigrid hierarchy that serves every partition of the gas, and a held surface too.

It is set up with all nodes free. A partition only adds c to the diagonal of some: their quantum capacitance,
or infinity where they are held. With d the diagonal itself, such a node takes the share d / (c + d) of the
coarse correction, and the coarse matrices gain c d / (c + d), restricted and lumped.

Memory's bandwidth limits the cycle, so it runs in single precision. It only proposes directions, and the
answer keeps double precision. So does the coarsening, since the rows of its matrices must sum to zero.
"""

import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Sparse, compact, largest
from .coarsening import Step, coarsen
from .direct import factorise
from .problem import NO_KEY, Problem
from .products import ThreadedMatrix, triple_product
from .smoother import SINGLE, GaussSeidel

_ANCHOR = 1e-6  # of the diagonal; it keeps the matrices of a floating problem definite
_SKIPPED = 1  # depths, of which the finest grid has 0
_DEEP = 3  # depths, of which the finest grid has 0


class VCycle:
    """A preconditioner: forward Gauss-Seidel on the way down, and backward on the way up.

    At first it is hasty: it does not smooth on the second grid, and on the deep ones only on the way up. That
    saves two fifths of the work, and on most meshes costs one step in ten, but is not symmetric.
    """

    def __init__(self, problem: Problem, sheets: Indices) -> None:
        """`sheets` are the nodes that a solve may hold."""
        self._floating = problem.floating
        self._grids: list[_Grid] = []
        self._coarsest = compact(problem.stiffness)
        prepared = []
        with ThreadPoolExecutor(1) as meanwhile:
            for depth, step in enumerate(coarsen(self._coarsest, sheets)):
                grid = _Grid(step)
                self._grids.append(grid)
                self._coarsest = step.coarser
                if depth != _SKIPPED:
                    prepared.append(meanwhile.submit(grid.prepare, step.matrix))
        for each in prepared:
            each.result()
        self._is_hasty = len(self._grids) > _SKIPPED
        self._finest = problem.stiffness
        self._diagonal = problem.stiffness.diagonal()
        self._key = NO_KEY

    def for_like(self, problem: Problem) -> "VCycle":
        """One for a `problem` on the same nodes, which have moved a little. It shares the coarse grids."""
        other = copy.copy(self)
        other._take_finest(problem)  # noqa: SLF001 - a copy of this object
        return other

    def _take_finest(self, problem: Problem) -> None:
        self._grids = [copy.copy(grid) for grid in self._grids]
        self._finest = compact(problem.stiffness)
        self._diagonal = problem.stiffness.diagonal()
        self._key = NO_KEY
        if self._grids:
            self._grids[0].prepare(self._finest)
        else:
            self._coarsest = self._finest

    def take_care(self) -> None:
        """Smooth on all grids from now on. The second one's matrix was too large to keep for this."""
        if self._is_hasty:
            first = self._grids[0]
            restriction = first.restriction.whole.astype(float)
            prolongation = first.prolongation.whole.astype(float)
            self._grids[_SKIPPED].prepare(triple_product(restriction, self._finest, prolongation))
            self._is_hasty = False

    def adapt(self, nodes: Indices, capacitance: Floats) -> None:
        """Prepare for the matrix with this `capacitance` on some `nodes`. An infinite one holds its node."""
        key = capacitance.tobytes()
        if key == self._key:
            return
        self._key = NO_KEY
        own = self._diagonal[nodes]
        self._nodes = nodes
        self._held = nodes[np.isinf(capacitance)]
        share = own / (own + capacitance)
        self._share = share.astype(SINGLE)[:, None]
        # `added` goes onto the finest matrix, and `lumped` is what the coarse ones see of that.
        added, lumped = np.zeros((2, len(self._diagonal)))
        added[nodes] = capacitance
        lumped[nodes] = own * (1 - share + _ANCHOR * self._floating)
        # The sweeps hold a node whose diagonal is zero.
        added[self._held] = (-1 if self._grids else 1e12) * self._diagonal[self._held]
        for grid in self._grids:
            grid.added = added
            added = lumped = grid.restriction @ (lumped * grid.constant).astype(SINGLE)
        self._factors = factorise(self._coarsest + sparse.diags_array(added))
        self._key = key

    def __call__(self, residual: Floats) -> Floats:
        """The correction for one residual, or for columns of them that are of like sizes."""
        scale = largest(residual) or 1.0  # single precision has a narrow range too
        load = np.multiply(residual, 1 / scale, out=np.empty(residual.shape, SINGLE))
        correction = np.multiply(self._descend(0, load.reshape(len(load), -1)), scale, dtype=float)
        correction[self._held] = 0
        return correction.reshape(residual.shape)

    def _descend(self, depth: int, load: Floats) -> Floats:
        if depth == len(self._grids):
            return self._factors.solve(load.astype(float)).astype(SINGLE, order="C")
        grid = self._grids[depth]
        share = self._share if depth == 0 else None
        if self._is_hasty and (depth == _SKIPPED or depth >= _DEEP):
            guess = grid.prolongation @ self._descend(depth + 1, grid.restriction @ load)
            return guess if depth == _SKIPPED else grid.smoother().smooth_back(guess, load)
        smoother = grid.smoother()
        guess, residual = smoother.smooth_from_zero(load)
        if share is not None:
            residual[self._nodes] *= share
        on_sheets = None if share is None else guess[self._nodes]
        grid.prolongation.add_to(guess, self._descend(depth + 1, grid.restriction @ residual))
        if share is not None:
            guess[self._nodes] = on_sheets + share * (guess[self._nodes] - on_sheets)
        return smoother.smooth_back(guess, load)


class _Grid:
    """A matrix, with what is `added` to its diagonal, and the way from the next coarser grid and back."""

    def __init__(self, step: Step) -> None:
        self.prolongation = ThreadedMatrix(_single(step.prolongation))
        self.restriction = ThreadedMatrix(_single(step.restriction))
        self.constant = step.prolongation @ np.ones(step.coarser.shape[0])
        self.added = np.zeros(step.matrix.shape[0])

    def prepare(self, matrix: Sparse) -> None:
        """For smoothing."""
        self._sweeps = GaussSeidel(matrix)

    def smoother(self) -> GaussSeidel:
        self._sweeps.add_to_diagonal(self.added)
        return self._sweeps


def _single(matrix: Sparse) -> Sparse:
    return sparse.csr_array((matrix.data.astype(SINGLE), matrix.indices, matrix.indptr), matrix.shape)
