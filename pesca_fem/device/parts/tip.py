"""The tip of a scanning-gate microscope. It is no part of a device file, since it moves."""

from dataclasses import dataclass

from ... import units
from ...constants import FARTHEST
from .fields import Part, bounded, entry, volts

_position = bounded(units.length, -FARTHEST, FARTHEST)
_size = bounded(units.length, 1, 1e5)


@dataclass(frozen=True)
class Tip(Part):
    """A metal sphere or cone above a device, which arrives after the cooldown.

    Args:
        height: that of its lowest point above the surface z = 0, in nm.
        voltage: in V.
        x: the position of its axis, in nm. It may be left out if it is swept, as may the two above.
        y: likewise, in nm.
        radius: that of the sphere, or of the cone's apex, in nm.
        angle: the number of degrees between the cone's side and its axis. With 0 it is a sphere.
        length: that of the cone, in nm.
        offset: its contact potential in V, which is added to the voltage, as for a gate.
    """

    height: float | None = entry(_position, None)
    voltage: float | None = entry(volts, None)
    x: float | None = entry(_position, None)
    y: float | None = entry(_position, None)
    radius: float = entry(_size, 30.0)
    angle: float = entry(bounded(units.number, 0, 60), 0.0)
    length: float = entry(_size, 1000.0)
    offset: float = entry(volts, 0.0)


# The keys that can be swept, each with its unit.
MOVABLE = {"x": units.length, "y": units.length, "height": units.length, "voltage": units.voltage}
