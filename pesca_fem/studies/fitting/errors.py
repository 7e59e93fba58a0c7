"""How well the data fix the parameters, from the weighted Jacobian J: their covariance is (JᵀJ)⁻¹."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Mask
from ...errors import InputError
from .parameters import Parameter, unit_of

_DEGENERATE = 3e-4


class LeftOut(NamedTuple):
    """How a device is predicted by all others. It unpacks as (miss, error).

    Attributes:
        miss: the mean of its points, measured less predicted, in V.
    """

    miss: float
    uncertainty: float

    @property
    def error(self) -> float:
        """The standard error of the miss, in V."""
        return self.uncertainty


def require_determined(parameters: list[Parameter], jacobian: Floats, is_weighted: bool = True) -> None:
    """Refuse a fit in which some combination of the parameters changes nothing, and name it.

    A shape also counts as lost if its bar would exceed half its size. Mesh noise would else seem to fix it.
    """
    lost = _lost(jacobian)
    combination = _weakest(_normalised(jacobian))
    effect = "leaves every prediction as it is"
    if not lost and is_weighted:
        bars = np.sqrt(np.linalg.inv(jacobian.T @ jacobian).diagonal())
        lost = int(
            any(each.is_shape and bar > each.reach for each, bar in zip(parameters, bars, strict=True))
        )
        combination = _weakest(jacobian)
        effect = "is lost in the points' uncertainties"
    if not lost:
        return
    null = {each: share for each, share in zip(parameters, combination, strict=True) if abs(share) > 1e-3}
    potentials = [share for each, share in null.items() if each.name in ("surface", "offset")]
    is_of_loads = not any(each.is_shape for each in null)
    reference = potentials[0] if potentials and is_of_loads else max(null.values(), key=abs)
    changes = [
        f"{each.name} by {0.1 * share / reference * each.scale:+.3g} {unit_of(each.name)}".strip()
        for each, share in null.items()
    ]
    raise InputError(
        f"the data cannot determine {' and '.join(each.name for each in null)}: changing "
        f"{', '.join(changes)} "
        f"{effect}. Fix {'one' if lost == 1 else lost} of them, by leaving it out of those that are free."
    )


def _normalised(jacobian: Floats) -> Floats:
    return jacobian / np.maximum(np.linalg.norm(jacobian, axis=1, keepdims=True), 1e-300)


def _padded(jacobian: Floats) -> Floats:
    return np.vstack([jacobian, np.zeros((jacobian.shape[1],) * 2)])


def _lost(jacobian: Floats) -> int:
    strengths = np.linalg.svd(_padded(_normalised(jacobian)), compute_uv=False)
    return int((strengths <= _DEGENERATE * max(strengths[0], 1)).sum())


def _weakest(jacobian: Floats) -> Floats:
    return np.linalg.svd(_padded(jacobian), full_matrices=False)[2][-1]


def unexplained_scatter(residuals: Floats, jacobian: Floats, spread: Floats, is_voltage: Mask) -> float:
    """The s (V) that makes χ² one per degree of freedom when it is added to each `spread` in quadrature.

    This is Paule and Mandel's estimate of how much like devices differ.
    """
    from scipy.optimize import brentq

    def excess(scatter: float) -> float:
        weights = 1 / np.hypot(spread, scatter * is_voltage)
        matrix = jacobian * weights[:, None]
        misses = residuals * weights
        left = misses - matrix @ np.linalg.lstsq(matrix, misses)[0]
        return float(left @ left) - (len(residuals) - jacobian.shape[1])

    largest = 10 * float(np.linalg.norm(residuals))
    if len(residuals) <= jacobian.shape[1] or not excess(0) > 0 > excess(largest):
        return 0.0
    return float(brentq(excess, 0, largest))


def left_out(residuals: Floats, jacobian: Floats, spread: Floats, rows: Mask) -> LeftOut:
    """By one Gauss-Newton step from the fit of all, without these `rows`. NaN if the rest fix too little."""
    rest = (jacobian / spread[:, None])[~rows]
    if _lost(rest):
        return LeftOut(np.nan, np.nan)
    covariance = np.linalg.inv(rest.T @ rest)
    slope = jacobian[rows].mean(axis=0)
    step = -covariance @ rest.T @ (residuals / spread)[~rows]
    variance = slope @ covariance @ slope + np.mean(spread[rows] ** 2)
    return LeftOut(float(residuals[rows].mean() + slope @ step), float(np.sqrt(variance)))
