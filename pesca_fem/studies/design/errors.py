"""How well a quantity of a drawn device is known: from its mesh, and from the fit of its wafer."""

import dataclasses
from contextlib import suppress

import numpy as np

from ... import progress
from ...device import Device
from ...device.parts.terminals import applied_voltages, by_terminal, driven_gates
from ...errors import InputError, SolveError, collecting_warnings, warn
from ...model import Model
from ...model.quantity import Quantity
from ..common.mesh_error import comparison_for, usual_mesh_error
from ..fitting.parameters import described
from ..fitting.result import Fit, on_wafer


@progress.step("weighing the mesh")
def mesh_error(quantity: Quantity, device: Device, value: float) -> float:
    """That of the `value` which a quantity has on the device's own mesh."""
    other, factor = comparison_for(device)
    measured = 0.0
    with collecting_warnings(), suppress(InputError, SolveError):  # it may be too coarse to solve
        measured = factor * (quantity(Model(other)) - value)
    return float(np.hypot(measured, usual_mesh_error(device, value, quantity.scale)))


@progress.step("weighing the wafer")
def wafer_error(quantity: Quantity, drawn: Device, value: float, wafer: Fit) -> float:
    """That from the fit's covariance and from the scatter between its devices.

    The covariance is L Lᵀ, and each column of L is an independent error of the parameters by one sigma.
    """
    best = np.array([*wafer.parameters.values()])
    sigmas = np.sqrt(wafer.covariance.diagonal())
    variances, axes = np.linalg.eigh(wafer.covariance / np.outer(sigmas, sigmas))
    columns = sigmas[:, None] * axes * np.sqrt(np.maximum(variances, 0))
    with collecting_warnings():
        changes = []
        for column in columns.T:
            parameters = dict(zip(wafer.parameters, (best + column).tolist(), strict=True))
            changes.append(quantity(Model(on_wafer(wafer, drawn, parameters))) - value)
        changes.append(_change_by_scatter(quantity, wafer.applied_to(drawn), value, wafer.scatter))
    return float(np.linalg.norm(changes))


def _change_by_scatter(quantity: Quantity, device: Device, value: float, scatter: float) -> float:
    """Like devices differ as if all their gates were off by the `scatter` (V)."""
    if not scatter or quantity.sweep is not None:
        return scatter
    voltages = by_terminal(device, applied_voltages(device, quantity.voltages))
    shifted = {gate: voltages[gate] + scatter for gate in driven_gates(device)}
    shifted |= {contact.name: voltages[contact.name] for contact in device.contacts}
    return dataclasses.replace(quantity, voltages=shifted)(Model(device)) - value


def warn_of_rivals(quantity: Quantity, drawn: Device, value: float, error: float, wafer: Fit) -> None:
    for rival in wafer.rivals:
        with collecting_warnings():
            other = quantity(Model(on_wafer(wafer, drawn, rival)))
        if abs(other - value) > 2 * error:
            warn(
                f"the rival fit, with {described(rival)}, predicts {other:.4g} {quantity.unit} for "
                f"{drawn.name!r}."
            )
