"""Dots with whole numbers of carriers: energies, transitions, couplings and orbitals."""

from contextlib import nullcontext

import numpy as np
import pytest
import random_arrays
import shapely
from builders import plates, small_dots
from scipy.constants import e, epsilon_0

import pesca_fem as pf
from pesca_fem.quantum.orbitals import bound_states

ON = {"P1": 0.22, "P2": 0.2}


@pytest.fixture(scope="module")
def double():
    return pf.Model(small_dots())


def test_a_disc_has_the_charging_energy_of_8_epsilon_r():
    """The plate under it adds the potential of its image."""
    radius, distance = 20, 600
    device = pf.Device(
        layers=[pf.Layer("above", 4000, permittivity=7), pf.Layer("below", distance, permittivity=7)],
        gases=[pf.Gas(below="above", polygons=shapely.Point(0, 0).buffer(radius, quad_segs=16))],
        gates=[pf.Gate("plate", below="below")],
        dots=[pf.Dot("disc")],
        domain=pf.Domain(y="open"),
    )
    exact = e / (7 * epsilon_0 * 1e-9) * (1 / (8 * radius) - 1 / (8 * np.pi * distance))
    model = pf.Model(device)
    found = pf.charging(model, carriers={"disc": 5})
    assert found.energies.item() == pytest.approx(exact, rel=0.01)
    assert found.capacitances.item() / (e / exact) == pytest.approx(1, rel=0.01)
    assert model.solve(carriers={"disc": 5}).energy == pytest.approx(exact * 5**2 / 2, rel=0.01)


@pytest.mark.parametrize(("carrier", "sign"), [("electron", 1), ("hole", -1)])
@pytest.mark.parametrize("gas", [{"model": "pesca", "mass": None}, {}, {"temperature": 4}])
def test_differences_of_energy_are_the_fermi_voltages(carrier, sign, gas):
    model, voltages = pf.Model(small_dots(carrier=carrier, **gas)), {name: sign * v for name, v in ON.items()}
    states = [model.solve(voltages, carriers={"d1": n, "d2": 3}) for n in (4, 5, 6)]
    simpson = np.dot([1, 4, 1], [state.dots["d1"].voltage for state in states]) / 3
    assert states[2].energy - states[0].energy == pytest.approx(-sign * simpson, abs=2e-5)
    assert sum(island.carriers for island in states[0].islands()) == pytest.approx(7)


def test_holes_mirror_electrons(double):
    holes, keywords = pf.Model(small_dots(carrier="hole")), {"carriers": {"d1": 0, "d2": 3}}
    ours, theirs = (
        pf.charging(double, ON, **keywords),
        pf.charging(holes, {"P1": -0.22, "P2": -0.2}, **keywords),
    )
    assert theirs.energies.values == pytest.approx(ours.energies.values, rel=1e-3)
    assert theirs.lever_arms.values == pytest.approx(ours.lever_arms.values, rel=1e-3)
    assert theirs.levels == pytest.approx(ours.levels, rel=1e-3)


@pytest.mark.parametrize(("before", "after"), [((0, 2), (1, 2)), ((5, 4), (6, 4)), ((4, 5), (5, 4))])
def test_two_states_have_equal_energy_at_their_transition(double, before, after):
    states = [dict(zip(["d1", "d2"], numbers, strict=True)) for numbers in (before, after)]
    with pytest.warns(pf.PescaWarning, match="first carrier of 'd1'") if 0 in before else nullcontext():
        found = pf.transition(double, "P1", *states, voltages={"P2": 0.2})
    first, second = (
        double.solve({"P1": found.voltage, "P2": 0.2}, carriers=state).energy for state in states
    )
    assert second == pytest.approx(first, abs=2e-6)
    assert found.slope < 0


@pytest.mark.slow
def test_the_couplings_are_the_slopes_of_the_levels(double):
    def levels(voltages, first=0, second=6):
        carriers = {"d1": first, "d2": second}
        found = pf.orbitals(double, "d1", voltages, carriers=carriers, count=1)
        return np.array([found.energies[0], -found.solution.dots["d2"].voltage])

    result = pf.charging(double, ON, carriers={"d1": 0, "d2": 6})
    assert list(result.levels.values()) == pytest.approx(levels(ON))
    slope = (levels(ON | {"P1": 0.215}) - levels(ON | {"P1": 0.225})) / 0.01
    assert result.lever_arms.sel(gate="P1").values == pytest.approx(slope, rel=0.02)
    added = (levels(ON, second=7) - levels(ON, second=5)) / 2
    assert result.energies.sel(other="d2").values == pytest.approx(added, rel=0.03)

    step = 0.004 * result.virtual_gates.sel(virtual="vP2")
    moved = levels({gate: ON[gate] + step.sel(gate=gate).item() for gate in ON}) - levels(ON)
    assert moved == pytest.approx([0, -0.004 * result.lever_arms.values[1, 1]], abs=2e-5)


def test_orbitals_are_those_of_the_potential_under_a_rectangle():
    """Under a plane at known potentials, an empty half-space has the mean of them over the solid angle."""

    def energy(points):
        x, y = np.array([[-50], [50]]) - points[:, 0], np.array([[-50], [55]]) - points[:, 1]
        angles = np.arctan(x[:, None] * y / (40 * np.sqrt(x[:, None] ** 2 + y**2 + 40**2)))
        return 0.1 - 0.4 * np.einsum("i,j,ijp", [-1, 1], [-1, 1], angles) / (2 * np.pi)

    device = (
        small_dots(1, refine=1).replace(domain=pf.Domain(vacuum=0)).edit({"layer.substrate.thickness": 5000})
    )
    found = pf.orbitals(pf.Model(device), "d1", {"P1": 0.3}, carriers={"d1": 0})
    exact = bound_states(energy, device.geometry.dots["d1"].shape, 0.2, 6).energies
    assert found.energies == pytest.approx(exact, abs=0.01 * 0.15)
    assert np.subtract(found.energies, found.energies[0]) == pytest.approx(exact - exact[0], rel=0.01)
    found.plot()


def test_proposed_dots_hold_the_islands(double, pesca):
    double.device.replace(dots=[]).save("bare.toml")
    proposed = pesca(
        "find-dots", "bare.toml", "--set", "P1=0.22", "--set", "P2=0.2", "-o", "dots.toml", "--json"
    )
    assert list(proposed["dots"]) == ["first", "dot2"] and not proposed["warnings"]
    solution = pf.Model(pf.load("dots.toml")).solve(ON)
    assert [dot.carriers for dot in solution.dots.values()] == pytest.approx(
        [i.carriers for i in solution.islands()]
    )


def test_a_dot_that_is_not_closed_is_warned_of(double):
    with pytest.warns(pf.PescaWarning, match="reaches its outline"):
        double.solve({"P1": 1.5, "P2": 1.5})


def test_a_solution_with_dots_is_stored_whole(double, tmp_path):
    solution = double.solve(ON, carriers={"d1": 4})
    solution.save(tmp_path / "dots.npz")
    again = pf.load_solution(tmp_path / "dots.npz")
    assert (again.dots, again.energy, again.device) == (solution.dots, solution.energy, solution.device)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "--carriers", "d3=1"], "unknown dot 'd3'"),
        (["solve", "--carriers", "d1=-1"], "whole number"),
        (["solve", "--carriers", "d1=1.5"], "whole number"),
        (["transition", "--sweep", "P1", "--from", "d1=1", "--to", "d2=1"], "the same dots"),
        (["charging", "--plungers", "P1"], "one gate for each"),
        (["orbitals", "--dot", "d1", "--count", "0"], "out of range"),
        (["stability", "--sweep", "P1=0:1:3"], "would be lost"),
    ],
)
def test_bad_requests_are_refused(double, pesca, words, message):
    double.device.save("dots.toml")
    assert message in pesca(words[0], "dots.toml", *words[1:], status=2)


def test_dots_that_cannot_be_are_refused(double):
    with pytest.raises(pf.InputError, match="overlap"):
        double.device.edit({"dot.d1.x": (-55, 100)})
    with pytest.raises(pf.InputError, match="outside the gas"):
        double.device.edit({"gas.2deg.x": (-150, 50)})
    with pytest.raises(pf.InputError, match="3D device"):
        plates().replace(dots=[pf.Dot("wire", x=(0, 10))])


def test_a_dots_levels_count_from_the_fermi_level_of_its_contact(double):
    """Raising the gas's Fermi level is the same as lowering the gates and the surface."""
    biased = double.device.replace(contacts=[pf.Contact("lead")]).edit({"surface.potential": -0.07})
    model, carriers = pf.Model(biased, mesh=double.mesh), {"d1": 0, "d2": 3}
    ours = pf.charging(double, ON, carriers=carriers)
    theirs = pf.charging(model, {"P1": 0.25, "P2": 0.23, "lead": 0.03}, carriers=carriers)
    assert theirs.levels == pytest.approx(ours.levels, abs=1e-5)


def test_a_dot_across_two_fermi_levels_is_warned_of(double):
    contacts = [pf.Contact("source", x=(-180, 20)), pf.Contact("drain", x=(20, 370))]
    model = pf.Model(double.device.replace(contacts=contacts), mesh=double.mesh)
    model.solve(ON | {"source": 0.002, "drain": 0.002}, carriers={"d1": 3})
    with pytest.warns(
        pf.PescaWarning, match="'d1' lies across the contact 'source' at 0.002 V and the contact"
    ):
        model.solve(ON | {"source": 0.002}, carriers={"d1": 3})


@pytest.mark.parametrize(
    ("voltages", "said", "unsaid"),
    [
        ({"P*": 0}, "more positive voltage on their plungers", "barriers"),
        ({"P*": 9}, "At the probe 'first' it is joined to its leads. Close the barriers", "plungers"),
        ({"P1": 0, "P2": 6}, "At the probe 'first' it is empty. Fill the dots", "barriers"),
    ],
)
def test_without_an_island_the_remedy_is_named_and_the_figure_drawn(pesca, tmp_path, voltages, said, unsaid):
    device = small_dots(refine=0.25).edit({"gate.P2.x": (170, 370), "gate.P1.y": (-180, 55)})
    device.replace(dots=[], probes={"first": (-40, 0)}).save("bare.toml")
    settings = [word for gate, volts in voltages.items() for word in ("--set", f"{gate}={volts}")]
    message = pesca("find-dots", "bare.toml", *settings, "--plot", "gas.png", status=2)
    assert said in message and unsaid not in message and (tmp_path / "gas.png").exists()


@pytest.mark.parametrize("seed", [2, 3, pytest.param(0, marks=pytest.mark.slow)])
def test_the_dots_of_a_random_array_are_written_and_open(seed):
    found, plungers = random_arrays.trial(seed)
    assert found == plungers


def test_no_two_dots_get_one_name(double):
    """The first dot would be called after its number, and the second after its probe."""
    device = double.device.replace(dots=[], probes={"Dot1": (180, 0)})
    names = [dot.name for dot in pf.find_dots(pf.Model(device, mesh=double.mesh).solve(ON))]
    assert names == ["dot2", "Dot1"]
