"""Shape design: the wishes, the rules as KLayout checks them, and the file for the clean room."""

import gdstk
import numpy as np
import pytest
import shapely
from builders import strip
from closed_forms import rectangle_pinch_off
from lithography import broken_rules, read_back

import pesca_fem as pf
from pesca_fem.studies.common.wishes import read_wishes
from pesca_fem.studies.reshaping.mask import Mask
from pesca_fem.studies.reshaping.outlines import FreeOutlines
from pesca_fem.studies.reshaping.rules import RuleCheck, Rules
from pesca_fem.studies.reshaping.step import next_step
from pesca_fem.studies.reshaping.windows import read_windows

pytestmark = pytest.mark.filterwarnings("ignore:.*which is more than the mesh does")


def chip(gates, refine=0.4):
    domain = pf.Domain(x=(-400, 400), y=(-400, 400), vacuum=0, mirrors=("x", "y", "floor"))
    return strip(gates=gates, domain=domain, probes={"centre": (0, 0)}, mesh=pf.Meshing(refine=refine))


def test_a_square_grows_as_its_cosine_series_says():
    """The nearest shape needs less metal than a square that grows evenly, and not much less."""
    device = chip([pf.Gate("g", x=(-60, 60), y=(-60, 60))], refine=0.7)
    before, after = (rectangle_pinch_off(half, half, 400) for half in (60, 70))
    found = pf.reshape(device, {"pinch-off:centre": f"{after / before}x"}, "g", sweep="g")
    (name,) = found.reached
    assert found.reached[name] == pytest.approx(found.before[name] * after / before, rel=2e-3)
    assert found.reached[name] == pytest.approx(
        pf.pinch_off(pf.Model(found.device), "g", "centre").voltage, rel=1e-4
    )
    assert 0.85 < (found.device.gates[0].polygons.area - 120**2) / (140**2 - 120**2) < 1.01
    assert 10 < found.moved["g"] < 15 and found.meshes <= 5


@pytest.fixture(scope="module")
def drawing(tmp_path_factory):
    """A finger in two doses, whose lead runs far beyond the domain, its neighbour, and a frame."""
    library = gdstk.Library()
    cell = library.new_cell("chip")
    cell.add(gdstk.rectangle((-0.04, -0.2), (0.04, 0.02), layer=7, datatype=1))
    cell.add(gdstk.rectangle((-0.04, -5), (0.04, -0.2), layer=7, datatype=2))
    cell.add(gdstk.Polygon([(0.08, -0.05), (3, -0.4), (3, 0.4), (0.09, 0.1)], layer=7, datatype=1))
    cell.add(gdstk.rectangle((-6, -6), (6, 6), layer=40), gdstk.Label("finger", (0, -4), layer=7))
    path = tmp_path_factory.mktemp("drawing") / "chip.gds"
    library.write_gds(path)
    spots = {"finger": (0, 0), "side": (200, 0)}
    return chip([pf.Gate(name, layout=pf.Layout(path, layer=7, at=at)) for name, at in spots.items()])


def test_a_forbidden_wish_ends_with_the_best_and_the_rule_and_its_file_keeps_the_rules(drawing, tmp_path):
    rules = {"least_width": 30, "least_gap": 25, "least_radius": 8}
    with pytest.raises(pf.RuleError, match=r"at best.*least gap of 25 nm binds, most at x = [67]") as caught:
        pf.reshape(
            drawing, {"pinch-off:centre": -0.2}, {"finger": ((0, 100), (-150, 100))}, sweep="finger", **rules
        )
    best = caught.value.best
    (name,) = best.reached
    assert caught.value.rule == "least gap" and 0.95 * best.before[name] < best.reached[name] < -0.2

    best.save(tmp_path / "new.gds")
    assert broken_rules(tmp_path / "new.gds", "7", (20, -120, 75, 90), **rules) == []
    assert "radius" in broken_rules(drawing.gates[0].layout.file, "7", (20, -120, 75, 90), **rules)
    written = read_back(best.device, best.layers, tmp_path / "new.gds").geometry.outlines
    meant = best.device.geometry.outlines
    assert all((written[gate] ^ meant[gate]).area < 1 for gate in meant)

    old, new = (pf.read_layout(file) for file in (drawing.gates[0].layout.file, tmp_path / "new.gds"))
    assert (new.cell, new.layers) == (old.cell, old.layers)
    window = shapely.box(-10, -160, 150, 150)
    for layer in old.layers:
        changed = shapely.union_all(old.pieces(layer)) ^ shapely.union_all(new.pieces(layer))
        assert (changed - window).area < 1
    assert [label.text for label in gdstk.read_gds(tmp_path / "new.gds").cells[0].labels] == ["finger"]


@pytest.mark.parametrize("seed", range(6))
def test_no_pull_takes_the_outlines_past_the_rules(seed, tmp_path):
    """A random linear wish pulls on slanted, notched and ring-shaped gates, with no mesh."""
    rng = np.random.default_rng(seed)
    hook = shapely.LineString(
        np.array([(-150, -500), (-140, 90), (-20, 110), (-10, -60)]) + rng.uniform(-15, 15, (4, 2))
    )
    ring = shapely.Point(150, 0).buffer(95, quad_segs=3) - shapely.box(120, -30, 180, 35)
    gates = [
        pf.Gate("hook", polygons=hook.buffer(25, cap_style="flat", join_style="mitre")),
        pf.Gate("ring", polygons=ring),
    ]
    device = chip(gates)
    rules = Rules(width=30, gap=12, radius=5 * (seed % 2), furthest=60)
    outlines = FreeOutlines(device, read_windows(device, "*"), rules.radius)
    check = RuleCheck(device, outlines, rules)
    coefficients = np.zeros(outlines.offsets.shape[1])
    slopes = rng.normal(size=(1, len(coefficients))) + (-1, 0, 1)[seed % 3]
    for _ in range(4):
        coefficients = next_step(
            coefficients, np.array([1e4]), slopes, 0.1 * np.eye(len(coefficients)), check, 20
        ).coefficients
    assert abs(outlines.offsets @ coefficients).max() > 25

    Mask(device).write(tmp_path / "pulled.gds", outlines.device(coefficients))
    window = -390, -330, 390, 390
    assert broken_rules(tmp_path / "pulled.gds", "1", window, rules.width, rules.gap, rules.radius) == []


@pytest.mark.parametrize(
    ("text", "target", "allowed"),
    [
        ("2x", -1.0, 0.002),
        ("x0.5 +- 4%", -0.25, 0.01),
        ("same±3mV", -0.5, 0.003),
        ("-700 mV", -0.7, 0.0014),
        ("potential:b+-1mV", 0.3, 0.001),
        ((-0.2, 0.01), -0.2, 0.01),
    ],
)
def test_a_wish_is_read_as_it_is_meant(text, target, allowed):
    (wish,) = read_wishes({"potential:a": text}, pf.quantity)
    values = {wish.quantity: -0.5, wish.partner: 0.3}
    assert (wish.target(values, values), wish.allowed(target)) == pytest.approx((target, allowed))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--move h --want density:centre=2x", "'h'"),
        ("--move g=200:300,200:300 --want density:centre=2x", "no edge of the gate 'g' lies in its window"),
        ("--move g=200:300 --want density:centre=2x", "GATE=X0:X1,Y0:Y1"),
        ("--move g --want density:centre=potential:centre", "another quantity in its unit"),
        ("--move g --want density:centre=2x+-0", "not positive"),
        ("--move g --want pinch-off:centre=-1", "needs its gates"),
        ("--move g --want pinch-off:centre=-1 --sweep g --sweep g", "one for all, or one for each"),
        ("--move g --want density:centre=2x --least-gap=-1", "least_gap"),
    ],
)
def test_bad_input_is_refused_before_any_mesh(pesca, words, message, monkeypatch):
    monkeypatch.setattr(pf.Model, "__init__", None)
    chip([pf.Gate("g", x=(-60, 60), y=(-60, 60))]).save("chip.toml")
    assert message in pesca("reshape", "chip.toml", *words.split(), status=2)
