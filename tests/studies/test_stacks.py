"""Schrödinger-Poisson along z, and the ILDOS that comes of it."""

import re

import numpy as np
import pytest
import random_wells
from builders import ROOT, case, coarse, extruded
from closed_forms import plate_capacitance, quantum_capacitance
from scipy import constants, optimize, special

import pesca_fem as pf

INPUTS = ROOT / "tests" / "inputs"
KINETIC = constants.hbar**2 / (2 * constants.m_e * constants.e) * 1e18  # eV nm²


def layer(name, thickness, offset=0, mass=0.067, **keys):
    return pf.Layer(name, thickness, permittivity=12, band_offset=offset, mass=mass, **keys)


def square_well(carrier="electron", **changes):
    layers = [layer("above", 40, 0.25, 0.1), layer("well", 12), layer("below", 60, 0.25, 0.1)]
    gas = pf.Gas(below="above", mass=0.05, carrier=carrier)
    return pf.Device(layers=layers, gases=[gas], gates=[pf.Gate("top", z=0)]).replace(**changes)


def test_a_finite_square_well_has_the_levels_of_bendaniel_and_duke():
    def mismatch(energy, number):
        inside, outside = np.sqrt(0.067 * energy / KINETIC), np.sqrt(0.1 * (0.25 - energy) / KINETIC)
        return 12 * inside - 2 * np.arctan2(outside / 0.1, inside / 0.067) - number * np.pi

    levels = [optimize.brentq(mismatch, 1e-6, 0.25, args=(number,)) for number in range(2)]
    found = pf.stack(square_well())
    assert found.subbands[:2] == pytest.approx(levels, rel=1e-3)
    assert (found.density, found.centroid) == pytest.approx((0, -46), abs=1e-3)
    assert found.threshold == pytest.approx(levels[0], rel=1e-3)


def test_a_barrier_of_five_hundred_layers_acts_as_their_capacitances_in_series():
    def with_top(layers):
        device = square_well()
        return pf.stack(device.replace(layers=[*layers, *device.layers]), {"top": 2})

    keys = {"band_offset": 3, "mass": 0.1}
    films = [pf.Layer(f"film{n}", 1, permittivity=[6, 12][n % 2], **keys) for n in range(500)]
    plain = with_top([pf.Layer("one", 500, permittivity=8, **keys)])
    assert with_top(films).density == pytest.approx(plain.density, rel=1e-5) and plain.density > 1e15


@pytest.mark.parametrize(("carrier", "sign"), [("electron", 1), ("hole", -1)])
def test_a_triangular_well_has_airys_levels(carrier, sign):
    """The gas lies on the surface, which is a hard wall, between two gates that leave it empty."""
    gates = [pf.Gate("top", z=10), pf.Gate("back", below="bulk")]
    device = pf.Device(
        layers=[layer("bulk", 300)], gases=[pf.Gas(z=-0.01, mass=0.067, carrier=carrier)], gates=gates
    )
    found, field = pf.stack(device, {"back": -sign * 0.84}), 0.84 / (300 + 120)
    levels = 120 * field - special.ai_zeros(4)[0] * np.cbrt(KINETIC / 0.067 * field**2)
    assert np.subtract(found.subbands, 120 * field) == pytest.approx(levels - 120 * field, rel=1e-3)
    assert found.centroid == pytest.approx(-2 / 3 * (levels[0] - 120 * field) / field, rel=1e-3)


def test_a_narrow_well_fills_as_a_plate_with_its_quantum_capacitance():
    """To first order the carriers sit at the centre, less the share that their own field takes."""
    device = square_well().edit(
        {"layer.well.thickness": 4, "layer.above.band_offset": 9, "layer.below.band_offset": 9}
    )
    threshold = pf.stack(device).threshold
    series = 1 / plate_capacitance(42 - 0.103 * 4.3, 12) + 1 / quantum_capacitance(0.05)
    assert pf.stack(device, {"top": threshold + 0.1}).density == pytest.approx(0.1 / series, rel=2e-3)


def test_holes_mirror_electrons():
    ours, theirs = pf.stack(square_well(), {"top": 0.2}), pf.stack(square_well("hole"), {"top": -0.2})
    assert (theirs.density, -theirs.threshold, *theirs.subbands) == pytest.approx(
        (ours.density, ours.threshold, *ours.subbands)
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_well_of_a_random_stack_gives_its_density(seed):
    assert random_wells.stack_trial(seed) < 1e-3


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_well_is_exact_under_a_back_gate_too(dimension):
    gas = pf.Gas(below="above", mass=0.05, model="well")
    device = square_well(
        gases=[gas], gates=[pf.Gate("back", below="below")], domain=pf.Domain(x=(0, 50), vacuum=0)
    )
    solution = pf.Model(device if dimension == 2 else coarse(extruded(device))).solve({"back": 0.2})
    assert solution.density(*[10] * (dimension - 1)) == pytest.approx(
        pf.stack(device, {"back": 0.2}).density, rel=5e-4
    )
    with pytest.raises(pf.InputError, match="lies behind its carriers"):
        pf.Model(device.edit({"gas.2deg.z": -40})).solve()


@pytest.mark.parametrize("state", ["pinned", "frozen"])
def test_the_free_surface_and_a_patterned_gate_are_those_of_the_device(state):
    device = case("stack-heterojunction").replace(
        gates=[pf.Gate("wide", x=(0, 6000), offset=-0.8)],
        surface=pf.Surface(-0.7, state),
        domain=pf.Domain(x=(-60_000, 6000), vacuum=0),
    )
    solution = pf.Model(device).solve({"wide": 0.1})
    assert pf.stack(device, {"wide": 0.1}).density == pytest.approx(solution.density(6000), rel=1e-3)
    assert pf.stack(device).density == pytest.approx(solution.density(-60_000), rel=1e-3)
    assert (pf.stack(device).under, pf.stack(device, under="wide").under) == (None, "wide")


def test_a_gate_behind_a_well_is_warned_of():
    gates = [pf.Gate("top", z=0), pf.Gate("back", below="below")]
    model = pf.Model(square_well(gases=[pf.Gas(below="above", mass=0.05, model="well")], gates=gates))
    with pytest.warns(pf.PescaWarning, match="is for 0 V on the gate 'back'"):
        model.solve({"top": 0.3, "back": -0.2})


def test_named_materials_have_their_bands_and_a_missing_one_is_asked_for():
    def device(barrier):
        names = {"above": barrier, "well": "GaAs", "below": barrier}
        return square_well(
            layers=[
                pf.Layer(name, 12 if name == "well" else 50, material=each) for name, each in names.items()
            ]
        )

    given = square_well().edit(
        {
            f"layer.{n}.{k}": v
            for n in ("above", "below")
            for k, v in [("band_offset", "237 meV"), ("mass", 0.0919)]
        }
    )
    assert pf.stack(device("AlGaAs")).subbands == pytest.approx(pf.stack(given).subbands, rel=1e-3)
    for unlisted in "Al0.6Ga0.4As", "SiGe":
        with pytest.raises(pf.InputError, match="Add band_offset"):
            pf.stack(device(unlisted))
    with pytest.raises(pf.InputError, match=r"layer 'well'.*Add mass"):
        pf.stack(square_well().edit({"layer.well.mass": None}))


def test_a_second_channel_is_warned_of_and_the_command_draws(pesca, tmp_path):
    case("stack-silicon").save("si.toml")
    answer = pesca("stack", "si.toml", "--set", "top=0.6", "--plot", "bands.png", "-o", "bands.csv", "--json")
    assert "below the Fermi level at z = -10 nm" in answer["warnings"][0]
    z, _, _, concentration = np.loadtxt(tmp_path / "bands.csv", delimiter=",", skiprows=1).T[:4]
    assert -np.trapezoid(concentration, z) * 1e-9 == pytest.approx(answer["density"])


@pytest.mark.parametrize("gas", [{"below": "cap"}, {"below": "shoulder"}, {"below": "well"}, {"z": -35}])
def test_a_step_beside_the_well_is_not_taken_for_it(gas):
    """Finite differences give 1.679e15 m⁻²."""
    device = pf.load(INPUTS / "stepped_well.toml")
    moved = device.replace(gases=[pf.Gas(mass=0.067, **gas)])
    assert pf.stack(moved, {"top": 0.15}).density == pytest.approx(1.679e15, rel=5e-3)


def test_a_stepped_well_has_that_density_as_a_sheet_too():
    device = pf.load(INPUTS / "stepped_well.toml")
    assert pf.stack(device, {"top": 0.15}).density == pytest.approx(1.679e15, rel=5e-3)
    assert pf.Model(device).solve({"top": 0.15}).density(0) == pytest.approx(1.679e15, rel=5e-3)


def test_a_barrier_without_its_offset_is_not_taken_for_a_well_that_has_one():
    layers = [layer("above", 40, 0.25), layer("well", 12), pf.Layer("below", 60, material="AlGaAs")]
    with pytest.raises(pf.InputError, match=r"layer 'below'.*Add band_offset"):
        pf.stack(square_well(layers=layers, gases=[pf.Gas(below="well", mass=0.067)]))


@pytest.mark.parametrize(("carrier", "sign"), [("electron", 1), ("hole", -1)])
def test_a_contact_shifts_the_fermi_level(carrier, sign):
    grounded = pf.stack(square_well(carrier), {"top": sign * 0.2})
    biased = pf.stack(
        square_well(carrier, contacts=[pf.Contact("lead")]), {"top": sign * 0.2 + 0.07, "lead": 0.07}
    )
    assert (biased.density, *biased.subbands) == pytest.approx((grounded.density, *grounded.subbands))
    assert biased.threshold == pytest.approx(grounded.threshold + 0.07)
    assert biased.potential == pytest.approx(grounded.potential + 0.07)


def test_two_contacts_under_one_gate_must_agree():
    device = square_well(contacts=[pf.Contact("a", x=(-90, 0)), pf.Contact("b", x=(0, 90))])
    with pytest.raises(pf.InputError, match="one Fermi level in each gas"):
        pf.stack(device, {"top": 0.2, "a": 0.01, "b": 0.02})


def test_overfilled_donors_are_warned_of_by_every_model():
    """Between a surface and a gas at fixed potentials, a sheet's own is that of two plates."""
    device = pf.load(INPUTS / "deep_delta.toml")
    up, down = plate_capacitance(10 / 12.9 + 120.5 / 12.048, 1), plate_capacitance(70.5, 12.048)
    dip = (1e16 - 0.75 * up) / (up + down) - 0.237
    with pytest.warns(pf.PescaWarning, match="bare wafer.*doped layer 'delta'") as caught:
        pf.Model(device)
    assert float(re.search(r"dips (\d+) meV", str(caught[0].message))[1]) == pytest.approx(1e3 * dip, abs=3)

    sound = pf.Model(pf.calibrate(device, "1e11 cm^-2"))
    sound.solve({"split": 0.2})
    with pytest.warns(pf.PescaWarning, match="at these voltages.*doped layer 'delta'"):
        sound.solve({"split": 0.8})
