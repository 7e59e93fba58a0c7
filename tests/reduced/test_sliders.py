"""Repeated solves, pinch-offs and phase lines from a reduced model, against closed forms."""

import re

import closed_forms as exact
import numpy as np
import pytest
from builders import extruded, plates, small_dots, strip

import pesca_fem as pf
from pesca_fem.reduced import cache as slider
from pesca_fem.solver import dense

X = np.array([0, 90, 300])


@pytest.fixture(scope="module")
def prepared():
    model = pf.Model(extruded(strip()))
    assert model.prepare({"strip": (-0.6, 0)}) < 0.0025
    return model


def test_solves_in_the_prepared_range_are_reduced_and_others_are_not(prepared):
    inside = prepared.solve({"strip": -0.2})
    assert inside.reduction_error is not None
    assert inside.density(X, 0) == pytest.approx(exact.pinned_strip_density(X, -0.2), abs=1e13)
    assert prepared.solve({"strip": -0.2}, exact=True).reduction_error is None
    assert prepared.solve({"strip": 0.1}).reduction_error is None


def test_a_reduced_solution_has_its_volume_and_is_stored_whole(prepared, tmp_path):
    quick, full = (prepared.solve({"strip": -0.5}, exact=flag) for flag in (False, True))
    quick.save(tmp_path / "quick.npz")
    for solution in quick, pf.load_solution(tmp_path / "quick.npz"):
        assert solution.potential(X, 0, z=-40) == pytest.approx(full.potential(X, 0, z=-40), abs=1e-4)
        assert solution.gate_charges == pytest.approx(full.gate_charges, rel=1e-4)


def test_a_pinch_off_after_preparing(prepared):
    assert pf.pinch_off(prepared, "strip", "centre").voltage == pytest.approx(
        exact.strip_pinch_off(), rel=5e-3
    )


def test_steps_that_leave_the_gas_empty_say_why_without_a_solve_of_the_volume(monkeypatch):
    model = pf.Model(extruded(plates(dopants=4e15)))
    model.prepare({"top": (-1, 0)})
    monkeypatch.setattr(model.discrete.gas_problem().backend, "solve", None)
    for voltage in -0.9, -0.6, -0.3:
        (note,) = model.solve({"top": voltage}).notes
        assert "the gate voltages deplete" in note
        onset = float(re.search(r"top = (\S+) V", note)[1])
        assert onset == pytest.approx(-2e15 / exact.plate_capacitance(100, 12.9), rel=5e-3)


def test_closed_dots_far_from_their_open_state_have_their_energy_and_move_no_reference(monkeypatch):
    monkeypatch.setattr(dense, "_FEW", 0)
    model, carriers = pf.Model(small_dots(refine=0.35, model="pesca")), {"d1": 1, "d2": 2}
    model.prepare({"P1": (0.3, 0.5)}, voltages={"P2": 0.4}, carriers=carriers)
    first = model.solve({"P1": 0.4, "P2": 0.4}, carriers=carriers)
    full = model.solve({"P1": 0.4, "P2": 0.4}, carriers=carriers, exact=True)
    assert first.reduction_error is not None and first.energy == pytest.approx(full.energy, rel=1e-3)
    monkeypatch.delattr(dense.blas, "dsyrk")
    assert model.solve({"P1": 0.4, "P2": 0.4}, carriers=carriers).energy == pytest.approx(first.energy)


def test_a_solve_does_not_depend_on_those_before_it(monkeypatch):
    monkeypatch.delattr(slider, "reduced_model")
    model = pf.Model(extruded(strip()))
    first = model.solve({"strip": -0.2})
    for voltage in np.linspace(-0.1, -0.2, 20):
        last = model.solve({"strip": voltage})
    assert last.reduction_error is None
    assert last.density(X, 0) == pytest.approx(first.density(X, 0), rel=1e-6)


def test_reduced_phase_lines_are_where_single_searches_end():
    model = pf.Model(small_dots(refine=0.35))
    diagram = pf.phase_diagram(model, {"P1": (-0.1, 0.3), "P2": (0, 0.3)}, probes=["first"])
    assert diagram.reduction_error < 0.0025
    for first, second in diagram.lines["first"][[0, -1]]:
        found = pf.pinch_off(model, "P1", "first", voltages={"P2": second})
        assert found.voltage == pytest.approx(first, abs=1e-3)
