"""From a layout to a device file that solves as it is."""

import ezdxf
import gdstk
import numpy as np
import pytest
from builders import ROOT, coarse
from matplotlib.text import Annotation, Text

import pesca_fem as pf
from pesca_fem.device.parts.probes import probe_box


def chip(path, shift=(310.0, -47.0)):
    """A dot far off the origin, with leads that run on in an optical layer to labelled pads."""
    cell = gdstk.Cell("dot")
    for name, layer, tip, angle in (
        ("S", 1, (0.05, 0.07), 0.4),
        ("P1", 2, (0, 0), 4.4),
        ("B/1", 3, (-0.07, 0), 2.3),
    ):
        far = [np.add(tip, r * np.array([np.cos(angle), np.sin(angle)])) for r in (0, 3, 2.5, 200)]
        cell.add(gdstk.FlexPath(far[:2], 0.06, ends="round", layer=layer, tolerance=1e-4))
        cell.add(
            gdstk.FlexPath(far[2:], 1, layer=10 + layer), gdstk.Label(name, far[3] - 0.01 * far[3], layer=63)
        )
    cell.add(*gdstk.text("A7", 5, (40, -60), layer=1))
    gdstk.Library().add(cell, gdstk.Cell("top").add(gdstk.Reference(cell, shift))).write_gds(path)
    return path


@pytest.mark.parametrize(
    ("stack", "volts"), [("doped GaAs", 0), ("Si/SiGe", 0.4), ("Si MOS", 0.4), ("Ge/SiGe", -0.4)]
)
def test_each_stack_gives_a_file_that_solves(pesca, tmp_path, stack, volts):
    (tmp_path / "out").mkdir()
    words = ["--stack", stack, "--levels", "1,11", "2,12", "3,13"]
    answer = pesca("layout", chip(tmp_path / "chip.gds"), "-o", "out/dot.toml", *words, "--json")
    assert answer["levels"] == {"level 1": ["S"], "level 2": ["P1"], "level 3": ["B_1"]}
    device = pf.load(tmp_path / "out" / "dot.toml")
    assert np.allclose(probe_box(device.probes["under P1"]), [[310_000], [-47_000]], rtol=0, atol=60)
    assert 5e14 < pf.Model(coarse(device, 0.3)).solve({"*": volts}).probes["under P1"]["density"] < 2e16


def test_the_gaas_stack_holds_the_density_that_it_states(tmp_path):
    device = pf.device_from_layout(chip(tmp_path / "chip.gds"), levels=[1])
    calibrated = pf.calibrate(device, "2e11 cm^-2")
    assert calibrated.layers[1].sheet_dopants == pytest.approx(device.layers[1].sheet_dopants, rel=0.01)


def test_labels_name_all_the_gates_of_the_ten_dots():
    example = pf.example("ten_dots")
    with pytest.warns(pf.PescaWarning, match="levels in the order 1/0 2/0 3/0"):
        device = pf.device_from_layout(
            ROOT / "geometries" / "ten_dots.gds", "sige", window=((-750, 750), (-500, 500))
        )
    assert len(device.gates) == 42 and device.geometry.gates == example.geometry.gates


def test_layers_texts_and_corners_in_a_dxf(tmp_path):
    document = ezdxf.new(units=12)
    space = document.modelspace()
    for layer, x, y in ("Wall", -300, 0), ("Wall", -200, 100), ("fingers", 0, 0), ("fingers", 150, 0):
        space.add_lwpolyline(
            [(x, y), (x + 100, y), (x + 100, y + 100), (x, y + 100)], close=True, dxfattribs={"layer": layer}
        )
    space.add_text("right gate", dxfattribs={"insert": (270, 50), "layer": "notes"})
    document.saveas(tmp_path / "a.dxf")
    device = pf.device_from_layout(tmp_path / "a.dxf", "ge")
    assert {name: body.shape.area for name, body in device.geometry.gates.items()} == {
        "g2": 1e4,
        "right_gate": 1e4,
        "Wall": 2e4,
    }


def test_bad_choices_are_refused_and_write_nothing(pesca, tmp_path):
    chip(tmp_path / "chip.gds")
    for words, cause in [
        (["--stack", "InSb"], "unknown stack 'InSb'"),
        (["--levels", "1", "7"], "unknown layer '7'"),
        (["--levels", "1", "1"], "two levels"),
        (["--levels", "1", "--window", "0", "100", "0", "100"], "no gate reaches"),
    ]:
        assert cause in pesca("layout", "chip.gds", "-o", "d.toml", *words, status=2)
    assert "Add -o" in pesca("layout", "chip.gds", "--stack", "ge", status=2)
    assert not (tmp_path / "d.toml").exists()


def test_the_picture_names_every_gate_and_no_labels_overlap():
    device = pf.example("ten_dots")
    figure = device.plot([(-700, 150), (600, -120)])
    figure.canvas.draw()
    for axes in figure.axes:
        notes = [text for text in axes.texts if isinstance(text, Annotation) and text.get_text()]
        boxes = [Text.get_window_extent(note) for note in notes]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert {gate.name for gate in device.gates} <= {text.get_text() for text in figure.axes[0].texts}


def test_leads_that_fan_out_on_a_slant_end_the_window_only_where_they_head():
    """The outer ones run mostly along y, and must not cut off the reservoirs beside them."""
    domain = pf.device_from_layout(ROOT / "geometries" / "double_dot.dxf").domain
    assert min(-domain.x[0], domain.x[1]) > 1000 and -800 <= domain.y[0] < -750


def test_a_layer_that_is_left_out_is_named_with_the_way_to_keep_it(pesca, tmp_path):
    cell = gdstk.Cell("dot")
    cell.add(*(gdstk.rectangle((x, -0.3), (x + 0.05, 0.3), layer=1) for x in (-0.1, 0.05)))
    cell.add(gdstk.rectangle((-0.25, -0.35), (0.25, 0.35), layer=2))
    gdstk.Library().add(cell).write_gds(tmp_path / "chip.gds")
    guessed = pesca("layout", "chip.gds", "-o", "a.toml", "--stack", "sige", "--json")
    assert "may be a top gate" in guessed["warnings"][0] and "--levels 1/0 2/0" in guessed["left_out"]["2/0"]
    assert "# The layer '2/0' is left out" in (tmp_path / "a.toml").read_text("utf-8")

    kept = pesca("layout", "chip.gds", "-o", "b.toml", "--stack", "sige", "--levels", "1/0", "2/0", "--json")
    assert not kept["warnings"] and not kept["left_out"] and len(kept["levels"]["level 2"]) == 1
    assert kept["domain"]["x"][1] > 250  # the top gate's edges are no walls
    assert "not among --levels" in pesca("layout", "chip.gds", "-o", "c.toml", "--levels", "1")
