"""The box that a device is solved in.

A wall is a mirror, and the fields of an unscreened gate or a depleted region fall off only as a power of the
distance. So a side that the user leaves open stands hundreds of times further off than the device is
large. Elements grow in proportion to the distance, so that costs few of them.
"""

from typing import TYPE_CHECKING, NamedTuple

from ...constants import FARTHEST
from ...errors import InputError
from ..parts.fields import snap
from ..parts.lookup import shaped_parts
from ..parts.probes import probe_box

if TYPE_CHECKING:
    from ..device import Device

Box = tuple[tuple[float, float], ...]
# By dimension: the distance in sizes of the device, and the least in nm, which depleted regions need.
_REMOTENESS = {2: (200, 2e5), 3: (20, 3e4)}
_NEAR = 15  # gas depths


class Extents(NamedTuple):
    """The ends along x, (y,) and z of the `bounds`, and of the part `near` the device, in nm.

    `open_axes` are those of the walls that stand for infinity, and the last axis if the ceiling does.
    """

    bounds: Box
    near: Box
    open_axes: frozenset[int]


def extents(device: "Device", bottom: float, heights: list[float], summit: float) -> Extents:
    """`heights` are those of the gases and then the gates, and `summit` is above all parts."""
    given = [device.domain.x, None if device.domain.y == "open" else device.domain.y][: device.dimension - 1]
    if any(part.layout for part in shaped_parts(device)) and not (len(given) == 2 and all(given)):
        raise InputError("a layout is cut to the domain. Give both x and y under [domain].")
    depth = max(map(abs, heights[: len(device.gases)]), default=0) or -bottom / 5
    drawn = [_drawn_ends(device, axis) for axis in range(len(given))]
    probed = [
        [
            end
            for probe in device.probes.values()
            for span in probe_box(probe)[axis : axis + 1]
            for end in span
        ]
        for axis in range(len(given))
    ]
    ends = [own + more or [0.0] for own, more in zip(drawn, probed, strict=True)]
    # Beyond a given wall the device repeats, so only the open directions set the reach of its fields.
    widths = [max(each) - min(each) for each, walls in zip(ends, given, strict=True) if not walls]
    size = max(*widths, summit - min(heights), depth)
    factor, least = _REMOTENESS[device.dimension]
    reach = min(max(factor * size, least), FARTHEST / 4)
    margin = max(_NEAR * depth, size)
    bounds = []
    near = []
    for walls, own, each in zip(given, drawn, ends, strict=True):
        # The walls are centred on the parts, so that a probe on one side does not spoil their symmetry.
        centre = (min(own) + max(own)) / 2 if own else 0.0
        half = round(max(abs(end - centre) for end in each) + max(reach, margin))
        bounds.append(walls or (snap(centre - half), snap(centre + half)))
        near.append(walls or (snap(min(each) - margin), snap(max(each) + margin)))
    open_axes = {axis for axis, walls in enumerate(given) if not walls}
    top = device.domain.vacuum
    if top is not None:
        return Extents((*bounds, (bottom, top)), (*near, (bottom, top)), frozenset(open_axes))
    # Between two walls W apart, fields die away upwards as exp(−π z / W).
    headroom = reach if open_axes else min(2 * max(high - low for low, high in bounds), FARTHEST / 4)
    top = snap(summit + max(headroom, margin))
    shown = snap(summit + margin)
    return Extents((*bounds, (bottom, top)), (*near, (bottom, shown)), frozenset({*open_axes, len(given)}))


def _drawn_ends(device: "Device", axis: int) -> list[float]:
    ends = [end for part in shaped_parts(device) for span in (part.x, part.y)[axis] or () for end in span]
    return ends + [
        end for part in shaped_parts(device) if part.polygons for end in part.polygons.bounds[axis::2]
    ]
