"""Find the voltage at which a noisy trace begins to conduct.

That is the start of its foot. The bar holds the fit's error, the voltage step, and the rounding, since a
rounded foot has no sharper meaning.

Where conductance steps are resolved, the first opens about half a spacing above the pinch-off, as in a saddle
point. That much is subtracted, with a wide bar, since spacings are not equal. Where the current begins with a
peak, only its rising flank is fitted. It lies anywhere within a period of the threshold, which widens the
bar.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .features import Peak, Stairs, first_peak, first_steps
from .foot import LEAST_SWING, Foot, best_foot
from .sweeps import FEWEST_POINTS

_MOST_POINTS = 2000  # neighbours in a longer sweep are averaged
_LARGEST_OFFSET = 0.15  # of the swing; a higher floor is taken for a current that still flows
_LEAST_NOISE = 3e-4  # of the swing
_STEEPEST_DRIFT = 0.04  # of the swing, over the sweep
_LONG_FLOOR = 0.35  # of the sweep; a trace that is flat for so long has closed, whatever its foot is like
_OF_A_SPACING = 0.3  # the bar, where steps or peaks blur the threshold


class Onset(NamedTuple):
    """The `voltage` and its `uncertainty` (V), or NaN and a `flag` that says why there is none."""

    voltage: float = np.nan
    uncertainty: float = np.nan
    flag: str = ""


class _Trace(NamedTuple):
    """The signal `y` over `x`, its running median, and its noise. It is closed on the left, and rises."""

    x: Floats
    y: Floats
    smooth: Floats
    noise: Floats

    def part(self, kept: Floats | slice) -> "_Trace":
        return _Trace(*(values[kept] for values in self))


def find_onset(voltages: Floats, signal: Floats, offset: float = 0.0) -> Onset:
    """For one sweep, in either direction and with either sign of current. A known `offset` is subtracted."""
    from scipy.ndimage import median_filter

    count = len(np.unique(voltages))
    if count < FEWEST_POINTS:
        return Onset(flag=f"it has only {count} points")
    x, y = _binned(voltages, signal - offset)

    # Turn the trace so that it is closed on the left and rises, and measure it in its span and its swing.
    smooth = median_filter(y, 5, mode="mirror")
    side = 1 if abs(smooth[0]) <= abs(smooth[-1]) else -1
    x = side * x[::side]
    y = y[::side]
    smooth = smooth[::side]
    swing = smooth[abs(smooth - smooth[0]).argmax()] - smooth[0]
    if abs(swing) <= max(LEAST_SWING * _white_noise(y), 1e-9 * abs(y).max()):
        return Onset(flag="it never closes, or never opens: it changes by little more than its noise")
    if abs(smooth[0] + swing) < abs(smooth[0]):
        return Onset(flag="it never closes: it is nearer to zero within the sweep than at its ends")
    origin = x[0]
    span = np.ptp(x)
    x = (x - origin) / span
    y = y / swing
    smooth = smooth / swing
    trace = _Trace(x, y, smooth, _noise(y, smooth))

    peak = first_peak(x, median_filter(y, 3, mode="mirror") - np.median(smooth[:5]), trace.noise[0])

    # A running median leaves a monotone curve as it is, so what stands out from it is a spike.
    trace = trace.part(abs(y - smooth) < 6 * trace.noise + 2 * abs(np.gradient(smooth)))
    if len(trace.x) < FEWEST_POINTS - 2:
        return Onset(flag="it never closes, or never opens: it jumps at random")
    start, error, flag = _onset_of(_without_drift(trace), peak)
    return Onset(flag=flag) if flag else Onset(float(side * (origin + span * start)), float(span * error))


def _onset_of(trace: _Trace, peak: Peak | None) -> Onset:
    """In the trace's own measure."""
    end = np.searchsorted(trace.x, peak.top, "right") if peak else len(trace.x)
    rising = trace.part(slice(max(end, FEWEST_POINTS)))
    x, y, _, noise = rising
    foot = best_foot(*rising)
    stairs = first_steps(x, y - foot.floor, noise, foot)
    blur = _OF_A_SPACING * peak.spacing if peak and not stairs else 0.0
    if not _has_floor(foot, x):
        foot = _end_of_long_floor(trace, foot)
    if not _has_floor(foot, x):
        return Onset(flag="it never closes: it is still falling where the sweep ends")
    if foot.floor > _LARGEST_OFFSET or (stairs and _may_be_plateau(foot.floor, stairs)):
        return Onset(
            flag=f"it never closes: it levels off at {foot.floor / (1 + foot.floor):.0%} of its largest value"
        )
    if peak and blur and foot.start < min(peak.spacing, _LONG_FLOOR):
        return Onset(flag="it never closes: the sweep may end between two of its peaks")
    if stairs:
        return Onset(stairs.first - stairs.spacing / 2, _OF_A_SPACING * stairs.spacing)
    step = np.diff(trace.x)[min(int(np.searchsorted(trace.x, foot.start)), len(trace.x) - 1) - 1]
    return Onset(foot.start, float(np.linalg.norm([foot.error, foot.rounding, step / 3, blur])))


def _may_be_plateau(floor: float, stairs: Stairs) -> bool:
    """A floor is one if it is as high as a step. It may be if it is as short as a step, and not at zero."""
    return floor > (0.75 if stairs.first > 1.1 * stairs.spacing else 0.1) * stairs.height


def _has_floor(foot: Foot, x: Floats) -> bool:
    return bool(foot.start - 2 * np.hypot(foot.error, foot.rounding) >= max(x[3], 0.01))


def _end_of_long_floor(trace: _Trace, foot: Foot) -> Foot:
    """Where the trace leaves its noise, if that is late. The fitted `foot` could not follow it."""
    x, _, smooth, noise = trace
    rise = abs(smooth - foot.floor)
    left = int(np.argmax(rise > 4 * noise[0]))
    if x[left] < _LONG_FLOOR:
        return foot
    slope, error = _slope(trace.part(slice(max(int(0.6 * left), 2))))
    if slope > _STEEPEST_DRIFT + error:
        return foot
    risen = int(np.argmax(rise > min(20 * noise[0], rise.max() / 2)))
    return foot._replace(start=x[left - 1], error=min(x[risen] - x[left - 1], _LONG_FLOOR / 3), rounding=0.0)


def _without_drift(trace: _Trace) -> _Trace:
    """Less the slope of its floor, if that is clear, and as gentle as an amplifier's drift is."""
    x, y, smooth, noise = trace
    end = int(0.6 * np.argmax(smooth > smooth[0] + max(_STEEPEST_DRIFT, 6 * noise[0])))
    if end < FEWEST_POINTS:
        return trace
    slope, error = _slope(trace.part(slice(end)))
    if not 3 * error < abs(slope) < _STEEPEST_DRIFT:
        return trace
    return trace._replace(y=y - slope * x, smooth=smooth - slope * x)


def _slope(floor: _Trace) -> tuple[float, float]:
    """That of the straight line through it, and its standard error."""
    return np.polyfit(floor.x, floor.y, 1)[0], floor.noise[0] / np.std(floor.x) / np.sqrt(len(floor.x))


def _binned(voltages: Floats, signal: Floats) -> tuple[Floats, Floats]:
    """In rising order, with one mean for each voltage, or for each of `_MOST_POINTS` groups of them."""
    distinct, bins = np.unique(voltages, return_inverse=True)
    bins = bins // -(-len(distinct) // _MOST_POINTS)
    counts = np.bincount(bins)
    return np.bincount(bins, voltages) / counts, np.bincount(bins, signal) / counts


def _white_noise(y: Floats) -> float:
    """From second differences, which a smooth signal hardly enters."""
    return float(1.483 * np.median(abs(np.diff(y, 2))) / np.sqrt(6))


def _noise(y: Floats, smooth: Floats) -> Floats:
    """At each point, for sums of many: a lock-in's filter makes neighbours alike. It may grow with y."""
    from scipy.ndimage import median_filter

    curvature = abs(np.diff(y, 2, prepend=y[1], append=y[-2]))
    local = 1.483 * median_filter(curvature, 41, mode="mirror") / np.sqrt(6)
    flat = y[: max(int(0.7 * np.argmax(smooth > smooth[0] + max(0.02, 6 * local[0]))), 6)]
    white = max(_white_noise(flat), local[0] / 2, _LEAST_NOISE)
    slow = 1.0
    if len(flat) >= 20:
        # Second differences at a lag of four see past such a filter.
        lagged = 1.483 * np.median(abs(flat[8:] - 2 * flat[4:-4] + flat[:-8])) / np.sqrt(6)
        slow = float(np.clip(lagged / white, 1, 3)) ** 2 if lagged > 1.4 * white else 1.0
    # Steps that few points resolve have curvature too, which must not pass for noise.
    return slow * np.clip(local, white, 1.5 * white + 0.03 * abs(smooth - smooth[0]))
