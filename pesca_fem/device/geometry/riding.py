"""What sinks when a layer grows thicker. The surface z = 0 stays where it is.

The layer's underside sinks, with all undersides below it and every part that is placed `below` one of them.
A part that is placed by `z` stays, but for a face that lies on an underside.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ...constants import THINNEST
from ...errors import choose

if TYPE_CHECKING:
    from ..device import Device

STAYS = -1


class Rider(NamedTuple):
    """A `body` that rides on the underside of the `layer` of this number."""

    layer: int
    body: Any


def riders(device: "Device") -> list[Rider]:
    geometry = device.geometry
    zones = {(zone.kind, zone.name): zone.body for zone in geometry.zones}
    bodies = [
        *((gate, geometry.gates[gate.name]) for gate in device.gates),
        *((gate, zones.get(("oxide", f"{gate.name} oxide"))) for gate in device.gates),
        *((gas, geometry.gases[gas.name]) for gas in device.gases),
        *((charge, geometry.charges[charge.name]) for charge in device.charges),
        *((region, zones["region", region.name]) for region in device.regions),
    ]
    names = [layer.name for layer in device.layers]
    return [
        Rider(names.index(choose(part.below, names, "layer")), body)
        for part, body in bodies
        if part.below is not None and body is not None
    ]


def carrying_layers(device: "Device", heights: Floats) -> Indices:
    """For each of these `heights` (nm) of faces, the layer on whose underside it rides, or `STAYS`."""
    layers = np.full(len(heights), STAYS)
    for layer, body in riders(device):
        layers[(abs(heights[:, None] - body.heights) < THINNEST).any(axis=1)] = layer
    undersides = -np.cumsum([layer.thickness for layer in device.layers])
    for layer, underside in enumerate(undersides):
        layers[abs(heights - underside) < THINNEST] = layer
    return layers


def rises(device: "Device", layers: Indices) -> Floats:
    """∂z/∂thickness, with a row for each layer and a column for each face that these `layers` carry."""
    return -1.0 * (np.arange(len(device.layers))[:, None] <= layers)
