"""What lies on one vertical through a device, and the wafer without its patterns."""

import dataclasses
import itertools
from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...arrays import Floats, Mask
from ...constants import PER_NM2
from ...errors import InputError, collecting_warnings
from ..parts.gas import Gas
from ..parts.shapes import UNSHAPED, has_shape
from ..parts.solids import Domain, Gate, Layer
from .deposition import gates_by_level
from .geometry import Geometry

if TYPE_CHECKING:
    from ..device import Device

_METAL = 1e7  # the permittivity that stands for a floating gate


class Film(NamedTuple):
    """From `bottom` to `top` (nm), with `dopants` in nm⁻³. It is of a `layer`, unless that was replaced."""

    bottom: float
    top: float
    permittivity: float
    dopants: float
    name: str
    layer: Layer | None


class FacingMetal(NamedTuple):
    """A plane at `z` and `potential` (V): a `gate` at 0 V applied, the surface, or another gas."""

    z: float
    potential: float
    name: str
    gate: Gate | None = None


class LayerColumn(NamedTuple):
    """The `films` round a gas at `z`, from the bottom up, and the `conductors` that end them below and above.

    `sheets` are fixed charges, as (z, nm⁻²). A `frozen` surface is a conductor only during the cooldown.
    """

    z: float
    films: tuple[Film, ...]
    conductors: tuple[FacingMetal, ...]
    sheets: tuple[tuple[float, float], ...]
    frozen: FacingMetal | None


def column_at(device: "Device", geometry: Geometry, gas: Gas, spot: Floats) -> LayerColumn:
    """The column round a gas, as if all that lies on the vertical through (x,) or (x, y) were wide."""
    vertical = _Vertical(device, geometry, spot)
    z = geometry.gases[gas.name].heights[0]
    conductors = [*vertical.gate_faces(), *vertical.gases_besides(gas)]

    # A pinned surface is one more conductor. A frozen one is that only during the cooldown.
    surface = vertical.surface()
    if surface and any(each.z == surface.z for each in conductors):  # a gate covers it
        surface = None
    is_pinned = device.surface is not None and device.surface.state == "pinned"
    if surface and is_pinned:
        conductors.append(surface)

    # The nearest conductor on each side screens all that lies beyond it.
    below = max((each for each in conductors if each.z < z), key=attrgetter("z"), default=None)
    above = min((each for each in conductors if each.z > z), key=attrgetter("z"), default=None)
    bottom = below.z if below else vertical.interfaces[0]
    top = above.z if above else vertical.interfaces[-1]
    return LayerColumn(
        z,
        films=tuple(film for film in vertical.films() if bottom <= film.bottom and film.top <= top),
        conductors=tuple(each for each in (below, above) if each),
        sheets=tuple(
            (height, charge) for height, charge in vertical.charged_sheets() if bottom <= height <= top
        ),
        frozen=surface if surface and not is_pinned and bottom < surface.z <= top else None,
    )


class _Vertical:
    """The line along z through a `spot`, and what it meets.

    `interfaces` are the heights at which that changes.
    """

    def __init__(self, device: "Device", geometry: Geometry, spot: Floats) -> None:
        self._device = device
        self._geometry = geometry
        self._spot = spot
        crossings = [height for body in geometry.bodies for height in body.crossings(spot)]
        self.interfaces = np.unique(np.round([*geometry.bounds[-1], 0, *crossings], 6))

    def films(self) -> list[Film]:
        """One between each two interfaces. Each starts as vacuum, and later zones cover earlier ones."""
        layers = {layer.name: layer for layer in self._device.layers}
        films = [
            Film(bottom, top, permittivity=1.0, dopants=0.0, name="vacuum", layer=None)
            for bottom, top in itertools.pairwise(self.interfaces.tolist())
        ]
        middles = (self.interfaces[1:] + self.interfaces[:-1]) / 2
        for zone in self._geometry.zones:
            replaces_material = zone.permittivity is not None or zone.kind == "gate"
            for number in np.flatnonzero(self._is_inside(zone.body, middles)):
                film = films[number]._replace(dopants=zone.dopants or 0.0)
                if replaces_material:
                    layer = layers[zone.name] if zone.kind == "layer" else None
                    film = film._replace(
                        permittivity=zone.permittivity or _METAL, name=zone.name, layer=layer
                    )
                films[number] = film
        return films

    def gate_faces(self) -> Iterator[FacingMetal]:
        """Those of the gates that do not float."""
        for gate in self._device.gates:
            if not gate.floating:
                is_on_gate = self._is_inside(self._geometry.gates[gate.name], self.interfaces)
                for height in self.interfaces[is_on_gate].tolist():
                    yield FacingMetal(height, gate.offset, gate.name, gate)

    def gases_besides(self, own: Gas) -> Iterator[FacingMetal]:
        """They count as metals at the Fermi level."""
        for name, sheet in self._geometry.gases.items():
            if name != own.name and self._meets(sheet):
                yield FacingMetal(sheet.heights[0], 0.0, name)

    def surface(self) -> FacingMetal | None:
        """It lies at z = 0, or on the floor of the deepest etch."""
        if self._device.surface is None:
            return None
        etches = [zone.body for zone in self._geometry.zones if zone.kind == "etch"]
        floors = [min(etch.crossings(self._spot)) for etch in etches if self._is_inside(etch, [0])[0]]
        return FacingMetal(min([0.0, *floors]), self._device.surface.potential, "surface")

    def charged_sheets(self) -> Iterator[tuple[float, float]]:
        """The height of each, and its charge in nm⁻²."""
        for charge in self._device.charges:
            sheet = self._geometry.charges[charge.name]
            if self._meets(sheet):
                yield sheet.heights[0], charge.density / PER_NM2

    def _is_inside(self, body: Any, heights: Any) -> Mask:
        return body.covers(np.array([(*self._spot, height) for height in heights]))

    def _meets(self, sheet: Any) -> bool:
        return bool(self._is_inside(sheet, sheet.heights[:1])[0])


def spot_under(geometry: Geometry, gas: Gas, gate: str) -> tuple[Floats, float]:
    """Where a gate faces the gas most closely, and its distance there in nm."""
    sheet = geometry.gases[gas.name]
    faces = geometry.gates[gate].facing(sheet)
    if not faces:
        raise InputError(
            f"the gate {gate!r} lies neither above nor below the gas {gas.name!r}. Name another."
        )
    spot, height = min(faces, key=lambda face: abs(face[1] - sheet.heights[0]))
    return spot, abs(height - sheet.heights[0])


def spot_on(geometry: Geometry, gas: Gas) -> Floats:
    """Any point of a gas, as (x,) or (x, y)."""
    point = geometry.gases[gas.name].shape.point_on_surface()
    return np.array(point.coords[0][: geometry.dimension - 1])


def wafer_column(device: "Device", gas: Gas) -> LayerColumn:
    """The column through a gas where nothing patterned covers it."""
    wafer = bare_stack(device)
    return column_at(wafer, wafer.geometry, gas, spot_on(wafer.geometry, gas))


@collecting_warnings()
def bare_stack(device: "Device") -> "Device":
    """The wafer, with only the parts that cover all of it."""
    whole = {
        group: [part for part in getattr(device, group) if not has_shape(part)]
        for group in ("gates", "regions", "charges")
    }
    heights = {name: body.heights[0] for name, body in device.geometry.gases.items()}
    gases = [
        dataclasses.replace(gas, patch=(), z=heights[gas.name], below=None, **UNSHAPED)
        for gas in device.gases
    ]
    gases = [_at_low_field(gas) for gas in gases]
    domain = Domain(x=(-100, 100), vacuum=device.geometry.near[-1][1])
    levels = [
        level
        for level, gates in gates_by_level(device).items()
        if level.oxide or set(gates) & set(whole["gates"])
    ]
    mesh = dataclasses.replace(device.mesh, focus=())
    return device.replace(
        **whole,
        gases=gases,
        levels=levels,
        etches=(),
        contacts=(),
        dots=(),
        probes={},
        domain=domain,
        mesh=mesh,
    )


def _at_low_field(gas: Gas) -> Gas:
    """A Hall density is the carriers' number at low field, where Landau levels make no plateaus."""
    if gas.model == "landau":
        return dataclasses.replace(gas, model="thomas-fermi")
    return dataclasses.replace(gas, field=None) if gas.model == "graphene" else gas
