"""Multigrid's work, counted in steps."""

import numpy as np
import pytest
import shapely
from builders import case, coarse
from random_levels import random_device
from scipy import constants, sparse
from shapely import affinity

import pesca_fem as pf
from pesca_fem.arrays import compact, submatrix
from pesca_fem.solver.multigrid import Multigrid
from pesca_fem.solver.problem import NodeConditions, Problem
from pesca_fem.solver.products import triple_product


@pytest.fixture(scope="module")
def dots():
    return pf.Model(coarse(case("map-double-dot"), 0.5)).discrete.gas_problem().linear.cold.backend.problem


@pytest.mark.parametrize("filled", ["all", "half"])
def test_the_shared_grids_are_nearly_as_good_as_grids_made_for_the_partition(dots, filled):
    held = np.arange(len(dots.gas)) < len(dots.gas) * {"all": 1, "half": 0.5}[filled]
    free = np.delete(np.arange(dots.stiffness.shape[0], dtype=np.int32), dots.gas[held])
    shared, own = (
        Multigrid(dots),
        Multigrid(Problem(dots.stiffness[free][:, free], dots.load_vectors[free], free[:0])),
    )
    coefficients = np.linspace(0, -1, dots.load_vectors.shape[1])
    found = shared.potential(NodeConditions.grounded(held), coefficients)
    assert found[free] == pytest.approx(
        own.potential(NodeConditions.grounded(held[:0]), coefficients), abs=1e-7
    )
    assert shared.steps[-1] <= 1.2 * own.steps[-1]


@pytest.mark.parametrize("factor", [1e-45, 1e45])
def test_a_load_beyond_the_range_of_single_precision_solves_to_double_precision(dots, factor):
    conditions, coefficients = (
        NodeConditions.grounded(np.ones(len(dots.gas), bool)),
        np.linspace(0, -1, dots.load_vectors.shape[1]),
    )
    potential = Multigrid(dots).potential(conditions, factor * coefficients) / factor
    left = (dots.load_vectors @ coefficients - dots.stiffness @ potential) / dots.stiffness.diagonal()
    assert abs(np.delete(left, dots.gas)).max() < 1e-8 * abs(potential).max()


@pytest.mark.filterwarnings("ignore::pesca_fem.PescaWarning")
def test_a_thin_gas_on_a_paraelectric_is_not_taken_for_noise():
    """The same charge on a metal would be lost in the noise, but here the potential gives it: n = ρ U."""
    device = pf.Device(
        layers=[pf.Layer("film", 8, permittivity=24, dopants=2e17), pf.Layer("bulk", 5e4, permittivity=2e4)],
        gases=[pf.Gas(below="film", model="thomas-fermi", mass=1.2)],
        gates=[pf.Gate("finger", polygons=[[(20, -10), (140, 60), (120, 95), (5, 25)]])],
        surface=pf.Surface(0, "frozen"),
        domain=pf.Domain(y="open"),
        mesh=pf.Meshing(refine=0.25),
    )
    sheet = pf.Model(device, backend="multigrid").solve({"finger": -6}).sheet()
    states = 1.2 * constants.m_e * constants.e / (np.pi * constants.hbar**2)
    assert sheet.density == pytest.approx(states * sheet.potential.clip(0), abs=1e-4 * sheet.density.max())


def test_of_all_the_partitions_on_the_way_to_landau_levels_only_the_last_is_solved_precisely(monkeypatch):
    device = coarse(case("qpc-frozen")).edit({"surface.state": "pinned"})
    problem = pf.Model(device.replace(gases=[pf.Gas(below="spacer", model="landau", mass=0.067, field=2)]))
    problem, asked = problem.discrete.gas_problem(), []
    solve = problem.backend.solve
    monkeypatch.setattr(
        problem.backend, "solve", lambda *given: asked.append(given[-1].name) or solve(*given)
    )
    stages = []
    problem.settle_afresh(np.array([-0.9]), observe=lambda curves, *_: stages.append(curves))
    early = [name for name, curves in zip(asked, stages, strict=True) if curves is not problem.curves]
    assert set(early) == {"PROVISIONAL"} and asked[-1] == "PRECISE"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pesca_fem.PescaWarning")
@pytest.mark.parametrize("voltage", [-2, -2.6, -2.7])
def test_noise_does_not_leave_the_smallest_nodes_on_the_wrong_landau_level(voltage):
    """Over a deep gas, the nodes under a gate's corner have a ten-thousandth of the usual area."""

    def bar(x, y, width, length, angle):
        shape = affinity.rotate(shapely.box(0, -width / 2, length, width / 2), angle, origin=(0, 0))
        return [affinity.translate(shape, x, y).exterior.coords[:-1]]

    device = pf.Device(
        layers=[pf.Layer("cap", 480, permittivity=12, dopants=3e15), pf.Layer("bulk", 3000, permittivity=13)],
        gases=[pf.Gas(below="cap", model="landau", mass=0.067, field=0.02)],
        gates=[
            pf.Gate("finger", polygons=bar(300, 100, 900, 5000, 71), offset=-0.3),
            pf.Gate("island", polygons=bar(-900, -400, 700, 1500, 200), floating=True),
        ],
        surface=pf.Surface(-0.4, "frozen"),
        domain=pf.Domain(y="open"),
        mesh=pf.Meshing(refine=0.25),
    )
    found = pf.Model(device).solve({"finger": voltage})
    expected = pf.Model(device, backend="sparse").solve({"finger": voltage}, start=found).sheet().density
    assert found.sheet().density == pytest.approx(expected, abs=2e-4 * expected.max())


@pytest.mark.slow
def test_a_cooldown_on_borrowed_grids_is_nearly_as_fast_when_gates_cover_most_of_the_surface():
    linear = pf.Model(random_device(11)[0]).discrete.gas_problem().linear
    (conditions, loads), borrowed = linear.cooldown.freezing, linear.warm.backend
    whole = borrowed.problem
    free = np.delete(np.arange(whole.stiffness.shape[0], dtype=np.int32), whole.pinned)
    own = Multigrid(
        Problem(whole.stiffness[free][:, free], whole.load_vectors[free], np.searchsorted(free, whole.gas))
    )
    expected = own.potential(conditions, loads.coefficients)
    assert borrowed.potential(conditions, loads.coefficients)[free] == pytest.approx(expected, abs=1e-7)
    assert sum(borrowed.steps) <= 1.3 * sum(own.steps)


def test_a_solve_is_as_precise_after_one_that_was_many_orders_larger(dots):
    conditions = NodeConditions.grounded(np.ones(len(dots.gas), bool))
    coefficients = np.linspace(0, -1, dots.load_vectors.shape[1])
    backend = Multigrid(dots)
    expected = backend.potential(conditions, 1e18 * coefficients) / 1e18
    assert backend.potential(conditions, coefficients) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("size", [1, 40, 30_000])
def test_a_triple_product_in_bands_is_the_whole_one(size):
    rng = np.random.default_rng(size)
    shapes = (size // 2 + 1, size), (size, size), (size, size // 3 + 1)
    left, middle, right = (
        compact(sparse.random_array(shape, density=min(density / size, 1), format="csr", random_state=rng))
        for shape, density in zip(shapes, (3, 10, 4), strict=True)
    )
    assert abs(triple_product(left, middle, right) - left @ middle @ right).max() < 1e-13


def test_a_submatrix_is_what_indexing_gives():
    matrix = sparse.csr_array(np.arange(49.0).reshape(7, 7) % 5)
    kept = np.array([1, 2, 5])
    assert (submatrix(matrix, kept).toarray() == matrix.toarray()[np.ix_(kept, kept)]).all()


def test_a_cooldown_without_a_pattern_starts_at_its_solution():
    """These gates are at the surface's potential then, so one step only confirms the layered guess."""
    linear = pf.Model(coarse(case("map-double-dot"), 0.5)).discrete.gas_problem().linear
    linear.cooldown  # noqa: B018
    assert max(linear.warm.backend.steps) == 1
