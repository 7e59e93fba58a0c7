"""Sides that are left out act as if at infinity, and those that are given are weighed."""

import re
import warnings

import closed_forms as exact
import numpy as np
import pytest
import random_domains
from builders import case, extruded, plates, strip

import pesca_fem as pf

WALLS = "which is more than the mesh does"


def told(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(("seed", "dimension"), [*((seed, 2) for seed in range(6)), (2, 3), (5, 3)])
def test_a_hundred_times_larger_domain_changes_nothing(seed, dimension):
    error, warned = random_domains.trial(seed, dimension)
    assert error < 0.005 and not warned


def test_a_lone_strip_over_its_back_gate_has_palmers_capacitance():
    """In one dielectric, by images it is half of a capacitor of two strips, whose fringes Palmer solved."""
    width, height = 4000, 100
    device = pf.Device(
        layers=[pf.Layer("above", 50, permittivity=1), pf.Layer("below", height, permittivity=1)],
        gases=[pf.Gas(below="above", x=(-width / 2, width / 2))],
        gates=[pf.Gate("back", below="below")],
    )
    fringes = 1 + 2 * height / (np.pi * width) * (1 + np.log(np.pi * width / height))
    expected = exact.plate_capacitance(height, 1) * width * 1e-9 * fringes
    assert pf.Model(device).solve({"back": 1}).sheet().carriers == pytest.approx(expected, rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "side"),
    [({"domain.x": (-900, 900)}, "the walls along x"), ({"layer.substrate.thickness": 300}, "the floor")],
)
def test_a_near_side_is_named_with_about_its_cost(changes, side):
    device = case("split-wire").edit(
        {"domain.x": None, "domain.vacuum": None, "layer.substrate.thickness": 1e5}
    )
    device = device.replace(probes={"wire": -225, "channel": {"x": (-400, 400)}})

    def closing(each):
        return pf.pinch_off(pf.Model(each), "side,middle", "channel").voltage

    assert told(lambda: closing(device)) == []
    (message,) = told(lambda: closing(device.edit(changes)))
    cost, stated = abs(closing(device.edit(changes)) - closing(device)), re.search(r"about (\S+) V", message)
    assert message.startswith(side) and 0.4 < float(stated[1]) / cost < 2.5
    assert told(lambda: closing(device.edit(changes | {"domain.mirrors": ["x", "floor"]}))) == []


def test_walls_are_weighed_once_in_solves_maps_and_batches():
    device = strip(state="frozen").edit({"domain.x": (-150, 150), "domain.vacuum": None, "probe.centre": 100})
    model = pf.Model(device)
    for action in (
        lambda: [model.solve({"strip": -0.4 - 0.001 * step}) for step in range(5)],
        lambda: pf.sweep(pf.Model(device), {"strip": np.linspace(-0.6, 0, 50)}),
        lambda: pf.batch(
            device, {"domain.vacuum": [500, 600]}, pf.Quantity.density("centre", {"strip": -0.4}), executor=1
        ),
    ):
        assert [WALLS in message for message in told(action)] == [True]


def test_mirrors_that_change_nothing_get_no_warning():
    assert told(lambda: pf.Model(plates()).solve({"top": 1})) == []
    assert told(lambda: pf.Model(extruded(strip(), 10)).solve({"strip": -0.1})) == []
    half = strip().edit({"domain.x": (0, 1250)})
    assert told(lambda: pf.Model(half).solve({"strip": -0.1})) == []


def test_depleted_gas_at_an_open_wall_is_a_warning():
    """The depleted width is of the order of 2εV / (π e n), which is 4 mm."""
    gates = [pf.Gate("hot", x=(-500, 0))]
    device = strip(dopants=2e13).replace(gates=gates, surface=None, domain=pf.Domain(), probes={"far": 1000})
    device = device.edit({"layer.substrate.thickness": 5e6})
    with pytest.warns(pf.PescaWarning, match="open walls along x, which depleted gas reaches"):
        pf.Model(device).solve({"hot": -100})


@pytest.mark.slow
def test_an_error_bar_covers_the_open_walls():
    device, quantity = case("open-shallow"), pf.Quantity.pinch_off("split", "centre")
    far = pf.adapt(random_domains.walled(device, 1e5), quantity, 2e-5)
    for tolerance in 1e-3, 1e-4:
        found = pf.adapt(device, quantity, tolerance)
        assert abs(found.value - far.value) <= found.error <= tolerance * abs(found.value)


def test_an_error_bar_covers_the_polyline_of_graphene():
    """Plates in series with the quantum capacitance: V = U + n / C, with n = a U²."""
    from scipy.constants import e, hbar

    a, capacitance = (e / (hbar * 1e6)) ** 2 / np.pi, exact.plate_capacitance(3, 12.9)
    potential = np.roots([a / capacitance, 1, -0.1]).max()
    found = pf.adapt(plates(3, model="graphene"), pf.Quantity.density("centre", {"top": 0.1}), 1e-3)
    assert 1e-7 * found.value < abs(found.value - a * potential**2) <= found.error


def test_a_users_mesh_brings_its_own_domain(tmp_path):
    closed = strip().edit({"domain.vacuum": 300})
    pf.Model(closed).mesh.save(tmp_path / "strip.msh")
    model = pf.Model(closed.replace(domain=pf.Domain()), mesh=tmp_path / "strip.msh")
    assert model.device == closed
    assert pf.pinch_off(model, "strip", "centre").voltage == pytest.approx(exact.strip_pinch_off(), rel=1e-3)


@pytest.mark.parametrize("refine", [0.2, 0.3, 0.35])
def test_a_coarse_mesh_fills_a_thick_substrate(refine):
    """Where sizes grow this steeply, gmsh's front can leave needles as long as the wafer is thick."""
    layers = [
        pf.Layer("cap", 20.4, permittivity=12),
        pf.Layer("doped", 47.2, permittivity=12, dopants=4e15),
        pf.Layer("spacer", 16.9, permittivity=12),
        pf.Layer("substrate", 3e4, permittivity=12),
    ]
    gates = [pf.Gate("a", x=(-194.4, -60.4), thickness=20), pf.Gate("b", x=(60.4, 341.6))]
    device = pf.Device(
        layers=layers, gases=[pf.Gas(below="spacer")], gates=gates, mesh=pf.Meshing(refine=refine)
    )
    mesh = pf.Model(device).mesh.tagged
    corners = mesh.points[mesh.cells]
    is_near = (np.linalg.norm(corners, axis=2) < 300).any(axis=1)
    assert np.ptp(corners[is_near], axis=1).max() < 1500
