"""One step of a shape design: the nearest coefficients that meet the linearised wishes within the rules.

With the misses m in tolerances, and their slopes A, it is the c with the least

    |m + A (c − c₀)|² + ε cᵀ M c,     where G c ≥ h.

The second term is small, and picks the nearest of all shapes that meet the wishes. With Cholesky's factor of
that quadratic form, this is the point of a polytope that is nearest to the origin. Lawson and Hanson reduce
that to non-negative least squares.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...arrays import Floats
from .rules import Limits, RuleCheck

_MOST_ROUNDS = 30
_PATIENCE = 3  # rounds
_ROUND_OFF = 1e-6  # nm


class ShapeStep(NamedTuple):
    """The `coefficients`, the `misses` that are expected there, and the `forces` of the `limits`."""

    coefficients: Floats
    misses: Floats
    limits: Limits
    forces: Floats


def next_step(
    start: Floats, misses: Floats, slopes: Floats, nearness: Floats, check: RuleCheck, stride: float
) -> ShapeStep:
    """From the coefficients at the `start`, by at most a `stride` (nm). `nearness` is ε M."""
    curvature = slopes.T @ slopes + nearness
    pull = slopes.T @ (slopes @ start - misses)
    foreseen = check.on_distances(start, stride)
    met_since: list[Limits] = []
    strides: Floats | float = stride
    offends = check.offenders(start)
    for _ in range(_MOST_ROUNDS):
        limits = Limits.joined(check.on_moves(start, strides), foreseen, *met_since)
        found = _least_within(curvature, pull, limits)
        if found is not None:
            coefficients, forces = found
            offends = check.offenders(coefficients)
            if not offends.any():
                return ShapeStep(coefficients, misses + slopes @ (coefficients - start), limits, forces)
            # Other sides have come to face each other.
            met_since.append(check.on_distances(coefficients, 0))
        if found is None or len(met_since) > _PATIENCE:
            # Near sides have turned, as at a tip that sharpens. Only they are held back.
            strides = np.where(offends, strides / 4, strides)
            met_since = []
    return ShapeStep(start, misses, limits, np.zeros(len(limits.least)))


def _least_within(curvature: Floats, pull: Floats, limits: Limits) -> tuple[Floats, Floats] | None:
    """The c with the least ½ cᵀ `curvature` c − `pull` · c, and Lagrange's multipliers, if any is allowed."""
    from scipy.optimize import nnls

    root = linalg.cholesky(curvature, lower=True)
    free = linalg.cho_solve((root, True), pull)
    # For y = rootᵀ (c − free), the limits are E y ≥ f.
    rows = linalg.solve_triangular(root, limits.rows.T, lower=True).T
    sizes = np.maximum(np.linalg.norm(rows, axis=1), 1e-12)
    least = (limits.least - _ROUND_OFF - limits.rows @ free) / sizes
    scale = least.max(initial=0)
    if scale <= 0:
        return free, np.zeros(len(least))

    system = np.vstack([(rows / sizes[:, None]).T, least / scale])
    target = np.eye(len(system))[-1]
    weights, _ = nnls(system, target, maxiter=50 * len(least))
    residual = system @ weights - target
    if abs(residual[-1]) < 1e-14:
        return None
    nearest = -scale * residual[:-1] / residual[-1]
    return free + linalg.solve_triangular(root.T, nearest), -scale * weights / residual[-1] / sizes
