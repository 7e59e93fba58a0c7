"""Ask for the polarisation charge between two nitrides.

It is what fills the gas of such a wafer. It depends on the strain and on which face is up, so it is not
derived.
"""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .geometry.geometry import Geometry
from .parts.materials import composition
from .parts.solids import Layer

if TYPE_CHECKING:
    from .device import Device

_NITRIDES = {"GaN", "AlN"}
_AT_THE_INTERFACE = 1.0  # nm


def missing_polarisation(device: "Device", geometry: Geometry) -> Iterator[str]:
    """A message for each interface between unlike nitrides that has no sheet of charge."""
    sheets = np.array([body.heights[0] for body in geometry.charges.values()])
    depths = itertools.accumulate(layer.thickness for layer in device.layers)
    for (upper, lower), depth in zip(itertools.pairwise(device.layers), depths, strict=False):
        above = _nitride(upper)
        below = _nitride(lower)
        if above and below and above != below and not (abs(sheets + depth) <= _AT_THE_INTERFACE).any():
            sign = "positive" if above.get("AlN", 0) > below.get("AlN", 0) else "negative"
            yield (
                f"the interface of {upper.material} on {lower.material} holds a polarisation charge, often "
                f'about 1e13 cm^-2, which is left out. Add a [[charge]] with below = "{upper.name}" and its '
                f"density. On a Ga-face wafer it is {sign}."
            )


def _nitride(layer: Layer) -> dict[str, float]:
    """Its composition, which is empty if it is no nitride."""
    shares = composition(layer.material) if layer.material else {}
    return shares if set(shares) <= _NITRIDES else {}
