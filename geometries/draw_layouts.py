"""Draw the layout files in this folder. Coordinates are in µm."""

import datetime
import math
from pathlib import Path

import ezdxf
import gdstk

HERE = Path(__file__).parent


def double_dot() -> None:
    """One layer for each gate, drawn as polylines with a width."""
    ezdxf.options.write_fixed_meta_data_for_testing = True  # no dates, so that the file is reproducible
    drawing = ezdxf.new("R2000", units=ezdxf.units.InsertUnits.Microns)
    paths = {
        "wall": [[(0, 0.8), (0, 0.23)], [(-0.3, 0.23), (0.3, 0.23)]],
        "centre": [[(0, -0.8), (0, 0.04)]],
    }
    for side, sign in ("left", -1), ("right", 1):
        paths[side] = [[(sign * 0.6, -0.8), (sign * 0.32, -0.25), (sign * 0.32, 0.08)]]
        paths[f"{side[0].upper()}P"] = [[(sign * 0.28, -0.8), (sign * 0.16, -0.35), (sign * 0.16, -0.17)]]
    for layer, lines in paths.items():
        for line in lines:
            drawing.modelspace().add_lwpolyline(line, dxfattribs={"layer": layer, "const_width": 0.05})
    drawing.saveas(HERE / "double_dot.dxf")


def two_dots() -> None:
    """The tutorial's chip: six labelled gates on layer 1, which fan out to pads, and a write field on 9."""
    library = gdstk.Library()
    cell = library.new_cell("two_dots")
    centre_lines = {
        "wall": [(0, 3), (0, 0.24)],
        "CB": [(0, -3), (0, 0.06)],
        "LB": [(-2.5, -3), (-0.55, -0.7), (-0.32, -0.22), (-0.32, 0.12)],
        "RB": [(2.5, -3), (0.55, -0.7), (0.33, -0.22), (0.33, 0.12)],
        "LP": [(-1.2, -3), (-0.27, -0.7), (-0.16, -0.32), (-0.16, -0.15)],
        "RP": [(1.2, -3), (0.27, -0.7), (0.165, -0.32), (0.165, -0.15)],
    }
    for name, line in centre_lines.items():
        x, y = line[0]
        cell.add(*gdstk.FlexPath(line, 0.05, layer=1).to_polygons())
        cell.add(gdstk.rectangle((x - 0.4, y - 0.4), (x + 0.4, y + 0.4), layer=1))
        cell.add(gdstk.Label(name, (x, y), layer=1))
    cell.add(gdstk.rectangle((-0.33, 0.21), (0.34, 0.26), layer=1))
    cell.add(gdstk.rectangle((-5, -5), (5, 5), layer=9))
    library.write_gds(HERE / "two_dots.gds", timestamp=datetime.datetime(2026, 1, 1))


def silicon_dot() -> None:
    """Screening gates on layer 1, the plunger and the reservoirs on 2, the barriers on 3."""
    library = gdstk.Library()
    cell = library.new_cell("silicon_dot")
    cell.add(gdstk.rectangle((-0.04, -0.25), (0.04, 0.08), layer=2))
    for sign in -1, 1:
        cell.add(gdstk.rectangle((-0.35, sign * 0.05), (0.35, sign * 0.25), layer=1))
        cell.add(gdstk.rectangle((sign * 0.1, -0.08), (sign * 0.35, 0.08), layer=2, datatype=1))
        cell.add(gdstk.rectangle((sign * 0.03, -0.08), (sign * 0.11, 0.25), layer=3))
    library.write_gds(HERE / "silicon_dot.gds", timestamp=datetime.datetime(2026, 1, 1))


def ten_dots() -> None:
    """Two rows of five dots: screens on layer 1, plungers and reservoirs on 2, barriers on 3.

    Each gate carries its name as a label. The lower row is the upper one, turned by 180°.
    """
    library = gdstk.Library(precision=1e-11)
    cell = library.new_cell("ten_dots")

    def lead(width: float, *corners: tuple[float, float]) -> gdstk.FlexPath:
        return gdstk.FlexPath(corners, width, joins="round", tolerance=0.2)

    gates: dict[str, tuple[int, tuple[float, float], list[object]]] = {}
    for number, x in enumerate(range(-320, 321, 160), start=1):
        disc = gdstk.ellipse((x, 105), 52, tolerance=0.1)
        gates[f"P{number}"] = 2, (x, 105), [disc, lead(30, (x, 105), (x, 240), (1.6 * x + 70, 560))]
        bar = gdstk.rectangle((x - 68, 168), (x + 68, 215))
        gates[f"S{number}"] = 1, (x + 35, 190), [bar, lead(34, (x + 30, 195), (1.75 * x - 110, 560))]
    for number, x in enumerate(range(-400, 401, 160), start=1):
        gates[f"B{number}"] = (
            3,
            (x, 105),
            [lead(66, (x, 30), (x, 185)), lead(36, (x, 170), (x, 250), (1.5 * x + 150, 560))],
        )
    for name, side in ("L", -1), ("R", 1):
        gates[name] = (
            2,
            (side * 500, 105),
            [lead(90, (side * 428, 105), (side * 560, 105), (side * 830, 200))],
        )
        gates[f"G{name}"] = (
            1,
            (side * 480, 192),
            [lead(46, (side * 412, 192), (side * 520, 192), (side * 830, 400))],
        )
    gates["M"] = 1, (-400, 0), [gdstk.rectangle((-830, -42), (-12, 42))]
    for row, turn in ("a", 0), ("b", math.pi):
        for name, (layer, (x, y), shapes) in gates.items():
            for polygon in gdstk.boolean(shapes, [], "or", layer=layer):
                cell.add(polygon.scale(1e-3).rotate(turn))
            sign = math.cos(turn) * 1e-3
            cell.add(gdstk.Label(f"{name}{row}", (sign * x, sign * y), layer=layer))
    library.write_gds(HERE / "ten_dots.gds", timestamp=datetime.datetime(2026, 1, 1))


if __name__ == "__main__":
    double_dot()
    two_dots()
    silicon_dot()
    ten_dots()
