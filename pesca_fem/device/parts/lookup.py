"""Find the parts of a device by the names that the user gave them."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...constants import RESOLUTION
from ...errors import InputError, choose, within
from .gas import Gas, IldosKeys, has_plateaus, ildos_keys
from .probes import Probe, as_probe, probe_box
from .reservoirs import Dot
from .shapes import Shaped

if TYPE_CHECKING:
    from ..device import Device

_SLIVER = 1e-3  # of a dot's area
NO_GAS = "the device has no gas, so it has only potentials and capacitances. Add a [[gas]] table."

# The device file's repeated tables, and the fields that hold them.
GROUPS = {
    "layer": "layers",
    "gas": "gases",
    "level": "levels",
    "gate": "gates",
    "region": "regions",
    "etch": "etches",
    "charge": "charges",
    "contact": "contacts",
    "dot": "dots",
}

FOR_3D = 'For a 3D device, add y = "open" or y = [MIN, MAX] under [domain].'


def shaped_parts(device: "Device") -> list[Shaped]:
    """Every part whose outline has a place. That of a contact may well reach far beyond the device."""
    patches = [patch for gas in device.gases for patch in gas.patch]
    ohmics = [contact.ohmic for contact in device.contacts if contact.ohmic]
    solids = [*device.gates, *device.regions, *device.etches, *ohmics]
    return [*solids, *device.charges, *device.gases, *patches, *device.dots]


def gas_named(device: "Device", name: str | None) -> Gas:
    """The gas of that name, or the first."""
    gases = {gas.name: gas for gas in device.gases}
    if not gases:
        raise InputError(NO_GAS)
    return device.gases[0] if name is None else gases[choose(name, gases, "gas")]


def require_dots(device: "Device") -> list[str]:
    """The names of the dots, of which there must be some."""
    if not device.dots:
        raise InputError(
            "the device has no dots. Add a [[dot]] table, or let `pesca find-dots` propose some."
        )
    return [dot.name for dot in device.dots]


def leads_under(device: "Device", dot: Dot) -> list[str | None]:
    """The names of the contacts that a dot's outline overlaps, and None if it overlaps grounded gas."""
    geometry = device.geometry
    gas = gas_named(device, dot.gas)
    outline = geometry.dots[dot.name].shape & geometry.gases[gas.name].shape
    shares: dict[str | None, float] = {
        contact.name: (outline & geometry.contacts[contact.name].shape).area / outline.area
        for contact in device.contacts
        if gas_named(device, contact.gas) is gas
    }
    shares[None] = 1 - sum(shares.values())
    return [name for name, share in shares.items() if share > _SLIVER]


def is_plunger(name: str) -> bool:
    """Whether a gate is named as plungers usually are, such as P1 or LP."""
    return bool(re.fullmatch(r"(?i)(p|pl|pg|vp)_?\d.*|.*plunger.*|[lrcm]?p\d*|p[lrcm]", name))


def uses_model(device: "Device", *models: str) -> bool:
    """Whether any gas or patch has one of these."""
    return any(keys.model in models for gas in device.gases for keys in ildos_keys(gas))


def has_landau_levels(device: "Device") -> bool:
    return uses_model(device, "landau")


def has_stripes(device: "Device") -> bool:
    """Whether any gas or patch has an ILDOS with plateaus."""
    return any(has_plateaus(keys) for gas in device.gases for keys in ildos_keys(gas))


def field_on_gases(device: "Device", field: float | None) -> float | None:
    """A field that bends some orbits reaches the mean field only where that has Landau levels."""
    return field if uses_model(device, "landau", "graphene", "quantum") else None


def quantum_spans(device: "Device") -> list[tuple[Gas, IldosKeys, float, float]]:
    """Each connected piece of a quantum patch: its gas, its keys, and its two ends in nm."""
    spans = []
    for gas in device.gases:
        sheet = device.geometry.gases[gas.name].shape
        bodies = device.geometry.patches[gas.name]
        for number, keys in enumerate(ildos_keys(gas)[1:]):
            if keys.model == "quantum":
                shown = (bodies[number].shape & sheet) - shapely.union_all(
                    [b.shape for b in bodies[number + 1 :]] or [shapely.Point()]
                )
                spans += [
                    (gas, keys, line.bounds[0], line.bounds[2])
                    for line in shapely.get_parts(shapely.line_merge(shown))
                ]
    return sorted(spans, key=lambda span: span[2])


def probe_names(device: "Device", chosen: Iterable[str] | None) -> list[str]:
    """The chosen probes as the device spells them, or all."""
    return (
        list(device.probes) if chosen is None else [choose(name, device.probes, "probe") for name in chosen]
    )


def probe_at(device: "Device", where: Any) -> Probe:
    """The probe of that name, or one made from a position."""
    if isinstance(where, str):
        return device.probes[choose(where, device.probes, "probe")]
    probe = as_probe(where)
    with within("probe"):
        check_probe(device, probe)
    return probe


def check_probe(device: "Device", probe: Probe) -> None:
    """Refuse a probe that is not on its gas."""
    walls = device.geometry.bounds[:-1]
    box = probe_box(probe)
    if len(box) != len(walls):
        form = "[x, y] or { x = [..], y = [..] }" if len(walls) == 2 else "x or { x = [LOW, HIGH] }"
        hint = f" {FOR_3D}" * (len(walls) == 1)
        raise InputError(f"in {device.dimension}D a probe is written as {form}.{hint}")
    for axis, (low, high), (start, end) in zip("xy", box, walls, strict=False):
        if low < start or high > end:
            raise InputError(
                f"{axis} = {getattr(probe, axis)} is outside the domain, {start:g} to {end:g} nm. "
                "Move the probe, or widen the domain."
            )
    gas = gas_named(device, probe.gas)
    body = device.geometry.gases[gas.name]
    corners = np.array(box if len(walls) == 2 else [*box, body.heights[:1] * 2]).T
    if body.shape.distance(shapely.MultiPoint(corners).envelope.convex_hull) > RESOLUTION:
        raise InputError(f"it is outside the gas {gas.name!r}. Move it, or name another with gas = ...")


def main_doped_layer(device: "Device") -> str:
    """The layer whose dopants a fit or a calibration adjusts: the one that holds most."""
    return max(device.layers, key=lambda layer: abs(layer.sheet_dopants)).name


def main_dopants(device: "Device") -> float:
    """The sheet density (m⁻²) of the dopants that a fit or a calibration adjusts."""
    return next(layer.sheet_dopants for layer in device.layers if layer.name == main_doped_layer(device))
