"""Convergence studies: a quantity on a sequence of nested meshes, and in larger domains.

If the error goes as h^p, the changes Δ₁ and Δ₂ of two successive halvings give 2^p = Δ₁ / Δ₂, and the limit
lies Δ₂ / (2^p − 1) beyond the last value. That is Richardson's extrapolation.
"""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ... import progress
from ...device import Device
from ...device.editing import with_mesh_settings
from ...device.enlarging import enlargements
from ...errors import InputError, collecting_warnings, gist, warn
from ...fem.elements import count_unknowns
from ...meshing.refinement import refined
from ...model import Model
from ...model.model import on_mesh
from ...model.quantity import name_and_unit
from .adaptive import MOST_UNKNOWNS, Trial, coarse_model
from .fixed_errors import OpenWalls, has_open_walls, polyline_error
from .summary import convergence_summary

if TYPE_CHECKING:
    from ...drawing import Figure

_SAFETY = 1.25
_STEADY = 0.3  # the relative change of the observed order below which it has settled


@dataclass(frozen=True)
class Rung:
    """One mesh of a sequence, and what it and those before it say about the limit.

    `order` is the observed power of the element size. It and `extrapolated` are None until three values
    approach a limit from one side; `error` bounds that of `value`, and is None on the first mesh.
    """

    unknowns: int
    seconds: float
    value: float
    order: float | None
    extrapolated: float | None
    error: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    """`sequences` holds the rungs for each element order, and `asymptotic` whether that order has settled.

    `value` ± `error` is from the sequence with the smallest error, to which is added that of open walls and
    of a smooth ILDOS. `domain` holds the change of the quantity when the "walls", the "vacuum" or the
    "substrate" are twice as far, which refining cannot remove and `error` leaves out.
    """

    name: str
    unit: str
    value: float
    error: float
    sequences: dict[int, tuple[Rung, ...]]
    asymptotic: dict[int, bool]
    domain: dict[str, float]

    def plot(self) -> "Figure":
        """Draw the error against the unknowns and against the time, on logarithmic axes."""
        from .figure import plot_convergence

        return plot_convergence(self)

    def __repr__(self) -> str:
        return convergence_summary(self).text()

    def _repr_html_(self) -> str:
        return convergence_summary(self).html()


@progress.step("converging")
def converge(
    device: Device | Model,
    quantity: Callable[[Model], float],
    *,
    levels: int = 4,
    orders: Sequence[int] = (1, 2),
    domain: bool = True,
    max_unknowns: int | None = None,
) -> Convergence:
    """Compute `quantity`, any function of a model, on up to `levels` meshes that each halve the last.

    The first is coarse, or a given model's own. A sequence stops before `max_unknowns`: 500,000 in 2D and
    2,000,000 in 3D. With `domain`, the quantity is also computed in larger domains, on default meshes.
    """
    if levels < 2 or not orders:
        raise InputError(f"levels = {levels!r} and orders = {orders!r} leave nothing to compare. Give more.")
    with collecting_warnings() as latest:
        first = coarse_model(device)
        most = max_unknowns or MOST_UNKNOWNS[first.device.dimension]
        sequences = {order: _sequence(first, quantity, order, levels, most, latest) for order in orders}
    for message in {gist(message): message for message in latest}.values():
        warn(message)
    best = min((rungs[-1] for rungs in sequences.values()), key=lambda rung: rung.error or 0.0)
    error = (best.error or 0.0) + polyline_error(first.device) * abs(best.value)
    effects = {}
    with collecting_warnings():
        if has_open_walls(first.device):
            error += OpenWalls(first).error(quantity, float(quantity(first)))
        if domain:
            reference = float(quantity(Model(first.device)))
            larger = enlargements(first.device)
            effects = {part: float(quantity(Model(big))) - reference for part, big in larger.items()}
    settled = {order: _is_asymptotic(rungs) for order, rungs in sequences.items()}
    return Convergence(*name_and_unit(quantity, first.device), best.value, error, sequences, settled, effects)


def _sequence(
    first: Model, quantity: Callable[[Model], float], order: int, levels: int, most: int, warnings: list[str]
) -> tuple[Rung, ...]:
    """Only the `warnings` of the last mesh are kept."""
    variant = with_mesh_settings(first.device, order=order)
    mesh = first.mesh.tagged
    found = list[Trial]()
    while len(found) < levels:
        began = time.perf_counter()
        mesh = refined(mesh) if found else mesh
        if count_unknowns(mesh, order) > most:
            break
        warnings.clear()
        model = on_mesh(first, mesh, variant)
        value = float(quantity(model))
        found.append(Trial(model.unknowns, time.perf_counter() - began, value))
    if len(found) < 2:
        raise InputError(f"max_unknowns = {most:,} allows fewer than two meshes. Raise it.")
    return tuple(_rung(found[: count + 1]) for count in range(len(found)))


def _noise(value: float) -> float:
    return 1e-8 * abs(value)


def _rung(levels: list[Trial]) -> Rung:
    """Richardson's extrapolation from the last three values."""
    rung = Rung(*levels[-1], None, None, None)
    *earlier, last = np.diff([level.value for level in levels]).tolist() or [None]
    if last is None:
        return rung
    if not earlier or abs(last) <= _noise(rung.value) or earlier[-1] / last <= 1:
        spread = max(abs(change) for change in [last, *earlier[-1:], _noise(rung.value)])
        return dataclasses.replace(rung, error=2 * spread)
    ratio = earlier[-1] / last
    # A gate's edge brings the order down to 1 in the end, however high it is so far.
    error = _SAFETY * max(abs(last) / (min(ratio, 2) - 1), abs(earlier[-1]) / 8)
    return dataclasses.replace(
        rung, order=math.log2(ratio), extrapolated=rung.value + last / (ratio - 1), error=error
    )


def _is_asymptotic(rungs: tuple[Rung, ...]) -> bool:
    before = rungs[-2].order
    last = rungs[-1].order
    if (rungs[-1].error or 0) <= 2 * _noise(rungs[-1].value):
        return True
    return before is not None and last is not None and last > 0.5 and abs(last - before) <= _STEADY * last
