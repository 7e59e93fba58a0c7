import dataclasses

import closed_forms as exact
import numpy as np
import pytest
import random_strips
from builders import CASES, case, extruded, plates, strip
from scipy.sparse.linalg import spsolve

import pesca_fem as pf
from pesca_fem.fem.elements import make_space
from pesca_fem.meshing.refinement import refined
from pesca_fem.problem.gas_problem import GasProblem

PINCH_OFF = pf.Quantity.pinch_off("strip", "centre")


def manufactured_error(mesh, order, field, rng):
    space = make_space(mesh, order)
    values, matrix = field(space.points), space.stiffness(*np.ones((2, *mesh.fill.shape)))
    low, high = space.points.min(axis=0), space.points.max(axis=0)
    inner = ((space.points > low + 1e-6) & (space.points < high - 1e-6)).all(axis=1)
    values[inner] = spsolve(matrix[inner][:, inner].tocsc(), -matrix[inner][:, ~inner] @ values[~inner])
    points = rng.uniform(low, high, (20_000, len(low)))
    value, gradient = space.evaluate(values, points)
    exact_gradient = np.column_stack(
        [(field(points + d) - field(points - d)) / 2e-3 for d in 1e-3 * np.eye(len(low))]
    )
    return np.std(value - field(points)), np.sqrt(np.mean((gradient - exact_gradient) ** 2))


@pytest.mark.parametrize(
    ("dimension", "order", "textbook"), [(2, 1, (2, 1)), (2, 2, (3, 2)), (3, 1, (2, 1)), (3, 2, (2, 1))]
)
def test_a_smooth_solution_converges_at_the_textbook_orders(dimension, order, textbook):
    """In 3D the elements are linear in the plane, whatever their order along z."""
    device = plates().edit({"mesh.refine": 0.25, "mesh.order": 2})
    meshes = [pf.Model(device if dimension == 2 else extruded(device, 200)).mesh.tagged]
    while len(meshes) < 6 - dimension:
        meshes.append(refined(meshes[-1]))

    def harmonic(p):
        return np.sin(p[:, 0] / 150 + 0.3) * np.exp(p[:, -1] / 150)

    before, after = (
        manufactured_error(mesh, order, harmonic, np.random.default_rng(0)) for mesh in meshes[-2:]
    )
    assert np.log2(np.divide(before, after)) == pytest.approx(textbook, abs=0.2)


@pytest.mark.parametrize("state", ["pinned", "frozen"])
def test_the_strips_reach_their_closed_forms_to_a_part_in_ten_thousand(state):
    estimate = pf.adapt(case(f"strip-{state}"), PINCH_OFF, 1e-4)
    assert (
        abs(estimate.value - exact.strip_pinch_off(state=state))
        <= estimate.error
        <= 1e-4 * abs(estimate.value)
    )
    assert estimate.model.unknowns < 60_000


def test_a_study_extrapolates_and_says_when_it_is_not_asymptotic():
    # With a named probe's finer cells, the errors on the coarsest mesh happen to cancel, and hide the order.
    device, at_centre = strip().replace(probes={}), pf.Quantity.pinch_off("strip", 0)
    study = pf.converge(device, at_centre, levels=4, domain=False)
    truth, last = exact.strip_pinch_off(), study.sequences[2][-1]
    assert set(study.sequences) == {1, 2} and study.asymptotic[2]
    assert last.order == pytest.approx(2, abs=0.3)
    assert abs(last.extrapolated - truth) < abs(last.value - truth) < study.error
    assert "not yet asymptotic" in repr(pf.converge(device, at_centre, levels=3, domain=False))


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_study_shows_what_a_narrow_domain_costs(dimension):
    narrow = strip().edit({"domain.x": (-110, 110)})
    study = pf.converge(narrow if dimension == 2 else extruded(narrow, 30), PINCH_OFF, levels=3, orders=[2])
    images = [exact.rectangle_pinch_off(50, box, box) for box in (110, 220)]
    assert study.domain["walls"] == pytest.approx(images[1] - images[0], rel=0.1)
    assert "domain's size matters more" in repr(study)


def test_any_function_of_a_model_can_be_studied_or_adapted():
    def midway(model):
        return model.solve({"strip": -0.2}).potential(0, z=-50) - model.solve().potential(0, z=-50)

    truth = -0.2 * 2 / np.pi * np.arctan(np.tanh(np.pi / 4))
    for result in pf.converge(strip(), midway, levels=3, domain=False), pf.adapt(strip(), midway, 1e-4):
        assert result.name == "midway" and abs(result.value - truth) <= result.error < 1e-3


def test_a_quantity_that_is_exactly_zero_has_converged():
    study = pf.converge(plates(), pf.Quantity.density("centre"), levels=3)
    study.plot().canvas.draw()
    assert (study.value, study.error) == (0, 0) and all(study.asymptotic.values())


def test_a_capacitance_is_adapted():
    quantity = pf.Quantity.capacitance("strip", "island centre")
    estimate = pf.adapt(strip(), quantity, 1e-4)
    truth = -12.9 * 8.8541878e-12
    assert estimate.unit == "F/m" and abs(estimate.value - truth) <= max(estimate.error, 1e-7 * abs(truth))


def test_a_tolerance_out_of_reach_is_an_error_with_the_best_value():
    with pytest.raises(
        pf.ToleranceError, match=r"cannot be met within 9,000 unknowns\. The best value"
    ) as failure:
        pf.adapt(strip(state="frozen"), PINCH_OFF, 1e-8, max_unknowns=9000)
    best = failure.value.best
    assert abs(best.value - exact.strip_pinch_off(state="frozen")) <= best.error < 1e-2


@pytest.mark.filterwarnings("ignore:.*narrower than the mesh")
def test_refinement_goes_to_the_stripe_that_is_asked_about(hall_wire):
    voltages = {"side": -0.52, "middle": -0.3}
    stripe = next(
        s for s in hall_wire.solve(voltages).stripes() if s.kind == "incompressible" and s.start > 0
    )
    quantity = pf.Quantity.potential((stripe.start + stripe.end) / 2, voltages)
    x = pf.adapt(hall_wire.device, quantity, 2e-3).model.discrete.space.gases["2deg"].points[:, 0]
    assert np.sum(abs(x - stripe.start) < 40) > 3 * np.sum(abs(x - 650) < 40)


@pytest.mark.parametrize(
    "method",
    [
        pytest.param(each, marks=pytest.mark.exhaustive if each == "converge" else pytest.mark.slow)
        for each in random_strips.METHODS
    ],
)
def test_error_bars_hold_and_are_not_too_wide(method):
    assert random_strips.bars_are_good(random_strips.bars_over_errors(method, 20))


@pytest.mark.slow
@pytest.mark.parametrize(("half_x", "half_y"), [(60, 60), (30, 200), (150, 90), (20, 40)])
def test_error_bars_hold_in_3d(half_x, half_y):
    device = strip().replace(
        gates=[pf.Gate("strip", x=(-half_x, half_x), y=(-half_y, half_y))],
        domain=pf.Domain(x=(-500, 500), y=(-500, 500), vacuum=0),
        probes={"centre": (0, 0)},
    )
    truth = exact.rectangle_pinch_off(half_x, half_y, 500)
    for result in pf.adapt(device, PINCH_OFF, 3e-3), pf.converge(device, PINCH_OFF, orders=[2], domain=False):
        print(f"3D: bar {result.error / abs(result.value - truth):.1f} x the true error")
        assert abs(result.value - truth) <= result.error


def test_several_quantities_share_one_solve_on_each_mesh(pesca, monkeypatch):
    problems, solve = [], GasProblem.settle_afresh
    monkeypatch.setattr(
        GasProblem, "settle_afresh", lambda own, *rest: problems.append(own) or solve(own, *rest)
    )
    pesca("solve", CASES / "split-wire.toml", "--set", "side=-0.52", "--tolerance", "1e-2")
    # The last mesh is solved once more, for the solution itself.
    assert 3 < len(problems) == len(set(problems)) + 1


def test_the_error_of_a_lattice_is_that_on_the_mesh_whose_value_is_reported():
    """A lead may be about to gain a mode on the last mesh, and not on the first."""
    device = plates()
    density = pf.Quantity.density(0)
    points = []

    def evaluate(point):
        points.append(point)
        jump = 1e14 * (len(points) > 2)
        return dataclasses.replace(density.evaluate(point), lattice_error=lambda: jump)

    jumping = dataclasses.replace(density, evaluate=evaluate)
    assert pf.adapt(device, jumping, 0, absolute=1e15).error == pytest.approx(1e14, rel=1e-2)
    points.clear()
    found = pf.converge(device, jumping, meshes=3, orders=[2], domain=False)
    assert found.error == pytest.approx(1e14, rel=1e-2)
