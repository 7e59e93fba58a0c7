"""Place the contacts, their ohmic metal and the dots, and refuse those that cannot work."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...errors import InputError, within
from ..parts.fields import part_label
from ..parts.lookup import gas_named
from ..parts.reservoirs import Dot, Reservoir
from .builder import LEAST_OHMIC, BodyBuilder

if TYPE_CHECKING:
    from ..device import Device

# Metal and gas may not share a node. They are at one voltage, so no field passes through this gap.
OHMIC_GAP = 2.0  # nm
_OVERLAP = 1e-6  # of the smaller part; less is round-off on a shared border


def ohmic_bodies(builder: BodyBuilder, device: "Device") -> dict[str, Any]:
    """The metal of each contact that has any, from its gas up to the surface."""
    bodies = {}
    for contact in device.contacts:
        metal = contact.ohmic
        if metal:
            with within(part_label(contact)):
                z = builder.height(gas_named(device, contact.gas))
                builder.sheet(metal, z, [])  # refuses a shape that is not one seen from above
                bodies[contact.name] = builder.body(metal, z, -z if z < 0 else LEAST_OHMIC)
    return bodies


def clear_of(ohmics: Mapping[str, Any], gas: Any) -> Any:
    """What is left of a gas beside the metal that ends on it."""
    for name, metal in ohmics.items():
        if metal.heights[0] == gas.heights[0] and (gas := gas.without(metal.grown(OHMIC_GAP))).is_empty:
            raise InputError(f"the ohmic metal of contact {name!r} replaces all of its gas. Make it smaller.")
    return gas


def reservoir_bodies(
    builder: BodyBuilder, device: "Device", parts: Sequence[Reservoir], gases: Mapping[str, Any]
) -> dict[str, Any]:
    """The outline of each contact or dot, at the height of its gas."""
    bodies = {}
    owners = {}
    for part in parts:
        with within(part_label(part)):
            owners[part.name] = gas = gas_named(device, part.gas)
            if isinstance(part, Dot) and builder.is_section:
                raise InputError("in a section it would be an endless wire. Give it a y, in a 3D device.")
        bodies[part.name] = body = builder.sheet(part, builder.height(gas), [])
        if _shared(gases[gas.name], body) <= _OVERLAP * min(body.measure, gases[gas.name].measure):
            raise InputError(
                f"{part_label(part)}: it lies outside the gas {gas.name!r}. Move it, "
                "or name another with gas = ..."
            )
    for first, second in itertools.combinations(parts, 2):
        a = bodies[first.name]
        b = bodies[second.name]
        if owners[first.name] is owners[second.name] and _shared(a, b) > _OVERLAP * min(a.measure, b.measure):
            place = (a.shape & b.shape).point_on_surface().coords[0][: device.dimension - 1]
            where = ", ".join(f"{axis} = {value:.4g}" for axis, value in zip("xy", place, strict=False))
            raise InputError(
                f"{part_label(first)} and {part_label(second)} overlap at {where} nm. "
                "Give them shapes that share at most a border."
            )
    return bodies


def _shared(first: Any, second: Any) -> float:
    rest = first.without(second)
    return float(first.measure - (0 if rest.is_empty else rest.measure))
