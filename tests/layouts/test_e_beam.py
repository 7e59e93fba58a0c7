"""Layouts as Raith's e-beam software writes them. Lengths are in nm."""

import struct

import gdstk
import numpy as np
import pytest
import shapely

import pesca_fem as pf
from pesca_fem.layouts.raith import standard_gdsii

QUARTER = 1_570_796  # µrad


def record(kind, data_type=0, data=b""):
    return struct.pack(">HBB", len(data) + 4, kind, data_type) + data


def element(kind, numbers, width=None, dose=1000, angle=b""):
    settings = record(0x0D, 2, struct.pack(">h", 1)) + record(0x0E, 2, struct.pack(">h", dose))
    settings += b"" if width is None else record(0x0F, 3, struct.pack(">i", width))
    settings += angle and record(0x1C, 5, angle)
    return record(kind) + settings + record(0x10, 3, np.array(numbers, ">i4").tobytes()) + record(0x11)


def drawn(path, *elements):
    gdstk.Library().add(gdstk.Cell("chip")).write_gds(path)
    empty = path.read_bytes()
    path.write_bytes(
        empty[:-8] + b"".join(elements) + empty[-8:]
    )  # before the ends of the cell and the library
    return path


@pytest.mark.parametrize(
    ("shape", "area", "bounds"),
    [
        (element(0x56, [0, 300, 1000, 1000, 0, 0, 256, 2]), np.pi * 1e6, [-1000, -700, 1000, 1300]),
        (element(0x56, [0, 0, 1000, 1000, 0, 0, 256, 0], 200), 4e5 * np.pi, [-1100, -1100, 1100, 1100]),
        # An ellipse that is turned by 90°, which is 0x5A / 0x100 × 16² in GDSII's numbers.
        (
            element(0x56, [0, 0, 2000, 500, 0, 0, 256, 3], angle=b"\x42\x5a" + bytes(6)),
            np.pi * 1e6,
            [-500, -2000, 500, 2000],
        ),
        (element(0x56, [0, 0, 1000, 1000, 0, QUARTER, 99, 4], 200), 1e5 * np.pi, [0, 0, 1100, 1100]),
        (element(0x56, [0, 0, 1000, 1000, 0, QUARTER, 99, 6]), (np.pi / 4 - 0.5) * 1e6, [0, 0, 1000, 1000]),
        (element(0x58, [0, 0, 0, 0, 0, 50, 0, 1000], 200), 4e5 * np.pi, [-1050, -1100, 1150, 1100]),
        (
            element(0x58, [0, 0, 0, 0, 0, -1000, 0, 0, 2, 1000, 0, 1000], 200),
            2e5 * np.pi,
            [-1100, 0, 1100, 1100],
        ),
    ],
    ids=["disc", "ring", "ellipse", "arc", "segment", "fixed circle", "fixed arc"],
)
def test_curves_have_their_area_and_their_place(tmp_path, shape, area, bounds):
    (piece,) = pf.read_layout(drawn(tmp_path / "a.gds", shape)).pieces(1)
    assert piece.area == pytest.approx(area, rel=3e-3) and piece.bounds == pytest.approx(bounds, abs=6)


def test_a_moving_beam_path_is_a_path_and_its_pattern_no_drawing(tmp_path):
    path = gdstk.FlexPath([(0, 0.3), (0, 1.5)], 0.1, layer=1, simple_path=True)
    path.raith_data = gdstk.RaithData("pattern", 1, 10, 10, 1000, 0, 0, 0)
    pattern = gdstk.Cell("pattern").add(gdstk.rectangle((0, 0), (0.01, 0.01)))
    gdstk.Library().add(gdstk.Cell("chip").add(path), pattern).write_gds(tmp_path / "a.gds")
    assert b"\x00\x04\x5a\x00" in (tmp_path / "a.gds").read_bytes()
    (piece,) = pf.read_layout(tmp_path / "a.gds").pieces(1)
    assert piece.equals(shapely.box(-50, 300, 50, 1500))


def rectangle(left, right, dose):
    return element(0x08, [left, -50, right, -50, right, 50, left, 50, left, -50], dose=dose)


def test_doses_make_one_gate_and_a_line_of_no_width_is_named(tmp_path):
    gates = [rectangle(-1500, -400, 1000), rectangle(-450, -150, 1300), rectangle(150, 1500, 1000)]
    path = drawn(tmp_path / "a.gds", *gates, element(0x09, [0, 200, 0, 1500], 0))
    with pytest.warns(pf.PescaWarning, match="paths of no width"):
        device = pf.device_from_layout(path, window=((-1000, 1000), (-500, 500)))
    assert len(device.levels) == 1
    assert [body.shape.area for body in device.geometry.gates.values()] == pytest.approx([85_000] * 2)


def test_spoilt_elements_give_a_drawing_or_a_clear_error(tmp_path):
    shapes = element(0x56, [0, 0, 900, 500, 0, QUARTER, 9, 5], 20), element(0x58, [0] * 8 + [2, 90, 0, 9], 20)
    data, rng, refusals = drawn(tmp_path / "a.gds", *shapes).read_bytes(), np.random.default_rng(0), 0
    for _ in range(2000):
        changed = np.frombuffer(data, np.uint8).copy()
        changed[rng.integers(len(data), size=3)] = rng.choice([0, 1, 0x56, 0x58, 0x5A, 0x80, 0xFF], 3)
        try:
            assert standard_gdsii(changed.tobytes()).data
        except pf.InputError:
            refusals += 1
    assert 100 < refusals < 1900
