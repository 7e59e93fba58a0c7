"""What a quantity's derivatives say of a device that differs a little from its own."""

import dataclasses

import numpy as np
import shapely

from .. import units
from ..arrays import Floats
from ..device import Device
from ..device.parts.lookup import uses_model
from ..device.parts.shapes import UNSHAPED
from ..problem.derivatives import Derivatives
from ..problem.edges import EdgePieces


def is_within_reach(before: Device, after: Device) -> bool:
    """Whether two devices differ only in the gates' outlines, the layers' thicknesses and their dopants."""
    if uses_model(before, "quantum") or (uses_model(before, "well") and before.layers != after.layers):
        return False
    if before.dimension == 2 and _counts_of_parts(before) != _counts_of_parts(after):
        return False
    return _all_else(before) == _all_else(after)


def _counts_of_parts(device: Device) -> list[int]:
    return shapely.get_num_geometries(list(device.geometry.outlines.values())).tolist()


def _all_else(device: Device) -> list[object]:
    def without(part: object, keys: set[str]) -> dict[str, object]:
        return {key: value for key, value in vars(part).items() if key not in keys}

    rest = [
        getattr(device, each.name)
        for each in dataclasses.fields(device)
        if each.name not in ("gates", "layers")
    ]
    rest += [without(layer, {"thickness", "dopants"}) for layer in device.layers]
    rest += [without(gate, set(UNSHAPED)) for gate in device.gates]
    # In a section, a polygon gives a gate's height too.
    return rest + [np.ptp(body.heights).round(6) for body in device.geometry.gates.values()]


def change_between(before: Device, after: Device, derivatives: Derivatives) -> float:
    """To first order, for a device that `is_within_reach` of that which the `derivatives` belong to."""
    change = 0.0
    layers = zip(before.layers, after.layers, derivatives.thicknesses, derivatives.dopants, strict=True)
    for old, new, by_thickness, by_dopants in layers:
        change += by_thickness * (new.thickness - old.thickness)
        change += by_dopants * (new.sheet_dopants - units.dopant_sheet(old.dopants, new.thickness))
    for number, (old_gate, new_gate) in enumerate(zip(before.gates, after.gates, strict=True)):
        pieces = derivatives.edges.picked(derivatives.edges.gates == number)
        if old_gate != new_gate and len(pieces.gates):
            outlines = (each.geometry.outlines[old_gate.name] for each in (before, after))
            advances = _sideways if before.dimension == 2 else _outward
            change += (pieces.weights * advances(pieces, *outlines)).sum()
    return float(change)


def _outward(pieces: EdgePieces, old: shapely.Geometry, new: shapely.Geometry) -> Floats:
    """How far (nm) an outline has moved beside each end of the pieces."""
    near_ends = shapely.points(0.75 * pieces.ends + 0.25 * pieces.ends[:, ::-1])
    on_outline = shapely.get_point(shapely.shortest_line(old.boundary, near_ends), 0)
    return shapely.distance(new.boundary, on_outline) * np.where(shapely.intersects(new, on_outline), 1, -1)


def _sideways(pieces: EdgePieces, old: shapely.Geometry, new: shapely.Geometry) -> Floats:
    """The same in a section, where each side of each part moves along x as a whole."""
    old_parts, new_parts = (shapely.get_parts(each) for each in (old, new))
    middles = shapely.points(pieces.ends.mean(axis=1))
    outwards = pieces.normals[:, 0]
    sides = []
    for parts in old_parts, new_parts:
        left, _, right, _ = shapely.bounds(parts[shapely.distance(parts[:, None], middles).argmin(axis=0)]).T
        sides.append(np.where(outwards > 0, right, left))
    return ((sides[1] - sides[0]) * outwards)[:, None]
