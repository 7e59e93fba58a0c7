"""The partition manager on bare arrays."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import lsq_linear

import pesca_fem as pf
from pesca_fem.solver import partition, safeguard
from pesca_fem.solver.curves import Curves
from pesca_fem.solver.direct import SparseDirect
from pesca_fem.solver.problem import Loads, Problem

PESCA = np.array([[-1.0, 0], [0, 0], [0, 1]])


def manager(matrix, load, polylines, weights):
    problem = Problem(sparse.csr_array(matrix), sparse.csr_array(load[:, None]), np.arange(len(load)))
    curves = Curves(polylines, np.arange(len(load)), weights, problem.self_capacitance)
    return partition.PartitionManager(SparseDirect(problem), curves)


def by_coordinate_descent(matrix, load, polylines, weights):
    """Minimise the energy one node at a time, each by intersecting a line with that node's curve."""
    far = [np.vstack([p[0] + 1e4 * (p[0] - p[1]), p[1:-1], p[-1] + 1e4 * (p[-1] - p[-2])]) for p in polylines]
    potential = np.zeros(len(load))
    for _ in range(100_000):
        before = potential.copy()
        for i, (u, n) in enumerate(curve.T for curve in far):
            rest = load[i] - matrix[i] @ potential + matrix[i, i] * potential[i]
            potential[i] = np.interp(rest, matrix[i, i] * u + weights[i] * n, u)
        if abs(potential - before).max() < 1e-11:
            return potential
    raise AssertionError("the reference did not converge")


def random_polyline(rng):
    kinds = rng.choice([[1, 0], [0, 1], [1, 1]], rng.integers(1, 12))
    vertices = np.cumsum(np.vstack([[0, 0], kinds * rng.uniform(0.05, 2, kinds.shape)]), axis=0)
    return vertices - rng.uniform(0, 1, 2) * vertices[-1]


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(1, 9), st.booleans(), st.sampled_from([0, 3]))
def test_random_systems_reach_the_least_energy(seed, size, m_matrix, patience):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(size, size))
    matrix = factor @ factor.T + 0.1 * np.eye(size)
    if m_matrix:
        matrix = np.diag(abs(matrix).sum(axis=1) + 0.01) - abs(matrix) + 0.1 * np.eye(size)
    system = (
        matrix,
        5 * rng.normal(size=size),
        [random_polyline(rng) for _ in range(size)],
        rng.uniform(0.2, 3, size),
    )
    solver = manager(*system)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(safeguard, "_PATIENCE", patience - 1)
        settled = solver.settle(Loads(np.ones(1)), rng.integers(solver.curves.first, solver.curves.last + 1))
    assert settled.state.potential == pytest.approx(by_coordinate_descent(*system), abs=1e-6)
    assert settled.state.charge == pytest.approx(system[1] - matrix @ settled.state.potential, abs=1e-6)


# Positive definite, but not an M-matrix.
CYCLING = np.array([[4.0, 5, -5], [5, 9, -5], [-5, -5, 7]]), np.array([-2.0, -1, 3])


def test_the_safeguard_ends_a_cycle_of_the_bare_swap_rule():
    matrix, load = CYCLING
    filled, seen = np.ones(3, dtype=bool), []
    while filled.tolist() not in seen:
        seen.append(filled.tolist())
        potential = np.zeros(3)
        potential[~filled] = np.linalg.solve(matrix[~filled][:, ~filled], load[~filled])
        filled = np.where(filled, load - matrix @ potential > 0, potential > 0)
    assert len(seen) - seen.index(filled.tolist()) > 1

    root = np.linalg.cholesky(matrix)
    best = lsq_linear(root.T, np.linalg.solve(root, load), bounds=(-np.inf, 0), method="bvls").x
    solver = manager(matrix, load, [PESCA] * 3, np.ones(3))
    for start in itertools.product([0, 1], repeat=3):
        assert solver.settle(Loads(np.ones(1)), solver.curves.first + start).state.potential == pytest.approx(
            best
        )


def test_an_iteration_that_does_not_end_is_an_error(wire, monkeypatch):
    monkeypatch.setattr(partition, "_MOST_ITERATIONS", 2)
    with pytest.raises(pf.SolveError, match="did not settle"):
        wire.solve({"side": -1})
