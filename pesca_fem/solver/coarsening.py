"""The grids of Ruge and Stüben's multigrid, from PyAMG's kernels.

A node depends strongly on a neighbour if −A_ij ≥ θ max(−A_ik). The coarse nodes are chosen so that each other
node has some among its strong neighbours, and P interpolates from those. The next matrix is Pᵀ A P. PyAMG's
own loop does the same in twice the time, since it copies each matrix several times and uses one core.

Some sheets are held in one solve and free in another: the gas, and a surface that freezes. Their nodes
interpolate only from each other, so that holding a sheet on one grid is holding its nodes on the next. A
coarse function that spanned both a sheet and the plane beside it would have to vanish on both, and a solve
would take up to twice the steps.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Indices, Mask, Sparse, row_numbers
from .products import triple_product

_THETA = 0.7
_COARSEST = 100  # nodes
_MOST_GRIDS = 30


class Step(NamedTuple):
    """A grid's `matrix`, with the way from the next `coarser` one and back to it."""

    matrix: Sparse
    prolongation: Sparse
    restriction: Sparse
    coarser: Sparse


def coarsen(matrix: Sparse, sheets: Indices) -> Iterator[Step]:
    """All grids but the last, each as soon as it is known. The indices must have 32 bits."""
    in_sheet = np.zeros(matrix.shape[0], dtype=bool)
    in_sheet[sheets] = True
    for _ in range(_MOST_GRIDS - 1):
        if matrix.shape[0] <= _COARSEST:
            return
        strong = _strong_couplings(matrix, in_sheet)
        is_coarse = _split(strong)
        is_coarse[in_sheet & (np.diff(strong.indptr) == 0)] = 1
        if is_coarse.all() or not is_coarse.any():
            return
        prolongation = _interpolation(matrix, strong, is_coarse)
        restriction = prolongation.T.tocsr()
        coarser = triple_product(restriction, matrix, prolongation)
        yield Step(matrix, prolongation, restriction, coarser)
        matrix = coarser
        in_sheet = in_sheet[is_coarse > 0]


def _strong_couplings(matrix: Sparse, in_sheet: Mask) -> Sparse:
    """Those entries of the matrix, without its diagonal and those that lead out of a sheet."""
    from pyamg.amg_core import classical_strength_of_connection_min

    size = matrix.shape[0]
    arrays = (matrix.indptr, matrix.indices, matrix.data)
    pointers, columns, values = map(np.empty_like, arrays)
    classical_strength_of_connection_min(size, _THETA, *arrays, pointers, columns, values)
    strong = sparse.csr_array((values[: pointers[-1]], columns[: pointers[-1]], pointers), matrix.shape)
    rows = row_numbers(strong)
    columns = strong.indices
    strong.data[(rows == columns) | (in_sheet[rows] & ~in_sheet[columns])] = 0
    strong.eliminate_zeros()
    return strong


def _split(strong: Sparse) -> Indices:
    """1 on the coarse nodes, and 0 on the others."""
    from pyamg.amg_core import rs_cf_splitting, rs_cf_splitting_pass2

    size = strong.shape[0]
    back = strong.T.tocsr()
    influence, is_coarse = np.zeros((2, size), dtype=np.int32)
    rs_cf_splitting(size, strong.indptr, strong.indices, back.indptr, back.indices, influence, is_coarse)
    # Without the second pass, the flat prisms along gate edges take ten times the steps.
    rs_cf_splitting_pass2(size, strong.indptr, strong.indices, is_coarse)
    return is_coarse


def _interpolation(matrix: Sparse, strong: Sparse, is_coarse: Indices) -> Sparse:
    from pyamg.amg_core import rs_direct_interpolation_pass1, rs_direct_interpolation_pass2

    size = matrix.shape[0]
    pointers = np.empty_like(matrix.indptr)
    rs_direct_interpolation_pass1(size, strong.indptr, strong.indices, is_coarse, pointers)
    columns = np.empty(pointers[-1], dtype=np.int32)
    values = np.empty(pointers[-1])
    given = [array for each in (matrix, strong) for array in (each.indptr, each.indices, each.data)]
    rs_direct_interpolation_pass2(size, *given, is_coarse, pointers, columns, values)
    return sparse.csr_array((values, columns, pointers), (size, int(is_coarse.sum())))
