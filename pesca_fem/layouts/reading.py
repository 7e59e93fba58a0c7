"""Open a layout file, and settle its unit."""

from functools import lru_cache
from pathlib import Path

import shapely

from .. import limits, progress, units
from ..constants import FARTHEST
from ..errors import InputError, within
from ..files import PathLike, existing
from .artwork import Artwork
from .content import Content
from .dxf import read_dxf
from .gds import GDSII, OASIS, read_gds

_SMALLEST_DRAWING = 10  # nm
_COARSEST_DETAIL = 10_000  # nm
_ADD_UNIT = 'Add unit = "um" or "nm" to the layout, or --unit to the command.'


@progress.step("reading the layout")
def read_artwork(file: PathLike, *, cell: str | None = None, unit: str | None = None) -> Artwork:
    """What `read_layout` reads, in the form that the other parts use."""
    path = existing(file, limits.LAYOUT_BYTES)
    with within(path):
        scale = None if unit is None else units.length(f"1 {unit}", "unit")
        return _read(path.resolve(), str(file), path.stat().st_mtime_ns, path.stat().st_size, cell, scale)


@lru_cache(maxsize=4)
def _read(path: Path, name: str, changed: int, size: int, cell: str | None, unit: float | None) -> Artwork:
    """Each gate names the file anew, so it is cached, under its time and size."""
    with path.open("rb") as stream:
        start = stream.read(len(OASIS))
    if start.startswith((GDSII, OASIS)):
        content = read_gds(path, cell, start == OASIS)
    elif path.suffix.lower() == ".dxf":
        content = read_dxf(path, cell, unit)
    else:
        raise InputError(
            f"this is not a GDSII, OASIS or DXF file: it starts with {start!r}. Export it again."
        )
    shapes = {
        layer: [shape for shape in found if shape.area > 0] for layer, found in content.cell.shapes.items()
    }
    shapes |= {layer: [] for layer, _ in content.cell.left_out if layer and layer not in shapes}
    drawn = [shape for found in shapes.values() for shape in found]
    if not drawn:
        omitted = "".join(f" It holds {what}." for _, what in content.cell.left_out)
        raise InputError(
            f"the cell {content.name!r} holds no closed shapes.{omitted} "
            "Close the outlines, or choose another."
        )
    scale = _settled_unit(content, drawn, unit, is_dxf=not start.startswith((GDSII, OASIS)))
    scaled = {layer: list(shapely.transform(found, lambda xy: xy * scale)) for layer, found in shapes.items()}
    labels = tuple(label._replace(x=label.x * scale, y=label.y * scale) for label in content.cell.labels)
    unshown = dict(content.cell.left_out), content.hidden
    return Artwork(name, tuple(content.cells), content.name, scale, dict(scaled), labels, *unshown)


def _settled_unit(
    content: Content, shapes: list[shapely.Geometry], given: float | None, is_dxf: bool
) -> float:
    bounds = shapely.total_bounds(shapes)
    extent = max(bounds[2:] - bounds[:2])
    finest = (2 * shapely.area(shapes) / shapely.length(shapes)).min()
    sizes = f"The drawing is {extent:.4g} units across, and its finest shape is {finest:.3g} wide."
    unit = given or content.unit
    if unit is None:
        raise InputError(f"the file gives no unit. {sizes} {_ADD_UNIT}")
    # CAD programs write mm or inches into a DXF header by default, whatever was drawn.
    doubtful = extent * unit < _SMALLEST_DRAWING or (is_dxf and finest * unit > _COARSEST_DETAIL)
    if not abs(bounds).max() * unit <= 3 * FARTHEST or (doubtful and not given):
        raise InputError(f"a unit of {unit:g} nm is not plausible. {sizes} {_ADD_UNIT}")
    return unit
