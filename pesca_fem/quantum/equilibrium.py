"""The potential in which quantum carriers screen as much charge as they have.

With u the potential that attracts the carriers on some nodes, all the rest of a device leaves them the charge
b − C u, and Schrödinger's equation gives them q(u). That is the gradient of a convex function, minus the
grand potential. So the solution of

    C u + q(u) = b

is the minimum of a convex energy. Newton's step (C + χ) δu = b − C u − q, with Lindhard's χ = ∂q/∂u, points
downhill, and is cut short if it passes the lowest point on its line. That converges from any start, with
nothing to mix. A cold gas is nearly a step function of u, so it is reached by cooling a warm one.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy import linalg

from .. import progress
from ..arrays import Floats
from ..errors import SolveError

PRECISION = 1e-9  # V
_MOST_STEPS = 200
_MOST_TRIALS = 60
_LONGEST_STEP = 0.2  # V
_WARM = 3e-4  # two values of kT in eV, and the ratio between stages
_COLDEST_STAGE = 1e-6  # two values of kT in eV, and the ratio between stages
_COOLING = 3  # two values of kT in eV, and the ratio between stages


class Filling(Protocol):
    """The states of one potential, filled up to the Fermi level."""

    charge: Floats  # the carriers on each node

    def response(self) -> Floats:
        """χ, which need only be roughly right."""


F = TypeVar("F", bound=Filling)


class Equilibrium(NamedTuple, Generic[F]):
    potential: Floats
    filling: F
    steps: int


def equilibrium(
    capacitance: Floats,
    supply: Floats,
    fill: Callable[[Floats, float], F],
    start: Floats,
    thermal: float,
    is_near: bool = False,
) -> Equilibrium[F]:
    """Solve for C and b. `fill` takes u and kT (eV). A `start` that `is_near` needs no cooling."""
    stages = _WARM / _COOLING ** np.arange(0.0 if is_near else 10.0)
    steps = 0
    for stage in (each for each in stages if each > max(1.5 * thermal, _COLDEST_STAGE)):
        start, _, taken = _newton(capacitance, supply, fill, start, stage, stage / 2)
        steps += taken
    potential, filling, taken = _newton(capacitance, supply, fill, start, thermal, PRECISION)
    return Equilibrium(potential, filling, steps + taken)


def _newton(
    capacitance: Floats,
    supply: Floats,
    fill: Callable[[Floats, float], F],
    potential: Floats,
    thermal: float,
    precision: float,
) -> Equilibrium[F]:
    def excess(at: Floats) -> tuple[Floats, F]:
        filling = fill(at, thermal)
        return capacitance @ at + filling.charge - supply, filling

    residual, filling = excess(potential)
    # With no gate and no carriers yet, C + χ would be singular.
    firm = capacitance + 1e-13 * np.diag(capacitance.diagonal())
    for count in range(1, _MOST_STEPS + 1):
        with progress.step(f"Schrödinger-Poisson, step {count}"):
            step = -linalg.lu_solve(linalg.lu_factor(firm + filling.response()), residual)
            size = abs(step).max()
            if size <= precision:
                return Equilibrium(potential, filling, count)
            potential, residual, filling = _downhill(
                excess, potential, step * min(1, _LONGEST_STEP / size), residual
            )
    raise SolveError(
        f"Schrödinger-Poisson did not converge in {_MOST_STEPS} steps; it is still off by {size:.2g} V. "
        "Give the gas a higher temperature."
    )


def _downhill(
    excess: Callable[[Floats], tuple[Floats, F]], start: Floats, step: Floats, residual: Floats
) -> tuple[Floats, Floats, F]:
    """The whole step, or a point on it where the energy's slope, which only rises, has nearly vanished."""
    first = float(step @ residual)
    low = (0.0, first)
    length = 1.0
    for trial in range(_MOST_TRIALS):
        there = start + length * step
        residual, filling = excess(there)
        slope = float(step @ residual)
        if slope <= -0.2 * first and (trial == 0 or slope >= 0.6 * first):
            break
        if slope > 0:
            high = length, slope
        else:
            low = length, slope
        length = low[0] + (high[0] - low[0]) * float(np.clip(low[1] / (low[1] - high[1]), 0.2, 0.8))
    return there, residual, filling


def lindhard(energies: Floats, waves: Floats, occupancies: Floats) -> Floats:
    """The part of χ that comes from the mixing of states, Σ (Nᵢ − Nⱼ) / (Eⱼ − Eᵢ) ψᵢψⱼ ⊗ ψᵢψⱼ over i ≠ j.

    The columns of `waves` are orthonormal, and `occupancies` N fall as the `energies` rise.
    """
    i, j = np.triu_indices(len(energies), 1)
    weights = 2 * (occupancies[i] - occupancies[j]) / np.maximum(energies[j] - energies[i], 1e-13)
    kept = weights > 1e-5 * weights.max(initial=0)
    products = waves[:, i[kept]] * waves[:, j[kept]] * np.sqrt(weights[kept])
    return products @ products.T
