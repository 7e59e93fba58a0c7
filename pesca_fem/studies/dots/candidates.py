"""The whole numbers that could have less energy than a given state, by the quadratic model round it.

With x the real change of the numbers that minimises that model, and A = RᵀR its curvature, a change δ costs

    ½ |R (δ − x)|² − ½ |R x|².

R is triangular, so the dots can be settled one by one from the last. Keeping only the best few partial
choices makes the work a power of the number of dots, where trying every δ would be exponential.
"""

import numpy as np

from ...arrays import Floats, Indices

_SOFTER = 0.75  # the least share of its own curvature that a state is taken to keep over a step
_KEPT = 4  # at each point


def promising_changes(levels: Floats, curvature: Floats, numbers: Indices, reach: float = 0) -> Indices:
    """The changes of `numbers` that may cost under `reach` (eV) at a point. `levels` has dE/dN at each."""
    optima = -np.linalg.solve(curvature, levels.T).T
    changes = _best_changes(optima, curvature, numbers)[:, :_KEPT]
    linear_cost = np.einsum("pki,pi->pk", changes, levels)
    quadratic_cost = ((changes @ curvature) * changes).sum(axis=2) / 2
    return np.unique(changes[linear_cost + _SOFTER * quadratic_cost < reach], axis=0).astype(int)


def _best_changes(optima: Floats, curvature: Floats, numbers: Indices) -> Floats:
    """For each row of `optima`, changes by at most one carrier in each dot, the cheapest first."""
    root = np.linalg.cholesky(curvature).T
    points, dots = optima.shape
    changes = np.zeros((points, 1, dots))
    costs = np.zeros((points, 1))
    for dot in reversed(range(dots)):
        steps = np.array([0, 1, -1] if numbers[dot] else [0, 1])
        changes = np.repeat(changes, len(steps), axis=1)
        changes[:, :, dot] = np.resize(steps, changes.shape[1])
        costs = (
            np.repeat(costs, len(steps), axis=1)
            + ((changes - optima[:, None])[:, :, dot:] @ root[dot, dot:]) ** 2
        )
        best = np.argsort(costs, axis=1)[:, : 4 * dots]
        changes = np.take_along_axis(changes, best[:, :, None], 1)
        costs = np.take_along_axis(costs, best, 1)
    return changes
