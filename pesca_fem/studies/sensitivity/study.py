"""All derivatives of a quantity, and the spread that the lithography gives it."""

import dataclasses
import math
from collections.abc import Sequence

from ... import progress
from ...device import Device
from ...device.parts.terminals import Carriers, Voltages, applied_voltages
from ...errors import InputError, collecting_warnings
from ...model import Model, Quantity
from ...model.model import model_for_edges
from ..common.spelling import quantity_with_settings
from .result import Sensitivity, lithography


@progress.step()
def sensitivity(
    device: Device | Model,
    of: Quantity | str,
    voltages: Voltages = None,
    *,
    sweep: str | Sequence[str] | None = None,
    field: float | str | None = None,
    carriers: Carriers = None,
    roughness: float | str = 0,
    correlation: float | str | None = None,
    overlay: float | str = 0,
) -> Sensitivity:
    """A quantity's derivatives by every voltage, edge, shift, thickness and doping, from one adjoint.

    Args:
        device: the device, or its model.
        of: the quantity, or its spelling.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        sweep: for a pinch-off or a transition, the gates that share the voltage.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
        roughness: for the `spreads`, the root mean square by which an edge is off, in nm.
        correlation: the length in nm over which that decays along the edge.
        overlay: the standard deviation in nm, along each axis, by which each level misses the first.
    """
    if not isinstance(device, Device | Model):
        raise InputError(f"this needs a Device or a Model, not {device!r}. Read a file with load(...).")
    described = device.device if isinstance(device, Model) else device
    quantity = quantity_with_settings(of, voltages, sweep, field, carriers)
    applied_voltages(described, quantity.voltages)  # refuses a misspelt gate before the mesh is made
    rough, _, misaligned = lithography(described, roughness, correlation, overlay)

    gradient = quantity.gradient(quantity.remesh(device) if quantity.remesh else model_for_edges(device))
    result = Sensitivity(**{each.name: getattr(gradient, each.name) for each in dataclasses.fields(gradient)})
    spreads = {}
    with collecting_warnings():  # they have been given
        if rough:
            spreads["roughness"] = result.spread(roughness=rough, correlation=correlation)
        if misaligned:
            spreads["overlay"] = result.spread(overlay=misaligned)
    if spreads:
        spreads["total"] = math.hypot(*spreads.values())
    return dataclasses.replace(result, spreads=spreads)
