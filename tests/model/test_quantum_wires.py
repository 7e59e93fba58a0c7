"""Quantum patches of a section."""

import numpy as np
import pytest
import random_wells
from builders import case, extruded, plates, total_charge
from closed_forms import cyclotron_voltage, plate_capacitance
from scipy import constants

import pesca_fem as pf


@pytest.fixture(scope="module")
def wire():
    return pf.Model(case("quantum-wire"))


@pytest.mark.parametrize("seed", [0, 1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_random_wire_converges_near_thomas_fermi(seed):
    assert random_wells.wire_trial(seed) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_a_wide_wire_in_a_field_pins_a_landau_level():
    """In its bulk, the level that is being filled lies at the Fermi level, so V = ħω_c / 2e + n / C."""
    patch = pf.Patch(x=(-200, 200), model="quantum", field=5, temperature=0.1)
    solution = pf.Model(plates(depth=15, mass=0.2, patch=[patch])).solve({"top": 0.027})
    expected = plate_capacitance(15, 12.9) * (0.027 - cyclotron_voltage(0.2, 5) / 2)
    assert 0.4 < expected / (2 * constants.e * 5 / constants.h) < 0.6
    assert solution.density(np.array([0, 37])) == pytest.approx(expected, rel=1e-3)


def test_the_subbands_hold_the_wires_carriers():
    solution = pf.Model(
        case("quantum-wire").edit(
            {"gas.2deg.patch": [{"x": (-300, 300), "model": "quantum", "temperature": 0}]}
        )
    ).solve({"split": -0.5})
    wavenumbers = (
        np.sqrt(np.maximum(-np.array(solution.subbands), 0) * constants.e * 2 * 0.067 * constants.m_e)
        / constants.hbar
    )
    assert solution.islands()[1].carriers == pytest.approx(2 * wavenumbers.sum() / np.pi, rel=1e-3)
    total, size = total_charge(solution)
    assert abs(total) < 1e-7 * size


@pytest.mark.slow
def test_a_wire_is_stored_drawn_and_swept(wire, tmp_path):
    solution = wire.solve({"split": -0.55}, field=1)
    solution.save(tmp_path / "wire.npz")
    again = pf.load_solution(tmp_path / "wire.npz")
    assert (
        again.subbands == solution.subbands
        and (again.wires[0].dispersion == solution.wires[0].dispersion).all()
    )
    assert len(again.plot("subbands").axes) == 3
    swept = pf.sweep(wire, {"split": [-0.55, -2]}, field=1)["density"].sel(probe="centre")
    assert swept.values == pytest.approx([solution.density(0), 0], rel=1e-5)


def test_what_a_wire_cannot_do_is_said(wire):
    with pytest.warns(pf.PescaWarning, match="filled gas reaches an end"):
        wire.solve()
    with pytest.warns(pf.PescaWarning, match="takes a quantum patch as Thomas-Fermi"):
        pf.pinch_off(wire, "split", "centre")
    with pytest.raises(pf.InputError, match="is for sections"):
        extruded(wire.device)
    with pytest.raises(pf.InputError, match=r"gas\.patch"):
        plates(model="quantum", mass=0.067)


def test_a_wire_that_does_not_converge_is_an_error(wire, monkeypatch):
    monkeypatch.setattr("pesca_fem.quantum.equilibrium._MOST_STEPS", 2)
    with pytest.raises(pf.SolveError, match="did not converge"):
        wire.solve({"split": -0.5})


@pytest.mark.parametrize(
    ("carrier", "sign", "field"), [("electron", 1, 3), ("electron", 1, -3), ("hole", -1, 3)]
)
def test_carriers_drift_across_the_electric_and_the_magnetic_field(carrier, sign, field):
    """A gate on the left draws them there, and E × B has the same direction for either charge."""
    patch = pf.Patch(x=(-150, 150), model="quantum", field=field, temperature=1)
    device = plates(depth=60, mass=0.067, carrier=carrier, x=(-150, 150), patch=[patch]).replace(
        gates=[pf.Gate("left", x=(-200, -60)), pf.Gate("right", x=(60, 200))]
    )
    (wire,) = pf.Model(device).solve({"left": sign * 0.002, "right": -sign * 0.03}).wires
    velocity = np.interp(0, wire.k, np.gradient(wire.dispersion[0], wire.k))
    assert np.sign(velocity) == np.sign(np.cross([sign, 0, 0], [0, 0, field])[1])
