import closed_forms as exact
import numpy as np
import pytest
import shapely
from builders import case, coarse, extruded, strip
from shapely.affinity import rotate

import pesca_fem as pf
from pesca_fem.device.resizing import gap_near, with_bias, with_gap


@pytest.mark.parametrize(
    ("vary", "truth", "value"),
    [
        ("bias", {"half_width": 27}, -23),
        ("layer.spacer.thickness", {"depth": 170}, 170),
        ("layer.spacer.dopants", {"dopants": 6e15}, 6e15),
    ],
)
def test_a_strip_is_sized_as_its_closed_form_says(vary, truth, value):
    found = pf.design(strip(), exact.strip_pinch_off(**truth), "strip", "centre", vary=vary)
    assert found.value == pytest.approx(value, rel=3e-3) and found.uncertainty < 0.01 * abs(value)


def test_any_dimension_can_be_given_as_a_function():
    found = pf.design(strip, exact.strip_pinch_off(33), "strip", "centre", within=(10, 300))
    slope = (exact.strip_pinch_off(34) - exact.strip_pinch_off(32)) / 2
    assert (found.value, found.slope) == (pytest.approx(33, rel=3e-3), pytest.approx(slope, rel=0.15))


def test_the_gap_of_a_wire_is_that_of_the_independent_solver(pesca):
    # wafer-files.csv: on the true wafer, finite volumes close the widest wire at -1.1683 V.
    case("wafer-narrow").edit({"layer.doped.dopants": 2.4e16, "surface.potential": -0.75}).save("narrow.toml")
    (a, b), (c, d) = case("wafer-wide").gates[0].x
    answer = pesca(
        "design",
        "narrow.toml",
        "--wanted",
        "-1.1683",
        "--sweep",
        "split",
        "--probe",
        "centre",
        "-o",
        "wide.toml",
        "--json",
    )
    assert answer["value"] == pytest.approx(c - b, rel=3e-3)
    assert np.ravel(pf.load("wide.toml").gates[0].x) == pytest.approx([a, b, c, d], abs=1)


def test_a_fitted_wafer_gives_the_bar():
    wafer = pf.fit(strip(dopants=3e15), [{"strip": exact.strip_pinch_off(), "sigma": 0.01}], "dopants")
    found = pf.design(
        strip(dopants=3e15), exact.strip_pinch_off(30), "strip", "centre", vary="bias", wafer=wafer
    )
    bar = 0.01 * exact.strip_pinch_off(30) / exact.strip_pinch_off()
    slope = (exact.strip_pinch_off(31) - exact.strip_pinch_off(29)) / 2
    assert (found.value, found.uncertainty) == (
        pytest.approx(-20, abs=0.1),
        pytest.approx(bar / slope, rel=0.15),
    )


def test_a_slanted_gap_opens_along_its_own_axis():
    arms = rotate(shapely.box(-60, 90, 60, 500) | shapely.box(-40, -400, 80, -70), 35, origin=(0, 0))
    device = case("qpc-frozen").edit({"gate.split.polygons": arms})
    gap = gap_near(device, ["split"], np.zeros(2))
    shape = with_gap(device, ["split"], gap, 250).gates[0].polygons
    assert (gap.width, shapely.distance(*shape.geoms), shape.area) == pytest.approx(
        (160, 250, arms.area), rel=1e-4
    )


def test_what_cannot_be_reached_or_varied_is_an_error():
    with pytest.raises(pf.SolveError, match=r"no bias .* The nearest is -0\.2[89]"):
        pf.design(coarse(strip()), -0.1, "strip", "centre", vary="bias")
    with pytest.raises(pf.InputError, match="one piece, with no gap"):
        pf.design(strip(), -1, "strip", "centre")
    with pytest.raises(pf.InputError, match="not a number"):
        pf.design(strip(), -1, "strip", "centre", vary="gate.strip.x")


def test_no_slit_opens_where_two_shapes_of_a_gate_abut():
    cut = strip().edit({"gate.strip.x": [(10, 50), (-50, 10), (-20, 0)]})
    found = pf.design(cut, exact.strip_pinch_off(27), "strip", "centre", vary="bias")
    assert found.value == pytest.approx(-23, rel=3e-3)


@pytest.mark.parametrize("bias", [-8, 8])
def test_a_bias_sees_the_metal_and_not_how_it_was_cut(bias):
    halves = [rotate(shapely.box(*box), 33, (0, 0)) for box in [(-90, -20, 7, 20), (7, -31, 90, 20)]]
    device = extruded(strip(), 200).edit({"gate.strip.x": None, "gate.strip.polygons": halves})
    area = (97 * 40 + 83 * 51) + bias * 2 * (180 + 51) + 4 * bias**2
    assert with_bias(device, bias).geometry.gates["strip"].shape.area == pytest.approx(area, rel=1e-5)

    profile = [[(-60, 0), (0, 0), (0, 30), (-40, 30)], [(0, 0), (50, 0), (20, 30), (0, 30)]]
    section = strip().edit({"gate.strip.x": None, "gate.strip.polygons": profile, "domain.vacuum": 50})
    assert with_bias(section, bias).gates[0].polygons.area == pytest.approx(30 * (85 + 2 * bias))


@pytest.mark.parametrize("are_joined", [False, True])
def test_a_lead_outside_the_domain_does_not_turn_the_gap(are_joined):
    """The upper arm's lead runs round to far below the lower arm, where it may join that."""
    upper = shapely.LineString([(0, 100), (0, 1500), (2000, 1500), (2000, -9000), (0, -9000)])
    lower = shapely.LineString([(0, -100), (0, -9000 if are_joined else -1500)])
    arms = [line.buffer(60, cap_style="flat", join_style="mitre") for line in (upper, lower)]
    device = case("qpc-frozen").edit({"gate.split.polygons": arms})
    (_, top), gap = device.geometry.bounds[1], gap_near(device, ["split"], np.zeros(2))
    shape = with_gap(device, ["split"], gap, 260).geometry.gates["split"].shape
    assert (shape ^ (shapely.box(-60, 130, 60, top) | shapely.box(-60, -top, 60, -130))).area < 1


@pytest.mark.parametrize("refine", [0.35, 0.5])
def test_the_bar_holds_the_error_of_a_coarse_section(refine):
    found = pf.design(coarse(strip(), refine), exact.strip_pinch_off(27), "strip", "centre", vary="bias")
    assert abs(found.value + 23) < 2 * found.uncertainty < 5


@pytest.mark.slow
@pytest.mark.parametrize("refine", [0.5, 1])
def test_the_bar_holds_the_error_of_the_mesh_in_3d(refine):
    """By finite volumes, this contact closes at that voltage as it is drawn."""
    device = coarse(case("qpc-frozen"), refine)
    found = pf.design(device, -0.9409, "split", "centre")
    drawn = gap_near(device, ["split"], np.zeros(2)).width
    assert abs(found.value - drawn) < 1.5 * found.uncertainty < 0.03 * drawn


def test_a_bias_is_found_close_to_where_the_gate_vanishes():
    found = pf.design(strip(), exact.strip_pinch_off(9), "strip", "centre", vary="bias")
    assert found.value == pytest.approx(-41, abs=0.1)
