"""A carrier's states in a dot belong to the gates and the field, and not to the dot's outline."""

import numpy as np
import pytest
from builders import ROOT, coarse

import pesca_fem as pf

EMPTY = {"a": 0}


@pytest.fixture(scope="module")
def lone():
    """The dot is all of a gas that is 60 µm wide."""
    return pf.Model(coarse(pf.load(ROOT / "tests" / "inputs" / "lone_dot.toml"), 0.5))


def outlined(model, half_width):
    span = -half_width, half_width
    return pf.Model(model.device.edit({"dot.a.x": span, "dot.a.y": span}), mesh=model.mesh)


@pytest.mark.slow
def test_a_dot_with_no_shape_has_the_levels_and_the_energies_of_one_with(lone):
    snug = outlined(lone, 100)
    ours, theirs = (pf.orbitals(each, "a", {"P": 0.1}, carriers=EMPTY, count=3) for each in (lone, snug))
    assert ours.energies == pytest.approx(theirs.energies, abs=3e-5)
    ours, theirs = (pf.charging(each, {"P": 0.1}, carriers=EMPTY) for each in (lone, snug))
    assert ours.energies.item() == pytest.approx(theirs.energies.item(), rel=2e-3)
    assert ours.lever_arms.item() == pytest.approx(theirs.lever_arms.item(), rel=2e-3)


@pytest.mark.parametrize(
    ("half_width", "volts", "cause"),
    [(None, -0.2, "make no well"), (100, -0.1, "make no well"), (28, -0.07, "reaches its outline")],
)
def test_energies_that_the_outline_sets_are_warned_of(lone, half_width, volts, cause):
    with pytest.warns(pf.PescaWarning, match=cause):
        pf.charging(outlined(lone, half_width) if half_width else lone, {"P": volts}, carriers=EMPTY)


def test_a_distant_second_well_is_warned_of(lone):
    device = coarse(lone.device, 0.3).edit({"gate.P.x": [(-25, 25), (2975, 3025)]})
    with pytest.warns(pf.PescaWarning, match="second, distant well"):
        pf.orbitals(pf.Model(device), "a", {"P": 0.1}, carriers=EMPTY, count=1)


@pytest.mark.parametrize(
    ("carrier", "sign", "field"), [("electron", 1, 3), ("hole", -1, 3), ("hole", -1, -3)]
)
def test_electrons_and_holes_circulate_in_opposite_senses(lone, carrier, sign, field):
    """The first excited state has its magnetic moment along the field, and so L_z = −ħ for an electron."""
    device = lone.device.edit({"gas.2deg.carrier": carrier, "surface.potential": -sign * 0.1})
    model = pf.Model(device, mesh=lone.mesh)
    wave = pf.orbitals(model, "a", {"P": sign * 0.1}, carriers=EMPTY, count=2, field=field).waves[1]
    loop = wave.sel(x=[9, -9], y=[9, -9], method="nearest").values[[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]]
    winding = np.angle(loop[1:] / loop[:-1]).sum() / (2 * np.pi)
    assert winding == pytest.approx(-sign * np.sign(field))
