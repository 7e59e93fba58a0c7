"""Convergence studies: a quantity on a sequence of nested meshes, and in larger domains.

If the error goes as h^p, the changes Δ₁ and Δ₂ of two successive halvings give 2^p = Δ₁ / Δ₂, and the limit
lies Δ₂ / (2^p − 1) beyond the last value. That is Richardson's extrapolation.
"""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ... import progress
from ...device import Device
from ...device.editing import with_mesh_settings
from ...device.enlarging import enlargements
from ...errors import InputError, collecting_warnings, warn_once_each
from ...fem.elements import count_unknowns
from ...meshing.refinement import refined
from ...model import Model
from ...model.model import on_mesh
from ...model.quantity import Quantity, name_and_unit
from ...results import Report, Result
from ..common.spelling import as_function
from .adaptive import MOST_UNKNOWNS, coarse_model
from .estimate import Trial
from .fixed_errors import OpenWalls, TrueArcs, has_open_walls, polyline_error

if TYPE_CHECKING:
    from ...drawing import Figure

_SAFETY = 1.25
_STEADY = 0.3  # the relative change of the observed order below which it has settled


@dataclass(frozen=True)
class Rung:
    """One mesh of a sequence, and what it and those before it say about the limit.

    Attributes:
        unknowns: its size.
        seconds: the time that it took.
        value: that of the quantity on it.
        order: the observed power of the element size. It is None until three values approach a limit from one
            side.
        extrapolated: that limit, likewise.
        error: a bound on that of the value. It is None on the first mesh.
    """

    unknowns: int
    seconds: float
    value: float
    order: float | None
    extrapolated: float | None
    error: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Convergence(Result):
    """A quantity on sequences of meshes.

    Attributes:
        name: that of the quantity.
        unit: that of its values and errors.
        value: the last of the sequence with the smallest error.
        error: its bar, with that of open walls, the chords of `rounding`, a smooth ILDOS and a lattice.
        sequences: the meshes, for each order of elements.
        asymptotic: for each, whether its observed order has settled.
        domain: the change of the quantity when the "walls", the "vacuum" or the "substrate" are twice as far.
            Refining cannot remove that, and the error leaves it out.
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

    def _summary(self) -> Report:
        report = Report(f"{self.name} = {self.value:.7g} ± {self.error:.2g} {self.unit}".strip())
        for order, rungs in self.sequences.items():
            header = [f"P{order} unknowns", "time (s)", "value", "order", "extrapolated", "error"]
            report.table(header, map(_row, rungs))
            if not self.asymptotic[order]:
                report.note(
                    f"P{order} is not yet asymptotic: its order has not settled, so distrust its "
                    "extrapolation."
                )
        changes = [(part, f"{change:+.1e}") for part, change in self.domain.items()]
        report.table(["twice as far", f"change ({self.unit})" if self.unit else "change"], changes)
        if max(map(abs, self.domain.values()), default=0) > 2 * self.error:
            report.note(
                "The domain's size matters more than the mesh. Enlarge it; the error above leaves it out."
            )
        return report

    def _data(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __repr__(self) -> str:
        return str(self)


def _row(rung: Rung) -> list[str]:
    forms = ",", ".2f", ".7g", ".2f", ".7g", ".1e"
    return [
        "" if value is None else format(value, form)
        for value, form in zip(dataclasses.astuple(rung), forms, strict=True)
    ]


@progress.step("converging")
def converge(
    device: Device | Model,
    quantity: Callable[[Model], float] | str,
    *,
    levels: int = 4,
    orders: Sequence[int] = (1, 2),
    domain: bool = True,
    max_unknowns: int | None = None,
    meshes: int | None = None,
) -> Convergence:
    """Compute a quantity on meshes that each halve the elements of the last, and extrapolate it.

    Args:
        device: a device, or a model whose mesh is to be the first.
        quantity: a `Quantity` or its spelling, or any function from a model to a number.
        levels: the older spelling of `meshes`.
        orders: those of the elements, each of which gets a sequence.
        domain: whether to compute the quantity in larger domains too, on default meshes.
        max_unknowns: the largest mesh: by default 500,000 unknowns in 2D, and 2,000,000 in 3D.
        meshes: the most in a sequence, by default 4.
    """
    quantity = as_function(quantity)
    meshes = levels if meshes is None else meshes
    if meshes < 2 or not orders:
        raise InputError(f"meshes = {meshes!r} and orders = {orders!r} leave nothing to compare. Give more.")
    with collecting_warnings() as latest:
        first = coarse_model(device)
        most = max_unknowns or MOST_UNKNOWNS[first.device.dimension]
        found = {order: _sequence(first, quantity, order, meshes, most, latest) for order in orders}
    warn_once_each(latest)
    sequences = {order: each.rungs for order, each in found.items()}
    closest = min(found.values(), key=lambda each: each.rungs[-1].error or 0.0)
    best = closest.rungs[-1]
    error = (best.error or 0.0) + closest.lattice_error + polyline_error(first.device) * abs(best.value)
    effects = {}
    with collecting_warnings():
        error += _lasting_error(first, quantity)
        if domain:
            reference = float(quantity(Model(first.device)))
            larger = enlargements(first.device)
            effects = {part: float(quantity(Model(big))) - reference for part, big in larger.items()}
    settled = {order: _is_asymptotic(rungs) for order, rungs in sequences.items()}
    return Convergence(*name_and_unit(quantity, first.device), best.value, error, sequences, settled, effects)


def _lasting_error(first: Model, quantity: Callable[[Model], float]) -> float:
    """That of open walls and of chords, which no refinement removes."""
    if not (has_open_walls(first.device) or first.device.geometry.chords):
        return 0.0
    value = float(quantity(first))
    return OpenWalls(first).error(quantity, value) + TrueArcs(first).error(quantity, value)


class _Sequence(NamedTuple):
    """The `rungs` of one order of elements, and the `lattice_error` of the last one's value."""

    rungs: tuple[Rung, ...]
    lattice_error: float


def _sequence(
    first: Model, quantity: Callable[[Model], float], order: int, meshes: int, most: int, warnings: list[str]
) -> _Sequence:
    """Only the `warnings` of the last mesh are kept."""
    variant = with_mesh_settings(first.device, order=order)
    mesh = first.mesh.tagged
    found = list[Trial]()
    assessment = None
    while len(found) < meshes:
        began = time.perf_counter()
        mesh = refined(mesh) if found else mesh
        if count_unknowns(mesh, order) > most:
            break
        warnings.clear()
        model = on_mesh(first, mesh, variant)
        assessment = quantity.assess(model) if isinstance(quantity, Quantity) else None
        value = assessment.value if assessment else float(quantity(model))
        found.append(Trial(model.unknowns, time.perf_counter() - began, value))
    if len(found) < 2:
        raise InputError(f"max_unknowns = {most:,} allows fewer than two meshes. Raise it.")
    with collecting_warnings():
        lattice_error = assessment.lattice_error() if assessment and assessment.lattice_error else 0.0
    return _Sequence(tuple(_rung(found[: count + 1]) for count in range(len(found))), lattice_error)


def _noise(value: float) -> float:
    return 1e-8 * abs(value)


def _rung(trials: list[Trial]) -> Rung:
    """Richardson's extrapolation from the last three values."""
    rung = Rung(*trials[-1], order=None, extrapolated=None, error=None)
    changes = np.diff([trial.value for trial in trials[-3:]]).tolist()
    if not changes:
        return rung
    change_before = changes[0]
    last_change = changes[-1]
    noise = _noise(rung.value)
    is_shrinking = len(changes) == 2 and abs(last_change) > noise and change_before / last_change > 1
    if not is_shrinking:
        return dataclasses.replace(rung, error=2 * max(abs(change_before), abs(last_change), noise))

    ratio = change_before / last_change
    # A gate's edge brings the order down to 1 in the end, however high it is so far.
    error = _SAFETY * max(abs(last_change) / (min(ratio, 2) - 1), abs(change_before) / 8)
    limit = rung.value + last_change / (ratio - 1)
    return dataclasses.replace(rung, order=math.log2(ratio), extrapolated=limit, error=error)


def _is_asymptotic(rungs: tuple[Rung, ...]) -> bool:
    before = rungs[-2].order
    last = rungs[-1].order
    if (rungs[-1].error or 0) <= 2 * _noise(rungs[-1].value):
        return True
    return before is not None and last is not None and last > 0.5 and abs(last - before) <= _STEADY * last
