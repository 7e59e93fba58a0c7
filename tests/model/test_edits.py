"""A model that reuses the one before an edit, and the loose rims of bare gates."""

import pickle

import numpy as np
import pytest
import shapely

import pesca_fem as pf
from pesca_fem.meshing.automatic import make_mesh

VOLTAGES = {"wall": -0.12, "finger": -0.2}


def contact(tip=(0, 70), width=40, **changes):
    x, y = tip
    finger = [(x - width, y), (x + width, y + 10), (60, 400), (-50, 400)]
    return pf.Device(
        layers=[
            pf.Layer("cap", 25, permittivity=12, dopants=6e15),
            pf.Layer("spacer", 25, permittivity=12),
            pf.Layer("substrate", 200, permittivity=12),
        ],
        gases=[pf.Gas(below="spacer")],
        gates=[pf.Gate("wall", x=(-70, 90), y=(-300, -80)), pf.Gate("finger", polygons=[finger])],
        surface=pf.Surface(0, "frozen"),
        domain=pf.Domain(x=(-300, 300), y=(-300, 300), mirrors=("x", "y", "floor")),
        probes={"centre": (0, -10)},
        mesh=pf.Meshing(refine=0.7),
    ).replace(**changes)


def density(model):
    return model.solve(VOLTAGES).density(0, -10)


@pytest.fixture(scope="module")
def first():
    model = pf.Model(contact())
    model.solve(VOLTAGES)
    return model


def test_a_small_edit_bends_the_mesh_and_gives_what_a_new_one_does(first):
    before = density(first)
    edited = contact(tip=(4, 78), width=36)
    reusing = pf.Model(edited, reuse=first)
    assert np.array_equal(reusing.mesh.tagged.cells, first.mesh.tagged.cells)
    metal = reusing.discrete.space.facet_weights("gate:finger").sum()
    assert metal == pytest.approx(edited.geometry.gates["finger"].shape.area, rel=1e-9)

    found, fresh = density(reusing), density(pf.Model(edited))
    assert found == pytest.approx(fresh, rel=5e-3) and fresh > 1.03 * before
    assert found == pytest.approx(density(pf.Model(edited, mesh=reusing.mesh)), rel=1e-6)
    assert density(pickle.loads(pickle.dumps(reusing))) == pytest.approx(found, rel=1e-6)
    assert density(first) == pytest.approx(before, rel=1e-6)
    assert density(pf.Model(contact(), reuse=reusing)) == pytest.approx(before, rel=1e-6)


def test_an_open_domain_is_bent_too_though_its_walls_follow_the_gates():
    def reaching(end):
        bar = pf.Gate("bar", x=(-70, end), y=(60, 130))
        return contact(gates=[bar], domain=pf.Domain(y="open"), mesh=pf.Meshing(refine=0.4))

    model, edited = pf.Model(reaching(1500)), reaching(1504)
    reusing = pf.Model(edited, reuse=model)
    assert (np.array(edited.geometry.bounds) != model.device.geometry.bounds)[:, 1].all()
    assert np.array_equal(reusing.mesh.tagged.cells, model.mesh.tagged.cells)
    assert reusing.mesh.tagged.bounds == pytest.approx(np.array(edited.geometry.bounds), abs=1e-6)
    found, fresh = (each.solve({"bar": -0.2}).density(0, -10) for each in (reusing, pf.Model(edited)))
    assert found == pytest.approx(fresh, rel=5e-3)


def test_a_gate_may_grow_towards_the_probe_in_small_steps(first):
    model, densities = first, []
    for y in 69.5, 69, 68.5, 68:
        model = pf.Model(contact(tip=(0, y)), reuse=model)
        densities.append(density(model))
    steps = np.diff(densities)
    assert (steps < 0).all() and np.ptp(steps) < 0.05 * abs(steps).mean()


@pytest.mark.parametrize(
    "edited",
    [
        contact(tip=(90, 200)),
        contact(probes={"centre": (0, -10), "other": (100, 0)}),
        contact().edit({"layer.spacer.thickness": 30}),
        contact().edit({"gate.wall.rounding": 20}),
        contact().edit({"gate.wall.thickness": 20}),
        contact(gases=[pf.Gas("other", below="spacer", carrier="hole")]),
    ],
)
@pytest.mark.filterwarnings("ignore::pesca_fem.PescaWarning")
def test_any_other_edit_gets_a_mesh_of_its_own(first, edited):
    assert density(pf.Model(edited, reuse=first)) == pytest.approx(density(pf.Model(edited)), rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*more than the mesh does")
def test_gates_may_go_back_to_their_cooldown_after_the_walls_were_weighed():
    """That solve has no load, and must not count the rough solves for the walls as its own noise."""
    model = pf.Model(contact(domain=pf.Domain(x=(-300, 300), y=(-300, 300))))
    as_cooled = pf.Model(model.device).solve().density(0, -10)
    for volts in -0.3, -0.5, -0.7, -2:
        model.solve({"finger": volts})
        assert model.solve().density(0, -10) == pytest.approx(as_cooled, rel=1e-6)


def test_reuse_takes_a_model_and_no_mesh(first):
    for keywords in {"reuse": first.device}, {"reuse": first, "mesh": first.mesh}:
        with pytest.raises(pf.InputError, match="should be an earlier Model"):
            pf.Model(first.device, **keywords)


@pytest.mark.parametrize(("spans", "thickness"), [([(-17, 17)], 0), ([(-700, -85), (85, 700)], 20)])
def test_loose_rims_put_the_edges_where_a_section_has_them(spans, thickness):
    """Held rims on this mesh would miss by 1.5 % or more."""
    gates = [pf.Gate("g", x=spans, thickness=thickness)]
    section = contact(gates=gates, probes={"p": 0}, domain=pf.Domain(x=(-700, 700)), mesh=pf.Meshing())
    model = pf.Model(section.replace(domain=pf.Domain(x=(-700, 700), y=(0, 170)), probes={"p": (0, 70)}))
    right = pf.pinch_off(pf.Model(section), "g", "p").voltage
    found = pf.pinch_off(model, "g", "p")
    assert found.voltage == pytest.approx(right, rel=3e-3)
    assert found.solution.potential(spans[0][1], 80, z=0) == pytest.approx(found.voltage)


def test_a_speck_of_a_gate_is_still_held():
    wall = shapely.box(-70, -300, 90, -80) | shapely.Polygon([(150, 0), (152, 0), (151, 2)])
    solution = pf.Model(contact(gates=[pf.Gate("wall", polygons=wall)])).solve({"wall": -0.1})
    assert solution.potential(151, 0.7, z=0) == pytest.approx(-0.1)


def test_a_thin_finger_on_a_large_pad_is_meshed_as_finely_as_it_is_alone():
    """With the pad's elements, its effect would be 3 % too large."""
    finger = shapely.box(-1.5, -50, 1.5, 200)
    nodes_at_tip = []
    for shape in finger, finger | shapely.box(-150, 150, 150, 300):
        points = make_mesh(contact(gates=[pf.Gate("g", polygons=shape)])).points
        nodes_at_tip.append(np.sum(np.hypot(*(points - [0, -40]).T) < 30))
    assert nodes_at_tip[1] == pytest.approx(nodes_at_tip[0], rel=0.2)
