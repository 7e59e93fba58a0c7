"""Sort a drawing's pieces into levels, and name them from its labels."""

import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..constants import THINNEST
from ..errors import InputError, warn
from .artwork import Artwork, box_of, merged, point_inside
from .windows import Window

_BESIDE = 100  # nm; a label that lies on no gate names one that is as near as this


class Electrode(NamedTuple):
    """A gate on the `level` of that number: the pieces of these `layers` that lie under the points `at`."""

    name: str
    level: int
    layers: list[str]
    at: list[tuple[float, float]]
    shape: shapely.Geometry


def listed_levels(artwork: Artwork, levels: Sequence[str | int | Sequence[str | int]]) -> list[list[str]]:
    """The layers of each level. Several are given as a list, or joined by commas."""
    found = []
    for level in levels:
        words = [level] if isinstance(level, str | int) else list(level)
        words = [
            part
            for word in map(str, words)
            for part in ([word] if word in artwork.layers else word.split(","))
        ]
        found.append(list(dict.fromkeys(artwork.layers_named(words))))
    flat = [layer for layers in found for layer in layers]
    twice = next((layer for layer in flat if flat.count(layer) > 1), None)
    if twice:
        raise InputError(f"the layer {twice!r} is listed on two levels. Keep it on one.")
    if not artwork.gates(flat):
        raise InputError(
            f"the layers {', '.join(flat)} hold no closed shapes. "
            f"Choose from: {', '.join(artwork.gate_layers)}."
        )
    return found


def guessed_levels(artwork: Artwork, window: Window) -> list[list[str]]:
    """The exposures in their order. Each starts a new level if it meets a gate of the present one."""
    levels = list[list[str]]()
    present = shapely.Polygon()
    box = box_of(window)
    for exposure in artwork.exposures:
        layers = [layer for layer in exposure if layer in artwork.gate_layers]
        shape = shapely.union_all(artwork.gates(layers)) & box if layers else shapely.Polygon()
        if not shape.area:
            continue
        if not levels or present.dwithin(shape, THINNEST):
            levels = [*levels, []]
            present = shapely.Polygon()
        levels[-1] += layers
        present |= shape
    if len(levels) > 1:
        order = " ".join(",".join(layers) for layers in levels)
        warn(
            f"{artwork.file}: its layers overlap, and were taken for levels in the order {order}. "
            "List the gates' layers with --levels, from the first that is deposited."
        )
    return levels


def electrodes(artwork: Artwork, levels: list[list[str]], window: Window) -> list[Electrode]:
    """Each level's gates that reach into the window."""
    found = []
    for number, layers in enumerate(levels):
        whole = artwork.pieces[layers[0]] if len(layers) == 1 else merged(artwork.gates(layers))
        for pieces in _touching([piece for piece in whole if point_inside(piece, window)]):
            shape = shapely.MultiPolygon(pieces)
            own = [layer for layer in layers if shapely.intersects(artwork.pieces[layer], shape).any()]
            at = [point for piece in pieces if (point := point_inside(piece, window))]
            found.append(Electrode("", number, own, at, shape))
    if not found:
        raise InputError(f"no gate reaches into the window {window}, in nm. Move it, or list other layers.")
    named = [each._replace(name=name) for each, name in zip(found, _names(artwork, found), strict=True)]
    return sorted(named, key=lambda each: (each.level, _counting_order(each.name)))


def unused_layers(artwork: Artwork, gates: list[Electrode], are_listed: bool) -> dict[str, str]:
    """Each layer that has shapes but gave none of the `gates`, with the reason and the way to keep it.

    Unless the levels `are_listed` by the user, it warns of a filled frame, since a top gate looks the same.
    """
    levels = [
        ",".join(dict.fromkeys(layer for gate in gates if gate.level == level for layer in gate.layers))
        for level in sorted({gate.level for gate in gates})
    ]
    used = {layer for gate in gates for layer in gate.layers}
    reasons = {}
    for layer in (name for name in artwork.layers if artwork.pieces[name] and name not in used):
        keep = f"To keep it as the top level, give --levels {shlex.join([*levels, layer])}"
        if are_listed:
            reasons[layer] = "it is not among --levels, or lies outside the window"
        elif layer in artwork.guides:
            reasons[layer] = f"it seems to be {artwork.guides[layer]}. {keep}"
        else:
            reasons[layer] = "it lies outside the window. To keep it, give a wider --window"
        if not are_listed and layer in artwork.frames and not artwork.pieces[layer][0].interiors:
            warn(
                f"{artwork.file}: the layer {layer!r} is left out. Its one rectangle covers the other gates, "
                f"and was taken for a frame, but may be a top gate. {keep}."
            )
    return reasons


def _counting_order(name: str) -> list[str]:
    """P2 goes before P10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())]


def _touching(pieces: list[shapely.Polygon]) -> list[list[shapely.Polygon]]:
    """Pieces that meet at a corner are one conductor."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    if not pieces:
        return []
    pairs = shapely.STRtree(pieces).query(pieces, "dwithin", 2 * THINNEST)
    count, groups = connected_components(sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs))))
    return [[pieces[index] for index in np.flatnonzero(groups == group)] for group in range(count)]


def _names(artwork: Artwork, gates: list[Electrode]) -> list[str]:
    """From a label, or else from a layer that has a name and this gate alone, or else by number."""
    labels = _labels(artwork, gates)
    names = list[str]()
    for number, gate in enumerate(gates):
        layer = gate.layers[0]
        alone = sum(layer in other.layers for other in gates) == 1
        is_named = alone and not re.fullmatch(r"[\d/]+|L\d+D\d+", layer)
        name = base = labels.get(number) or (is_named and _legal(layer)) or f"g{number + 1}"
        for copy in range(2, len(gates) + 2):
            if name.casefold() not in map(str.casefold, names):
                break
            name = f"{base}_{copy}"
        names.append(name)
    return names


def _labels(artwork: Artwork, gates: list[Electrode]) -> dict[int, str]:
    """A label on a gate's own layer goes first, then one on a single gate, then one on or beside several."""
    shapes = np.array([gate.shape for gate in gates])
    numbers = [{layer.partition("/")[0] for layer in gate.layers} for gate in gates]
    everything = shapely.STRtree(artwork.gates())
    offers = []
    for order, (text, layer, x, y) in enumerate(artwork.labels):
        spot = shapely.Point(x, y)
        gaps = shapely.distance(shapes, spot)
        own = np.array([layer.partition("/")[0] in each for each in numbers])
        reach = THINNEST if len(everything.query(spot, "dwithin", THINNEST)) else _BESIDE
        near = np.flatnonzero((gaps <= reach) & (own | ~own.any()))
        # Where gates cross, a label most likely belongs to the smallest.
        offers += [(not own[n], gaps[n], len(near), shapes[n].area, order, n, _legal(text)) for n in near]
    labels = {}
    used = set()
    for *_, order, number, text in sorted(offers):
        if text and number not in labels and order not in used:
            labels[int(number)] = text
            used.add(order)
    return labels


def _legal(text: str) -> str:
    """A name that commands and files can take."""
    return re.sub(r"[^\w+.-]+", "_", text).strip("_+.-")[:40]
