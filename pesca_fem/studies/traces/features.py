"""What stands on the rise of a trace: conductance steps, a shoulder on the first of them, and peaks.

The trace is closed on the left, and is measured in its span and its swing.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from .foot import Foot

_DIP = 0.2  # of a peak's height; a plateau does not fall by so much
_SIGNIFICANT = 6  # standard deviations
_SHOULDER = 0.5  # of the next spacing; a riser that follows sooner is part of the same step


class Peak(NamedTuple):
    """The place of its `top`, and the `spacing` to the next peak or else twice its fall."""

    top: float
    spacing: float


class Stairs(NamedTuple):
    first: float  # the middle of the first riser
    spacing: float
    height: float


def first_peak(x: Floats, rise: Floats, noise: float) -> Peak | None:
    """The first maximum after which a smoothed trace falls again, as at a Coulomb peak or a resonance.

    The `noise` is that of the floor: further up, narrow peaks would pass for noise.
    """
    highest = np.maximum.accumulate(rise)
    has_fallen = highest - rise > np.maximum(_DIP * highest, _SIGNIFICANT * noise)
    has_fallen &= highest > 1.5 * _SIGNIFICANT * noise
    if not has_fallen.any():
        return None
    fallen = int(has_fallen.argmax())
    top = int(rise[:fallen].argmax())
    after = rise[fallen:]
    has_risen = after - np.minimum.accumulate(after) > _SIGNIFICANT * noise
    again = fallen + int(has_risen.argmax()) if has_risen.any() else len(x) - 1
    valley = fallen + int(rise[fallen : again + 1].argmin())
    return Peak(float(x[top]), float(max(x[again] - x[top], 2 * (x[valley] - x[top]))))


def first_steps(x: Floats, rise: Floats, noise: Floats, foot: Foot) -> Stairs | None:
    """Risers are peaks of the slope. The first two are at a half and at one and a half steps.

    If the smooth `foot` fits beyond those, they are only noise.
    """
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    even = np.linspace(x[0], x[-1], len(x))
    rise = np.interp(even, x, rise)
    noise = np.interp(even, x, noise)
    for width in 2 ** np.arange(0, np.log2(len(x) / 40 + 1), 0.5):
        level, slope = (gaussian_filter1d(rise, width, order=order, mode="nearest") for order in (0, 1))
        least = np.maximum(5 * 0.376 * noise / width**1.5, slope / 4)  # five times the noise of the slope
        risers = _past_shoulder(find_peaks(slope, height=least, prominence=least)[0], level, slope)
        if len(risers) >= 2 and 2 * level[risers[0]] < level[risers[1]] < 4.2 * level[risers[0]]:
            first = even[risers[0]]
            spacing = even[risers[1]] - even[risers[0]]
            if -0.5 < (first - foot.start) / spacing < 0.9 and foot.end < first + 1.5 * spacing:
                return Stairs(float(first), float(spacing), float(level[risers[1]] - level[risers[0]]))
    return None


def _past_shoulder(risers: Indices, level: Floats, slope: Floats) -> Indices:
    """If a shoulder splits the first riser in two, that is one riser, at half the height of its plateau."""
    if len(risers) < 3 or risers[1] - risers[0] > _SHOULDER * (risers[2] - risers[1]):
        return risers
    plateau = level[risers[1] + slope[risers[1] : risers[2]].argmin()]
    return np.append(np.argmax(level >= plateau / 2), risers[2:])
