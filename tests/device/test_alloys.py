"""Alloys by their composition."""

import pytest
from builders import plates
from closed_forms import plate_capacitance

import pesca_fem as pf
from pesca_fem.device.parts.bands import mass_along_z
from pesca_fem.device.parts.materials import MATERIALS, permittivity_of


@pytest.mark.parametrize(
    ("names", "permittivity", "mass"),
    [
        (["In0.53Ga0.47As", "Ga0.47In0.53As", "InGaAs", "In0.53GaAs", "in_{0.53}ga_{0.47}as"], 13.9, 0.043),
        (["In0.52Al0.48As", "Al0.48In0.52As", "InAlAs"], 12.5, 0.08),
        (["In0.49Ga0.51P", "GaInP"], 11.8, 0.088),
        (["InSb"], 16.8, 0.015),
        (["GaN", "Al0Ga1N"], 9, 0.23),
        (["Al0.25Ga0.75N", "AlGaN"], 8.9, 0.25),
    ],
)
def test_each_spelling_has_the_published_values(names, permittivity, mass):
    for name in names:
        assert permittivity_of(name) == pytest.approx(permittivity, rel=0.02)
        assert mass_along_z(pf.Layer("film", 10, material=name), "electron") == pytest.approx(mass, rel=0.08)


def test_the_table_lists_the_values_that_are_used():
    assert {name: permittivity_of(name) for name in MATERIALS} == {n: row[0] for n, row in MATERIALS.items()}
    with pytest.raises(pf.InputError, match="must add up to 1"):
        permittivity_of("In0.5Ga0.6As")


def test_polarisation_charge_is_asked_for_and_then_fills_the_gas():
    layers = [pf.Layer("spacer", 25, material="Al0.25Ga0.75N"), pf.Layer("substrate", 200, material="GaN")]
    with pytest.warns(pf.PescaWarning, match=r'polarisation charge.*below = "spacer".*it is positive'):
        plates().replace(layers=layers)
    device = plates().replace(
        layers=layers, charges=[pf.Charge("bound", below="spacer", density="1e13 cm^-2")]
    )
    density = pf.Model(device).solve({"top": -1}).density(0)
    assert density == pytest.approx(1e17 - plate_capacitance(25, 8.875))
