"""The numbers that suit lines best, where those were not counted: a fuller dot has smaller cells."""

from functools import cache

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.editing import with_mesh_settings
from ...errors import SolveError, collecting_warnings
from ...model import Model
from .parameters import Parameter
from .transition_misfit import TransitionChip
from .transitions import LineRows

_COARSEST = 0.5  # refine
_DOUBT = 0.4  # the share by which a number that was guessed may well be off
_LADDER = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 50, 70, 100, 140, 200)


def with_likeliest_numbers(device: Device, data: LineRows, parameters: list[Parameter]) -> LineRows:
    """From the model's own numbers, climb a ladder of them for as long as a linear fit gets better."""
    uncounted = [line for line in data.lines if not line.is_counted]
    if not uncounted:
        return data
    fewest = min(np.nanmin(line.before) for line in uncounted)
    coarse = with_mesh_settings(device, refine=min(device.mesh.refine, _COARSEST))
    shapes = [each for each in parameters if each.is_shape]

    def shifted(rung: int) -> LineRows:
        return data.with_more_carriers(_LADDER[rung] - fewest)

    @cache
    def misfit(rung: int) -> float:
        if not 0 <= rung < len(_LADDER):
            return np.inf
        lines = LineRows([line for line in shifted(rung).lines if not line.is_counted])
        chip = TransitionChip(coarse, lines, shapes, coarse, is_quantum=False)
        try:
            with collecting_warnings():
                rows = chip.exact({each.name: each.start for each in shapes})
        except SolveError:
            return np.inf
        rows /= lines.for_rows([line.uncertainty for line in lines.lines])[:, None]
        return float(np.linalg.norm(rows[:, 0] - rows[:, 1:] @ np.linalg.lstsq(rows[:, 1:], rows[:, 0])[0]))

    rung = int(abs(np.subtract(_LADDER, fewest)).argmin())
    while (best := min(rung, rung + 1, rung - 1, key=misfit)) != rung:
        rung = best
    return shifted(rung)


def error_from_numbers(fitted: Device, data: LineRows, residuals: Floats) -> Floats:
    """The change of the `residuals` (V) with some more carriers in the dots that were not counted."""
    guesses = [np.nanmin(line.before) for line in data.lines if not line.is_counted]
    if not guesses:
        return 0 * residuals
    fuller = data.with_more_carriers(np.ceil(_DOUBT * min(guesses)))
    with collecting_warnings():
        return (
            TransitionChip(fitted, fuller, [], fitted, is_quantum=False).residuals(Model(fitted)) - residuals
        )
