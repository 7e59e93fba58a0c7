"""A tip that moves on one mesh, and dopants that lie at random."""

import gc

import numpy as np
import pytest
import shapely
import tips
from scipy import constants

import pesca_fem as pf
from pesca_fem.meshing.automatic import FineArea, mesh_with_fine_areas
from pesca_fem.problem.tip import TipProblem
from pesca_fem.quantum.scattering.green import RegionGreen
from pesca_fem.studies.transport.dopants import random_dopants

ENDS = ["source", "drain"]


def with_fine_middle(device, radius, size):
    mesh = mesh_with_fine_areas(device, [FineArea(shapely.Point(0, 0).buffer(radius), size)])
    return pf.Model(device, mesh=pf.Mesh(mesh))


def wafer(reach, **changes):
    """A metallic gas 50 nm deep, with nothing above it."""
    return pf.Device(
        layers=[pf.Layer("spacer", 50, permittivity=12), pf.Layer("substrate", 100, permittivity=12)],
        gases=[pf.Gas(below="spacer")],
        gates=[pf.Gate("back", below="substrate")],
        domain=pf.Domain(x=(-reach, reach), y=(-reach, reach), mirrors=("x", "y", "floor")),
    ).replace(**changes)


@pytest.fixture(scope="module")
def bare():
    return with_fine_middle(wafer(3000), 150, 12.5).discrete


@pytest.mark.parametrize(
    "shape", [{"height": 30}, {"height": 4}, {"height": 20, "radius": 20, "angle": 15, "length": 500}]
)
def test_a_tip_induces_what_boundary_elements_give(bare, shape):
    tip = pf.Tip(voltage=2, x=7, y=-11, **shape)
    problem = TipProblem(bare.gas_problem(mirrored=False), bare.space, tip)
    solution = bare.solution(problem, np.zeros(1), problem.settle_afresh(np.zeros(1)))
    radii = np.array([0, 40, 80, 200.0])
    assert solution.density(7 + radii, -11) == pytest.approx(tips.density_under(tip, 50, 12, radii), rel=0.01)


@pytest.fixture(scope="module")
def contact():
    device = pf.Device(
        layers=[
            pf.Layer("cap", 20, permittivity=12, dopants=5e15),
            pf.Layer("spacer", 20, permittivity=12),
            pf.Layer("substrate", 200, permittivity=12),
        ],
        gases=[pf.Gas(below="spacer", mass=0.067, model="thomas-fermi")],
        gates=[pf.Gate("split", x=(-40, 40), y=[(-260, -90), (90, 260)])],
        surface=pf.Surface(0, "frozen"),
        domain=pf.Domain(x=(-260, 420), y=(-260, 260), mirrors=("x", "y", "floor")),
        probes={"source": (-200, 0), "drain": (200, 0)},
        mesh=pf.Meshing(refine=0.5),
    )
    return pf.Model(device)


def test_a_scan_is_symmetric_and_agrees_with_a_single_position(contact):
    """The drain's probe lies inside the scan, so its lead has to start further out."""
    axes = {"tip.y": [-50, 0, 50], "tip.x": [150, 230]}
    swept = pf.conductance_sweep(
        contact, ENDS, axes, voltages={"split": -0.25}, tip=pf.Tip(height=20, voltage=-3), executor=1
    )["transmission"]
    assert swept[0].values == pytest.approx(swept[2].values, abs=0.01)
    without = pf.conductance(contact, ENDS, {"split": -0.25}).transmission
    assert (swept[1] < without - 0.05).all() and swept["tip.x"].attrs["units"] == "nm"
    single = pf.conductance(
        contact, ENDS, {"split": -0.25}, tip={"height": 20, "voltage": -3, "x": 230, "y": 0}
    )
    assert single.transmission == pytest.approx(swept[1, 1].item(), abs=0.01)
    assert single.solution.density(230, 0) == 0 and single.solution.residual < 1e-6


@pytest.mark.exhaustive
def test_a_tip_does_what_a_meshed_sphere_does(contact):
    device = contact.device.edit({"mesh.refine": 1})
    tip = pf.Tip(height=20, voltage=-1, x=60, y=20)
    model, meshed = pf.Model(device), pf.Model(tips.with_meshed_sphere(device, tip))
    without, ours = (
        pf.conductance(model, ENDS, {"split": -0.2}, tip=each).transmission for each in (None, tip)
    )
    theirs = pf.conductance(meshed, ENDS, {"split": -0.2, "tip*": -1}).transmission
    assert abs(ours - theirs) < 0.1 * (without - theirs)


@pytest.mark.parametrize(
    ("axes", "tip", "words"),
    [
        ({"tip.x": [0, 1]}, None, "there is no tip"),
        ({"tip.x": [0, 1]}, {"height": 20, "voltage": 1, "x": 0, "y": 0}, "both swept and given a value"),
        ({"tip.x": [0, 900]}, {"height": 20, "voltage": 1, "y": 0}, "x = 900 is outside the domain"),
        ({"tip.height": [1, 20]}, {"voltage": 1, "x": 0, "y": 0}, "height = 1 is too low.*Give 3 nm"),
        ({"split": [0]}, {"hight": 20}, "Did you mean 'height'"),
    ],
)
def test_a_bad_tip_is_refused(contact, axes, tip, words):
    with pytest.raises(pf.InputError, match=words):
        pf.conductance_sweep(contact, ENDS, axes, tip=tip)


def test_random_dopants_have_campbells_variance_and_are_the_same_on_another_mesh():
    """Each draws its image into a metallic gas 40 nm below it, whose variance is then N / 8πs²."""
    layers = [
        pf.Layer("cap", 600, permittivity=12),
        pf.Layer("doped", 2, permittivity=12, dopants=1e16),
        pf.Layer("spacer", 39, permittivity=12),
        pf.Layer("substrate", 100, permittivity=12),
    ]
    device = wafer(900, layers=layers, gates=[pf.Gate("back", below="substrate")])
    area = shapely.box(-500, -500, 500, 500)
    x, y = np.mgrid[-400:400:10, -400:400:10]

    def fluctuation(size, seed):
        discrete = with_fine_middle(device, 700, size).discrete
        problem = discrete.gas_problem(mirrored=False).with_charge(
            random_dopants(discrete, "2deg", area, seed)
        )
        return (
            discrete.solution(problem, np.zeros(1), problem.settle_afresh(np.zeros(1))).density(x, y) - 1e16
        )

    first, finer, other = fluctuation(22, 1), fluctuation(17, 1), fluctuation(22, 2)
    deviation = np.sqrt(1e16 / (8 * np.pi)) / (40 * constants.nano)
    assert np.std([first, other]) == pytest.approx(deviation, rel=0.15) and abs(first.mean()) < deviation / 2
    assert np.std(first - finer) < 0.1 * deviation < 0.1 * np.std(first - other)


@pytest.mark.slow
def test_a_seed_gives_one_sample_in_a_map_and_at_a_point(contact):
    settings = {"field": 0.2, "dopant_seed": 4}
    single = pf.conductance(contact, ENDS, {"split": -0.2}, **settings)
    swept = pf.conductance_sweep(contact, ENDS, {"split": [-0.25, -0.2]}, executor=2, **settings)
    smooth = pf.conductance(contact, ENDS, {"split": -0.2}, field=0.2)
    assert swept["transmission"][1].item() == pytest.approx(single.transmission, abs=1e-3)
    assert abs(single.transmission - smooth.transmission) > 0.05 and swept.settings["dopant_seed"] == 4
    tip = {"height": 40, "voltage": 0, "x": 100, "y": 100}
    idle = pf.conductance(contact, ENDS, {"split": -0.2}, tip=tip, **settings)
    assert idle.transmission == pytest.approx(single.transmission, abs=0.06) and idle.solution.residual < 1e-6


def test_a_map_lets_go_of_each_point_at_once(contact):
    """Its factors are large, and the collector of cycles does not see that."""
    gc.collect()
    gc.disable()
    try:
        pf.conductance_sweep(contact, ENDS, {"split": np.linspace(-0.25, -0.2, 6)}, executor=1)
        assert sum(isinstance(each, RegionGreen) for each in gc.get_objects()) <= 1
    finally:
        gc.enable()
