import closed_forms as exact
import numpy as np
import pytest
import random_wafers
from builders import CASES, case, coarse, extruded, strip

import pesca_fem as pf

# From finite volumes, with dopants of 1.5e16 m⁻², the surface at -0.71 V and offsets of -0.813 V.
LINES = CASES / "split-wire-lines.csv"
PER_VOLT = exact.plate_capacitance(1, 1) / (7.5 / 12.93 + 44 / 11.93)


def rows():
    table = (line.split(",") for line in LINES.read_text().split()[1:])
    return [{"probe": probe, "side": float(side), "middle": float(middle)} for probe, side, middle in table]


@pytest.mark.parametrize("free", ["dopants,offset", "surface,offset"])
def test_any_two_parameters_land_on_the_degenerate_line(wire, free):
    shift = -0.668 + 0.71 if "dopants" in free else (1.5e16 - 1.43e16) / PER_VOLT
    expected = {"dopants": 1.5e16 - shift * PER_VOLT, "surface": -0.71 + shift, "offset": -0.813 + shift}
    result = pf.fit(wire, LINES, free)
    assert result.parameters == pytest.approx({name: expected[name] for name in free.split(",")}, rel=2e-3)
    assert abs(result.residuals).max() < 5e-4


def test_the_fitted_device_reproduces_the_data_from_a_poor_guess(tmp_path):
    guess = case("split-wire").edit({"layer.doped.dopants": 0.9e16, "surface.potential": -0.3})
    pf.fit(pf.Model(guess), LINES).device.save(tmp_path / "fitted.toml")
    found = pf.pinch_off(
        pf.Model(pf.load(tmp_path / "fitted.toml")), "side", "channel", voltages={"middle": -0.4}
    )
    assert found.voltage == pytest.approx(-1.0852, abs=1e-3)


@pytest.mark.parametrize("hall", [None, 2e15])
def test_three_free_parameters_are_refused_by_name(wire, hall):
    named = f"dopants by {-0.1 * PER_VOLT:.3g} m.-2, surface by .0.1 V, offset by .0.1 V.*Fix one".replace(
        "+", "."
    )
    with pytest.raises(pf.InputError, match=named):
        pf.fit(wire, LINES, "dopants,surface,offset", hall_density=hall)


def test_one_point_needs_a_hall_density_to_fix_two_parameters(wire):
    with pytest.raises(pf.InputError, match="cannot determine dopants and surface"):
        pf.fit(wire, rows()[:1])
    whole = 7.5 / 12.93 + (88 + 49.3) / 11.93
    hall = (1.5e16 * (7.5 / 12.93 + 44 / 11.93) - 0.71 * exact.plate_capacitance(1, 1)) / whole
    result = pf.fit(wire, rows()[:1], hall_density=hall)
    assert result.parameters == pytest.approx({"dopants": 1.5e16, "surface": -0.71}, rel=2e-3)
    assert result.hall_density == pytest.approx(hall)


@pytest.mark.exhaustive
def test_the_uncertainties_match_the_scatter_of_noisy_fits():
    model, rng, fits = pf.Model(coarse(case("split-wire"))), np.random.default_rng(1), []
    for _ in range(40):
        noisy = [row | {g: row[g] + rng.normal(0, 0.004) for g in ("side", "middle")} for row in rows()]
        fits.append(pf.fit(model, [row | {"uncertainty": 0.004} for row in noisy]))
    for name in ("dopants", "surface"):
        assert np.std([fit.parameters[name] for fit in fits]) == pytest.approx(
            fits[0].uncertainties[name], rel=0.3
        )
    assert np.mean([fit.chi_squared for fit in fits]) == pytest.approx(1, abs=0.3)


def test_data_that_the_model_cannot_meet_are_a_warning(wire):
    with pytest.warns(pf.PescaWarning, match="the fit is poor: χ²"):
        pf.fit(wire, [row | {"sigma": "1 mV"} for row in rows()], "dopants")


def test_a_3d_device_is_fitted_too():
    points = [{"probe": "centre", "strip": exact.strip_pinch_off(dopants=5e15)}]
    assert pf.fit(pf.Model(extruded(strip())), points, "dopants").parameters["dopants"] == pytest.approx(
        5e15, rel=0.01
    )


@pytest.mark.parametrize("state", ["pinned", "frozen"])
@pytest.mark.parametrize("dopants", [1e14, 4e15])
def test_calibration_gives_the_hall_density(dopants, state):
    device = strip(dopants=dopants, state=state).edit({"surface.potential": -0.1})
    expected = 2 * (3e15 + 0.1 * exact.plate_capacitance(100, 12.9))
    assert pf.calibrate(device, "3e11 cm^-2").layers[0].sheet_dopants == pytest.approx(expected, rel=1e-6)
    assert pf.Model(pf.calibrate(device, 3e15, probe="centre")).solve().density(0) == pytest.approx(
        3e15, rel=1e-6
    )


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(14, marks=pytest.mark.slow),
        *(pytest.param(n, marks=pytest.mark.exhaustive) for n in (4, 6)),
    ],
)
def test_a_random_wafer_is_recovered_or_its_rival_named(seed):
    fit, truth, at_truth = random_wafers.trial(seed)
    assert random_wafers.holds_truth(fit, truth)
    assert random_wafers.chi_squared(fit) <= at_truth


@pytest.mark.slow
def test_the_best_minimum_is_found_from_its_rival_which_is_named():
    start = coarse(case("wafer-row")).edit({"layer.doped.dopants": 5.2e16, "surface.potential": -2.2})
    with pytest.warns(pf.PescaWarning, match=r"cannot rule out another minimum, at dopants = 5\.2"):
        result = pf.fit(pf.Model(start), CASES / "wafer-row.csv")
    assert result.parameters == pytest.approx({"dopants": 2.4e16, "surface": -0.75}, rel=0.03)
    assert len(result.rivals) == 1 and "rival" in result._repr_html_()


@pytest.mark.slow
def test_a_poor_fit_without_uncertainties_and_a_wafer_without_gas_are_named(wire):
    with pytest.warns(pf.PescaWarning, match="the fit is poor: it misses the points"):
        pf.fit(wire, [*rows(), {"probe": "side", "side": -0.9, "middle": 0}], "dopants")
    with pytest.warns(pf.PescaWarning, match="the fitted wafer has no gas"):
        pf.fit(pf.Model(strip(state="frozen")), [{"probe": "centre", "strip": 0.3}], "surface")
