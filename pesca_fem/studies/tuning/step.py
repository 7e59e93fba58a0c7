"""One step of a tuning: the least move δ of the free gates that meets the linearised problem best.

It minimises, within the limits,

    |m + J δ|² + |min(0, r + R δ)|² + λ² |δ − δ₀|²,

for the misses m of the wishes and the room r of the inequalities. That is convex, and quadratic for as long
as the same inequalities are broken. So Newton's method ends after a few changes of those.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats

_LEAST_DAMPING = 0.03  # λ, per V; the rows change by hundreds per V
_MOST_CHANGES = 40


class LinearRows(NamedTuple):
    """The `misses` and the `room`, with their slopes: a column for each free gate."""

    misses: Floats
    miss_slopes: Floats
    room: Floats
    room_slopes: Floats

    def merit(self, step: Floats) -> float:
        return merit_of(self.misses + self.miss_slopes @ step, self.room + self.room_slopes @ step)


def merit_of(misses: Floats, room: Floats) -> float:
    """Zero if all is met."""
    return float(np.linalg.norm(np.append(misses, np.minimum(room, 0))))


def step_within(linear: LinearRows, low: Floats, high: Floats, longest: float) -> Floats:
    """The best step that is not longer than `longest` (V). `low` and `high` bound each of its entries."""
    damping = _LEAST_DAMPING
    step = step_towards(np.zeros(len(low)), linear, low, high)
    while np.linalg.norm(step) > longest:
        damping *= 2
        step = step_towards(np.zeros(len(low)), linear, low, high, damping)
    return step


def step_towards(
    anchor: Floats, linear: LinearRows, low: Floats, high: Floats, damping: float = _LEAST_DAMPING
) -> Floats:
    """Of the best steps, that which is nearest to the `anchor` δ₀."""
    from scipy.optimize import lsq_linear, minimize_scalar

    def cost(step: Floats) -> float:
        return linear.merit(step) ** 2 + damping**2 * float(np.sum((step - anchor) ** 2))

    def cost_between(share: float, start: Floats, end: Floats) -> float:
        return cost(start + share * (end - start))

    step = np.zeros(len(low))
    is_broken = linear.room < 0
    for _ in range(_MOST_CHANGES):
        matrix = np.vstack([linear.miss_slopes, linear.room_slopes[is_broken], damping * np.eye(len(step))])
        wanted = np.concatenate([-linear.misses, -linear.room[is_broken], damping * anchor])
        newton = lsq_linear(matrix, wanted, (low, high), method="bvls", tol=1e-13).x
        breaks_there = linear.room + linear.room_slopes @ newton < 0
        if (breaks_there == is_broken).all():
            return newton
        options = {"xatol": 1e-9}
        share = minimize_scalar(cost_between, bounds=(0, 1), args=(step, newton), options=options).x
        step = step + share * (newton - step)
        # The best point of the line may lie a hair short of the inequality that stops it.
        is_broken = linear.room + linear.room_slopes @ step < 1e-6
    return step
