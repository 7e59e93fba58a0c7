"""Derivatives against closed forms, against differences on a moving mesh, and against new meshes."""

import math

import moving_mesh
import numpy as np
import pytest
import shapely
from builders import case, extruded, plates, strip
from closed_forms import plate_capacitance, rectangle_pinch_off, strip_pinch_off
from moving_mesh import central
from scipy.constants import e

import pesca_fem as pf

pytestmark = pytest.mark.filterwarnings("ignore:.*which is more than the mesh does")


@pytest.mark.parametrize("state", ["pinned", "frozen"])
def test_a_strip_has_the_derivatives_of_its_closed_form(state):
    gradient = pf.quantity("pinch-off:centre", sweep="strip").gradient(pf.Model(strip(state=state)))
    assert gradient.edges["strip"] == pytest.approx(
        central(lambda a: strip_pinch_off(50 + a, state=state), 0.01), rel=0.01
    )
    assert gradient.thicknesses["spacer"] == pytest.approx(
        central(lambda d: strip_pinch_off(depth=100 + d, state=state), 0.01), rel=0.01
    )
    assert gradient.dopants["spacer"] == pytest.approx(strip_pinch_off(state=state) / 4e15, rel=0.01)
    assert gradient.voltages == pytest.approx({"strip": -1})
    assert gradient.shifts["strip"] == pytest.approx({"x": 0}, abs=1e-9)


def test_a_rectangle_has_those_of_its_cosine_series():
    device = extruded(strip(), 500).edit({"domain.x": (-500, 500), "gate.strip.y": (-120, 120)})
    gradient = pf.quantity("pinch-off:centre", sweep="strip").gradient(pf.Model(device))
    by_bias = central(lambda a: rectangle_pinch_off(50 + a, 120 + a, 500), 0.01)
    by_depth = central(lambda d: rectangle_pinch_off(50, 120, 500, depth=100 + d), 0.01)
    assert [gradient.edges["strip"], gradient.thicknesses["spacer"]] == pytest.approx(
        [by_bias, by_depth], rel=0.015
    )


@pytest.mark.parametrize("dopants", [4e15, "4e22 m^-3"])
def test_a_thicker_layer_keeps_its_dopants_as_they_are_given(dopants):
    """Under a wide gate, n = N / 2 + C V."""
    gradient = pf.quantity("density:centre", {"top": 0.1}).gradient(pf.Model(plates(dopants=dopants)))
    gained = 4e13 / 2 * isinstance(dopants, str)
    assert gradient.thicknesses == pytest.approx(
        {"spacer": gained - 0.1 * plate_capacitance(100, 12.9) / 100, "substrate": 0}, abs=1e8
    )
    assert gradient.dopants == pytest.approx({"spacer": 0.5, "substrate": 1})
    assert gradient.edges == {"top": 0} and gradient.surface is None


def test_a_capacitance_has_derivatives_only_while_the_gas_has_no_edge(wire):
    device = plates(dopants=4e15)
    gradient = pf.quantity("capacitance:top,top").gradient(pf.Model(device))
    assert gradient.thicknesses["spacer"] == pytest.approx(-e * plate_capacitance(100, 12.9) * 400e-9 / 100)
    with pytest.raises(pf.InputError, match=r"no derivative here\. The gas has edges"):
        pf.quantity("capacitance:side,middle", {"middle": -0.9}).gradient(wire)


def test_a_strip_over_a_filled_gas_gains_the_capacitance_of_its_area():
    """Under a pinned surface its charge on the gas is that of a plate, whatever its edges do."""
    gradient = pf.quantity("capacitance:island centre,strip").gradient(pf.Model(strip()))
    assert gradient.edges["strip"] == pytest.approx(-e * plate_capacitance(100, 12.9) * 2e-9, rel=1e-3)


@pytest.mark.parametrize(
    ("seed", "dimension"),
    [
        (2, 2),
        (4, 2),
        *(pytest.param(seed, 2, marks=pytest.mark.slow) for seed in (3, 6)),
        pytest.param(8, 3, marks=pytest.mark.slow),
    ],
)
def test_they_agree_with_differences_on_one_moving_mesh(seed, dimension):
    misses = moving_mesh.misses(seed, dimension, refine=0.6 if dimension == 2 else 1)
    assert max(misses.values()) < 0.01, misses


def climbing(spans=((-150, -60), (-80, 10), (20, 140))):
    """Three levels, each of whose gates climbs over the films of those before."""
    oxide = pf.Oxide(5, permittivity=9)
    return pf.Device(
        layers=[
            pf.Layer("spacer", 50, permittivity=12, dopants=3e15),
            pf.Layer("bulk", 300, permittivity=13),
        ],
        gases=[pf.Gas(below="spacer", model="thomas-fermi", mass=0.19)],
        levels=[pf.Level("1", 20, oxide=oxide), pf.Level("2", 30, oxide=oxide), pf.Level("3", 30)],
        gates=[
            pf.Gate(name, x=span, level=level) for name, span, level in zip("abc", spans, "123", strict=True)
        ],
        charges=[pf.Charge("traps", z=0, density=-1e15)],
        domain=pf.Domain(x=(-400, 400), vacuum=300, mirrors=("x", "y", "floor")),
        probes={"p": -20},
    )


def test_the_films_follow_their_gates_as_new_meshes_show_and_in_3d_too():
    quantity = pf.quantity("potential:p", {"a": -0.9, "b": -0.4, "c": -0.7})
    gradient = quantity.gradient(pf.Model(climbing()))
    grown = central(lambda a: quantity(pf.Model(climbing([(-150 - a, -60 + a), (-80, 10), (20, 140)]))), 1)
    shifted = central(lambda a: quantity(pf.Model(climbing([(-150, -60), (-80 + a, 10 + a), (20, 140)]))), 1)
    allowed = 0.01 * abs(grown)
    assert [gradient.edges["a"], gradient.shifts["b"]["x"]] == pytest.approx([grown, shifted], abs=allowed)

    in_3d = quantity.gradient(pf.Model(extruded(climbing())))
    assert in_3d.edges == pytest.approx(gradient.edges, abs=3 * allowed)
    for gate in "abc":
        assert in_3d.shifts[gate] == pytest.approx(gradient.shifts[gate] | {"y": 0}, abs=3 * allowed)


def test_gates_whose_edges_coincide_from_above_are_told_apart():
    """A buried gate lies exactly under a top gate, and has the other sign of voltage."""
    gates = [pf.Gate("top", x=(-50, 50)), pf.Gate("back", x=(-50, 50), z=-160)]
    section = strip(gates=gates, probes={"centre": 30}).edit({"domain.x": (-500, 500)})
    quantity = pf.quantity("density:centre", {"top": -0.1, "back": 0.05})
    expected = {
        gate: central(lambda a: quantity(pf.Model(section.edit({f"gate.{gate}.x": (-50 - a, 50 + a)}))), 1)  # noqa: B023
        for gate in ("top", "back")
    }
    assert quantity.gradient(pf.Model(extruded(section))).edges == pytest.approx(expected, rel=0.03)


def test_the_edges_of_a_narrow_gap_get_a_mesh_of_their_own():
    gates = [pf.Gate("a", x=(-150, -4)), pf.Gate("b", x=(4, 140))]
    section = climbing().replace(gates=gates, levels=[], charges=[])
    quantity = pf.quantity("potential:p", {"a": -0.9, "b": -0.4})
    expected = quantity.gradient(pf.Model(section)).edges
    found = quantity.gradient(pf.Model(extruded(section, 40))).edges
    assert found == pytest.approx(expected, abs=0.03 * max(map(abs, expected.values())))


def test_a_gate_that_crosses_a_periodic_wall_is_one_gate():
    def device(spans, probe):
        return strip(
            gates=[pf.Gate("strip", x=spans)],
            probes={"p": probe},
            domain=pf.Domain(x=(-200, 200), vacuum=0, periodic="x"),
        )

    quantity = pf.quantity("density:p", {"strip": -0.1})
    whole, parted = (
        quantity.gradient(pf.Model(each))
        for each in (device((-50, 50), -70), device([(-200, -190), (110, 200)], 90))
    )
    assert parted.edges == pytest.approx(whole.edges, rel=0.005)
    assert parted.shifts["strip"] == pytest.approx(whole.shifts["strip"], rel=0.005)


def test_a_probe_beside_a_mirror_feels_a_shift_as_if_it_moved_the_other_way():
    device = strip(state="frozen", probes={"p": 70})
    model = pf.Model(device)
    gradient = pf.quantity("density:p", {"strip": -0.1}).gradient(model)
    along = central(lambda x: pf.Quantity.density(70 - x, {"strip": -0.1})(model), 4)
    assert gradient.shifts["strip"]["x"] == pytest.approx(along, rel=0.01)


def test_two_wires_that_close_at_once_have_no_derivative_by_a_shift(wire):
    gradient = pf.quantity("pinch-off:channel", sweep="side,middle").gradient(wire)
    assert math.isnan(gradient.shifts["middle"]["x"]) and np.isfinite([*gradient.edges.values()]).all()
    assert "do not exist, since the gas closes at once at x = -20" in gradient.notes[0]

    lopsided = pf.Model(case("split-wire").edit({"gate.middle.x": (-40, 60), "mesh.refine": 0.7}))
    gradient = pf.quantity("pinch-off:channel", sweep="side,middle").gradient(lopsided)
    assert gradient.notes == ()
    assert gradient.shifts["middle"]["x"] == pytest.approx(-gradient.shifts["side"]["x"], rel=0.01)


def test_the_two_arms_of_a_turned_contact_count_alike():
    """The saddle lies between the nodes, and the nearest of those is off by a tenth or more."""
    arms = [shapely.box(-60, 70, 60, 700), shapely.box(-60, -700, 60, -70)]
    turned = [
        shapely.affinity.translate(shapely.affinity.rotate(arm, 7, origin=(0, 0)), 13, 4) for arm in arms
    ]
    device = strip(
        depth=60,
        gates=[pf.Gate(name, polygons=arm) for name, arm in zip("ab", turned, strict=True)],
        domain=pf.Domain(x=(-400, 400), y=(-350, 350), vacuum=0, mirrors=("x", "y", "floor")),
        probes={"source": (-300, 0), "drain": (300, 0)},
        mesh=pf.Meshing(refine=0.5),
    )
    gradient = pf.quantity("pinch-off:source,drain", sweep="a,b").gradient(pf.Model(device))
    assert gradient.voltages == pytest.approx({"a": -0.5, "b": -0.5}, abs=0.01)
    assert gradient.shifts["a"]["y"] == pytest.approx(-gradient.shifts["b"]["y"], rel=0.04)


def test_what_no_adjoint_holds_is_refused_or_left_out():
    with pytest.raises(pf.InputError, match="subbands of a quantum patch"):
        pf.Quantity.density(0, {"split": -0.5}).gradient(
            pf.Model(case("quantum-wire").edit({"mesh.refine": 0.4}))
        )
    well = case("well-silicon")
    probe = next(iter(well.probes))
    gradient = pf.quantity(f"density:{probe}", {"*": 1}).gradient(pf.Model(well.edit({"mesh.refine": 0.4})))
    assert math.isnan(gradient.thicknesses[well.layers[-1].name]) and "well" in gradient.notes[0]
