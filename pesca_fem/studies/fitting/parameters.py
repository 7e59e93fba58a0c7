"""What a fit can vary. A *load* needs only another right-hand side, and a *shape* another model.

The parameter "offset" is that of the first gate of a *reference* device. Every other gate keeps its distance
from that, so the order of the gates in a file changes nothing. A device whose file has another first guess is
brought into line with the reference before that.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...device import Device
from ...device.parts.lookup import main_dopants, main_doped_layer, shaped_parts, uses_model
from ...device.parts.solids import relative_permittivity
from ...device.resizing import with_bias
from ...errors import InputError, choose
from ..linear_limits.responses import REFERENCE_DOPANTS
from .calibration import require_dopants

# A step of 1 in a load, in the unit in which it is reported.
SCALES = {"dopants": REFERENCE_DOPANTS, "surface": 1.0, "offset": 1.0}
_UNITS = {
    "dopants": "m^-2",
    "surface": "V",
    "offset": "V",
    "bias": "nm",
    "thickness": "nm",
    "permittivity": "",
}


class Parameter(NamedTuple):
    """Its value is `start` + `scale` × step. Other minima are sought within a step of `reach`."""

    name: str
    start: float
    scale: float
    reach: float

    @property
    def is_shape(self) -> bool:
        return self.name not in SCALES


def unit_of(name: str) -> str:
    return _UNITS[name.rpartition(".")[2]]


def described(values: Mapping[str, float]) -> str:
    return " and ".join(f"{name} = {value:.4g} {unit_of(name)}".strip() for name, value in values.items())


def free_parameters(device: Device, free: str | Sequence[str]) -> list[Parameter]:
    """Each starts from its value in `device`. The "layer." before a layer's key may be left out."""
    keys = [f"layer.{layer.name}.{key}" for layer in device.layers for key in ("thickness", "permittivity")]
    words = [word.strip() for word in (free.split(",") if isinstance(free, str) else free)]
    words = [
        f"layer.{word}" if "." in word and not word.casefold().startswith("layer.") else word
        for word in words
    ]
    names = dict.fromkeys(choose(word, [*SCALES, "bias", *keys], "parameter") for word in words)
    if not names:
        raise InputError(f"nothing is free. Name some of {', '.join(SCALES)}, bias and layer.NAME.thickness.")
    return [_parameter(device, name) for name in names]


def _parameter(device: Device, name: str) -> Parameter:
    if name == "dopants":
        dopants = require_dopants(device)
        return Parameter(name, dopants, REFERENCE_DOPANTS, 4 * max(abs(dopants) / REFERENCE_DOPANTS, 1))
    if name == "bias":
        return Parameter(name, 0.0, device.geometry.depth, 0.5)
    value = value_in(device, name)
    return Parameter(name, value, 1.0, 2.0) if name in SCALES else Parameter(name, value, value, 0.5)


def value_in(device: Device, name: str) -> float:
    """The offset is the first gate's."""
    if name == "dopants":
        return main_dopants(device)
    if name == "offset":
        return device.gates[0].offset
    if name == "surface":
        if device.surface is None:
            raise InputError("the device has no surface potential to fit. Add [surface], or leave it out.")
        return device.surface.potential
    layers = {layer.name: layer for layer in device.layers}
    layer = layers[choose(name.removeprefix("layer.").rpartition(".")[0], layers, "layer")]
    return layer.thickness if name.endswith("thickness") else relative_permittivity(layer) or 1.0


def with_values(device: Device, values: Mapping[str, float]) -> Device:
    """All offsets shift together, and a bias is added to the gates as they are."""
    changes: dict[str, Any] = {}
    for name, value in values.items():
        if name == "bias" or value == value_in(device, name):
            continue
        if name == "dopants":
            changes[f"layer.{main_doped_layer(device)}.dopants"] = value
        elif name == "offset":
            shift = value - value_in(device, name)
            changes |= {f"gate.{gate.name}.offset": gate.offset + shift for gate in device.gates}
        else:
            changes["surface.potential" if name == "surface" else name] = value
        if name.endswith(".permittivity"):  # the material still gives its bands
            layer = next(each for each in device.layers if name == f"layer.{each.name}.permittivity")
            changes[f"layer.{layer.name}.material"] = layer.material
    if "dopants" in values and changes:  # so that they do not follow a thickness
        changes[f"layer.{main_doped_layer(device)}.dopants"] = values["dopants"]
    return with_bias(device.edit(changes) if changes else device, values.get("bias", 0.0))


def on_same_mesh(device: Device, name: str, factor: float) -> Device | None:
    """A device with the same bodies that acts as if a layer's key were `factor` times larger, if any does.

    Stretching a layer by s along z is the same as dividing its ε along z by s, and multiplying that in the
    plane by s. A derivative taken so is free of the noise of a new mesh. It needs a layer that nothing cuts.
    """
    if name == "bias" or uses_model(device, "well"):
        return None
    path, _, key = name.rpartition(".")
    layer = next(each for each in device.layers if path == f"layer.{each.name}")
    permittivity = relative_permittivity(layer) or 1.0
    if key == "permittivity":
        return device.edit({name: factor * permittivity})
    is_buried = any((getattr(part, "z", 0) or 0) < 0 for part in shaped_parts(device))
    is_cut = device.etches or device.regions or any(g.below and g.thickness for g in device.gates)
    if is_buried or is_cut or device.contacts or permittivity < factor:
        return None
    stretched = device.edit({name: factor * layer.thickness}).layers[device.layers.index(layer)]
    return device.edit(
        {
            f"{path}.permittivity": permittivity / factor,
            f"{path}.in_plane_permittivity": (layer.in_plane_permittivity or permittivity) * factor,
            f"{path}.dopants": stretched.sheet_dopants,
        }
    )


def values_for(device: Device, reference: Device, values: Mapping[str, float]) -> dict[str, float]:
    """A wafer's parameters, with the offset made that of this `device`'s own first gate."""
    if "offset" not in values:
        return dict(values)
    shift = values["offset"] - reference.gates[0].offset
    return {**values, "offset": device.gates[0].offset - _other_guess(device, reference)[0] + shift}


def has_matching_offsets(device: Device, reference: Device) -> bool:
    """Whether it is clear which of the reference's offsets those of a device stand for."""
    return _other_guess(device, reference)[1]


def _other_guess(device: Device, reference: Device) -> tuple[float, bool]:
    """By how much (V) a device's file puts its offsets above the reference's, and whether that is certain."""
    ours, theirs = (
        {gate.name.casefold(): gate.offset for gate in each.gates} for each in (device, reference)
    )
    our_values = set(ours.values())
    their_values = set(theirs.values())
    if our_values <= their_values or their_values <= our_values:
        return 0.0, True
    by_name = [ours[name] - theirs[name] for name in ours.keys() & theirs.keys()]
    if by_name and np.ptp(by_name) < 1e-9:
        return by_name[0], True
    if our_values & their_values:
        return 0.0, True
    by_value = np.mean([*our_values]) - np.mean([*their_values])
    return float(by_value), len(our_values) == len(their_values) == 1
