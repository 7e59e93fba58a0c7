"""The transition that a calibrated device predicts, with its bar."""

from typing import NamedTuple

import numpy as np

from ...device import Device
from ...device.parts.terminals import Carriers, Voltages, applied_voltages, fixed_carriers, gate_direction
from ...errors import collecting_warnings
from ...model import Model
from ..dots.transition import transition
from ..few.meshes import model_for_waves
from .calibrated import Calibrated
from .parameters import Parameter, with_values
from .prediction import TransitionPrediction
from .rows import usual_errors_of_line
from .transition_misfit import TransitionChip
from .transitions import LineRows, MeasuredLine
from .variants import Values

_UNSHARED = 1 / 3  # of the mesh's usual error, which differs between the fitted lines and this one


class Wanted(NamedTuple):
    """The arguments of `transition`."""

    sweep: str
    before: Carriers
    after: Carriers
    voltages: Voltages


def predicted_transition(
    wanted: Wanted,
    drawn: Device,
    values: Values,
    free: list[Parameter],
    calibrated: Calibrated,
    scatter: float,
) -> TransitionPrediction:
    sweep, before, after, voltages = wanted
    quantum = calibrated.is_quantum
    fitted = with_values(drawn, values)
    model = model_for_waves(fitted) if quantum else Model(fitted)
    found = transition(model, sweep, before, after, voltages=voltages, quantum=quantum)

    direction = gate_direction(drawn, sweep)
    there = applied_voltages(drawn, voltages) * (direction == 0) + found.voltage * direction
    line = MeasuredLine(
        fixed_carriers(drawn, before), fixed_carriers(drawn, after), there[None], (sweep,), 0.0
    )
    chip = TransitionChip(drawn, LineRows([line]), free, drawn, quantum)
    with collecting_warnings():
        residual, *slopes = chip.exact(values)[0]
    gradient = np.divide(slopes, [each.scale for each in free])
    other, factor = chip.on_other_mesh(values)[0]

    # The fit has absorbed the part of each error of the mesh that its own lines share.
    usual = usual_errors_of_line(drawn, line)
    left_of_mesh = np.array([factor * (other - residual), 0, *usual]) - gradient @ calibrated.shifts
    variance = gradient @ calibrated.statistical @ gradient + left_of_mesh @ left_of_mesh
    return TransitionPrediction(
        found.voltage, float(np.sqrt(variance + scatter**2 + (_UNSHARED * usual[0]) ** 2))
    )
