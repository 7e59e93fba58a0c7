"""The sweeps, the blocks of loads and the closed dots, against plain sparse solves."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from pesca_fem.solver.direct import SparseDirect
from pesca_fem.solver.linear_step import linear_step
from pesca_fem.solver.many_cases import readings_of, solved_cases
from pesca_fem.solver.multigrid import Multigrid
from pesca_fem.solver.problem import Case, ClosedDots, Loads, NodeConditions, Problem, State
from pesca_fem.solver.smoother import GaussSeidel
from pesca_fem.solver.staged import Staged


def laplacian(*sizes):
    lines = [sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(size, size)) for size in sizes]
    return sparse.csr_array(sparse.kronsum(sparse.kronsum(*lines[:2]), lines[2]))


@pytest.mark.parametrize("columns", [1, 5])
def test_the_sweeps_are_triangular_solves(columns):
    """The matrix is large enough for two threads."""
    matrix = laplacian(40, 40, 30)
    size = matrix.shape[0]
    smoother = GaussSeidel(matrix)
    added = np.random.default_rng(0).random(size) * (np.arange(size) % 7 == 0)
    smoother.add_to_diagonal(added)
    order = np.concatenate(smoother._forward_order)
    assert min(map(len, smoother._forward_order)) >= 1600

    whole = sparse.csr_array(matrix + sparse.diags_array(added))[order][:, order]
    loads = np.random.default_rng(1).random((size, columns), dtype=np.float32)
    guess, residual = smoother.smooth_from_zero(loads)
    forward = spsolve_triangular(sparse.tril(whole, format="csr"), loads[order].astype(float))
    assert abs(guess[order] - forward).max() < 1e-5
    assert abs(residual[order] - (loads[order] - whole @ forward)).max() < 1e-5
    rest = loads[order] - sparse.tril(whole, -1) @ forward
    back = spsolve_triangular(sparse.triu(whole, format="csr"), rest, lower=False)
    assert abs(smoother.smooth_back(guess, loads)[order] - back).max() < 1e-5


@pytest.fixture(scope="module")
def gas():
    """A plane in a box, with held, empty and Robin nodes. The last three loads lift three stripes of it."""
    rng = np.random.default_rng(2)
    stiffness = laplacian(12, 12, 9)
    nodes = 4 * 144 + np.arange(144)
    members = np.arange(144) // 36 == np.arange(3)[:, None]
    lifted = sparse.eye_array(stiffness.shape[0], format="csr")[:, nodes] @ members.T.astype(float)
    others = rng.random((stiffness.shape[0], 3)) * (rng.random((stiffness.shape[0], 3)) < 0.05)
    problem = Problem(stiffness, sparse.csr_array(np.hstack([others, -stiffness @ lifted])), nodes)
    kinds = rng.integers(3, size=144)

    def conditions():
        return NodeConditions(
            kinds == 0, rng.random(144) * (kinds == 0), rng.random(144) * (kinds > 0), 0.7 * (kinds == 2)
        )

    return problem, members, [Case(conditions(), rng.normal(size=6)) for _ in range(19)]


def test_many_cases_give_what_each_gives_alone(gas):
    problem, _, cases = gas
    cases = [*cases, Case(cases[0].conditions.homogeneous, np.zeros(6))]
    plain = SparseDirect(problem)
    potentials = np.transpose([plain.potential(*case) for case in cases])
    for case, (state, _) in zip(cases, solved_cases(Multigrid(problem), cases), strict=True):
        assert np.array(state) == pytest.approx(np.array(plain.solve(*case)), abs=1e-6)
    readouts = sparse.random_array((len(potentials), 4), density=0.1, random_state=3)
    for backend in Multigrid(problem), Staged(problem, SparseDirect, repays=False):
        assert readings_of(backend, cases, readouts) == pytest.approx(readouts.T @ potentials, abs=1e-6)


def test_closed_dots_in_the_iteration_agree_with_their_capacitance_matrix(gas):
    problem, members, cases = gas
    dots = ClosedDots(np.arange(3, 6), members, np.array([2.0, -1.0, 30.0]))
    multigrid = Multigrid(problem)
    for conditions, coefficients in cases[:2]:
        loads = Loads(coefficients, State(*np.random.default_rng(4).random((2, 144))), dots)
        state, found = linear_step(multigrid, conditions, loads)
        right, wanted = linear_step(SparseDirect(problem), conditions, loads)
        assert members @ state.charge == pytest.approx(dots.charges, abs=1e-5)
        assert found.coefficients == pytest.approx(wanted.coefficients, abs=1e-6)
        assert np.array(state) == pytest.approx(np.array(right), abs=1e-6)
    assert max(multigrid.steps) < 20
