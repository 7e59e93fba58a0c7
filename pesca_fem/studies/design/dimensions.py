"""The dimensions of a device that a design can vary."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...device import Device
from ...device.parts.lookup import GROUPS, probe_at
from ...device.parts.probes import probe_box
from ...device.parts.terminals import gate_direction, moved_terminals
from ...device.resizing import gap_near, with_bias, with_gap
from ...errors import InputError, choose
from ..common.spelling import Gates


class Dimension(NamedTuple):
    """`build` gives the device for a value. It is now at `start`, and is sought between `low` and `high`."""

    name: str
    build: Callable[[float], Device]
    start: float
    low: float
    high: float


def dimension_of(device: Device, name: str, sweep: Gates, probes: Sequence[Any]) -> Dimension:
    """The "gap" at the probes between some gates, or all; a "bias"; or a key as `Device.edit` names it."""
    if "." in name:
        start = _value(device, name)
        low, high = sorted([start / 10, start * 10]) if start else (-1, 1)
        return Dimension(name, lambda value: device.edit({name: value}), start, low, high)

    if choose(name, ["gap", "bias", "layer.NAME.thickness"], "dimension") == "bias":
        reach = 2 * device.geometry.depth
        return Dimension("bias", partial(with_bias, device), 0.0, -reach, reach)

    if not probes:
        raise InputError("the quantity has no probe at which to find a gap. Vary the bias, or a key.")
    direction = gate_direction(device, "*" if sweep is None else sweep)
    gates = [name for name in moved_terminals(device, direction) if name not in device.geometry.contacts]
    spot = np.mean([probe_box(probe_at(device, each)) for each in probes], axis=(0, 2))
    gap = gap_near(device, gates, spot)
    return Dimension("gap", partial(with_gap, device, gates, gap), gap.width, gap.width / 20, gap.width * 10)


def _value(device: Device, path: str) -> float:
    table, _, rest = path.partition(".")
    name, _, key = rest.rpartition(".")
    part: Any = device.surface
    table = choose(table, [*GROUPS, "surface"], "table")
    if table != "surface":
        parts = {each.name: each for each in getattr(device, GROUPS[table])}
        part = parts[choose(name, parts, table)]
    value = getattr(part, "sheet_dopants" if key == "dopants" else key, None)
    if not isinstance(value, float):
        raise InputError(f"{path} is not a number in this device. Name one, such as layer.spacer.thickness.")
    return value
