"""Find all the minima of a sum of squares that lie along its valley.

Pinch-off voltages fix one combination of the parameters well and another poorly, so χ² has a long valley,
often with more than one minimum. After a descent from each start, the *profile* of χ² is traced along that
valley: at each step the other combinations are set to their best. Where it dips, a new descent starts.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import SolveError

# From the parameters to the weighted residuals and their Jacobian. It may raise SolveError.
Residuals = Callable[[Floats], tuple[Floats, Floats]]

NO_MINIMUM = "the fit did not converge. Check the points' probes and signs, and the first guess."
_STEPS = 12  # along the valley on each side, at the longest stride


class Point(NamedTuple):
    """Parameters, the weighted `residuals` there, and their `jacobian`."""

    parameters: Floats
    residuals: Floats
    jacobian: Floats

    @property
    def chi_squared(self) -> float:
        return float(self.residuals @ self.residuals)


class Landscape(NamedTuple):
    """The distinct `minima`, lowest first, and the `profile` on each side of the lowest, outwards from it."""

    minima: list[Point]
    profile: list[list[Point]]

    def reach(self, rise: float) -> Floats:
        """How far each parameter can go from the best, without a barrier, before χ² has risen by `rise`."""
        best = self.minima[0]
        offsets = [0 * best.parameters]
        for side in self.profile:
            last = offsets[0]
            height = 0.0
            for point in side:
                # √Δχ² is linear in the parameters if the valley is a parabola.
                offset = point.parameters - best.parameters
                rises = np.sqrt(max(point.chi_squared - best.chi_squared, 0))
                if rises**2 > rise:
                    offsets.append(last + (offset - last) * (np.sqrt(rise) - height) / (rises - height))
                    break
                last = offset
                offsets.append(last)
                height = rises
        return abs(np.array(offsets)).max(axis=0)


def explore(
    function: Residuals, starts: list[Floats], ranges: Floats, ridge: Callable[[Point], float]
) -> Landscape:
    """Search within `ranges` of the best parameters. `ridge` gives the most that χ² may rise on the way."""
    minima = distinct([descend(function, start) for start in starts])
    while minima:
        best = minima[0]
        ceiling = best.chi_squared + ridge(best)
        along = np.linalg.svd(best.jacobian)[2]
        profile = [list(_trace(function, best, along * sign, ranges, ceiling)) for sign in (1, -1)]
        for sign, side in zip((1, -1), profile, strict=True):
            for dip in _dips(side, sign * along[-1]):
                minima = distinct([*minima, descend(function, dip.parameters)])
        if minima[0].chi_squared > best.chi_squared - 0.01:
            return Landscape([best, *(other for other in minima if not _is_same(best, other))], profile)
    raise SolveError(NO_MINIMUM)


def descend(function: Residuals, start: Floats, tolerance: float = 1e-6) -> Point | None:
    """The minimum below `start`, or None if there is none to be reached."""
    from scipy.optimize import least_squares

    def residuals(parameters: Floats) -> Floats:
        try:
            return function(parameters)[0]
        except SolveError:  # the trust region then shrinks
            return np.full(count, np.inf)

    try:
        count = len(function(start)[0])
    except SolveError:
        return None
    found = least_squares(
        residuals, start, lambda at: function(at)[1], xtol=tolerance, ftol=tolerance, max_nfev=80
    )
    return Point(found.x, found.fun, found.jac) if found.success else None


def distinct(found: list[Point | None]) -> list[Point]:
    minima: list[Point] = []
    # Of minima that are equally good, the nearest to the first guess goes first.
    for point in sorted(
        filter(None, found), key=lambda p: (round(p.chi_squared, 2), abs(p.parameters).sum())
    ):
        if not any(_is_same(known, point) for known in minima):
            minima.append(point)
    return minima


def _is_same(known: Point, other: Point) -> bool:
    """Whether the two are within a standard deviation of each other."""
    return bool(np.linalg.norm(known.jacobian @ (other.parameters - known.parameters)) < 1)


def _trace(function: Residuals, best: Point, axes: Floats, ranges: Floats, ceiling: float) -> Iterator[Point]:
    """The profile along the last of the orthonormal `axes`, in strides that grow from one sigma."""
    along = axes[-1]
    across = axes[:-1].T
    length = 1 / (abs(along) / ranges).max()
    stride = 1 / max(np.linalg.norm(best.jacobian @ along), _STEPS / length)
    point = best
    gone = 0.0
    while gone < length and point.chi_squared < ceiling:
        tangent = along - across @ np.linalg.lstsq(point.jacobian @ across, point.jacobian @ along)[0]
        try:
            point = _valley_floor(function, point.parameters + stride * tangent, across)
        except SolveError:
            return
        yield point
        gone = gone + stride
        stride = min(2 * stride, length / _STEPS)


def _valley_floor(function: Residuals, parameters: Floats, across: Floats) -> Point:
    """Gauss-Newton steps `across` the valley. The last, small one is only predicted."""
    for _ in range(4):
        residuals, jacobian = function(parameters)
        step = -across @ np.linalg.lstsq(jacobian @ across, residuals)[0]
        parameters = parameters + step
        gain = jacobian @ step
        if gain @ gain < 25 + 0.1 * (residuals @ residuals):
            break
    return Point(parameters, residuals + gain, jacobian)


def _dips(side: list[Point], along: Floats) -> list[Point]:
    """The points at which the profile has stopped falling, or ends while it falls."""
    falls = [point.residuals @ point.jacobian @ along < 0 for point in side]
    lower = [False, *(b.chi_squared < a.chi_squared for a, b in itertools.pairwise(side))]
    sinking = [*np.logical_or(falls, lower[: len(side)]), False]
    return [point for number, point in enumerate(side) if sinking[number] and not sinking[number + 1]]
