"""The lithography file of a device whose gates have been reshaped: its own layouts, with the changes made."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...device import Device, Gate
from ...device.geometry.deposition import exposures
from ...device.parts.shapes import has_shape
from ...device.resizing import drawn_outline
from ...files import PathLike
from ...layouts.artwork import Artwork
from ...layouts.content import Label
from ...layouts.reading import read_artwork
from ...layouts.writing import GRID, write_gds
from ...polygons import areas, without_seams


class Mask:
    """All that the `drawn` device's layouts hold, and its other gates on a layer for each exposure.

    The layouts are read at once, since their files may change or go. `layers` holds the first of each gate.
    """

    def __init__(self, drawn: Device) -> None:
        self._drawn = drawn
        self._shapes: dict[str, list[BaseGeometry]] = {}
        self._labels: list[Label] = []
        self._names: dict[Artwork, dict[str, str]] = {}
        self._layers_of: dict[str, list[str]] = {}
        self._cell = re.sub(r"[^A-Za-z0-9_]", "_", drawn.name)
        for gate in drawn.gates:
            if gate.layout:
                artwork = read_artwork(gate.layout.file, cell=gate.layout.cell, unit=gate.layout.unit)
                names = self._taken_in(artwork)
                self._layers_of[gate.name] = [
                    names[each] for each in artwork.layers_named(gate.layout.layer or ())
                ]
        for numbers in exposures(drawn):
            gates = [drawn.gates[number] for number in numbers]
            self._add_drawn([gate for gate in gates if has_shape(gate) and not gate.layout])
        self.layers = {gate: layers[0] for gate, layers in self._layers_of.items()}

    def _taken_in(self, artwork: Artwork) -> dict[str, str]:
        """A layout's layers by their own names. A word, or a number that is taken, becomes a new number."""
        if artwork not in self._names:
            self._cell = self._cell if self._names else re.sub(r"[^A-Za-z0-9_$?]", "_", artwork.cell)
            names = self._names[artwork] = {}
            own = dict.fromkeys([*artwork.layers, *(label.layer for label in artwork.labels)])
            for layer in sorted(own, key=lambda name: _numbered(name) is None):
                numbered = _numbered(layer)
                names[layer] = numbered if numbered and numbered not in self._shapes else self._unused_layer()
                self._shapes[names[layer]] = list(artwork.shapes.get(layer, ()))
            self._labels += [label._replace(layer=names[label.layer]) for label in artwork.labels]
        return self._names[artwork]

    def _unused_layer(self) -> str:
        taken = {name.partition("/")[0] for name in self._shapes}
        return next(f"{number}/0" for number in itertools.count(1) if str(number) not in taken)

    def _add_drawn(self, gates: Sequence[Gate]) -> None:
        layer = self._unused_layer()
        for gate in gates:
            outline = drawn_outline(self._drawn, gate)
            self._shapes.setdefault(layer, []).append(outline)
            self._layers_of[gate.name] = [layer]

    def write(self, path: PathLike, reshaped: Device) -> None:
        """GDSII, in which each gate has the outline that it has in the `reshaped` device."""
        for artwork in self._names:
            artwork.warn_of_omissions(artwork.layers)
        shapes = {layer: list(each) for layer, each in self._shapes.items()}
        labels = list(self._labels)
        for before, after in zip(self._drawn.gates, reshaped.gates, strict=True):
            if not has_shape(before):
                continue
            outline = drawn_outline(reshaped, after)
            if before != after:
                old = (
                    self._drawn.geometry.layouts[before.layout]
                    if before.layout
                    else drawn_outline(self._drawn, before)
                )
                _redraw([shapes[layer] for layer in self._layers_of[before.name]], old, outline)
            if not before.layout:
                spots = [piece.point_on_surface() for piece in areas(outline)]
                labels += [Label(before.name, self.layers[before.name], spot.x, spot.y) for spot in spots]
        write_gds(path, self._cell, shapes, labels)


def _numbered(layer: str) -> str | None:
    match = re.fullmatch(r"(\d{1,4})(/\d{1,4})?", layer)
    return f"{int(match[1])}{match[2] or '/0'}" if match else None


def _redraw(layers: Sequence[list[BaseGeometry]], old: BaseGeometry, new: BaseGeometry) -> None:
    """Change the shapes of a gate's `layers` in place. New metal joins the layer that it adjoins most."""
    removed = _without_hairlines(old - new).buffer(2 * GRID, join_style="mitre") - new
    for added in areas(_without_hairlines(new - old)):
        grip = added.buffer(4 * GRID, join_style="mitre") & new
        overlaps = [shapely.area(shapely.intersection(layer, grip)).sum() for layer in layers]
        layers[int(np.argmax(overlaps))].append(grip)
    changed = (old ^ new).buffer(4 * GRID, join_style="mitre") & (old | new)
    for layer in layers:
        is_changed = shapely.intersects(layer, changed)
        joined = without_seams([each for each, is_hit in zip(layer, is_changed, strict=True) if is_hit])
        layer[:] = [
            *(each for each, is_hit in zip(layer, is_changed, strict=True) if not is_hit),
            joined - removed,
        ]


def _without_hairlines(shape: BaseGeometry) -> BaseGeometry:
    """The grid leaves those along any slanted edge that has not moved."""
    return shape.buffer(-GRID / 2, join_style="mitre").buffer(GRID / 2, join_style="mitre")
