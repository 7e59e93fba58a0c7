"""The standard deviation of a quantity between chips whose lithography is not perfect, to first order.

A rough edge is displaced by a(s) along its length s, with ⟨a(s) a(s′)⟩ = σ² exp(−|s − s′| / ξ). For a
derivative g(s) by the edge, the quantity's variance is σ² ∬ g(s) g(s′) exp(−|s − s′| / ξ). Separate edges are
independent.
"""

from collections.abc import Sequence

import numpy as np

from ...device import Device
from ...device.geometry.deposition import exposures
from ...problem.edges import EdgePieces
from .stretches import Edge


def by_roughness(edges: Sequence[Edge], correlation: float) -> float:
    """For σ = 1 nm, and a `correlation` length ξ in nm. In a section each edge is displaced as a whole."""
    return float(np.sqrt(sum(_variance(edge, correlation) for edge in edges)))


def _variance(edge: Edge, correlation: float) -> float:
    """g is constant on each stretch, so the integrals have closed forms."""
    length = edge.line.length
    if not length:
        return float(edge.weights[0] ** 2)
    x = edge.lengths / correlation
    mean_decay = -np.expm1(-x) / x
    starts = edge.bounds[:-1]
    ends = edge.bounds[1:]
    gaps = np.maximum(starts[:, None] - ends, starts - ends[:, None]).clip(0)
    covariance = np.outer(mean_decay, mean_decay) * np.exp(-gaps / correlation)
    np.fill_diagonal(covariance, np.where(x > 1e-4, 2 * (1 - mean_decay) / x, 1))
    if edge.line.is_closed:
        # The correlation then runs both ways round, as cosh((L/2 − d) / ξ) / cosh(L / 2ξ).
        other_way = length - np.maximum(ends[:, None] - starts, ends - starts[:, None])
        round_the_back = np.outer(mean_decay, mean_decay) * np.exp(-other_way / correlation)
        # Within one stretch, this is the mean of exp((|s − s′| − L) / ξ).
        within = 2 * (mean_decay - np.exp(-x)) / x
        np.fill_diagonal(round_the_back, np.where(x > 1e-4, within, 1) * np.exp(x - length / correlation))
        covariance += round_the_back
        covariance /= 1 + np.exp(-length / correlation)
    return float(edge.weights @ covariance @ edge.weights)


def by_overlay(device: Device, pieces: EdgePieces) -> float:
    """For 1 nm along each axis, by which each exposure misses the first on its own."""
    shifts = pieces.by_shift(len(device.gates))
    return float(np.linalg.norm([shifts[gates].sum(axis=0) for gates in exposures(device)[1:]]))
