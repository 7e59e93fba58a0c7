"""Fit the foot of a trace by an offset, a rounded power law and a series resistance:

    y = c + s / (1 + k s),     s = A [w ln(1 + exp((V − V₀) / w))]^p.

Higher up, traces have steps and shoulders that this cannot follow. So the window shrinks until the residuals
look like noise. The trace is closed on the left, and is measured in its span and its swing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats

LEAST_SWING = 8  # times the noise
_SHRINK = 0.6
_SIGNIFICANT = 4.0  # standard deviations


class Foot(NamedTuple):
    """Its `start` V₀, whose `error` holds the change in the next window, and its `rounding` w / p."""

    start: float
    error: float
    rounding: float
    floor: float
    misfit: float  # the worst sum of neighbouring residuals, in standard deviations
    end: float  # of the window


def best_foot(x: Floats, y: Floats, smooth: Floats, noise: Floats) -> Foot:
    feet = _feet(x, y, smooth, noise)
    foot = next(feet)
    for narrower in feet:
        if foot.misfit < _SIGNIFICANT:
            return foot._replace(error=float(np.hypot(foot.error, narrower.start - foot.start)))
        foot = narrower
    return foot._replace(error=foot.error * max(foot.misfit / 2, 1))


def _feet(x: Floats, y: Floats, smooth: Floats, noise: Floats) -> Iterator[Foot]:
    """The fits in ever lower windows, for as long as those hold a clear rise."""
    height = 0.9
    rise = smooth - np.median(smooth[:5])
    last = 0
    while not last or height > LEAST_SWING * noise[0]:
        top = int(np.argmax(rise >= min(height, rise.max())))
        begin = int(np.flatnonzero(rise[: top + 1] <= max(height / 10, rise[: top + 1].min()))[-1])
        end = min(max(top, begin + 6) + 1, len(x))
        if end != last:
            yield _fit(x[:end], y[:end] / height, noise[:end] / height, begin)._replace(
                floor=float(np.median(y[: begin // 2 + 1]))
            )
        height = height * _SHRINK
        last = end


def _fit(x: Floats, y: Floats, noise: Floats, begin: int) -> Foot:
    """The trace has a tenth of its height at `begin`. The unknowns are in units of the length from there."""
    from scipy.optimize import least_squares

    length = max(x[-1] - x[begin], x[-1] - x[-2])
    u = (x - x[begin]) / length

    def residuals(unknowns: Floats) -> Floats:
        start, rounding, power, resistance, amplitude, floor = unknowns
        free = amplitude * (rounding * np.logaddexp(0, (u - start) / rounding) + 1e-100) ** power
        misses = (floor + free * (1 + resistance) / (1 + resistance * free) - y) / noise
        # Where the data say little, the foot is taken to be roughly straight and sharp.
        return np.append(misses, [(power - 1) / 0.5, resistance / 3, rounding / 0.1])

    bounds = [u[0] - 1, 1e-4, 0.3, 0, 0.01, -np.inf], [1, 1, 3, 50, 100, np.inf]
    guesses = [-0.1, 0.02, 1, 0.3, 1, y[0]], [-0.3, 0.01, 1.5, 1, 1, y[0]]
    found = min(
        (least_squares(residuals, guess, bounds=bounds, ftol=1e-4, max_nfev=60) for guess in guesses),
        key=lambda each: each.cost,
    )
    start, rounding, power = found.x[:3]
    error = np.sqrt(np.linalg.pinv(found.jac.T @ found.jac, 1e-14)[0, 0])
    sums = np.cumsum([0, *found.fun[: len(x)]])
    sizes = 2 ** np.arange(int(np.log2(len(x))))
    misfit = max(abs(sums[size:] - sums[:-size]).max() / np.sqrt(size) for size in sizes)
    return Foot(x[begin] + length * start, length * error, length * rounding / power, np.nan, misfit, x[-1])
