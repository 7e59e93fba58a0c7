"""Graphene's Landau levels, and the stripes of any ILDOS with plateaus."""

import closed_forms as exact
import numpy as np
import pytest
from builders import plates
from scipy.constants import e, h, hbar, physical_constants

import pesca_fem as pf

MAGNETON = physical_constants["Bohr magneton in eV/T"][0]
PLATE = exact.plate_capacitance(20, 3.4)


def level(number, field, velocity=1e6):
    return np.sign(number) * velocity * np.sqrt(2 * hbar * abs(field * number) / e)


@pytest.fixture(scope="module")
def sheet():
    return pf.Model(plates(20, 3.4, model="graphene", velocity=8e5))


@pytest.mark.parametrize(("filling", "number"), [(0, 0), (-1.5, 0), (3, 1), (-7, -2), (41, 10)])
def test_a_partly_filled_dirac_level_pins_the_potential(sheet, filling, number):
    potential = level(number, 5, 8e5)
    solution = sheet.solve({"top": potential + filling * e * 5 / h / PLATE}, field=-5)
    assert solution.potential(0) == pytest.approx(potential, abs=1e-8)
    assert solution.filling_factor(0) == pytest.approx(filling, abs=1e-5)


@pytest.mark.parametrize("filling", [2, -2, 6, -10])
def test_graphene_has_its_plateaus_between_the_levels(sheet, filling):
    potential = level(filling / 4, 9, 8e5)
    solution = sheet.solve({"top": potential + filling * e * 9 / h / PLATE}, field=9)
    (stripe,) = solution.stripes()
    assert (stripe.kind, stripe.filling) == ("incompressible", pytest.approx(filling))
    assert solution.potential(0) == pytest.approx(potential, rel=1e-5)


def test_zeeman_opens_a_gap_at_neutrality():
    model = pf.Model(plates(20, 3.4, model="graphene", field=10, g_factor=2))
    assert model.solve({"top": 0.9 * 10 * MAGNETON}).stripes()[0].kind == "incompressible"
    assert model.solve({"top": 0.01}).potential(0) == pytest.approx(10 * MAGNETON)


@pytest.mark.parametrize("field", [0, 1e-4, 0.01])
def test_a_weak_field_leaves_the_cone(sheet, field):
    assert sheet.solve({"top": -2}, field=field).density(0) == pytest.approx(
        sheet.solve({"top": -2}).density(0), rel=1e-3
    )


def junction(**gas):
    """Two half planes on top, at opposite voltages."""
    gates = [pf.Gate("left", x=(-400, -60)), pf.Gate("right", x=(60, 400))]
    return plates(40, 3.4, **gas).replace(gates=gates, domain=pf.Domain(x=(-400, 400), vacuum=0, mirrors="x"))


def test_a_junction_has_stripes_of_both_signs_and_keeps_them_in_its_file(tmp_path):
    solution = pf.Model(junction(model="graphene", field=6)).solve({"left": -2.6, "right": 2.6})
    solution.save(tmp_path / "junction.npz")
    stripes = pf.load_solution(tmp_path / "junction.npz").stripes()
    plateaus = [each for each in stripes if each.kind == "incompressible"]
    assert [each.filling for each in plateaus] == pytest.approx([-6, -2, 2, 6])
    assert plateaus[0].width == pytest.approx(plateaus[-1].width, rel=0.05)
    assert {each.kind for each in stripes[::2]} == {"compressible"}
    assert "incompressible" in solution.plot("stripes").axes[0].get_legend_handles_labels()[1]


def test_a_table_with_plateaus_has_the_stripes_of_the_levels_that_it_lists():
    curve = pf.Ildos.landau(0.02, 6)
    rows = np.column_stack([curve.potential, curve.density])[:10].tolist()
    voltages = {"left": -0.5, "right": 1.7}
    built_in = pf.Model(junction(model="landau", mass=0.02, field=6)).solve(voltages).stripes()
    table = pf.Model(junction(model="table", table=rows))
    without_field = table.solve(voltages)
    assert [each.kind for each in built_in].count("incompressible") == 2
    for listed, own in zip(without_field.stripes(), built_in, strict=True):
        assert (listed.kind, listed.start) == (own.kind, pytest.approx(own.start, abs=1e-3))
        assert np.isnan(listed.filling) and listed.density == pytest.approx(own.filling * 6 * e / h)
    assert "2.9e+15 m⁻²" in str(without_field) and without_field.plot("stripes")
    own_field = pf.Model(junction(model="table", table=rows, field=6)).solve(voltages)
    passed = pf.Model(junction().edit({"mesh.refine": 3})).solve(voltages, field=6, ildos={"2deg": curve})
    for solution in own_field, table.solve(voltages, field=6), passed:
        assert [each.filling for each in solution.stripes()[2::2]] == pytest.approx([2, 4])


def test_a_gas_without_plateaus_has_no_stripes(sheet):
    for attempt in sheet.solve().stripes, lambda: sheet.solve().plot("stripes"):
        with pytest.raises(pf.InputError, match="no stripes without a field"):
            attempt()
