"""The numbers that suit lines best, where those were not counted: a fuller dot has smaller cells."""

from functools import cache

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.editing import with_mesh_settings
from ...errors import InputError, SolveError, collecting_warnings
from ...model import Model
from .parameters import Parameter
from .transition_misfit import TransitionChip
from .transitions import LineRows

_COARSEST = 0.5  # refine
_DOUBT = 0.4  # the share by which a number that was guessed may well be off
_MOST_STEPS = 3
_LONGEST_STEP = 0.25  # of a shape's size
_SHORT_STEP = 0.03
_LADDER = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 50, 70, 100, 140, 200)


def with_likeliest_numbers(device: Device, data: LineRows, parameters: list[Parameter]) -> LineRows:
    """From the model's own numbers, climb a ladder of them for as long as a rough fit gets better."""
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
        weights = 1 / lines.for_rows([line.uncertainty for line in lines.lines])[:, None]
        values = {each.name: each.start for each in shapes}
        for _ in range(_MOST_STEPS):
            try:
                with collecting_warnings():
                    rows = weights * chip.exact(values)
            except (InputError, SolveError):
                return np.inf
            steps = np.linalg.lstsq(rows[:, 1:], -rows[:, 0])[0].clip(-_LONGEST_STEP, _LONGEST_STEP)
            if abs(steps).max(initial=0) < _SHORT_STEP:
                break
            values = {
                each.name: values[each.name] + each.scale * step
                for each, step in zip(shapes, steps, strict=True)
            }
        return float(np.linalg.norm(rows[:, 0] + rows[:, 1:] @ steps))

    rung = int(abs(np.subtract(_LADDER, fewest)).argmin())
    while (best := min(rung + np.array([0, 1, -1, 2]), key=misfit)) != rung:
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
