"""Warn of values that can be solved for, but that the user can hardly have meant."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import shapely

from .geometry.geometry import Geometry
from .parts.fields import part_label
from .parts.gas import ildos_keys
from .parts.lookup import shaped_parts

if TYPE_CHECKING:
    from .device import Device

_IN_NM = 'A bare number is in nm; for micrometres, write "0.2 um".'
_NARROWEST_PART = 1  # nm
_NARROWEST_DOMAIN = 10  # nm
_DEEPEST_GAS = 5000  # nm
_STRONGEST_FIELD = 100  # T
_HIGHEST_SURFACE = 10  # V


def implausible_input(device: "Device", geometry: Geometry) -> Iterator[str]:
    """A message for each value whose unit or sign is probably wrong."""
    for axis, (low, high) in zip("xy", geometry.bounds[:-1], strict=False):
        if high - low < _NARROWEST_DOMAIN and any(
            getattr(part, axis) or part.polygons for part in shaped_parts(device)
        ):
            yield f"the domain is only {high - low:g} nm wide along {axis}. Check its unit. {_IN_NM}"
    yield from _tiny_parts(device, geometry)
    yield from _cut_by_periodic_walls(geometry)
    for gas in device.gases:
        z = geometry.gases[gas.name].heights[0]
        if z > 0 and _is_in_vacuum(geometry, gas.name):
            yield (
                f"the gas {gas.name!r} lies in the vacuum, at z = {z:g} nm above the surface. "
                f"Depths are negative: write z = {-z:g}, or below = the name of a layer."
            )
        if z < -_DEEPEST_GAS:
            yield f"the gas {gas.name!r} is {-z:g} nm deep. Check the layers; a bare number is in nm."
        for keys in ildos_keys(gas):
            if abs(keys.field or 0) > _STRONGEST_FIELD:
                yield f'{part_label(gas)}: field = {keys.field:g} T is beyond any magnet. Did you mean "mT"?'
            if keys.table and (most := abs(np.array(keys.table)[:, 1]).max()) < 1e13:
                yield f"{part_label(gas)}: its table reaches only {most:.3g} m^-2. Is its unit cm^-2?"
    potential = device.surface.potential if device.surface else 0.0
    if abs(potential) > _HIGHEST_SURFACE:
        yield f'surface: potential = {potential:g} V is beyond any band gap. For millivolts, write "mV".'


def _tiny_parts(device: "Device", geometry: Geometry) -> Iterator[str]:
    """A point charge is meant to be tiny, but a gate, a gas or an etch is not."""
    bodies = {f"gate {name!r}": body for name, body in geometry.gates.items()}
    bodies |= {f"gas {name!r}": body for name, body in geometry.gases.items()}
    bodies |= {f"etch {zone.name!r}": zone.body for zone in geometry.zones if zone.kind == "etch"}
    # Micrometres taken for nanometres leave a part of a few nm, which the gas barely feels.
    least = np.clip(geometry.depth / 20, _NARROWEST_PART, 5 * _NARROWEST_PART)
    for label, body in bodies.items():
        pieces = shapely.bounds(shapely.get_parts(body.shape)).reshape(-1, 2, 2)
        width = np.ptp(pieces, axis=1)[:, : device.dimension - 1].min(axis=1).max()
        if width < least and width < np.ptp(geometry.bounds[:-1], axis=1).min():
            yield f"{label} is only {width:.3g} nm wide. Check its unit. {_IN_NM}"


def _is_in_vacuum(geometry: Geometry, gas: str) -> bool:
    """Whether no solid touches it."""
    solids = [zone.body for zone in geometry.zones if zone.kind in ("region", "oxide") and zone.permittivity]
    return all(geometry.gases[gas].distance(solid) > 0 for solid in solids)


def _cut_by_periodic_walls(geometry: Geometry) -> Iterator[str]:
    """Shapes are cut to the domain, and not wrapped round it."""
    for axis in geometry.periodic_axes:
        for name, body in geometry.gates.items():
            first, last = np.isclose(body.shape.bounds[axis::2], geometry.bounds[axis], rtol=0, atol=1e-4)
            if first != last:
                yield (
                    f"gate {name!r} meets one periodic wall along {'xy'[axis]}, and ends there. "
                    "If it runs on, "
                    "draw its other part at the opposite wall; if not, shift the domain."
                )
