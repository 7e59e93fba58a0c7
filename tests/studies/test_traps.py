"""Trapped charges, held against Campbell's theorem and against full solves."""

import numpy as np
import pytest
from builders import capped_wells, two_wells

import pesca_fem as pf

pytestmark = pytest.mark.filterwarnings("ignore:.*which is more than the mesh does")

COULOMB = 1.439964 / 12  # V nm, in a dielectric of ε = 12
TUNED = {"L": 0.312, "B": 0.137, "R": 0.311}


@pytest.fixture(scope="module")
def under_metal():
    """An empty gas 60 nm under a pinned surface. A small gate at its potential makes the mesh fine."""
    return pf.Model(
        pf.Device(
            layers=[
                pf.Layer(*each, permittivity=12) for each in [("cap", 25), ("spacer", 35), ("bulk", 500)]
            ],
            gases=[pf.Gas(below="spacer")],
            gates=[pf.Gate("g", x=(-40, 40), y=(-40, 40), offset=-0.5)],
            surface=pf.Surface(-0.5, "pinned"),
            domain=pf.Domain(x=(-400, 400), y=(-400, 400), vacuum=0, mirrors=["x", "y", "floor"]),
            probes={"p": (0, 0)},
            mesh=pf.Meshing(refine=0.6),
        )
    )


def test_the_potential_scatters_as_that_of_charges_and_their_images(under_metal):
    """Its variance is n ∫ G² dA, and ∫ (1/r₁ − 1/r₂)² dA = 2π ln[(a + b)² / 4ab] at the distances a and b."""
    found = pf.trap_spread(under_metal, "1e11 cm^-2", "potential:p", samples=1500)
    near, far = 60 - 25, 60 + 25
    expected = COULOMB * np.sqrt(1e-3 * 2 * np.pi * np.log((near + far) ** 2 / (4 * near * far)))
    (spread,) = found.spreads.values()
    assert spread.deviation == pytest.approx(expected, rel=0.07)
    assert not found.solved_in_full


def test_each_linear_sample_is_its_full_solve(under_metal):
    options = {"of": "potential:p", "samples": 4, "executor": 1}
    linear, full, negative = (
        pf.trap_spread(under_metal, density, exact=exact, **options).spreads["potential at p"]
        for density, exact in [(1e15, False), (1e15, True), (-1e15, False)]
    )
    assert linear.values == pytest.approx(full.values, abs=0.01 * full.deviation)
    assert negative.values + 0.5 == pytest.approx(-(linear.values + 0.5), abs=1e-6)


def test_the_share_that_can_be_tuned_is_that_within_the_limits(under_metal, tmp_path):
    """The gate must undo each sample's shift, so it stays in its limits where that is small."""
    tuning = pf.tune(under_metal, {"potential:p": (-0.499, 1e-6)}, limits={"g": (-0.015, 0.02)})
    found = pf.trap_spread(under_metal, 1e15, "potential:p", retune=tuning, samples=300)
    arm = pf.lever_arms(under_metal).lever_arms.item()
    needed = tuning.voltages["g"] - (found.spreads["potential at p"].values + 0.499) / arm
    is_within = (needed > -0.015) & (needed < 0.02)
    assert 0.3 < is_within.mean() < 0.95
    assert found.tunable == pytest.approx(is_within.mean(), abs=0.004)
    assert found.voltages["g"][is_within] == pytest.approx(needed[is_within], abs=2e-5)
    for suffix in ".csv", ".json", ".svg":
        found.save(tmp_path / f"traps{suffix}")
    assert f"{found.tunable:.1%} of the devices" in str(found)


@pytest.mark.parametrize(
    ("density", "keys", "message"),
    [
        (1e10, {}, "next to none"),
        (1e14, {"below": "surface"}, "pinned surface"),
        (1e14, {"below": "oxide"}, "'oxide'"),
    ],
)
def test_traps_that_make_no_sense_are_refused(density, keys, message):
    with pytest.raises(pf.InputError, match=message):
        pf.trap_spread(capped_wells(), density, **keys)


@pytest.mark.exhaustive
def test_the_dots_own_quantities_follow_their_full_solves():
    model = pf.Model(capped_wells(0.5))
    linear, full = (
        pf.trap_spread(model, 1e14, voltages=TUNED, samples=12, exact=exact, executor=1)
        for exact in (False, True)
    )
    assert len(linear.spreads) == 5 and not linear.solved_in_full
    for name, spread in full.spreads.items():
        # One sample with a large detuning may miss by a whole deviation. The claim is about the scatter.
        assert np.std(linear.spreads[name].values - spread.values) < 0.4 * spread.deviation
        assert linear.spreads[name].deviation == pytest.approx(spread.deviation, rel=0.15)


@pytest.mark.slow
def test_the_first_transition_is_that_of_the_study_and_has_its_slopes():
    model = pf.Model(two_wells(0.4))
    held = {"B": 0.137, "R": 0.311}
    gradient = pf.quantity("first-transition:left", held, sweep="L").gradient(model)
    states = {"left": 0, "right": 0}, {"left": 1, "right": 0}
    here, there = (
        pf.transition(model, "L", *states, voltages=held | {"R": right}, quantum=True).voltage
        for right in (0.311, 0.301)
    )
    assert gradient.value == pytest.approx(here, abs=2e-4)
    assert gradient.voltages["R"] == pytest.approx((here - there) / 0.01, rel=0.1)
