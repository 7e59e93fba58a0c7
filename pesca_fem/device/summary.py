"""What a device says about itself."""

from typing import TYPE_CHECKING

from ..results.report import Report
from .parts.fields import part_label
from .parts.lookup import gas_named
from .parts.solids import relative_permittivity

if TYPE_CHECKING:
    from .device import Device


def device_summary(device: "Device") -> Report:
    geometry = device.geometry
    box = " × ".join(f"{high - low:g}" for low, high in geometry.bounds)
    surface = f"{device.surface.state} at {device.surface.potential:g} V" if device.surface else "uncharged"
    report = Report(f"{device.name}: {device.dimension}D, {box} nm, surface {surface}")
    report.table(
        ["layer", "thickness (nm)", "permittivity", "dopants (m⁻²)"],
        [
            (layer.name, layer.thickness, relative_permittivity(layer), layer.sheet_dopants or None)
            for layer in device.layers
        ],
    )
    report.table(
        ["gas", "z (nm)", "carrier", "model"],
        [(gas.name, geometry.gases[gas.name].heights[0], gas.carrier, gas.model) for gas in device.gases],
    )
    report.table(
        ["gate", "z (nm)", "offset (V)", "cooldown bias (V)"],
        [
            (gate.name, geometry.gates[gate.name].heights[0], gate.offset, gate.cooldown_bias)
            for gate in device.gates
        ],
    )
    reservoirs = [*device.contacts, *device.dots]
    report.table(
        ["contact or dot", "gas"],
        [(part_label(part), gas_named(device, part.gas).name) for part in reservoirs],
    )
    return report.note(f"Probes: {', '.join(device.probes) or 'none'}.")
