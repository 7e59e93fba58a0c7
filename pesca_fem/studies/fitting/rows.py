"""The rows of a fit's least-squares problem, and their weights."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...device import Device
from ..common.mesh_error import usual_mesh_error
from .measurements import Measurements
from .transitions import LineRows, MeasuredLine

VOLTAGE_UNCERTAINTY = 0.005  # V
_OWN_SHARE = 1 / 3  # of a mesh's error, which differs from point to point; the rest is common to all
_SHARE_OF_DOT = 0.5  # likewise, from dot to dot


class Hall(NamedTuple):
    """A measured `density` in m⁻², and its relative `uncertainty`."""

    density: float
    uncertainty: float


class Rows:
    """Each device's pinch-offs in turn, then the first one's transitions, and then any Hall density.

    Attributes:
        have_bars: whether the points came with uncertainties.
        uncertainties: that of each row.
        usual_mesh_errors: columns of errors (V) that the mesh may well have, each common to many rows.
        may_scatter: the rows that may differ from the model by more than their bars say.
        of_device: the pinch-offs of each device.
    """

    def __init__(
        self,
        drawn: Mapping[str, Device],
        measured: Mapping[str, Measurements],
        is_raw: bool,
        transitions: LineRows,
        hall: Hall | None,
    ) -> None:
        self.have_bars = bool(transitions.lines) or next(iter(measured.values())).uncertainties is not None
        # Bars from a trace say nothing of the model's error, or of how like devices differ.
        are_bars_too_small = self.have_bars and (is_raw or len(measured) > 1 or bool(transitions.lines))
        first = next(iter(drawn.values()))
        dots = len(first.dots) if transitions.lines else 0

        owners: list[str | None] = []
        uncertainties: list[float] = []
        mesh_errors: list[Floats] = []
        for name, points in measured.items():
            voltages = abs(points.columns(drawn[name])).max(axis=1)
            own_errors = np.array([usual_mesh_error(drawn[name], voltage) for voltage in voltages])
            owners += [name] * len(voltages)
            mesh_errors += [np.append(error, np.zeros(dots)) for error in own_errors]
            if points.uncertainties is None:
                uncertainties += [VOLTAGE_UNCERTAINTY] * len(voltages)
            else:
                uncertainties += np.hypot(
                    points.uncertainties, are_bars_too_small * _OWN_SHARE * own_errors
                ).tolist()
        for line in transitions.lines:
            uncertainties += [line.uncertainty] * len(line.voltages)
            mesh_errors += [usual_errors_of_line(first, line)] * len(line.voltages)
        is_voltage = np.arange(len(uncertainties) + bool(hall)) < len(uncertainties)
        if hall:
            uncertainties.append(hall.uncertainty)
            mesh_errors.append(np.zeros(1 + dots))
        owners += [None] * (len(uncertainties) - len(owners))

        self.uncertainties = np.array(uncertainties)
        self.usual_mesh_errors = np.array(mesh_errors)
        self.of_device = {name: np.array([owner == name for owner in owners]) for name in measured}
        self.is_pinch_off = np.array([owner is not None for owner in owners])
        self.is_transition = is_voltage & ~self.is_pinch_off
        self.may_scatter = is_voltage & are_bars_too_small


def usual_errors_of_line(device: Device, line: MeasuredLine) -> Floats:
    """A row of `usual_mesh_errors`: that of all points, and that of each dot's.

    Without its numbers a line has no place, and the error is that of its distance from the others.
    """
    if line.is_counted or line.diagram is None:
        size = usual_mesh_error(device, abs(line.voltages).max())
    else:
        from_middle = line.voltages.mean(axis=0) @ line.directions(device).T - [
            *map(np.mean, line.diagram.axes)
        ]
        across = np.linalg.svd((line.voltages[1:] - line.voltages[0]) @ line.directions(device).T)[2][1]
        distance = from_middle @ across * np.sign(across[abs(across).argmax()])
        size = np.sign(distance) * usual_mesh_error(device, 2 * distance, least=0)
    return size * np.append(1, _SHARE_OF_DOT * (np.arange(len(device.dots)) == line.changing_dot))
