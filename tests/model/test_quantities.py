"""One `Quantity` in every study, and `carriers` wherever a solve takes them. Plates have closed forms."""

import re
import sys

import numpy as np
import pytest
from builders import ROOT, case, coarse, extruded, plates, small_dots
from scipy.constants import e, epsilon_0

import pesca_fem as pf
from pesca_fem import studies
from pesca_fem.model import Assessment

PER_VOLT = 12.9 * epsilon_0 / (e * 100e-9)  # m^-2/V, between the plates
DOPANTS = 4e15  # m^-2, of which the gas takes half


def test_a_map_of_several_quantities(pesca):
    plates(dopants=DOPANTS).save("plates.toml")
    words = (
        "map",
        "plates.toml",
        "--sweep",
        "top=-1:1:3",
        "--of",
        "density:centre",
        "--of",
        "potential:centre",
    )
    answer = pesca(*words, "--json")
    threshold = -DOPANTS / 2 / PER_VOLT
    assert answer["density:centre"] == pytest.approx([0, DOPANTS / 2, DOPANTS / 2 + PER_VOLT], rel=1e-6)
    assert answer["potential:centre"] == pytest.approx([-1 - threshold, 0, 0], abs=1e-6)
    assert "density:centre (m^-2)" in pesca(*words, "-o", "both.nc")
    labels = [axes.get_ylabel() for axes in pf.load_sweep("both.nc").plot().axes]
    assert labels == ["density at centre (m^-2)", "potential at centre (V)"]


def test_a_map_of_a_pinch_off_is_its_line(wire, tmp_path):
    sides = [-0.2, -0.6, -0.9]
    closing = pf.quantity("pinch-off:middle", sweep="middle")
    pf.sweep(wire, {"side": sides}, of=closing, path=tmp_path / "line.nc")
    line = pf.load_sweep(tmp_path / "line.nc")["pinch-off:middle"]
    one_by_one = [pf.pinch_off(wire, "middle", "middle", voltages={"side": side}).voltage for side in sides]
    assert line.values == pytest.approx(one_by_one, abs=1e-8)
    assert line.values[1] == pytest.approx(-0.44949, rel=3e-3)  # by finite volumes
    with pytest.raises(pf.InputError, match="cannot be an axis too"):
        pf.sweep(wire, {"middle": sides}, of=closing)


@pytest.mark.parametrize(
    ("want", "voltage", "thickness"),
    [
        ("density:centre=5e11cm^-2", 1, 100 * PER_VOLT / (5e15 - DOPANTS / 2)),
        ("density:centre=5e10cm^-2", -0.4, 100 * 0.4 * PER_VOLT / (DOPANTS / 2 - 5e14)),  # from an empty gas
        ("potential:centre=-500mV", -1, 100 * 0.5 * PER_VOLT / (DOPANTS / 2)),
    ],
)
def test_a_design_for_any_quantity(pesca, want, voltage, thickness):
    plates(dopants=DOPANTS).save("plates.toml")
    words = "design", "plates.toml", "--vary", "layer.spacer.thickness", "--want", want
    answer = pesca(*words, "--set", f"top={voltage}", "--json")
    assert abs(answer["value"] - thickness) < 1.01 * answer["error"] < 0.003 * thickness


def test_a_batch_and_an_estimate_on_the_command_line(pesca):
    plates().save("plates.toml")
    asked = "plates.toml", "--of", "density:centre", "--set", "top=1", "--json"
    batch = pesca("batch", *asked, "--vary", "layer.spacer.thickness=50:200:4", "--workers", "1")
    assert batch["value"] == pytest.approx(PER_VOLT * 100 / np.array([50, 100, 150, 200]), rel=1e-6)
    assert pesca("adapt", *asked)["value"] == pytest.approx(PER_VOLT, rel=1e-6)


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("density", "KIND:WHERE"),
        ("densty:centre", "Did you mean 'density'"),
        ("density:a,b", "write PROBE"),
        ("transmission:centre", "write A,B"),
        ("pinch-off:centre", "--sweep GATE"),
        ("density:center", "Did you mean 'centre'"),
        ("capacitance:top,nothing", "unknown conductor"),
    ],
)
def test_a_wrong_spelling_is_explained(pesca, spelling, message):
    plates().save("plates.toml")
    assert message in pesca("converge", "plates.toml", "--of", spelling, status=2)
    assert message in pesca("map", "plates.toml", "--sweep", "top=0:1:2", "--of", spelling, status=2)


@pytest.fixture
def trial_kind(tmp_path, monkeypatch):
    """The manual's recipe for a new kind, as one file in a new folder of `studies`."""
    page = (ROOT / "docs" / "development.md").read_text("utf-8")
    (recipe,) = re.findall(r"```python\n(# pesca_fem/studies/totals/quantity.py.*?)```", page, re.DOTALL)
    (tmp_path / "totals").mkdir()
    (tmp_path / "totals" / "quantity.py").write_text(recipe, "utf-8")
    monkeypatch.setattr(studies, "__path__", [*studies.__path__, str(tmp_path)])
    yield
    for name in [name for name in sys.modules if ".studies.totals" in name]:
        del sys.modules[name]


@pytest.mark.filterwarnings("ignore:dopants reach the gas")
def test_a_new_kind_in_one_file_works_in_every_study(pesca, trial_kind):
    coarse(extruded(plates(dopants=DOPANTS), 100), 0.3).save("plates.toml")
    area = 400e-9 * 200e-9
    total = area * (DOPANTS / 2 + PER_VOLT)
    asked = "plates.toml", "--of", "total:2deg", "--json"

    converged = pesca("converge", *asked, "--set", "top=1", "--meshes", "2", "--order", "2", "--no-domain")
    assert converged["value"] == pytest.approx(total, rel=1e-6)
    swept = pesca("map", *asked, "--sweep", "top=0:1:2")
    assert swept["total:2deg"] == pytest.approx([area * DOPANTS / 2, total], rel=1e-6)
    wanted = "--want", f"total:2deg={area * (DOPANTS / 2 + PER_VOLT / 2)}", "--vary", "layer.spacer.thickness"
    assert pesca("design", "plates.toml", *wanted, "--set", "top=1", "--json")["value"] == pytest.approx(
        200, rel=0.02
    )

    # A dopant at a share s of the way down gives the gas s, so N of them have the variance N / 3.
    spread = pesca("spread", *asked, "--set", "top=1", "--samples", "100", "--workers", "1")
    assert spread["uniform"] == pytest.approx(total, rel=1e-6)
    assert spread["deviation"] == pytest.approx(np.sqrt(area * DOPANTS / 3), rel=0.2)


@pytest.mark.filterwarnings("ignore:dopants reach the gas")
def test_a_quantity_of_the_volume_sees_the_random_dopants():
    """The gate and the gas together balance the dopants, of which a sample has a whole number."""

    def induced(point):
        return Assessment(point.solution.sheet().carriers - point.solution.gate_charges["top"], point)

    model = pf.Model(coarse(extruded(plates(dopants=DOPANTS), 100), 0.3))
    found = pf.spread(model, of=pf.Quantity("dopants", "", induced), samples=3, voltages={"top": 1})
    assert found.uniform == pytest.approx(320) and found.deviation > 1
    assert found.values == pytest.approx(found.values.round(), abs=0.1)


@pytest.fixture(scope="module")
def dots():
    return pf.Model(small_dots(refine=0.3))


@pytest.mark.parametrize("points", [3, 80])
def test_a_map_keeps_the_carriers_of_a_closed_dot(dots, points):
    settings = {"voltages": {"P2": 0.32}, "carriers": {"d1": 12}}
    swept = pf.sweep(dots, {"P1": np.linspace(0.28, 0.32, points)}, **settings)
    assert (swept.reduction_error is not None) == (points == 80) and swept.settings["carriers"] == {"d1": 12}
    closed, opened = (dots.solve({"P1": 0.32, "P2": 0.32}, carriers=each) for each in ({"d1": 12}, None))
    for name in "density", "potential":
        found = swept[name].sel(probe="first").values[-1]
        assert found == pytest.approx(closed.probes["first"][name], rel=5e-3)
        assert found != pytest.approx(opened.probes["first"][name], rel=0.05)


def test_a_closed_dot_shifts_the_pinch_off_of_its_neighbour_by_the_mutual_energy():
    model = pf.Model(small_dots(refine=0.3))
    voltages = {"P2": 0.32}
    found = [pf.pinch_off(model, "P1", "first", voltages=voltages, carriers={"d2": n}) for n in (15, 16)]
    assert [each.solution.dots["d2"].carriers for each in found] == [15, 16]
    # Just below the threshold, the probe's potential is linear in its plunger and in the other dot's number.
    below = {"P1": found[0].voltage - 0.01, **voltages}
    first, second = (model.solve(below, carriers={"d2": n}).probes["first"]["potential"] for n in (15, 16))
    assert found[1].voltage - found[0].voltage == pytest.approx(0.01 * (second - first) / first, rel=0.02)
    with pytest.raises(pf.InputError, match="carriers are fixed"):
        pf.pinch_off(model, "P1", "first", carriers={"d1": 3})


def test_the_transmission_is_that_of_conductance():
    model = pf.Model(coarse(case("quantum-contact"), 0.3))
    voltages = {"split": -0.73}
    expected = pf.conductance(model, ["source", "drain"], voltages).transmission
    swept = pf.sweep(model, {"split": [-0.75, -0.73]}, of="transmission:source,drain")
    assert expected > 0.1
    assert swept["transmission:source,drain"].values[-1] == pytest.approx(expected, abs=1e-4)
