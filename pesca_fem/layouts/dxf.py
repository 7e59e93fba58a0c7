"""Read DXF through ezdxf, and flatten its blocks as a CAD program shows them."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..errors import InputError, choose
from .content import EVERY_LAYER, Cell, Content, Label, check_expansion, filled, lattice
from .dxf_entities import drawn

_MODEL = "*Model_Space"
# $INSUNITS: nm
_UNITS = {1: 25.4e6, 2: 304.8e6, 4: 1e6, 5: 1e7, 6: 1e9, 8: 25.4, 9: 25400.0, 11: 0.1, 12: 1.0, 13: 1e3}
_TEXTS = ("TEXT", "MTEXT", "ATTRIB")
_ANNOTATIONS = re.compile(
    r".*(DIMENSION|LEADER|UNDERLAY|TABLE)|ATTDEF|IMAGE|POINT|RAY|XLINE|VIEWPORT|TOLERANCE"
)
_CHORD_ERROR = 0.08  # nm
_GAP = 0.05  # nm


def read_dxf(file: Path, cell: str | None, unit: float | None) -> Content:
    """`unit` (nm) is the user's, and says how finely curves are followed."""
    try:
        with _quietly():
            document = _open(file)
            names = [block.name for block in document.blocks if not block.name.startswith(("*", "_", "$"))]
            name = _MODEL if cell is None else choose(cell, [_MODEL, *names], "block")
            own_unit = _UNITS.get(document.header.get("$INSUNITS", 0))
            unit = unit or own_unit
            blocks = _Blocks(document, unit)
            check_expansion(name, blocks.describe)
            flat = blocks.flattened(name, 1)
            _chain(flat, _GAP / unit if unit else 0)
    except InputError:
        raise
    except Exception as error:  # on a damaged file ezdxf raises anything from StopIteration to IndexError
        raise InputError(f"this is not a readable DXF file ({error!r:.120}). Export it again.") from None
    return Content([_MODEL, *names], name, own_unit, flat, blocks.hidden)


@contextmanager
def _quietly() -> Iterator[None]:
    """ezdxf logs what it repairs, and NumPy warns of the numbers in a damaged file."""
    logger = logging.getLogger("ezdxf")
    handler = logging.NullHandler()
    logger.addHandler(handler)
    did_propagate = logger.propagate
    logger.propagate = False  # it quotes damaged bytes, which the user's own handlers cannot encode
    try:
        with np.errstate(over="raise", invalid="raise"):
            yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = did_propagate


def _open(file: Path) -> Any:
    import ezdxf

    try:
        return ezdxf.readfile(file)
    except (ezdxf.DXFStructureError, IndexError):
        # KLayout writes these two entities without the markers that say where their own data begin.
        text = file.read_text("utf-8", errors="replace")
        for kind, marker in ("LWPOLYLINE", "AcDbPolyline"), ("HATCH", "AcDbHatch"):
            start = rf"(?m)^( *0\n{kind}\n)( *8\n.*\n)(?! *100\n)"
            text = re.sub(start, rf"\g<1>100\nAcDbEntity\n\g<2>100\n{marker}\n", text)
        return ezdxf.read(io.StringIO(text))


class _Blocks:
    """The blocks of a document. Layers' names ignore letter case, and are spelt as its table has them."""

    def __init__(self, document: Any, unit: float | None) -> None:
        self._document = document
        self._unit = unit
        layers = list(document.layers)
        self._spelling = {layer.dxf.name.casefold(): layer.dxf.name for layer in layers}
        self._frozen = {layer.dxf.name for layer in layers if layer.is_frozen()}
        self.hidden = frozenset(self._frozen | {layer.dxf.name for layer in layers if layer.is_off()})
        self._done: dict[tuple[str, float], Cell] = {}

    def _block(self, name: str) -> Any:
        block = self._document.modelspace() if name == _MODEL else self._document.blocks.get(name)
        if block is None:
            raise InputError(
                f"the block {name!r} is used, but is not in the file. Export the drawing with it."
            )
        return block

    def describe(self, name: str) -> tuple[int, list[tuple[str, int]]]:
        block = self._block(name)
        own = sum(len(each) if each.dxftype().endswith("POLYLINE") else 8 for each in block)
        return own, [(insert.dxf.name, insert.mcount) for insert in block.query("INSERT")]

    def flattened(self, name: str, magnification: float) -> Cell:
        """A block that is drawn up to `magnification` times its size."""
        magnification = 2 ** np.ceil(np.log2(magnification) - 1e-9)
        if (name, magnification) not in self._done:
            self._done[name, magnification] = flat = Cell()
            for entity in self._block(name):
                self._add(flat, entity, magnification)
        return self._done[name, magnification]

    def _add(self, flat: Cell, entity: Any, magnification: float) -> None:
        kind = entity.dxftype()
        graphic = entity.dxf.is_supported("layer")
        layer = entity.dxf.layer if graphic else "0"
        layer = self._spelling.setdefault(layer.casefold(), layer)
        if (graphic and entity.dxf.invisible) or _ANNOTATIONS.fullmatch(kind):
            return
        if kind == "INSERT":
            self._insert(flat, entity, layer, magnification)
        elif kind in _TEXTS:
            at = entity.dxf.insert if kind == "MTEXT" else entity.ocs().to_wcs(entity.get_placement()[1])
            flat.labels.append(Label(entity.plain_text(), layer, at.x, at.y))
        elif (shapes := drawn(entity, _CHORD_ERROR / magnification / (self._unit or 1e-9))) is None:
            flat.left_out[layer if graphic else EVERY_LAYER, f"{kind} entities, which are not read"] += 1
        else:
            for shape in shapes:
                (flat.lines if isinstance(shape, shapely.LineString) else flat.shapes)[layer].append(shape)

    def _insert(self, flat: Cell, insert: Any, layer: str, magnification: float) -> None:
        """Within a block, layer 0 means the layer of its insert. A frozen insert hides all of its block."""
        definition = self._block(insert.dxf.name).block
        if definition.is_xref or definition.is_xref_overlay:
            what = f"external references to {insert.dxf.name!r}, which must be bound into the drawing"
            flat.left_out[EVERY_LAYER, what] += 1
            return
        rows = np.reshape(list(insert.matrix44()), (4, 4))
        matrix = rows[:2, :2].T
        origin = rows[3, :2]
        inner = self.flattened(insert.dxf.name, magnification * (np.linalg.norm(matrix, 2) or 1))
        inner = _clipped(inner, insert, _GAP / magnification / (self._unit or 1e9))
        if layer in self._frozen:
            inner = Cell({"0": inner.shapes.get("0", [])}, {"0": inner.lines.get("0", [])})
        # An array's spacing turns with the insert, but is not scaled by it.
        steps = insert.dxf.column_spacing, insert.dxf.row_spacing
        counts = [
            max(n, 1) if step else 1
            for n, step in zip((insert.dxf.column_count, insert.dxf.row_count), steps, strict=True)
        ]
        axes = insert.ocs()
        turn = np.exp(1j * np.radians(insert.dxf.rotation))
        first, second = (
            axes.to_wcs((v.real, v.imag, 0)).vec2 for v in (steps[0] * turn, 1j * steps[1] * turn)
        )
        origins = lattice(origin, tuple(first), tuple(second), (counts[0], counts[1]))
        flat.place(inner, matrix, origins, lambda own: layer if own == "0" else own)
        for attribute in insert.attribs:
            self._add(flat, attribute, magnification)


def _clipped(block: Cell, insert: Any, gap: float) -> Cell:
    """What an XCLIP boundary leaves of a block."""
    from ezdxf.xclip import XClip

    clip = XClip(insert)
    if not (clip.has_clipping_path and clip.is_clipping_enabled):
        return block
    path = clip.get_block_clipping_path()
    corners = [(x, y) for x, y in (path.inverted_clip if path.is_inverted_clip else path.vertices)]
    window = shapely.MultiPoint(corners).envelope if len(corners) == 2 else filled(corners)
    shown = Cell()
    shown.place(block, np.eye(2), np.zeros((1, 2)), str)
    _chain(shown, gap)
    for layer, shapes in shown.shapes.items():
        shown.shapes[layer] = [shape & window for shape in shapes]
    shown.labels = [label for label in shown.labels if shapely.intersects_xy(window, label.x, label.y)]
    return shown


def _chain(flat: Cell, gap: float) -> None:
    """Turn the loose lines into the areas that they enclose, joining ends that are within `gap`."""
    for layer, lines in flat.lines.items():
        if lines:
            closed, left_over = _enclosed(lines, gap)
            flat.shapes[layer] += closed
            if left_over:
                flat.left_out[layer, "lines that enclose nothing"] += left_over
    flat.lines.clear()


def _enclosed(lines: list[BaseGeometry], gap: float) -> tuple[list[BaseGeometry], int]:
    runs = [shapely.get_coordinates(line) for line in lines]
    ends = np.array([run[[0, -1]] for run in runs]).reshape(-1, 2)
    nearest = np.arange(len(ends))
    points = shapely.points(ends)
    reach = gap or 1e-8 * np.ptp(ends, axis=0).max()
    np.minimum.at(nearest, *shapely.STRtree(points).query(points, "dwithin", reach))
    for run, joints in zip(runs, ends[nearest].reshape(-1, 2, 2), strict=True):
        run[[0, -1]] = joints
    network = shapely.get_parts(shapely.union_all([shapely.LineString(run) for run in runs]))
    faces, cuts, dangles, _ = shapely.polygonize_full(network)
    left_over = shapely.line_merge(shapely.MultiLineString([*cuts.geoms, *dangles.geoms]))
    return list(faces.geoms), int(shapely.get_num_geometries(left_over))
