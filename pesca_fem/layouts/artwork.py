"""A layout file's shapes in nm, and what they seem to be: gates, frames or guides."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..constants import THINNEST
from ..errors import InputError, choose, warn
from ..polygons import areas, without_seams
from .content import EVERY_LAYER, Label
from .windows import Window, window_round

_WIDEST_FRAME = 5000  # nm
_LEAST_DOSE = 100  # a datatype; Raith writes 1000 for the usual dose
_MARGIN = 800  # nm


@dataclass(frozen=True, eq=False, repr=False)
class Artwork:
    """One `cell` of a layout `file`: each layer's `shapes` in nm, its `labels`, and what was `left_out`.

    `unit` is the length in nm of the file's unit. The `hidden` layers are frozen or off in its CAD program.
    """

    file: str
    cells: tuple[str, ...]
    cell: str
    unit: float
    shapes: dict[str, Sequence[BaseGeometry]]
    labels: tuple[Label, ...]
    left_out: dict[tuple[str, str], int]
    hidden: frozenset[str]

    @property
    def layers(self) -> tuple[str, ...]:
        return tuple(sorted(self.shapes, key=lambda name: [int(n) for n in re.findall(r"\d+", name)]))

    def layers_named(self, layers: Sequence[str | int]) -> list[str]:
        """A bare number stands for all of its datatypes."""
        if not layers:
            drawn = [name for name in self.layers if self.pieces[name]]
            if len(drawn) != 1:
                raise InputError(f"say which layer. Add layer = ..., one of: {', '.join(drawn)}.")
            return drawn
        names = []
        for layer in map(str, layers):
            typed = [name for name in self.shapes if name.partition("/")[0] == layer.strip()]
            names += typed or [choose(layer, self.layers, "layer")]
        return names

    def warn_of_omissions(self, layers: Sequence[str]) -> None:
        for (layer, what), count in self.left_out.items():
            if layer in (EVERY_LAYER, *layers):
                where = f"the layer {layer!r}" if layer else "it"
                warn(f"{self.file}: {where} holds {what} ({count}). They are left out.")
        for layer in self.hidden.intersection(layers):
            warn(
                f"{self.file}: the layer {layer!r} is frozen or off in the drawing, but is used all the same."
            )

    @cached_property
    def pieces(self) -> dict[str, list[shapely.Polygon]]:
        """Each layer's connected pieces, from left to right."""
        return {name: merged(self.shapes[name]) for name in self.layers}

    @cached_property
    def guides(self) -> dict[str, str]:
        """The layers that hold no gates, each with what it seems to hold."""
        guides = {}
        for name, pieces in self.pieces.items():
            others = [piece for layer, more in self.pieces.items() if layer != name for piece in more]
            if not pieces:
                guides[name] = "no closed shapes"
            elif name in self.hidden and set(self.pieces) - self.hidden:
                guides[name] = "frozen or off"
            elif others and all(map(_is_cross, pieces)):
                guides[name] = "guide crosses"
            elif len(pieces) == 1 and _is_frame(
                pieces[0], [piece for piece in others if not _is_cross(piece)]
            ):
                guides[name] = "a frame"
        return guides

    @cached_property
    def exposures(self) -> list[list[str]]:
        """The layers in their order, with those together whose datatypes are doses of one exposure.

        They are if they are numbered as doses are, in thousandths, or if their shapes do not overlap.
        """
        by_number: dict[str, list[str]] = {}
        for name in self.layers:
            number = name.partition("/")[0] if re.fullmatch(r"\d+/\d+", name) else name
            by_number.setdefault(number, []).append(name)
        groups = []
        for names in by_number.values():
            are_doses = len(names) > 1 and (
                all(int(name.partition("/")[2]) >= _LEAST_DOSE for name in names) or not self._overlap(names)
            )
            groups += [names] if are_doses else [[name] for name in names]
        return groups

    def _overlap(self, layers: list[str]) -> bool:
        each = [sum(piece.area for piece in self.pieces[name]) for name in layers]
        shared = sum(each) - shapely.union_all(self.gates(layers)).area
        return shared > 0.01 * min(filter(None, each), default=0)

    @property
    def frames(self) -> list[str]:
        """The layers that seem to hold one. A filled one could as well be a gate over all the others."""
        return [name for name, kind in self.guides.items() if kind == "a frame"]

    @property
    def gate_layers(self) -> list[str]:
        return [name for name in self.layers if name not in self.guides] or [
            *filter(self.pieces.get, self.layers)
        ]

    def gates(self, layers: Sequence[str] = ()) -> list[shapely.Polygon]:
        """The pieces on these layers, or on all that seem to hold gates."""
        return [piece for name in layers or self.gate_layers for piece in self.pieces[name]]

    def suggested_window(self, layers: Sequence[str] = (), margin: float = _MARGIN) -> Window:
        """A domain to suggest: a small frame, or else the place where the gates are finest."""
        frames = [self.pieces[name][0] for name in self.frames if name not in layers]
        for frame in sorted(frames, key=lambda frame: frame.area):
            left, front, right, back = np.round(frame.bounds, 3).tolist()
            if max(right - left, back - front) <= _WIDEST_FRAME:
                return (left, right), (front, back)
        return window_round(self.gates(layers), margin)

    def numbered(self, window: Window) -> list[tuple[str, shapely.Polygon, tuple[float, float]]]:
        """The gate-like pieces that reach into the window, each with its layer and a point well inside it."""
        pieces = [(name, piece) for name in self.gate_layers for piece in self.pieces[name]]
        return [(name, piece, at) for name, piece in pieces if (at := point_inside(piece, window))]


def box_of(window: Window) -> shapely.Polygon:
    (left, right), (front, back) = window
    return shapely.box(left, front, right, back)


def point_inside(piece: shapely.Polygon, window: Window) -> tuple[float, float] | None:
    """A round point that lies well inside both, if they overlap."""
    visible = areas(piece & box_of(window))
    if not visible:
        return None
    circle = shapely.maximum_inscribed_circle(max(visible, key=lambda part: part.area))
    x, y = (shapely.get_coordinates(circle)[0].round(0 if circle.length > 1 else 4) + 0.0).tolist()
    return x, y


def merged(shapes: Sequence[BaseGeometry]) -> list[shapely.Polygon]:
    """The connected pieces of overlapping or abutting shapes, from left to right."""
    if not len(shapes):
        return []
    whole = shapely.set_precision(without_seams(shapes), THINNEST)
    return sorted(areas(shapely.set_precision(whole, 0).simplify(THINNEST)), key=lambda piece: piece.bounds)


def _is_cross(piece: shapely.Polygon) -> bool:
    centred = piece.centroid.distance(piece.envelope.centroid) < 1e-3 * piece.length
    return bool(len(piece.exterior.coords) == 13 and centred and piece.area < 0.8 * piece.convex_hull.area)


def _is_frame(piece: shapely.Polygon, others: list[shapely.Polygon]) -> bool:
    """A rectangle, filled or not, that holds or meets all the other shapes and most of their area."""
    box = piece.envelope
    if not others or shapely.Polygon(piece.exterior).area < 0.999 * box.area:
        return False
    return bool(shapely.area(shapely.intersection(others, box)).sum() > 0.8 * shapely.area(others).sum())
