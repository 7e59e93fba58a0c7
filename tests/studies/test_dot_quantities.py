"""Charging energies, lever arms, transitions and orbitals as quantities: values, bars and derivatives."""

import math

import pytest
import random_bars
from builders import small_dots, strip, two_wells
from moving_mesh import central

import pesca_fem as pf

pytestmark = pytest.mark.filterwarnings("ignore::pesca_fem.PescaWarning")
VOLTAGES = {"P1": 0.3, "P2": 0.31}
NUMBERS = {"d1": 12, "d2": 10}


@pytest.fixture(scope="module")
def model():
    return pf.Model(small_dots(refine=0.4))


def test_they_are_the_numbers_of_their_studies(model):
    def value(spelling, **settings):
        return pf.quantity(spelling, **{"voltages": VOLTAGES, "carriers": NUMBERS} | settings)(model)

    charging = pf.charging(model, VOLTAGES, carriers=NUMBERS)
    assert [value("charging:d2"), value("charging:d1,d2")] == pytest.approx(
        charging.energies.values[[1, 0], 1], rel=1e-4
    )
    assert value("lever-arm:d1,P2") == pytest.approx(charging.lever_arms.loc["d1", "P2"].item(), rel=1e-4)
    at_probes = pf.lever_arms(model, VOLTAGES, carriers=NUMBERS).lever_arms
    assert value("lever-arm:aside,P1") == pytest.approx(at_probes.loc["aside", "P1"].item(), rel=1e-4)
    passing = pf.transition(model, "P1", NUMBERS, {"d1": 11, "d2": 11}, voltages={"P2": 0.31})
    assert value("transition:d1,d2", voltages={"P2": 0.31}, sweep="P1") == pytest.approx(
        passing.voltage, rel=1e-4
    )
    levels = pf.orbitals(model, "d1", VOLTAGES, carriers={"d1": 0}, count=2).energies
    assert value("orbital:d1,1,0", carriers={"d1": 0}) == pytest.approx(levels[1] - levels[0], rel=1e-4)


@pytest.mark.parametrize("sign", [1, pytest.param(-1, marks=pytest.mark.slow)], ids=["electrons", "holes"])
@pytest.mark.parametrize(
    ("spelling", "empty", "allowed"),
    [
        ("transition:d1", False, 0.02),
        ("orbital:d1", True, 0.02),
        ("lever-arm:d1,P1", False, 0.08),
        pytest.param("charging:d1", False, 0.08, marks=pytest.mark.slow),
    ],
)
def test_their_derivatives_give_the_change_of_a_dot_that_grows_all_over(spelling, empty, allowed, sign):
    refine = 1 if spelling.startswith("charging") else 0.6

    def device(scale):
        base = small_dots(carrier="electron" if sign > 0 else "hole", refine=refine)
        changes = {f"layer.{layer.name}.thickness": scale * layer.thickness for layer in base.layers}
        changes |= {"gate.P1.x": (-50 * scale, 50 * scale), "gate.P1.y": (-52.5 * scale, 52.5 * scale)}
        return base.edit(changes)

    sweep = "P1" if spelling.startswith("transition") else None
    voltages = {gate: sign * volts for gate, volts in VOLTAGES.items() if gate != sweep}
    quantity = pf.quantity(
        spelling, voltages, sweep=sweep, carriers=NUMBERS | {"d1": 0} if empty else NUMBERS
    )
    gradient = quantity.gradient(pf.Model(device(1)))
    parts = [
        51.25 * gradient.edges["P1"],
        40 * gradient.thicknesses["spacer"],
        200 * gradient.thicknesses["substrate"],
    ]
    expected = central(lambda step: quantity(pf.Model(device(1 + step))), 0.12)
    assert sum(parts) == pytest.approx(expected, abs=allowed * max(map(abs, parts)))


def test_a_transition_follows_the_other_gate_as_its_line_does(model):
    def at(voltage):
        return pf.quantity("transition:d1", {"P2": voltage}, sweep="P1", carriers=NUMBERS)

    slope = central(lambda step: at(0.31 + step)(model), 0.01)
    assert at(0.31).gradient(model).voltages == pytest.approx({"P1": -1, "P2": slope}, rel=0.01)


def test_what_changes_with_a_dots_number_is_said_to_have_no_derivative(model):
    with pytest.raises(pf.InputError, match=r"'d2' is open.*no derivative where a carrier enters.*d2="):
        pf.quantity("charging:d1", VOLTAGES, carriers={"d1": 12}).gradient(model)


def test_the_levels_of_a_square_dot_have_a_kink():
    gates = [
        pf.Gate("P", x=(-50, 50), y=(-50, 50)),
        pf.Gate("east", x=[(-170, -110), (110, 170)], y=(-50, 50)),
    ]
    device = small_dots(1, refine=0.5).replace(
        gates=gates,
        dots=[pf.Dot("d", x=(-90, 90), y=(-90, 90))],
        domain=pf.Domain(x=(-250, 250), y=(-250, 250), vacuum=0),
    )
    gradient = pf.quantity("orbital:d,1,0", {"P": 0.3, "east": -0.1}, carriers={"d": 0}).gradient(
        pf.Model(device)
    )
    assert "the orbitals 1 and 2 have one energy" in gradient.notes[0]
    assert math.isnan(gradient.edges["east"]) or math.isnan(gradient.voltages["east"])


def test_a_command_gives_its_chief_numbers_with_bars(pesca):
    small_dots(1, refine=0.6).save("dot.toml")
    answer = pesca("charging", "dot.toml", "--set=P1=0.3", "--carriers=d1=12", "--tolerance=5%", "--json")
    energy, arm = (answer["estimates"][name] for name in ("charging energy of d1", "lever arm of P1 on d1"))
    assert energy["value"] == pytest.approx(answer["energies"]["d1"]["d1"], rel=1e-4)
    finer = pf.charging(pf.Model(small_dots(1, refine=1.5)), {"P1": 0.3}, carriers={"d1": 12})
    for estimate, expected in (energy, finer.energies.item()), (arm, finer.lever_arms.item()):
        assert abs(estimate["value"] - expected) < estimate["error"] < 0.05 * expected


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(5))
def test_the_bar_covers_a_much_finer_mesh(seed):
    _, value, error, finer = random_bars.trial(seed)
    assert abs(value - finer) < error


def test_the_bar_holds_the_chords_of_a_rounded_gate():
    """With two chords to a right angle, against forty."""
    rounded = strip(state="frozen").edit(
        {
            "domain.vacuum": 300,
            "gate.strip.z": 0,
            "gate.strip.thickness": 60,
            "gate.strip.rounding": 49,
            "mesh.chords": 2,
        }
    )
    rounded = rounded.replace(regions=[pf.Region("resist", z=0, thickness=100, permittivity=60)])
    quantity = pf.quantity("pinch-off:centre", sweep="strip")
    exact = pf.adapt(rounded.edit({"mesh.chords": 40}), quantity, 3e-4)
    coarse = pf.adapt(pf.Model(rounded), quantity, 3e-4)
    assert (
        2 * exact.error
        < abs(coarse.value - exact.value)
        < coarse.error
        < 2.5 * abs(coarse.value - exact.value)
    )
    mended = pf.adapt(rounded, quantity, 3e-4)
    assert mended.model.device.mesh.chords > 2
    assert abs(mended.value - exact.value) < mended.error + exact.error < 7e-4 * abs(exact.value)


@pytest.mark.slow
def test_the_screening_changes_the_exchange_as_a_layer_grows():
    """A thicker spacer moves the images away, which is a tenth of what it does to J."""
    device = two_wells(0.5)
    quantity = pf.quantity("exchange:left", {"L": 0.3})
    found = pf.sensitivity(device, quantity).thicknesses["spacer"]
    expected = central(lambda step: quantity(pf.Model(device.edit({"layer.spacer.thickness": 50 + step}))), 3)
    assert found == pytest.approx(expected, rel=0.04)
