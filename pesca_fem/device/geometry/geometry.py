"""Where everything in a device is: its parts as bodies inside a box."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..parts.shapes import Layout
from .extents import Box
from .rounding import Chords


@dataclass(frozen=True)
class Zone:
    """A volume of one material. Zones are painted in order, and None keeps what is underneath."""

    kind: str  # vacuum, layer, etch, region, oxide or gate
    name: str
    body: Any  # a Section in 2D and a PrismStack in 3D, as are all the bodies here
    permittivity: float | None
    dopants: float | None  # nm^-3
    in_plane_permittivity: float | None = None  # if it differs


class Offset(NamedTuple):
    """A side of a zone that follows the outline of a `gate`, at a `distance` (nm) outside it."""

    gate: str
    distance: float


@dataclass(frozen=True)
class Geometry:
    """The bodies of a device. `bounds` holds the box's ends along x, (y,) and z, in nm."""

    bounds: Box
    near: Box  # the part of the box that is worth showing
    open_axes: frozenset[int]  # those whose walls or ceiling stand for infinity
    zones: tuple[Zone, ...]
    gates: Mapping[str, Any]  # with the ohmic metal of contacts
    gases: Mapping[str, Any]
    patches: Mapping[str, tuple[Any, ...]]
    charges: Mapping[str, Any]
    contacts: Mapping[str, Any]
    dots: Mapping[str, Any]
    periodic_axes: tuple[int, ...]
    foci: tuple[BaseGeometry, ...]  # the regions of interest, in (x, y)
    layouts: Mapping[Layout, BaseGeometry]  # as they were read, since the files may change or go
    outlines: Mapping[str, BaseGeometry]  # each gate as it was drawn, in (x, y) or for a section in (x, z)
    offsets: Mapping[tuple[str, str], frozenset[Offset]]  # of each gate and oxide, by its kind and name
    chords: tuple[Chords, ...]  # of the rounded parts that a mesh follows

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    @property
    def planes(self) -> list[float]:
        """The heights at which the field matters most: those of the gases, or else of the gates."""
        return [body.heights[0] for body in self.gases.values()] or sorted(
            {b.heights[0] for b in self.gates.values()}
        )

    @property
    def gate_heights(self) -> list[float]:
        """Those of the faces of all gates, without the ohmic metal of contacts."""
        return [z for name, body in self.gates.items() if name not in self.contacts for z in body.heights]

    @property
    def bodies(self) -> list[Any]:
        """Every body that a mesh must conform to."""
        patches = [body for bodies in self.patches.values() for body in bodies]
        sheets = [*self.gates.values(), *self.gases.values(), *self.charges.values(), *patches]
        return [zone.body for zone in self.zones] + [body for body in sheets if body.flat]

    def is_uniform_along(self, axis: int) -> bool:
        """Whether the device is the same at every x (0) or y (1), so that mirrors there change nothing."""
        shapes = [slab.footprint for body in self.bodies for slab in getattr(body, "slabs", ())]
        shapes = shapes or [body.shape for body in self.bodies]
        corners = shapely.get_coordinates(shapes)
        return bool(np.isin(corners[:, axis], self.bounds[axis]).all()) and all(
            abs(piece.envelope.area - piece.area) <= 1e-9 * piece.area for piece in shapely.get_parts(shapes)
        )

    def visible(self, zone: Zone) -> Any:
        """What the later zones leave of one."""
        body = zone.body
        for later in self.zones[[each is zone for each in self.zones].index(True) + 1 :]:
            if body.is_empty:
                break
            if later.body.heights[0] < body.heights[-1] and later.body.heights[-1] > body.heights[0]:
                body = body.without(later.body)
        return body

    @cached_property
    def depth(self) -> float:
        """The least distance from a gas to a gate, or else to the surface: the scale of its features."""
        gates = [body for name, body in self.gates.items() if name not in self.contacts]
        if not self.gases:
            return _scale_without_gas(gates, self.bounds)
        gaps = [gas.distance(gate) for gas in self.gases.values() for gate in gates]
        depths = [abs(gas.heights[0]) for gas in self.gases.values() if gas.heights[0]]
        depth = min(gaps or depths or [-self.bounds[-1][0]])
        if self.dimension == 3:
            # A flake that is narrow beside its distance from the gates varies on the scale of its own width.
            (left, right), (front, back), _ = self.bounds
            walls = shapely.box(left, front, right, back).boundary
            rims = [(gas.shape.area, (gas.shape.boundary - walls).length) for gas in self.gases.values()]
            depth = min([depth, *(area / rim for area, rim in rims if rim)])
        return float(depth)


def _scale_without_gas(gates: list[Any], bounds: Box) -> float:
    """The least width of a gate, or a few times the least gap between two, or the stack's thickness."""
    pieces = shapely.bounds(shapely.get_parts([gate.shape for gate in gates])).reshape(-1, 2, 2)
    widths = np.ptp(pieces, axis=1)[:, : len(bounds) - 1]
    gaps = [3 * a.distance(b) for a, b in itertools.combinations(gates, 2)]
    return float(min(widths.min(), *gaps, -3 * bounds[-1][0]))
