"""The same device in a larger domain."""

import dataclasses
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..constants import RESOLUTION
from ..errors import collecting_warnings
from .device import Device
from .parts.lookup import GROUPS
from .parts.shapes import Shaped
from .writing import without_layout

_Walls = list[tuple[float, float]]


@collecting_warnings()
def enlargements(device: Device) -> dict[str, Device]:
    """With the walls, the vacuum or the substrate twice as far, unless that would change the physics."""
    *walls, (bottom, top) = device.geometry.bounds
    kept = {"vacuum": top, "periodic": device.domain.periodic}
    device = device.replace(domain=kept | dict(zip("xy", walls, strict=False)))
    wider = [(1.5 * low - high / 2, 1.5 * high - low / 2) for low, high in walls]
    for axis in device.geometry.periodic_axes:
        wider[axis] = walls[axis]
    groups = {
        group: [_continued(part, device, walls, wider) for part in getattr(device, group)]
        for table, group in GROUPS.items()
        if table not in ("layer", "level")
    }
    domain = kept | dict(zip("xy", wider, strict=False))
    larger = {} if wider == walls else {"walls": device.replace(**groups, domain=domain)}
    geometry = device.geometry
    last = device.layers[-1]
    sheets = [*geometry.gates.values(), *geometry.gases.values(), *geometry.charges.values()]
    heights = [z for body in sheets for z in body.heights]
    if top > max(0, *heights):
        larger["vacuum"] = device.edit({"domain.vacuum": 2 * top})
    if bottom < min(heights) and not last.sheet_dopants:
        larger["substrate"] = device.edit({f"layer.{last.name}.thickness": 2 * last.thickness})
    return larger


def _continued(part: Shaped, device: Device, walls: _Walls, wider: _Walls) -> Shaped:
    """What reaches a wall runs straight on to the new one."""
    part = without_layout(part, device)
    changes: dict[str, Any] = {}
    for key, (low, high), (start, end) in zip("xy", walls, wider, strict=False):
        spans = getattr(part, key)
        if spans:
            inside = [(a, b) for a, b in spans if b > low and a < high]
            changes[key] = [(start if a <= low else a, end if b >= high else b) for a, b in inside]
    shape = part.polygons
    if shape is not None:
        for axis, (old, new) in enumerate(zip(walls, wider, strict=True)):
            shape = _stretched(shape, axis, old, new)
        changes["polygons"] = shape
    patches = getattr(part, "patch", ())
    if patches:
        changes["patch"] = [_continued(patch, device, walls, wider) for patch in patches]
    metal = getattr(part, "ohmic", None)
    if isinstance(metal, Shaped):
        changes["ohmic"] = _continued(metal, device, walls, wider)
    return dataclasses.replace(part, **changes)


def _stretched(
    shape: BaseGeometry, axis: int, old: tuple[float, float], new: tuple[float, float]
) -> BaseGeometry:
    def band(along: Any, across: Any) -> BaseGeometry:
        (left, right), (low, high) = (along, across) if axis == 0 else (across, along)
        return shapely.box(min(left, right), min(low, high), max(left, right), max(low, high))

    everything = np.array(shape.bounds[1 - axis :: 2]) + np.array([-1, 1])
    pieces = [shape & band(old, everything)]
    for wall, further in zip(old, new, strict=True):
        contacts = shapely.get_parts(pieces[0] & band((wall - RESOLUTION, wall + RESOLUTION), everything))
        pieces += [
            band((wall, further), contact.bounds[1 - axis :: 2]) for contact in contacts if contact.area
        ]
    return shapely.union_all(pieces)
