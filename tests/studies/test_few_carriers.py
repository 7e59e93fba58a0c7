"""A few carriers in devices: against closed forms, the mean field's Green function and each other."""

import json
import re

import meshio
import numpy as np
import pytest
from builders import plates, two_wells

import pesca_fem as pf
from pesca_fem.constants import PER_NM2, VACUUM_PERMITTIVITY
from pesca_fem.problem.adjoint import Adjoint
from pesca_fem.problem.loads import terminal_load_numbers
from pesca_fem.studies.few.cluster import cluster_of
from pesca_fem.studies.few.landscape import landscape_at
from pesca_fem.studies.few.meshes import model_for_waves
from pesca_fem.studies.few.trap import trap_for

slow = pytest.mark.slow
DOTS = ["left", "right"]
VOLTAGES = {"L": 0.2, "R": 0.202, "B": 0.15}


@pytest.fixture(scope="module")
def model():
    return pf.Model(two_wells())


@pytest.fixture(scope="module")
def pair(model):
    return pf.spectrum(model, DOTS, 2, VOLTAGES, count=2)


@pytest.fixture(scope="module")
def orbitals(model):
    return pf.coupling(model, DOTS, VOLTAGES)


def trap_in(device, voltages=VOLTAGES, dots=DOTS):
    landscape = landscape_at(cluster_of(device, dots), model_for_waves(device), voltages, None, None)
    return trap_for(landscape, 2)


def between_planes(distance, above, below, permittivity=12.9):
    """The images of a charge that lies `above` and `below` nm from two grounded planes, without itself."""
    periods = 2 * (above + below) * np.arange(-2000, 2001)
    like = 1 / np.hypot(distance[..., None], periods[periods != 0])
    unlike = 1 / np.hypot(distance[..., None], periods + 2 * above)
    return (like.sum(axis=-1) - unlike.sum(axis=-1)) / (4 * np.pi * VACUUM_PERMITTIVITY * permittivity)


def test_a_filled_gas_below_screens_as_a_grounded_plane():
    """No closed form in the solver knows of that gas, so all of its effect comes from the mesh."""
    device = two_wells()
    device = device.replace(
        gases=[*device.gases, pf.Gas("plane", z=-110)],
        charges=[pf.Charge("donors", z=-125, density="3e11 cm^-2")],
    )
    trap = trap_in(device, {"L": 0.2, "R": 0.2, "B": 0.1})
    points = np.array([[-58, 0], [-45, 15], [55, 0], [0, 0]])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    apart = np.triu_indices(len(points), 1)
    direct = 1 / (4 * np.pi * VACUUM_PERMITTIVITY * 12.9 * distances[apart])
    remainder = trap.remainder.between(points)[apart]
    assert abs(remainder).min() > 5e-5
    found = trap.images.interaction(distances[apart]) + remainder
    assert found == pytest.approx(direct + between_planes(distances[apart], 50, 60), abs=6e-6)
    own_image = trap.sites.own_image[np.linalg.norm(trap.lattice.points - points[0], axis=1).argmin()]
    assert own_image == pytest.approx(between_planes(np.zeros(1), 50, 60)[0] / 2, rel=0.01)


@slow
def test_a_reservoir_and_a_floating_gate_screen_as_in_the_mean_field():
    """There one adjoint gives the energy between two orbitals, with no closed form and no low rank."""
    device = two_wells(refine=0.8)
    beside = [
        pf.Gate("wall", x=(-320, 320), y=(-135, -60), offset=-0.35),
        pf.Gate("lead", x=(-320, 320), y=(-260, -145), offset=0.25),
        pf.Gate("coupler", x=(-90, 90), y=(58, 80), floating=True),
        pf.Gate("back", x=(-320, 320), y=(95, 260), offset=-0.35),
    ]
    model = pf.Model(device.replace(surface=None, gates=[*device.gates, *beside]))
    voltages = {"L": 0.06, "R": 0.06, "B": -0.2}
    ours = pf.coupling(model, DOTS, voltages)
    assert ours.solution.islands()
    theirs = pf.charging(model, voltages, carriers={"left": 0, "right": 0}).energies
    assert float(ours.interactions[0, 1]) == pytest.approx(float(theirs[0, 1]), rel=0.03)


@pytest.mark.slow
def test_a_well_softens_the_interaction_as_its_thickness_says():
    """The carriers of a deep square well are spread as sin²."""
    layers = [
        pf.Layer("spacer", 44, permittivity=12.9, band_offset=10, mass=1),
        pf.Layer("well", 12, permittivity=12.9, band_offset=0, mass=1),
        pf.Layer("substrate", 600, permittivity=12.9, band_offset=10, mass=1),
    ]
    device = two_wells(0.4).replace(layers=layers, gases=[pf.Gas(below="spacer", model="well", mass=0.067)])
    images = trap_in(device.replace(surface=pf.Surface(0, "pinned")), {"L": 0.001, "R": 0.001}).images
    z = np.linspace(0, 12, 401)
    profile = np.sin(np.pi * z / 12) ** 2
    profile /= profile.sum()
    for distance in 2.0, 6.0, 20.0:
        direct = 1 / np.hypot(distance, z[:, None] - z) - 1 / np.hypot(distance, 88 + z[:, None] + z)
        expected = profile @ direct @ profile / (4 * np.pi * VACUUM_PERMITTIVITY * 12.9)
        assert images.interaction(np.array(distance)) == pytest.approx(expected, rel=0.02)


def test_one_carrier_has_the_levels_of_the_two_orbitals(model, orbitals):
    one = pf.spectrum(model, DOTS, 1, VOLTAGES, count=2)
    splitting = np.hypot(orbitals.detuning, 2 * orbitals.tunnel_coupling)
    assert np.diff(one.energies)[0] == pytest.approx(splitting, rel=1e-3)
    assert (one.spins, one.charging_energy, one.exchange) == ((0.5, 0.5), None, None)
    lower, higher = sorted(DOTS, key=orbitals.levels.get)
    assert one.occupations[lower][0] > 0.5 > one.occupations[higher][0]


def test_the_levels_are_those_of_finite_differences_less_the_own_image(model, orbitals):
    """Under a pinned surface at the depth d, that is e² / 16πεd. The near walls give back 2 % of it."""
    whole = model.device.replace(dots=[pf.Dot("both", x=(-150, 150), y=(-95, 95))])
    fine = pf.Model(whole, mesh=model_for_waves(model).mesh)
    first, second = pf.orbitals(fine, "both", VOLTAGES, carriers={"both": 0}, count=2).energies
    image = 1 / (16 * np.pi * VACUUM_PERMITTIVITY * 12.9 * 50)
    assert np.mean(list(orbitals.levels.values())) == pytest.approx(
        (first + second) / 2 - image, abs=0.03 * image
    )
    assert np.hypot(orbitals.detuning, 2 * orbitals.tunnel_coupling) == pytest.approx(
        second - first, rel=0.02
    )


def test_two_carriers_sit_apart_in_a_singlet(pair, orbitals):
    assert pair.spins == (0, 1) and pair.exchange == pytest.approx(np.diff(pair.energies)[0])
    assert 0 < pair.errors["exchange"] < pair.exchange / 2
    assert pair.occupations["left"] == pytest.approx((1, 1), abs=0.02)
    area = float(pair.densities.x.diff("x")[0] * pair.densities.y.diff("y")[0]) / PER_NM2
    assert (area * pair.densities.sum(["x", "y"])).values == pytest.approx(2)
    peak = pair.densities[0][pair.densities[0].argmax(...)]
    far_side = pair.pair_correlations[0].where(pair.densities.x * float(peak.x) < 0)
    assert area * float(far_side.sum()) > 0.9
    hubbard = (
        4 * orbitals.tunnel_coupling**2 / float(orbitals.interactions[0, 0] - orbitals.interactions[0, 1])
    )
    assert 0.02 * hubbard < pair.exchange < 2 * hubbard


@pytest.mark.slow
def test_the_quantities_are_the_studies(model, pair, orbitals):
    found = [
        pf.quantity(f"{kind}:left,right", VOLTAGES)(model) for kind in ("coupling", "detuning", "exchange")
    ]
    assert found == pytest.approx([orbitals.tunnel_coupling, orbitals.detuning, pair.exchange], rel=1e-3)


@slow
@pytest.mark.parametrize("kind", ["coupling", "detuning", "exchange"])
def test_the_adjoint_gives_the_slope_against_a_gate(kind):
    model = pf.Model(two_wells(0.5, carrier="hole"))
    voltages = {name: -value for name, value in VOLTAGES.items()}
    assessment = pf.quantity(f"{kind}:left,right", voltages).assess(model)
    problem, settled, _ = assessment.point.state
    adjoint = Adjoint(
        problem, problem.curves.conditions(settled.solved), assessment.reading().functional(problem)
    )
    slope = -adjoint.on_electrodes[terminal_load_numbers(model.device)["L"]]
    held = {name: value for name, value in voltages.items() if name != "L"}
    swept = pf.sweep(
        model, {"L": voltages["L"] + np.array([-2e-3, 2e-3])}, voltages=held, of=f"{kind}:left,right"
    )
    assert slope == pytest.approx(np.diff(swept[f"{kind}:left,right"])[0] / 4e-3, rel=0.05)


def test_the_densities_go_to_paraview_and_the_model_to_json(pair, orbitals, tmp_path):
    pair.save(tmp_path / "pair.vtu")
    sheet = meshio.read(tmp_path / "pair.vtu")
    assert set(sheet.points[:, 2]) == {-50}
    peak = pair.densities[1][pair.densities[1].argmax(...)]
    assert sheet.points[sheet.point_data["density_1"].argmax(), :2] == pytest.approx(
        [float(peak.x), float(peak.y)]
    )
    orbitals.save(tmp_path / "hubbard.json")
    hubbard = json.loads((tmp_path / "hubbard.json").read_text("utf-8"))
    assert hubbard["couplings"]["left"]["right"] == hubbard["tunnel_coupling"] and "4t²" in hubbard["limits"]


@slow
def test_a_map_has_the_values_of_single_points_and_takes_a_field(model, pair):
    held = {"L": 0.2, "R": 0.202}
    swept = pf.sweep(
        model,
        {"field": [0, 1.5], "B": [0.1, 0.12, 0.15]},
        voltages=held,
        of="exchange:left,right",
        executor=1,
    )
    exchange = swept["exchange:left,right"]
    assert float(exchange[0, -1]) == pytest.approx(pair.exchange, rel=0.02)
    in_field = pf.spectrum(model, DOTS, 2, held | {"B": 0.12}, field=1.5, count=2).exchange
    assert float(exchange[1, 1]) == pytest.approx(in_field, rel=0.02) and in_field < 0.5 * exchange[0, 1]


@slow
def test_a_sweep_of_the_detuning_passes_through_the_least_splitting(model, orbitals, tmp_path):
    axes = {"detuning": ["-0.5 meV", 0, "0.5 meV"]}
    pf.spectrum_sweep(model, DOTS, 1, axes, voltages=VOLTAGES, count=2, path=tmp_path / "levels.nc")
    swept = pf.load_sweep(tmp_path / "levels.nc")
    expected = np.hypot(swept["detuning"], 2 * orbitals.tunnel_coupling)
    assert swept["energy"].diff("state")[0].values == pytest.approx(expected.values, rel=0.03)
    assert swept["energy"].mean("state").values == pytest.approx(
        np.mean(list(orbitals.levels.values())), abs=2e-5
    )
    assert "mV on L" in str(swept) and swept.plot().axes[0].get_xlabel() == "detuning (meV)"


@slow
def test_a_transition_lies_where_the_whole_double_dot_gains_a_carrier(model):
    """It is found from each dot by itself, and the spectrum knows no dots."""
    held = {"R": 0.32, "B": 0.1}
    found = pf.transition(
        model, "L", {"left": 0, "right": 1}, {"left": 1, "right": 1}, voltages=held, quantum=True
    )
    one, two = (pf.spectrum(model, DOTS, n, held | {"L": found.voltage}, count=1).energies[0] for n in (1, 2))
    assert two - one == pytest.approx(0, abs=3e-5)
    assert found.quantum == tuple(DOTS) and 0 < found.error < 0.01 and "quantum mechanics" in str(found)


@slow
def test_charging_has_the_differences_of_the_spectrum():
    model = pf.Model(two_wells().replace(dots=two_wells().dots[:1]))
    voltages = {"L": 0.39, "B": -0.1}
    found = pf.charging(model, voltages, quantum=True)
    assert found.solution.dots["left"].carriers == 1 and found.quantum == ("left",)
    two, raised = (
        pf.spectrum(model, "left", 2, voltages | {"L": 0.39 + step}, count=1) for step in (0, 0.002)
    )
    assert float(found.energies[0, 0]) == pytest.approx(two.charging_energy, rel=3e-3)
    assert found.levels["left"] == pytest.approx(two.energies[0] / 2, abs=1e-5)
    arm = (two.energies[0] - raised.energies[0]) / 2 / 0.002
    assert float(found.lever_arms.sel(dot="left", gate="L")) == pytest.approx(arm, rel=0.01)


@slow
@pytest.mark.filterwarnings("ignore:.*reaches its outline")
def test_the_first_corner_of_a_honeycomb_is_rounded_by_the_coupling(model):
    """The first carrier enters where the bonding level is zero: on the hyperbola ε₁ ε₂ = t²."""
    held = {"B": 0.2}
    first = pf.transition(
        model, "L,R", {"left": 0, "right": 0}, {"left": 1, "right": 0}, voltages=held, quantum=True
    )
    axis = first.voltage + np.linspace(-0.012, 0.012, 49)
    cells = pf.stability(model, {"L": axis, "R": axis}, voltages=held, quantum=True, executor=1)
    total = cells["carriers"].sum("dot")
    assert cells["quantum"].all() and cells["occupation"].sum("dot").values == pytest.approx(total.values)
    is_last_empty = (total == 0) & (total.shift(R=-1) == 1)
    on_border = np.argwhere(is_last_empty.values)
    shared = cells["occupation"].shift(R=-1).prod("dot").values[tuple(on_border.T)]
    assert (
        shared.max() > 0.24
        and pf.quantity("coupling:left,right", held | {"L": axis[24], "R": axis[24]})(model) > 1.5e-4
    )
    corner = shared.argmax()
    for row, column in on_border[[0, corner, -1]]:
        voltages = held | {"L": axis[row], "R": axis[column : column + 2].mean()}
        assert pf.spectrum(model, DOTS, 1, voltages, count=1).energies[0] == pytest.approx(0, abs=7e-5)


@slow
def test_a_dot_keeps_its_first_carrier_where_the_mean_field_takes_over_its_neighbour(model):
    held = {"B": -0.05, "R": 0.34}
    line = pf.stability(model, {"L": np.linspace(0.25, 0.52, 109)}, voltages=held, quantum=True, executor=1)
    left, right = line["carriers"].values
    assert (left[0], right[0]) == (0, 0) and left[-1] >= 4 and right[-1] == 1
    assert np.diff(left).min() == 0 and np.diff(left + right).min() == 0
    assert line["quantum"].values.tolist() == (left <= 2).tolist() and "mean field" in str(line)
    enters = pf.transition(
        model, "L", {"left": 1, "right": 1}, {"left": 2, "right": 1}, voltages=held, quantum=True
    )
    assert float(line["L"][(left == 2).argmax()]) == pytest.approx(enters.voltage + 0.00125, abs=0.0015)
    assert right[(left == 2).argmax() - 1] == 1


@pytest.mark.slow
def test_a_state_that_leans_on_its_outline_is_said_to():
    device = two_wells(0.4).replace(dots=[pf.Dot("left", x=(-90, 0), y=(-35, 35))])
    with pytest.warns(pf.PescaWarning, match="ground state leans on the outline of the dot 'left'"):
        pf.spectrum(device, "left", 1, VOLTAGES, count=1)


@pytest.mark.slow
def test_an_exchange_below_the_resolution_is_said_to_be():
    with pytest.warns(pf.PescaWarning, match="exchange of .* is below what the method resolves"):
        found = pf.spectrum(two_wells(0.4), DOTS, 2, {"L": 0.33, "R": 0.33, "B": -0.7}, count=2)
    assert 0 <= found.exchange < 1e-10 and found.spins == (0, 1)


APART = [pf.Dot("left", x=(-150, -10), y=(-95, 95)), pf.Dot("right", x=(10, 150), y=(-95, 95))]


@pytest.mark.parametrize(
    ("words", "dots", "message"),
    [
        ("spectrum --dot left --number 7", None, "number = 7 is out of range. .* 1 to 6"),
        ("spectrum --dot left --number 2 --count 0", None, "count = 0"),
        ("spectrum --dot left left --number 2", None, "different dots"),
        ("spectrum --dot lft --number 2", None, "Did you mean 'left'"),
        ("spectrum --dot left --number 2 --set Q=1", None, "unknown gate"),
        ("spectrum --dot left --number 2 --carriers left=3", None, "carriers cannot fix"),
        ("spectrum --dot left --number 1 --sweep B=0:1:3", None, "would be lost"),
        ("spectrum --dot left --number 1 --sweep detuning=0:1meV:3 --json", None, "between two dots"),
        ("spectrum --dot left --number 1", [], "no dots"),
        ("coupling --dot left", None, "needs two dots"),
        ("coupling --dot left right", APART, "do not touch"),
        ("transition --quantum --sweep L --from left=6 --to left=7", None, "7 carriers .* limit of 6"),
    ],
)
def test_a_bad_question_is_refused_before_any_solve(pesca, monkeypatch, words, dots, message):
    monkeypatch.setattr("pesca_fem.solver.partition.PartitionManager.settle", None)
    device = two_wells(0.1)
    device.replace(dots=device.dots if dots is None else dots).save("dots.toml")
    command, *flags = words.split()
    assert re.search(message, pesca(command, "dots.toml", *flags, status=2))


def test_two_masses_are_stored_and_fill_the_gas_as_their_geometric_mean(tmp_path):
    plates(model="thomas-fermi", mass=[0.1, 0.4]).save(tmp_path / "two.toml")
    device = pf.load(tmp_path / "two.toml")
    assert device.gases[0].mass == (0.1, 0.4)
    two, one = (
        pf.Model(each).solve({"*": 0.3}).density(0)
        for each in (device, plates(model="thomas-fermi", mass=0.2))
    )
    assert two == pytest.approx(one, rel=1e-9)
    with pytest.raises(pf.InputError, match="one number, or two for x and y"):
        pf.Gas(z=-5, mass=[0.1, 0.2, 0.3])
