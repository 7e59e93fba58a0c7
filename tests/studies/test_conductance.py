"""Conductance between two probes."""

import numpy as np
import pytest
import shapely
from builders import ROOT, case, plates
from scatterers import by_recursion
from scipy import constants, linalg
from shapely.affinity import rotate

import pesca_fem as pf
from pesca_fem.studies.transport import region
from pesca_fem.studies.transport.region import joined_stretch

KINETIC = constants.hbar**2 / (2 * constants.m_e * constants.e) * 1e18  # eV nm²


def turned_contact(degrees, sign=1, **gas):
    """A split gate across a mesa, turned about the origin."""

    def turn(shape):
        return shapely.affinity.rotate(shape, degrees, (0, 0))

    halves = [
        shapely.Polygon([(-60, 90 * s), (60, 90 * s), (150, 500 * s), (-150, 500 * s)]) for s in (1, -1)
    ]
    return pf.Device(
        layers=[
            pf.Layer("spacer", 60, permittivity=12, dopants=sign * 3e15),
            pf.Layer("substrate", 500, permittivity=12.9),
        ],
        gases=[pf.Gas(below="spacer", mass=0.08, polygons=turn(shapely.box(-700, -400, 700, 400)), **gas)],
        gates=[pf.Gate("split", polygons=[turn(half) for half in halves])],
        surface=pf.Surface(0, "pinned"),
        probes={name: turn(shapely.Point(x, 0)).coords[0] for name, x in [("source", -330), ("drain", 330)]},
        domain=pf.Domain(y="open"),
        mesh=pf.Meshing(refine=0.6),
    )


@pytest.mark.slow
def test_a_channel_at_any_angle_and_holes_have_the_same_steps():
    straight, slanted = pf.Model(turned_contact(0)), pf.Model(turned_contact(37, -1, carrier="hole"))
    voltages = np.linspace(-1.0, -0.7, 7)
    ours, theirs = (
        pf.conductance_sweep(model, ["source", "drain"], {"split": sign * voltages})["transmission"].values
        for model, sign in [(straight, 1), (slanted, -1)]
    )
    assert theirs == pytest.approx(ours, abs=0.15)
    assert ours[0] < 0.05 and (np.diff(ours) > 0).all() and abs(ours - 1).min() < 0.05


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the floor")
def test_a_channel_without_a_probe_in_it_closes_alike_at_any_angle():
    straight, slanted = (
        pf.pinch_off(pf.Model(turned_contact(degrees)), "split", between=["source", "drain"]).voltage
        for degrees in (0, 37)
    )
    assert slanted == pytest.approx(straight, rel=5e-3)


@pytest.mark.slow
def test_a_sweep_is_stored_and_a_temperature_smears_it(pesca):
    case("quantum-contact").edit({"mesh.refine": 0.5}).save("contact.toml")
    words = "conductance", "contact.toml", "--between", "source", "drain", "--json"
    swept = pesca(*words, "--sweep", "split=-0.7:-0.63:2", "-o", "steps.nc", "--plot", "steps.png")
    assert swept["transmission"] == pytest.approx([1, 1], abs=0.05)
    assert pf.load_sweep("steps.nc")["conductance"].values == pytest.approx(
        2 * constants.e**2 / constants.h, rel=0.05
    )
    assert (
        pesca(*words, "--set", "split=-0.7", "--temperature", "4 K")["transmission"]
        < swept["transmission"][0] - 0.05
    )


@pytest.mark.slow
def test_an_open_gas_and_a_section_are_named():
    with pytest.warns(pf.PescaWarning, match="do not confine"):
        unbounded = turned_contact(0).edit(
            {"gas.2deg.polygons": None, "layer.spacer.dopants": 4e14, "mesh.refine": 0.3}
        )
        pf.conductance(pf.Model(unbounded), ["source", "drain"], {"split": -0.1})
    with pytest.raises(pf.InputError, match="a section has no ends"):
        pf.conductance(pf.Model(plates(mass=0.067)), [-50, 50])


@pytest.fixture(scope="module")
def horn():
    """Its gates turn back along the source's lead, so the drain's gas lies on both sides of that."""
    return pf.Model(pf.load(ROOT / "tests" / "inputs" / "horn.toml"))


def open_modes(solution, y):
    """Across x = 0, by finite differences."""
    hop = KINETIC / (0.067 * (y[1] - y[0]) ** 2)
    levels = linalg.eigvalsh_tridiagonal(2 * hop - solution.potential(0, y), np.full(len(y) - 1, -hop))
    return int((levels < 0).sum())


@pytest.mark.parametrize(
    "probes",
    [
        ["source", "drain"],
        ["drain", (-200, 60)],
        pytest.param(["source", (-300, 400)], marks=pytest.mark.slow),
    ],
)
def test_a_lead_holds_only_the_gas_that_is_joined_to_its_probe(horn, probes):
    found = pf.conductance(horn, probes, {"g": -0.19})
    assert found.transmission == pytest.approx(open_modes(found.solution, np.arange(-120, 121.0)), abs=0.03)
    assert round(found.transmission) == 2


def test_a_lead_ends_at_the_crest_of_the_barrier_before_other_gas():
    edge = np.array([-1, 2, 5, 3, -1, -2, -1, 4, 6, 7])
    assert np.flatnonzero(joined_stretch(edge, 5, 0)).tolist() == [2, 3, 4, 5, 6, 7, 8, 9]


def test_more_than_the_open_modes_is_warned_of(horn, monkeypatch):
    monkeypatch.setattr(region, "joined_stretch", lambda edge, *_: np.ones(len(edge), dtype=bool))
    monkeypatch.setattr(region, "_MOST_ACTION", 1e3)
    with pytest.warns(pf.PescaWarning, match="more than the open modes"):
        pf.conductance(horn, [(-400, 0), (400, 0)], {"g": -0.19})


def test_a_probe_in_the_constriction_is_warned_of(horn):
    with pytest.warns(pf.PescaWarning, match="is in the constriction"):
        pf.conductance(horn, [(0, 0), "drain"], {"g": -0.19})


def wire(outline, **gas):
    """An etched wire under a plate, which fills it to a Fermi energy of about 2 meV."""
    device = plates(depth=50, model="thomas-fermi", mass=0.067, **gas).replace(
        domain=pf.Domain(x=(-400, 400), y=(-400, 400), vacuum=0, mirrors=("x", "y", "floor")),
        probes={},
        mesh=pf.Meshing(refine=0.4),
    )
    return pf.Model(device.edit({"gas.2deg.polygons": outline}))


def test_each_spin_and_valley_carries_one_quantum_along_a_slanted_wire():
    model = wire(shapely.LineString([(-500, -250), (500, 250)]).buffer(45), degeneracy=4)
    found = pf.conductance(model, [(-200, -80), (100, 30)], {"top": 0.04})
    assert found.transmission == pytest.approx(1, abs=0.03)
    assert found.conductance / (constants.e**2 / constants.h) == pytest.approx(4, rel=0.03)


def test_a_bend_has_a_lead_along_each_of_its_arms():
    """Beyond the bend nothing reflects, so it does not matter how far along an arm its probe is."""
    model = wire(shapely.LineString([(-500, 0), (0, 0), (250, 433)]).buffer(45))
    near, far = (
        pf.conductance(model, probes, {"top": 0.04})
        for probes in ([(-170, 0), (85, 147)], [(160, 250), (-320, 25)])
    )
    assert 0.5 < near.transmission % 1 < 0.95
    assert far.transmission == pytest.approx(near.transmission, abs=0.02)
    (start, end), (_, _) = far.waves.leads.values()
    assert (end - start) @ [0.5, 0.866] == pytest.approx(0, abs=4)


def test_two_constrictions_side_by_side_add_up(horn):
    fingers = [shapely.box(-40, low, 40, high) for low, high in [(-500, -320), (-180, 180), (320, 500)]]
    model = pf.Model(horn.device.edit({"gate.g.polygons": fingers, "mesh.refine": 0.4}))
    found = pf.conductance(model, [(-250, 250), (200, 250)], {"g": -0.29})
    modes = open_modes(found.solution, np.arange(-400, 401.0))
    assert modes == 2 and found.transmission == pytest.approx(modes, abs=0.1)


@pytest.mark.slow
def test_the_grid_gives_another_solver_the_transmission_on_a_riser():
    found = pf.conductance(pf.Model(case("quantum-contact")), ["source", "drain"], {"split": -0.73})
    grid = found.solution.grid(np.arange(150, 1051, 3), np.arange(160, 641, 3))
    assert by_recursion(-grid["potential"].values, 3) == pytest.approx(found.transmission, abs=0.01)


def test_a_slanted_strip_is_not_reflected_by_the_wall_that_its_lead_heads_for(horn):
    """The gates are turned by 30°, and the drain is close to the end of the domain."""
    arms = [rotate(shapely.box(-40, low, 40, high), 30, (0, 0)) for low, high in [(-900, -70), (70, 900)]]
    device = horn.device.edit({"gate.g.polygons": arms, "domain.x": (-400, 300), "mesh.refine": 0.4})
    model = pf.Model(device)
    near, far = (pf.conductance(model, ["source", drain], {"g": -0.31}) for drain in [(130, 75), (290, 170)])
    assert 0.2 < near.transmission < 0.9 and far.transmission == pytest.approx(near.transmission, abs=0.02)
