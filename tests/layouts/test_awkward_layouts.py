"""Drawings are read as their CAD programs show them, and a damaged file is only ever an error."""

import json
import re
import warnings

import ezdxf
import gdstk
import klayout.dbcore as db
import numpy as np
import pytest
import shapely
from builders import ROOT, coarse, plates

import pesca_fem as pf

INPUTS = ROOT / "tests" / "inputs"
DRAWINGS = json.loads((INPUTS / "expected.json").read_text("utf-8"))
NOT_READ = {"context-wrong-top": "2 top cells", "dropped-region": "REGION entities"}


def shape_in(path, layer, **options):
    return shapely.union_all(pf.read_layout(path, **options).pieces(layer))


@pytest.mark.parametrize("row", DRAWINGS, ids=lambda row: row["name"])
def test_an_awkward_drawing(row):
    if row["name"] in NOT_READ:
        with pytest.raises((pf.InputError, pf.PescaWarning), match=NOT_READ[row["name"]]):
            shape_in(INPUTS / row["file"], row.get("layer"))
        return
    found = shape_in(INPUTS / row["file"], row["layer"], unit=row.get("unit"))
    if "wkt" in row:
        right = shapely.from_wkt(row["wkt"])
        assert (found ^ right).area <= row["area_error"] * right.area, row["right"]
    else:
        on_curve = shapely.get_parts(shapely.from_wkt(row["outline"]))
        assert shapely.distance(on_curve, found.boundary).max() <= row["distance"], row["right"]
        assert found.area == pytest.approx(row["area"], abs=row["distance"] * found.length)


def test_the_listing_names_what_it_leaves_out(pesca):
    with pytest.warns(pf.PescaWarning, match="external references to 'BONDPADS'"):
        pf.read_layout(INPUTS / "linked.dxf").pieces()
    (left, right), (front, back) = pesca("layout", INPUTS / "chip.gds", "--json")["domain"].values()
    assert -3000 < left < -100 and 100 < right < 3000 and -3000 < front < -20 and 20 < back < 3000
    assert "is a window" in pesca("layout", INPUTS / "chip.gds")


def random_hierarchy(rng):
    """Cells, each as its polygons and its placements of earlier ones. The last is the top. In µm."""
    cells = []
    for number in range(rng.integers(2, 5)):
        corners = [rng.uniform(-0.3, 0.3, (6, 2)) + rng.uniform(-1, 1, 2) for _ in range(rng.integers(1, 3))]
        polygons = [shapely.get_coordinates(shapely.MultiPoint(c.round(3)).convex_hull)[:-1] for c in corners]
        placements = [
            {
                "cell": number - 1 if not copy else int(rng.integers(number)),
                "origin": tuple(rng.uniform(-3, 3, 2).round(3)),
                "degrees": float(rng.choice([0, 90, 180, 270, round(rng.uniform(0, 360), 1)])),
                "scale": float(rng.choice([1, 0.5, 1.7])),
                "mirrored": bool(rng.integers(2)),
                "counts": rng.integers(1, 4, 2).tolist(),
                "pitch": rng.uniform(0.5, 2, 2).round(2).tolist(),
            }
            for copy in range(rng.integers(1, 3) * (number > 0))
        ]
        cells.append((polygons, placements))
    return cells


def write_with_gdstk(cells, path):
    made = []
    for number, (polygons, placements) in enumerate(cells):
        made.append(gdstk.Cell(f"c{number}").add(*(gdstk.Polygon(corners, layer=1) for corners in polygons)))
        for p in placements:
            pose = p["origin"], np.radians(p["degrees"]), p["scale"], p["mirrored"]
            made[-1].add(gdstk.Reference(made[p["cell"]], *pose, *p["counts"], p["pitch"]))
    library = gdstk.Library().add(*made)
    (library.write_oas if path.suffix == ".oas" else library.write_gds)(path)


def write_with_ezdxf(cells, path):
    document = ezdxf.new(units=13)
    for number, (polygons, placements) in enumerate(cells):
        block = document.modelspace() if number == len(cells) - 1 else document.blocks.new(f"c{number}")
        for corners in polygons:
            block.add_lwpolyline(corners, close=True, dxfattribs={"layer": "1"})
        for p in placements:
            pose = {
                "rotation": p["degrees"],
                "xscale": p["scale"],
                "yscale": p["scale"] * (-1) ** p["mirrored"],
            }
            # KLayout scales the spacing of an array with its block, which CAD programs do not.
            is_plain = p["scale"] == 1 and not p["mirrored"]
            insert = block.add_blockref(f"c{p['cell']}", p["origin"], pose)
            insert.grid(p["counts"] if is_plain else (1, 1), p["pitch"])
    document.saveas(path)


def as_klayout_shows(path):
    layout = db.Layout()
    layout.read(str(path))
    polygons = [
        shape.shape().dpolygon.transformed(shape.dtrans())
        for index in layout.layer_indexes()
        for shape in layout.top_cell().begin_shapes_rec(index).each()
    ]
    return shapely.union_all(
        [shapely.Polygon([(1e3 * p.x, 1e3 * p.y) for p in each.each_point_hull()]) for each in polygons]
    )


@pytest.mark.parametrize("suffix", [".gds", ".oas", ".dxf"])
@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(s, marks=pytest.mark.slow) for s in range(4, 40))]
)
def test_a_random_hierarchy_is_flattened_as_klayout_does(tmp_path, seed, suffix):
    path = tmp_path / f"chip{suffix}"
    (write_with_ezdxf if suffix == ".dxf" else write_with_gdstk)(
        random_hierarchy(np.random.default_rng(seed)), path
    )
    found, shown = shape_in(path, 1), as_klayout_shows(path)
    # KLayout puts what it reads from DXF on a grid of 1 nm.
    assert (found ^ shown).area < (1 if suffix == ".dxf" else 0.01) * shown.length


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 5)):
        at, length = int(rng.integers(16, len(data) - 4)), int(rng.integers(1, 9))
        data[at : at + length] = [rng.bytes(length), b"\xff" * length, b"9" * length, b""][rng.integers(4)]
    return bytes(data)


@pytest.mark.parametrize("suffix", [".gds", ".oas", ".dxf", ".msh"])
@pytest.mark.parametrize("trials", [6, pytest.param(40, marks=pytest.mark.exhaustive)])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, suffix, trials):
    rng, sound, device = np.random.default_rng(trials), tmp_path / f"sound{suffix}", plates()
    if suffix == ".msh":
        pf.Model(coarse(device, 0.2)).mesh.save(sound)
    else:
        (write_with_ezdxf if suffix == ".dxf" else write_with_gdstk)(random_hierarchy(rng), sound)
    refusals = []
    for number in range(trials):
        (path := tmp_path / f"{number}{suffix}").write_bytes(damaged(sound.read_bytes(), rng))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pf.PescaWarning)
            try:
                pf.Model(device, mesh=path) if suffix == ".msh" else shape_in(path, 1)
            except pf.InputError as error:
                refusals.append(str(error))
    assert len(refusals) >= trials / 4 and all(re.search(r"\.$", refusal) for refusal in refusals)
