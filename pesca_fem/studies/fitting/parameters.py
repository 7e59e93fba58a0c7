"""What a fit can vary. A *load* needs only another right-hand side, and a *shape* another model.

The parameter "offset" is that of the first gate of a *reference* device. Every other gate keeps its distance
from that, so the order of the gates in a file changes nothing. A device whose file has another first guess is
brought into line with the reference before that. The offset of one gate or one level is likewise that of its
first gate in the reference, and shifts the gates of that name in every device.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Mask
from ...constants import THINNEST
from ...device import Device, Oxide
from ...device.parts.lookup import main_dopants, main_doped_layer, shaped_parts, uses_model
from ...device.parts.solids import relative_permittivity
from ...device.parts.terminals import on_gates
from ...device.resizing import with_bias
from ...errors import InputError, choose
from ...problem.loads import parameter_loads, terminal_coefficients
from ...typography import folded
from ..linear_limits.responses import REFERENCE_DOPANTS
from .calibration import require_dopants

# A step of 1 in a load, in the unit in which it is reported.
SCALES = {"dopants": REFERENCE_DOPANTS, "surface": 1.0, "offset": 1.0}
_OXIDE = ".oxide.permittivity"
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
        return not is_load(self.name)


def is_load(name: str) -> bool:
    return name in SCALES or name.endswith(".offset")


def shifted_gates(device: Device, name: str) -> Mask:
    """Those whose offsets a parameter shifts."""
    table, _, part = name.removesuffix(".offset").partition(".")
    if not name.endswith("offset") or not part:
        return np.full(len(device.gates), name == "offset")
    parts = [gate.name if table == "gate" else gate.level or "" for gate in device.gates]
    return np.array([folded(each) == folded(part) for each in parts], dtype=bool)


def load_of(device: Device, name: str) -> Floats:
    """The coefficients of the loads, for a step of 1 in a parameter."""
    if name in SCALES:
        return SCALES[name] * parameter_loads(device)[name]
    return terminal_coefficients(on_gates(device, 1.0 * shifted_gates(device, name)))


def unit_of(name: str) -> str:
    return _UNITS[name.rpartition(".")[2]]


def described(values: Mapping[str, float]) -> str:
    return " and ".join(f"{name} = {value:.4g} {unit_of(name)}".strip() for name, value in values.items())


def free_parameters(device: Device, free: str | Sequence[str]) -> list[Parameter]:
    """Each starts from its value in `device`. The table before a part's key may be left out."""
    keys = [f"layer.{layer.name}.{key}" for layer in device.layers for key in ("thickness", "permittivity")]
    for table, parts in ("gate", device.gates), ("level", device.levels):
        keys += [f"{table}.{part.name}.offset" for part in parts]
        keys += [f"{table}.{part.name}.oxide.permittivity" for part in parts if part.oxide]
    words = [word.strip() for word in (free.split(",") if isinstance(free, str) else free)]
    names = dict.fromkeys(name for word in words for name in _named(device, word, keys))
    if not names:
        raise InputError(f"nothing is free. Name some of {', '.join(SCALES)}, bias and layer.NAME.thickness.")
    for first, second in itertools.combinations(names, 2):
        if (shifted_gates(device, first) & shifted_gates(device, second)).any():
            raise InputError(f"{first} and {second} shift the same gate. Free one of the two.")
    return [_parameter(device, name) for name in names]


def _named(device: Device, word: str, keys: list[str]) -> list[str]:
    """The "depth" is the thickness of the layer on the first gas."""
    if folded(word) == "depth":
        bottoms = -np.cumsum([layer.thickness for layer in device.layers])
        height = device.geometry.gases[device.gases[0].name].heights[0]
        return [f"layer.{device.layers[max(np.sum(bottoms >= height - THINNEST) - 1, 0)].name}.thickness"]
    for table in "", "layer.", "gate.", "level.":
        matches = [key for key in keys if fnmatchcase(folded(key), folded(table + word).replace("[", "[[]"))]
        if matches:
            return matches
    is_short = "." in word and not folded(word).startswith(("layer.", "gate.", "level."))
    table = "gate." if word.endswith("offset") else "layer."
    return [choose(table + word if is_short else word, [*SCALES, "bias", *keys], "parameter")]


def _parameter(device: Device, name: str) -> Parameter:
    if name == "dopants":
        dopants = require_dopants(device)
        return Parameter(name, dopants, REFERENCE_DOPANTS, 4 * max(abs(dopants) / REFERENCE_DOPANTS, 1))
    if name == "bias":
        return Parameter(name, 0.0, device.geometry.depth, 0.5)
    if name.endswith(".offset") and not shifted_gates(device, name).any():
        raise InputError(f"{name} shifts no gate, since that level has none. Leave it out.")
    value = value_in(device, name)
    return Parameter(name, value, 1.0, 2.0) if is_load(name) else Parameter(name, value, value, 0.5)


def value_in(device: Device, name: str) -> float:
    """The offset is the first gate's."""
    if name == "dopants":
        return main_dopants(device)
    if name.endswith("offset"):
        return next(
            (gate.offset for gate in itertools.compress(device.gates, shifted_gates(device, name))), 0.0
        )
    if name.endswith(_OXIDE):
        oxide = _oxide_of(device, name)
        return relative_permittivity(oxide) or 1.0 if oxide else 0.0
    if name == "surface":
        if device.surface is None:
            raise InputError("the device has no surface potential to fit. Add [surface], or leave it out.")
        return device.surface.potential
    layers = {layer.name: layer for layer in device.layers}
    layer = layers[choose(name.removeprefix("layer.").rpartition(".")[0], layers, "layer")]
    return layer.thickness if name.endswith("thickness") else relative_permittivity(layer) or 1.0


def _oxide_of(device: Device, name: str) -> Oxide | None:
    table, _, part = name.removesuffix(_OXIDE).partition(".")
    parts = device.gates if table == "gate" else device.levels
    return next((each.oxide for each in parts if folded(each.name) == folded(part)), None)


def with_values(device: Device, values: Mapping[str, float]) -> Device:
    """All offsets shift together, and a bias is added to the gates as they are."""
    changes: dict[str, Any] = {}
    for name, value in values.items():
        if name == "bias" or value == value_in(device, name):
            continue
        if name == "dopants":
            changes[f"layer.{main_doped_layer(device)}.dopants"] = value
        elif name.endswith("offset"):
            shift = value - value_in(device, name)
            gates = itertools.compress(device.gates, shifted_gates(device, name))
            changes |= {f"gate.{gate.name}.offset": gate.offset + shift for gate in gates}
        elif name.endswith(_OXIDE):
            if oxide := _oxide_of(device, name):
                changes[name.removesuffix(".permittivity")] = replace(
                    oxide, permittivity=value, material=None
                )
        else:
            changes["surface.potential" if name == "surface" else name] = value
        if name.startswith("layer.") and name.endswith(".permittivity"):  # the material still gives its bands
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
    if name.endswith(_OXIDE):
        return with_values(device, {name: factor * value_in(device, name)})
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
    own = dict(values)
    for name in (each for each in values if each.endswith("offset")):
        other_guess = _other_guess(device, reference)[0] if name == "offset" else 0.0
        own[name] = value_in(device, name) - other_guess + (values[name] - value_in(reference, name))
    return own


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
