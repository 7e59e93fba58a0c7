"""The pieces of a reduced model, against plain dense algebra."""

import numpy as np
import pytest
from scipy import sparse

from pesca_fem import SolveError
from pesca_fem.solver import dense
from pesca_fem.solver.dense import Dense
from pesca_fem.solver.direct import factorise
from pesca_fem.solver.many_loads import ManyLoads
from pesca_fem.solver.problem import NodeConditions


@pytest.mark.parametrize("is_watched", [False, True])
def test_hundreds_of_changes_of_role_leave_the_dense_back_end_exact(monkeypatch, is_watched):
    monkeypatch.setattr(dense, "_FEW", 5)
    rng, size = np.random.default_rng(0), 90
    places = rng.random(size)
    green = 50 * np.exp(-abs(places[:, None] - places) / 0.3) + np.diag(rng.uniform(0.1, 1, size))
    empty = rng.normal(size=(size, 2))
    backend = Dense(green, empty, abs(np.linalg.inv(green)).sum(axis=1))
    kinds, (first, second) = rng.integers(3, size=size), rng.uniform(0.1, 2, (2, size))
    for step in range(1500):
        kinds[rng.integers(size, size=200 if step % 200 == 0 else 4)] = rng.integers(3)
        conditions = NodeConditions(
            kinds == 0, first * (kinds == 0), first * (kinds > 0), second * (kinds == 2)
        )
        coefficients = rng.normal(size=2)
        if is_watched:
            backend.catch_up()
        potential, charge = backend.solve(conditions, coefficients)
        assert abs(potential + green @ charge - empty @ coefficients).max() < 1e-7
        assert (
            abs(
                np.where(
                    conditions.held, potential - first, charge - first - conditions.capacitance * potential
                )
            ).max()
            < 1e-7
        )


def test_a_gas_that_floods_step_by_step_needs_no_large_move_if_the_reference_catches_up(monkeypatch):
    size, each_step, moved, update = 800, 40, [], dense.blas.dsyrk
    monkeypatch.setattr(
        dense.blas, "dsyrk", lambda *given, **keys: moved.append(given[1].shape[1]) or update(*given, **keys)
    )
    backend = Dense(np.eye(size) + 1, np.ones((size, 1)), np.full(size, 2.0))
    for filled in range(each_step, size, each_step):
        charge = backend.solve(NodeConditions.grounded(np.arange(size) < filled), np.ones(1)).charge
        backend.catch_up()
        assert charge[:filled] == pytest.approx(1 / (1 + filled))
    assert max(moved) <= 3 * each_step


def test_an_interrupted_solve_does_not_spoil_the_next(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    green, empty = np.eye(40) + 1, np.arange(40.0)[:, None]
    backend = Dense(green, empty, np.full(40, 2.0))
    conditions = [NodeConditions.grounded(np.arange(40) < count) for count in (20, 21, 23)]
    for each in conditions[:2]:
        backend.solve(each, np.ones(1))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(dense.linalg, "lu_factor", interrupt)
        backend.solve(conditions[2], np.ones(1))
    charge = backend.solve(conditions[1], np.ones(1)).charge
    assert charge[:21] == pytest.approx(np.linalg.solve(green[:21, :21], empty[:21, 0]))


def test_a_gas_whose_charge_attracts_itself_is_an_error():
    with pytest.raises(SolveError, match="not stable"):
        Dense(-np.eye(3), np.ones((3, 1)), np.ones(3)).solve(
            NodeConditions.grounded(np.ones(3, bool)), np.ones(1)
        )


def test_many_loads_give_what_one_inverse_does():
    line = sparse.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(17, 17))
    matrix, loads = sparse.kronsum(line, line).tocsr(), sparse.random(289, 150, 0.02, random_state=1)
    expected = loads.T @ np.linalg.solve(matrix.toarray(), loads.toarray())
    assert ManyLoads(factorise(matrix)).energies(loads) == pytest.approx(expected, abs=1e-12)
