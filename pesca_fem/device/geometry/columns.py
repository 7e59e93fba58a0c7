"""What lies on one vertical through a device, and the wafer without its patterns."""

import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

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


class Conductor(NamedTuple):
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
    conductors: tuple[Conductor, ...]
    sheets: tuple[tuple[float, float], ...]
    frozen: Conductor | None


def column_at(device: "Device", geometry: Geometry, gas: Gas, spot: Floats) -> LayerColumn:
    """As if all that lies on the vertical through (x,) or (x, y) were wide."""
    layers = {layer.name: layer for layer in device.layers}
    z = geometry.gases[gas.name].heights[0]

    def lies_at(body: Any, heights: Any) -> Mask:
        return body.covers(np.array([(*spot, height) for height in heights]))

    cuts = np.unique(
        np.round([*geometry.bounds[-1], 0, *(h for body in geometry.bodies for h in body.crossings(spot))], 6)
    )
    films = [
        Film(bottom, top, 1.0, 0.0, "vacuum", None)
        for bottom, top in zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True)
    ]
    for zone in geometry.zones:
        for n in np.flatnonzero(lies_at(zone.body, (cuts[1:] + cuts[:-1]) / 2)):
            if zone.permittivity is not None or zone.kind == "gate":
                layer = layers[zone.name] if zone.kind == "layer" else None
                films[n] = films[n]._replace(
                    permittivity=zone.permittivity or _METAL, name=zone.name, layer=layer
                )
            films[n] = films[n]._replace(dopants=zone.dopants or 0.0)

    faces = [
        Conductor(height, gate.offset, gate.name, gate)
        for gate in device.gates
        if not gate.floating
        for height in cuts[lies_at(geometry.gates[gate.name], cuts)].tolist()
    ]
    for name, body in geometry.gases.items():
        if name != gas.name and lies_at(body, body.heights[:1])[0]:
            faces.append(Conductor(body.heights[0], 0.0, name))
    floors = [
        zone.body.crossings(spot)
        for zone in geometry.zones
        if zone.kind == "etch" and lies_at(zone.body, [0])[0]
    ]
    surface = device.surface and Conductor(
        min([0.0, *(min(f) for f in floors)]), device.surface.potential, "surface"
    )
    if surface and any(face.z == surface.z for face in faces):
        surface = None
    if surface and device.surface and device.surface.state == "pinned":
        faces = [*faces, surface]
        surface = None

    below = max((face for face in faces if face.z < z), key=lambda face: face.z, default=None)
    above = min((face for face in faces if face.z > z), key=lambda face: face.z, default=None)
    low = below.z if below else cuts[0]
    high = above.z if above else cuts[-1]
    sheets = [
        (body.heights[0], charge.density / PER_NM2)
        for charge in device.charges
        if low <= (body := geometry.charges[charge.name]).heights[0] <= high
        and lies_at(body, body.heights[:1])[0]
    ]
    kept = tuple(film for film in films if low <= film.bottom and film.top <= high)
    return LayerColumn(
        z,
        kept,
        tuple(filter(None, (below, above))),
        tuple(sheets),
        surface if surface and low < surface.z <= high else None,
    )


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
    return shapely.get_coordinates(geometry.gases[gas.name].shape.point_on_surface())[
        0, : geometry.dimension - 1
    ]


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
    # A Hall density is the carriers' number at low field, where Landau levels make no plateaus.
    gases = [
        dataclasses.replace(gas, model="thomas-fermi") if gas.model == "landau" else gas for gas in gases
    ]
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
