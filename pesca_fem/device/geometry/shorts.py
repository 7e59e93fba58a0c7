"""Find conductors that touch or nearly touch, and refuse a device in which any do."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from ...constants import THINNEST
from ...errors import InputError
from ..parts.fields import part_label
from .bodies import PrismStack, Slab
from .deposition import gates_by_level
from .geometry import Geometry

if TYPE_CHECKING:
    from ..device import Device


class Approach(NamedTuple):
    """The bodies of these two numbers come within `gap` of each other at `place`, all in nm."""

    gap: float
    first: int
    second: int
    place: tuple[float, ...]


def closest_approach(bodies: Sequence[Any], reach: float) -> Approach | None:
    """Where two of the `bodies` come nearest, if that is nearer than `reach`."""
    rows = [
        (number, *slab)
        for number, body in enumerate(bodies)
        for slab in (body.slabs if isinstance(body, PrismStack) else [Slab(0, 0, body.shape)])
    ]
    owner, bottom, top, shapes = map(np.array, zip(*rows, strict=True))
    a, b = shapely.STRtree(shapes).query(shapely.envelope(shapes), "dwithin", reach)
    rise = np.maximum(np.maximum(bottom[a] - top[b], bottom[b] - top[a]), 0)
    near = (owner[a] < owner[b]) & (rise < reach)
    a = a[near]
    b = b[near]
    rise = rise[near]
    gaps = np.hypot(shapely.distance(shapes[a], shapes[b]), rise)
    if not (gaps < reach).any():
        return None
    least = gaps.argmin()
    a = a[least]
    b = b[least]
    shared = shapes[a] & shapes[b]
    spot = shapely.shortest_line(shapes[a], shapes[b]).centroid if shared.is_empty else shared
    place = spot.point_on_surface().coords[0]
    if isinstance(bodies[0], PrismStack):
        place = (*place, max(bottom[a], bottom[b]))
    return Approach(float(gaps[least]), int(owner[a]), int(owner[b]), place)


def refuse_shorts(device: "Device", geometry: Geometry) -> None:
    names = [*geometry.gates, *geometry.gases]
    touch = closest_approach([*geometry.gates.values(), *geometry.gases.values()], THINNEST)
    if touch:
        first = names[touch.first]
        second = names[touch.second]
        axes = "xyz" if geometry.dimension == 3 else "xz"
        place = ", ".join(f"{a} = {round(v, 1) + 0:g}" for a, v in zip(axes, touch.place, strict=True))
        if touch.second < len(geometry.gates):
            raise InputError(
                f"the gates {first!r} and {second!r} touch at {place} nm, which shorts them. "
                + _remedy(device, first, second)
            )
        if touch.first < len(geometry.gates):
            is_drawn = device.dimension == 2 and any(
                gate.polygons for gate in device.gates if gate.name == first
            )
            hint = ' If its polygons are seen from above, add y = "open" under [domain], for a 3D device.'
            raise InputError(
                f"the gate {first!r} touches the gas {second!r} at {place} nm. "
                "Leave an insulator between them." + hint * is_drawn
            )
        raise InputError(
            f"the gases {first!r} and {second!r} touch at {place} nm. "
            "Separate them, or use one gas with a patch."
        )
    for name, body in geometry.gases.items():
        if device.surface and body.heights[0] == 0:
            raise InputError(f"the gas {name!r} lies on the surface. Bury it, or remove [surface].")


def _remedy(device: "Device", first: str, second: str) -> str:
    pair = (first, second)
    if any(contact.name in pair for contact in device.contacts):
        return "Leave a gap beside the ohmic metal."
    levels = [level for level, gates in gates_by_level(device).items() for g in gates if g.name in pair]
    if len(levels) < 2:
        by_hand = next(gate.name for gate in device.gates if gate.name in pair and gate.level is None)
        return f"Leave a gap, give {by_hand!r} an oxide, or make them one gate."
    lower, upper = levels
    if lower == upper:
        return (
            f"Both are on {part_label(lower)}. Leave a gap, move one to another level, or make them one gate."
        )
    return (
        f"The {part_label(lower)} has no oxide under the {part_label(upper)}. "
        'Give it oxide = { thickness = 5, material = "Al2O3" }, or leave a gap.'
    )
