"""The bars of the dots' quantities on random devices, against a much finer mesh of another kind."""

import warnings

import numpy as np
from invariance.settings import dots
from random_dots import double_dot

import pesca_fem as pf

MEAN_FIELD = "charging:left", "lever-arm:left,a", "transition:left", "orbital:left,1,0", "orbital:left"
FEW_CARRIERS = "coupling:left,right", "detuning:left,right", "exchange:left,right"


def question(seed):
    """A device, a quantity, a tolerance, and the finer mesh's refine. Every fifth has few carriers."""
    if seed % 5 == 4:
        device, voltages = double_dot(3 * seed + 1)
        return device, pf.quantity(FEW_CARRIERS[seed // 5 % 3], voltages), 0.15, 2.2
    rng = np.random.default_rng([24, seed])
    setting = dots(rng)
    spelling = MEAN_FIELD[(seed - seed // 5) % 5]
    carriers = {"left": 0 if spelling.startswith("orbital") else int(rng.integers(4, 12)), "right": 6}
    sweep = "a" if spelling.startswith("transition") else None
    voltages = setting.held(*filter(None, [sweep]))
    return setting.device, pf.quantity(spelling, voltages, sweep=sweep, carriers=carriers), 0.02, 2.8


def trial(seed):
    """The quantity's spelling, its estimate's value and bar, and its value on the finer mesh."""
    device, quantity, tolerance, refine = question(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.PescaWarning)
        try:
            estimate = pf.adapt(
                device, quantity, tolerance, absolute=tolerance * quantity.scale, max_unknowns=600_000
            )
        except pf.ToleranceError as error:
            estimate = error.best
        finer = device.edit({"mesh.refine": refine})
        return (
            quantity.spelling,
            estimate.value,
            estimate.error,
            quantity((quantity.remesh or pf.Model)(finer)),
        )
