"""Change the drawn size of gates: by a lithographic bias, or by moving them apart.

Only the metal inside the domain counts, however it was cut into shapes and wherever it runs outside. An edge
that lies on a wall of the domain stays there, since the gate goes on beyond it.
"""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats, Mask
from ..constants import THINNEST
from ..errors import InputError, within
from ..polygons import areas, tidy, without_seams
from .geometry.rounding import rounded
from .parts.fields import part_label
from .parts.shapes import has_shape
from .parts.solids import Gate
from .writing import without_layout

if TYPE_CHECKING:
    from .device import Device

_ON_THE_AXIS = 0.01  # of a gap's width; a piece that is nearer to its middle line lies on neither side


class Gap(NamedTuple):
    """The narrowest place between two pieces of metal. `across` is a unit vector, and lengths are in nm."""

    middle: Floats
    across: Floats
    width: float

    def side_of(self, piece: BaseGeometry) -> int:
        """1 for metal that `across` points to, −1 for that opposite, and 0 for any on the middle line."""
        nearest = shapely.get_coordinates(shapely.shortest_line(piece, shapely.Point(self.middle)))[0]
        offset = (nearest - self.middle) @ self.across
        return 0 if abs(offset) < _ON_THE_AXIS * self.width else int(np.sign(offset))


def with_bias(device: "Device", bias: float) -> "Device":
    """Every edge of every gate moved outwards by `bias` (nm), in the plane of the chip."""
    if not bias:
        return device
    gates = []
    for gate in device.gates:
        with within(f"{part_label(gate)} with a bias of {bias:.3g} nm"):
            gates.append(_grown(device, without_layout(gate, device), bias) if has_shape(gate) else gate)
    return device.replace(gates=gates)


def _grown(device: "Device", gate: Gate, bias: float) -> Gate:
    if gate.polygons is None:
        return _with_ends_moved(device, gate, lambda axis, ends: ends + bias * np.array([-1, 1]))
    metal = _run_on(device, _inside(device, gate.polygons), abs(bias) + gate.rounding)
    shape = metal.buffer(bias, join_style="mitre") if device.dimension == 3 else _widened(metal, bias)
    if shape.is_empty:
        raise InputError("nothing is left of it. Change it by less.")
    return dataclasses.replace(gate, polygons=shape)


def _widened(profile: BaseGeometry, bias: float) -> BaseGeometry:
    """A section's shape, with each point of its outline moved along x alone."""
    rings = shapely.get_rings(areas(profile))
    sides = [side for ring in rings for side in itertools.pairwise(shapely.get_coordinates(ring))]
    shift = np.array([bias, 0])
    swept = shapely.union_all(
        shapely.convex_hull([shapely.MultiPoint([*(side - shift), *(side + shift)]) for side in sides])
    )
    swept = shapely.MultiPolygon(areas(swept))
    return profile | swept if bias > 0 else profile - swept


def _with_ends_moved(device: "Device", gate: Gate, move: Callable[[int, Floats], Floats]) -> Gate:
    changes = {}
    for axis, key in enumerate("xy"):
        spans = getattr(gate, key)
        if spans:
            ends = _joined(spans, device.geometry.bounds[axis])
            moved = np.where(_is_off_the_walls(device, axis, ends), move(axis, ends), ends)
            changes[key] = moved[moved[:, 0] < moved[:, 1]].tolist()
            if not changes[key]:
                raise InputError("nothing is left of it. Change it by less.")
    return dataclasses.replace(gate, **changes)


def _joined(spans: Sequence[tuple[float, float]], walls: tuple[float, float]) -> Floats:
    """The spans that reach between the walls, with those that overlap or abut made one."""
    joined: list[list[float]] = []
    for low, high in sorted(span for span in spans if span[1] > walls[0] and span[0] < walls[1]):
        if joined and low < joined[-1][1] + THINNEST:
            joined[-1][1] = max(joined[-1][1], high)
        else:
            joined.append([low, high])
    return np.array(joined)


def _is_off_the_walls(device: "Device", axis: int, coordinates: Floats) -> Mask:
    low, high = device.geometry.bounds[axis]
    return (low + THINNEST < coordinates) & (coordinates < high - THINNEST)


def _inside(device: "Device", polygons: BaseGeometry) -> shapely.MultiPolygon:
    """What the domain holds of a shape, in (x, y) or for a section in (x, z)."""
    (left, right), (low, high), *_ = device.geometry.bounds
    return shapely.MultiPolygon(areas(without_seams([polygons]) & shapely.box(left, low, right, high)))


def _run_on(device: "Device", metal: BaseGeometry, distance: float) -> BaseGeometry:
    """The metal, continued straight through each side wall that it meets, for well over a `distance` (nm)."""
    for axis, walls in enumerate(device.geometry.bounds[:-1]):
        for wall, outwards in zip(walls, (-1, 1), strict=True):
            step = np.eye(2)[axis] * outwards * (3 * distance + 1)
            rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(areas(metal))]
            on_wall = [
                np.array(side)
                for ring in rings
                for side in itertools.pairwise(ring)
                if abs(np.array(side)[:, axis] - wall).max() < THINNEST
            ]
            leads = [shapely.MultiPoint([*side, *(side + step)]).convex_hull for side in on_wall]
            metal = without_seams([metal, *leads])
    return metal


def gap_near(device: "Device", gates: Sequence[str], spot: Floats) -> Gap:
    """The gap between two pieces of these gates that is nearest to a `spot` (nm) in the plane."""
    shapes = [device.geometry.gates[name].shape for name in gates]
    if device.dimension == 2:
        pieces = [_from_above(piece) for piece in shapely.get_parts(shapes)]
    else:
        pieces = [piece for shape in shapes for piece in areas(tidy(without_seams([shape])))]
    point = shapely.Point(*np.append(spot, 0)[:2])
    pairs = [pair for pair in itertools.combinations(pieces, 2) if shapely.distance(*pair) > THINNEST]
    if not pairs:
        raise InputError(f"{', '.join(gates)} is one piece, with no gap. Sweep the gates on both sides.")
    pair = min(pairs, key=lambda pair: shapely.distance(pair, point).sum())
    ends = shapely.get_coordinates(shapely.shortest_line(*pair))
    width = float(np.linalg.norm(ends[1] - ends[0]))
    return Gap(ends.mean(axis=0), (ends[1] - ends[0]) / width, width)


def _from_above(profile: BaseGeometry) -> shapely.Polygon:
    """A piece of a section, as a strip in (x, y)."""
    left, _, right, _ = profile.bounds
    return shapely.box(left, -1, right, 1)


def with_gap(device: "Device", gates: Sequence[str], gap: Gap, width: float) -> "Device":
    """The pieces of these gates, each moved away from the middle of the `gap` so that it has this `width`."""
    shift = (width - gap.width) / 2 * gap.across

    def moved_spans(axis: int, ends: Floats) -> Floats:
        offsets = (ends.clip(*device.geometry.bounds[axis]) - gap.middle[axis]) * gap.across[axis]
        return ends + shift[axis] * np.sign(offsets).sum(axis=1, keepdims=True) / 2

    def moved_piece(piece: shapely.Polygon, rounding: float) -> BaseGeometry:
        side = gap.side_of(piece if device.dimension == 3 else _from_above(piece))
        return translate(_run_on(device, piece, np.linalg.norm(shift) + rounding), *(side * shift))

    def moved(gate: Gate) -> Gate:
        if gate.polygons is None and abs(gap.across).min() < 1e-9:
            return _with_ends_moved(device, gate, moved_spans)
        metal = _inside(device, gate.polygons or _rectangles(device, gate))
        pieces = [moved_piece(piece, gate.rounding) for piece in areas(metal)]
        return dataclasses.replace(gate, x=None, y=None, polygons=pieces)

    return device.replace(
        gates=[moved(without_layout(gate, device)) if gate.name in gates else gate for gate in device.gates]
    )


def drawn_outline(device: "Device", gate: Gate) -> BaseGeometry:
    """That of a 3D device's gate, with its rounding and with all that it has beyond the walls."""
    shape = without_layout(gate, device).polygons or _rectangles(device, gate)
    return tidy(rounded(shape, gate.rounding, device.mesh.chords)[0] if gate.rounding else shape)


def _rectangles(device: "Device", gate: Gate) -> BaseGeometry:
    """The spans of a 3D device's gate, as polygons."""
    across, along, _ = device.geometry.bounds
    spans = itertools.product(gate.x or [across], gate.y or [along])
    return shapely.union_all(
        [shapely.box(left, front, right, back) for (left, right), (front, back) in spans]
    )
