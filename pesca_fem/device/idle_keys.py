"""Warn of keys and parts that have no effect, since the user who wrote them expects one."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .geometry.geometry import Geometry
from .parts.fields import part_label
from .parts.gas import Gas, IldosKeys, given_keys, has_plateaus, ildos_keys, is_ambipolar
from .parts.lookup import shaped_parts
from .parts.shapes import has_shape
from .parts.terminals import driven_gates

if TYPE_CHECKING:
    from .device import Device

# key: the models that use it. Under PESCA the mass and the degeneracy set κ.
_USED_BY = {
    "mass": ("thomas-fermi", "landau", "pesca", "well", "quantum"),
    "degeneracy": ("thomas-fermi", "landau", "graphene", "pesca", "well", "quantum"),
    "field": ("landau", "graphene", "quantum"),
    "g_factor": ("landau", "graphene"),
    "velocity": ("graphene",),
    "table": ("table",),
}
_FOR_WAVES = ("mass", "degeneracy", "g_factor")  # a 3D device's conductance uses them, whatever the model


def idle_input(device: "Device", geometry: Geometry) -> Iterator[str]:
    """A message for each key or part that changes nothing."""
    for gas in device.gases:
        yield from _idle_ildos_keys(gas, device.dimension)
        yield from _idle_patches(gas, geometry)
    for part in shaped_parts(device):
        is_line = device.dimension == 2 and not (part.polygons or _height_of(part))
        if part.rounding and (is_line or not has_shape(part)):
            yield f"{part_label(part)}: rounding = {part.rounding:g} has no corner to round. Remove it."
    for zone in geometry.zones:
        if zone.kind == "region" and geometry.visible(zone).is_empty:
            yield f"region {zone.name!r} has no effect, since later parts cover it. Move it, or remove it."
    if not (device.surface and device.surface.state == "frozen") and any(
        g.cooldown_bias for g in device.gates
    ):
        yield "cooldown_bias has no effect unless the surface is frozen. Set its state, or remove the bias."
    if device.gases:
        yield from _screened(device, geometry)
    for gate in device.gates:
        low, *_, high = 2 * geometry.gates[gate.name].heights
        if gate.floating and device.surface and device.surface.state == "pinned" and low <= 0 <= high:
            yield (
                f"{part_label(gate)}: floating has no effect, since the pinned surface that it touches "
                'holds it at its own potential. Use state = "frozen", or remove [surface].'
            )


def _height_of(part: Any) -> float | None:
    return getattr(part, "thickness", None) or getattr(part, "depth", None)


def _idle_ildos_keys(gas: Gas, dimension: int) -> Iterator[str]:
    """A key of the gas counts as used if a patch takes it over and uses it."""
    own, *patched = ildos_keys(gas)
    patches = list(zip(gas.patch, patched, strict=True))
    for key in _USED_BY:
        heirs = [keys for patch, keys in patches if getattr(patch, key) is None]
        if not (key in _FOR_WAVES and dimension == 3 and gas.mass and not is_ambipolar(gas)):
            yield from _if_unused(part_label(gas), key, getattr(gas, key), [own, *heirs])
        for number, (patch, keys) in enumerate(patches, start=1):
            yield from _if_unused(f"{part_label(gas)}, patch {number}", key, getattr(patch, key), [keys])


def _if_unused(label: str, key: str, value: Any, takers: list[IldosKeys]) -> Iterator[str]:
    users = [
        keys for keys in takers if keys.model in _USED_BY[key] or (key == "field" and has_plateaus(keys))
    ]
    if not value or any(keys.model != "pesca" or keys.mass for keys in users):
        return
    model = takers[0].model
    written = key if isinstance(value, tuple) else f"{key} = {value:g}"
    remedy = f'Remove it, or use model = "{_USED_BY[key][0]}".'
    yield f"{label}: {written} has no effect on the model {model!r}. {remedy}"


def _idle_patches(gas: Gas, geometry: Geometry) -> Iterator[str]:
    sheet = geometry.gases[gas.name]
    patches = list(enumerate(zip(gas.patch, geometry.patches[gas.name], strict=True), start=1))
    for number, (patch, body) in reversed(patches):
        rest = sheet.without(body)
        if not given_keys(patch):
            yield f"{part_label(gas)}, patch {number}: it changes nothing. Give it a model or another key."
        elif rest.measure >= sheet.measure - 1e-6 * body.measure:
            yield f"{part_label(gas)}, patch {number}: it lies off the gas, or under a later patch. Move it."
        sheet = rest


def _screened(device: "Device", geometry: Geometry) -> Iterator[str]:
    """Nothing is felt through a conductor that spans the domain."""
    whole = (1 - 1e-9) * np.ptp(geometry.bounds[:-1], axis=1).prod()
    screens = {
        f"the gate {name!r}": body.heights
        for name, body in geometry.gates.items()
        if _shadow(body, geometry) >= whole and name in driven_gates(device)
    }
    is_etched = any(zone.kind == "etch" for zone in geometry.zones)
    if device.surface and not is_etched:
        cover = next((name for name, heights in screens.items() if heights[0] == 0), None)
        if cover:
            yield f"[surface] has no effect, since {cover} covers all of it. Remove one of them."
        elif device.surface.state == "pinned":
            screens["the pinned surface"] = [0.0]
    heights = [body.heights[0] for body in geometry.gases.values()]
    for kind, bodies in ("gate", geometry.gates), ("charge", geometry.charges):
        for name, body in bodies.items():
            low = body.heights[0]
            high = body.heights[-1]
            for screen, (bottom, *rest) in screens.items():
                top = [bottom, *rest][-1]
                if (low > top and max(heights) < bottom) or (high < bottom and min(heights) > top):
                    yield f"{kind} {name!r} has no effect on the gas, since {screen} screens it. Move it."
                    break
    for name, body in geometry.charges.items():
        bare = body
        for gate in geometry.gates.values():
            bare = bare if bare.is_empty else bare.without(gate)
        if bare.is_empty or (device.surface and body.heights[0] == 0):
            holder = "metal" if bare.is_empty else "surface"
            yield f"charge {name!r} has no effect, since the {holder} that it lies on takes it up. Bury it."


def _shadow(body: Any, geometry: Geometry) -> float:
    """The length or area that a body covers, seen from above, if it is in one piece."""
    if geometry.dimension == 3:
        return float(body.shape.area)
    return max(part.bounds[2] - part.bounds[0] for part in getattr(body.shape, "geoms", [body.shape]))
