"""Write shapes and labels as one flat cell of a GDSII file."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..files import PathLike, atomic
from ..polygons import areas
from .content import Label

GRID = 0.01  # nm; a gate's edge that is off by 1 nm can shift a pinch-off by 10 mV
_LARGEST_COORDINATE = 2**31 - 1


def write_gds(
    path: PathLike, cell: str, shapes: Mapping[str, Sequence[BaseGeometry]], labels: Sequence[Label]
) -> None:
    """The `shapes` (nm) are by their layers, which like those of the `labels` are "number/datatype"."""
    import klayout.dbcore as db

    extent = abs(shapely.total_bounds([shape for each in shapes.values() for shape in each])).max()
    grid = GRID
    while extent / grid > _LARGEST_COORDINATE:
        grid *= 10

    layout = db.Layout()
    layout.dbu = grid / 1000
    top = layout.create_cell(cell)

    def on_layer(name: str) -> "db.Shapes":
        number, datatype = map(int, name.split("/"))
        return top.shapes(layout.layer(number, datatype))

    def points(ring: BaseGeometry) -> list["db.Point"]:
        return [
            db.Point(x, y) for x, y in np.rint(shapely.get_coordinates(ring)[:-1] / grid).astype(int).tolist()
        ]

    for layer, drawn in shapes.items():
        for piece in (piece for shape in drawn for piece in areas(shape)):
            polygon = db.Polygon(points(piece.exterior))
            for hole in piece.interiors:
                polygon.insert_hole(points(hole))
            on_layer(layer).insert(polygon)
    for text, layer, x, y in labels:
        on_layer(layer).insert(db.Text(text, round(x / grid), round(y / grid)))

    options = db.SaveLayoutOptions()
    options.format = "GDS2"
    options.gds2_write_timestamps = False
    # KLayout takes some file names for commands or addresses, so it gets a plain one.
    with atomic(path) as scratch, tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "layout.gds")
        layout.write(str(plain), options)
        scratch.write_bytes(plain.read_bytes())
