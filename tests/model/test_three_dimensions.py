import closed_forms as exact
import numpy as np
import pytest
import shapely
from builders import case, coarse, extruded, plates, strip, total_charge
from scipy.constants import e

import pesca_fem as pf

X = np.linspace(-1500, 1500, 61)


@pytest.mark.parametrize(
    "name", ["split-wire", "split-wire-bias-cooled", "split-wire-thomas-fermi", "split-wire-hall"]
)
@pytest.mark.filterwarnings("ignore:.*narrower than the mesh")
def test_a_device_that_is_uniform_along_y_matches_its_section(name):
    voltages = {"side": -0.52, "middle": -0.2}
    flat, solid = (pf.Model(device).solve(voltages) for device in (case(name), extruded(case(name))))
    # The density rises as a square root from an edge, so there it is the edge's position that is compared.
    edges = flat.depletion_edges()
    assert sorted(line[:, 0].mean() for line in solid.depletion_edges()) == pytest.approx(edges, abs=12)
    if "hall" in name:
        edges = np.array([stripe.end for stripe in flat.stripes()])
    smooth = X[abs(X[:, None] - edges).min(axis=1) > 50]
    assert solid.density(smooth, 13) == pytest.approx(flat.density(smooth), abs=2e13)
    assert solid.potential(X, -20) == pytest.approx(flat.potential(X), abs=1.5e-3)
    assert solid.electric_field(-300, 7, z=-110)[::2] == pytest.approx(
        flat.electric_field(-300, z=-110), abs=3e-5
    )
    assert solid.sheet().carriers == pytest.approx(flat.sheet().carriers * 120e-9, rel=2e-3)
    net, gross = total_charge(solid)
    assert abs(net) < 1e-6 * gross


@pytest.mark.parametrize(("half_x", "half_y"), [(60, 60), (30, 200)])
def test_a_rectangular_gate_matches_its_cosine_series(half_x, half_y):
    device = strip().replace(
        gates=[pf.Gate("patch", polygons=shapely.box(-half_x, -half_y, half_x, half_y))],
        domain=pf.Domain(x=(-500, 500), y=(-500, 500), vacuum=0),
        probes={"centre": (0, 0)},
    )
    found = pf.pinch_off(pf.Model(device), "patch", "centre")
    assert found.voltage == pytest.approx(exact.rectangle_pinch_off(half_x, half_y, 500), rel=0.01)


def test_a_cut_through_overlapping_levels_is_the_section_itself():
    section = pf.example("overlapping_gates")
    cut = extruded(section).cut((-400, 0), (400, 0))
    voltages = {"plunger": 0.3, "barrier": -0.2, "reservoir": 0.4}
    first, second = (pf.Model(device).solve(voltages).probes for device in (section, cut))
    for name in section.probes:
        assert second[name] == pytest.approx(first[name], rel=1e-3)


def test_a_slanted_cut_widens_the_gate_and_drops_what_it_misses(contact):
    cut = contact.device.cut((-400, 200), (400, 800))
    assert cut.dimension == 2 and cut.gates[0].x == ((-150, 150),) and not cut.probes
    assert contact.device.cut((-1000, 0), (1000, 0)).probes["source"].x == -900


def test_the_grid_is_the_potential_at_its_points(contact):
    solution = contact.solve({"split": -3})
    grid = solution.grid(np.linspace(-300, 300, 7), np.linspace(-600, 600, 5))
    assert grid["potential"].dims == ("x", "y")
    node = min(solution.sheet().points, key=lambda point: np.hypot(*(point - [0, 300])))
    assert solution.grid(*node)["potential"].item() == pytest.approx(solution.potential(*node), rel=1e-6)
    assert grid["potential"].sel(x=0, y=300).item() == pytest.approx(solution.potential(0, 300), rel=0.01)
    assert solution.potential(0, 300) < solution.potential(0, 0) < 0
    assert all(abs(line[:, 0]).min() > 20 for line in solution.depletion_edges())


def dot(**gas):
    """A plunger inside a ring, which cuts an island off from the lead around it."""
    ring = shapely.Point(20, 0).buffer(230, quad_segs=6) - shapely.Point(20, 0).buffer(130, quad_segs=6)
    return coarse(strip(depth=60, state="frozen"), 0.35).replace(
        gases=[pf.Gas(below="spacer", **gas)],
        gates=[pf.Gate("ring", polygons=ring), pf.Gate("plunger", x=(-20, 60), y=(-40, 40))],
        domain=pf.Domain(x=(-450, 450), y=(-450, 450), vacuum=100),
        probes={"dot": (20, 0), "lead": (400, 0)},
    )


@pytest.mark.parametrize(
    ("device", "voltages"),
    [
        (dot(), {"ring": -0.35, "plunger": 0.1}),
        (dot(model="thomas-fermi", mass=0.067), {"ring": -0.35, "plunger": 0.1}),
        (case("split-wire").edit({"surface.state": "pinned"}), {"side": -0.8, "middle": -1.2}),
    ],
    ids=["dot", "thomas-fermi dot", "wire"],
)
def test_capacitances_are_symmetric_and_match_finite_differences(device, voltages):
    model = pf.Model(device)
    result = pf.capacitance(model, voltages)
    matrix, scale = result.matrix, abs(result.matrix.values).max()
    assert sum(not island.lead for island in result.islands.values()) == (1 if device.dimension == 3 else 2)
    assert matrix.values == pytest.approx(matrix.values.T, abs=1e-6 * scale)
    assert matrix.values.sum(axis=1) == pytest.approx(0, abs=1e-6 * scale)
    for gate in voltages:
        low, high = (model.solve(voltages | {gate: voltages[gate] + step}) for step in (-2e-4, 2e-4))
        charges = {name: high.gate_charges[name] - low.gate_charges[name] for name in voltages}
        for name, before, after in zip(result.islands, low.islands(), high.islands(), strict=True):
            charges[name] = before.carriers - after.carriers
        column = matrix.sel(voltage_on=gate, charge_on=list(charges)).values
        assert column == pytest.approx(
            e * np.array(list(charges.values())) / 4e-4, rel=0.01, abs=1e-5 * scale
        )


def test_lever_arms_between_plates_follow_their_distances():
    device = plates(dopants=2e15)
    result = pf.capacitance(
        pf.Model(device.replace(gates=[*device.gates, pf.Gate("back", below="substrate")]))
    )
    assert result.lever_arms.sel(island="island centre").values == pytest.approx([2 / 3, 1 / 3])
    expected = -e * exact.plate_capacitance(100, 12.9) * 400e-9
    assert result.matrix.sel(charge_on="top", voltage_on="island centre") == pytest.approx(
        expected, rel=1e-8, abs=0
    )


def test_a_mesa_confines_the_gas_to_an_island():
    mesa = pf.Etch("mesa", polygons=shapely.Point(0, 0).buffer(300, quad_segs=8), depth=90, outside=True)
    device = dot().replace(gates=(), etches=[mesa], probes={}).edit({"surface.potential": -0.05})
    solution = pf.Model(device).solve()
    (island,) = solution.islands()
    (edge,) = solution.depletion_edges()
    assert not island.lead and island.centre == pytest.approx((0, 0), abs=1)
    assert np.hypot(*edge.T).min() > 150 and np.hypot(*edge.T).max() < 300
    assert solution.potential(300, 0, z=-30) == pytest.approx(-0.05)


def test_a_small_flake_far_from_its_gate_has_the_capacitance_of_a_disc():
    """C = 8εR, raised by its image in the gate, at the distance 2d, by the factor 1 / (1 − R / πd)."""
    radius, distance = 60, 1500
    device = pf.Device(
        layers=[pf.Layer("cover", 50, permittivity=1), pf.Layer("gap", distance, permittivity=1)],
        gases=[pf.Gas(below="cover", polygons=shapely.Point(30, -20).buffer(radius, 16))],
        gates=[pf.Gate("back", below="gap")],
        domain=pf.Domain(y="open"),
    )
    expected = 8 * exact.plate_capacitance(1, 1) * radius * 1e-18 / (1 - radius / (np.pi * distance))
    assert pf.Model(device).solve({"back": 1}).sheet().carriers == pytest.approx(expected, rel=0.015)


def test_a_small_gate_far_from_the_gas_has_the_capacitance_of_a_disc():
    radius, distance = 15, 300
    device = pf.Device(
        layers=[pf.Layer("gap", distance, permittivity=1), pf.Layer("below", 100, permittivity=1)],
        gases=[pf.Gas(below="gap")],
        gates=[pf.Gate("tip", polygons=shapely.Point(30, -20).buffer(radius, 16))],
        domain=pf.Domain(y="open"),
    )
    expected = 8 * exact.plate_capacitance(1, 1) * radius * 1e-18 / (1 - radius / (np.pi * distance))
    assert pf.Model(device).solve({"tip": 1}).sheet().carriers == pytest.approx(expected, rel=0.015)
