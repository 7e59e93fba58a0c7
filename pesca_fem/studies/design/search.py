"""Find the value of one dimension at which a device pinches off at a wanted voltage.

Each trial is a new mesh, so the voltage is smooth only down to the mesh's error. Secant steps go on until it
is met that closely, and keep within the bracket once there is one.
"""

import dataclasses
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import progress, units
from ...device import Device
from ...device.parts.fields import volts
from ...device.parts.terminals import Voltages
from ...errors import InputError, SolveError, collecting_warnings, warn
from ...model import Model
from ...results.report import Report
from ..common.mesh_error import comparison_for, usual_mesh_error
from ..fitting.result import Fit
from ..pinch_off.voltage import pinch_off
from .dimensions import Dimension, dimension_of

_MOST_TRIALS = 30
_NOISE = 0.25  # of a mesh's usual error; the voltage is met this closely


@dataclass(frozen=True)
class Design:
    """The `value` of the `dimension`, its `uncertainty`, and the `device` as it is to be drawn.

    A length is in nm. `voltage` is the pinch-off (V) that it gives, and `slope` the change of that for each
    unit.
    """

    dimension: str
    value: float
    uncertainty: float
    voltage: float
    slope: float
    device: Device = dataclasses.field(repr=False)

    def _repr_html_(self) -> str:
        return design_summary(self).html()


def design_summary(found: Design) -> Report:
    unit = " nm" if found.dimension.rpartition(".")[2] in ("gap", "bias", "thickness", "depth", "z") else ""
    return Report(
        f"{found.dimension} = {found.value:.5g} ± {found.uncertainty:.2g}{unit} gives a pinch-off at "
        f"{found.voltage:.4g} V. That changes by {found.slope:.3g} V for each{unit or ' unit'}."
    )


@progress.step("designing")
def design(
    device: Device | Callable[[float], Device],
    wanted: float | str,
    sweep: str | Sequence[str],
    probe: Any = None,
    *,
    between: Sequence[Any] | None = None,
    voltages: Voltages = None,
    vary: str = "gap",
    within: Sequence[float | str] | None = None,
    wafer: Fit | None = None,
) -> Design:
    """The value of the dimension `vary` for which the pinch-off is at `wanted` (V).

    That is the "gap" between the swept gates, a "bias" by which all gates grow, or any number that
    `Device.edit` can name. For any other, give a function from the value to the `device`, and the range to
    search `within`. The bar holds the mesh's error. With a fitted `wafer`, its parameters are used, and the
    bar holds their uncertainty too. The other arguments are as for `pinch_off`.
    """
    target = volts(wanted, "wanted")
    if (probe is None) == (between is None):
        raise InputError("say what is to be pinched off: give either a probe, or two probes as between.")
    dimension = _dimension(device, vary, sweep, [probe] if between is None else between, within)
    if wafer and dimension.name in wafer.parameters.keys() - {"bias"}:
        raise InputError(f"{vary} is fixed by the fitted wafer. Vary it on the fitted device, without wafer.")
    place: dict[str, Any] = {"between": between, "voltages": voltages}
    trials: dict[float, tuple[Device, list[str]]] = {}

    def closing_voltage(drawn: Device) -> float:
        return pinch_off(Model(wafer.applied_to(drawn) if wafer else drawn), sweep, probe, **place).voltage

    def miss(value: float) -> float:
        with collecting_warnings() as messages, progress.step(f"{dimension.name} = {value:.4g}"):
            drawn = dimension.build(value)
            trials[value] = drawn, messages
            return closing_voltage(drawn) - target

    first = miss(dimension.start)
    noise = _NOISE * usual_mesh_error(trials[dimension.start][0], target)
    value, misses = _root(miss, dimension, first, noise, target)
    drawn, messages = trials[value]
    for message in messages:
        warn(message)
    voltage = target + misses[value]
    # A slope between near neighbours would be that of the meshes' errors.
    other = min(misses.keys() - {value}, key=lambda v: (abs(misses[v]) < 30 * noise, abs(v - value)))
    slope = (misses[other] - misses[value]) / (other - value)
    if wafer:
        bar = wafer.predict(drawn, sweep, probe, **place).uncertainty
    else:
        bar = _mesh_error(closing_voltage, drawn, voltage)
    uncertainty = float(np.hypot(bar, misses[value])) / abs(slope or 1e-300)
    return Design(dimension.name, value, uncertainty, voltage, slope, drawn)


@progress.step("weighing the mesh")
def _mesh_error(closing_voltage: Callable[[Device], float], device: Device, voltage: float) -> float:
    """That of the pinch-off `voltage` of a device, in V."""
    other, factor = comparison_for(device)
    measured = 0.0
    with collecting_warnings(), suppress(InputError, SolveError):  # it may be too coarse to solve
        measured = factor * (closing_voltage(other) - voltage)
    return float(np.hypot(measured, usual_mesh_error(device, voltage)))


def _dimension(device: Any, vary: str, sweep: Any, probes: Sequence[Any], within: Any) -> Dimension:
    if within is not None and (isinstance(within, str) or len(within) != 2):
        raise InputError(f"within = {within!r} should be the two ends of a range, such as (100, 400).")
    ends = sorted(units.length(end, "within") for end in within or ())
    if isinstance(device, Device):
        dimension = dimension_of(device, vary, sweep, probes)
    elif callable(device) and ends:
        dimension = Dimension("value", device, float(np.mean(ends)), *ends)
    else:
        raise InputError(
            "design takes a Device, or a function that makes one and a range as within=(LOW, HIGH)."
        )
    if not ends:
        return dimension
    return dimension._replace(
        start=float(np.clip(dimension.start, ends[0], ends[1])), low=ends[0], high=ends[1]
    )


def _root(
    miss: Callable[[float], float], dimension: Dimension, first: float, tolerance: float, target: float
) -> tuple[float, dict[float, float]]:
    """The value, and the miss of each trial. One that cannot be built or never closes narrows the range."""
    name, _, start, low, high = dimension
    misses = {start: first}
    stride = min(abs(start) / 8 or np.inf, (high - low) / 20)
    value = start + stride if start + stride <= high else start - stride
    failed = set[float]()
    for _ in range(_MOST_TRIALS):
        nearest = min(misses, key=lambda known: abs(known - value))
        try:
            misses[value] = miss(value)
        except (InputError, SolveError):
            failed.add(value)
            low, high = (low, value) if value > nearest else (value, high)
            value = (value + nearest) / 2
            continue
        best, second, *_ = sorted(misses, key=lambda known: abs(misses[known]))
        across = [known for known in misses if misses[known] * misses[best] < 0]
        beyond = min(across, key=lambda known: abs(known - best), default=None)
        is_tight = (
            beyond is not None and abs(beyond - best) < stride / 100 and abs(misses[best]) < 6 * tolerance
        )
        if abs(misses[best]) <= tolerance or is_tight:
            return best, misses
        change = misses[second] - misses[best]
        if abs(change) < tolerance / 100:
            break
        value = float(np.clip(best - misses[best] * (second - best) / change, low, high))
        is_at_an_end = beyond is None and value in (low, high)
        if value in failed:
            value = (best + value) / 2
        if beyond is not None and (not min(best, beyond) < value < max(best, beyond) or value in misses):
            value = (best + beyond) / 2
        if min(abs(known - value) for known in misses) < stride * (0.05 if is_at_an_end else 1e-9):
            break
    best = min(misses, key=lambda known: abs(misses[known]))
    raise SolveError(
        f"no {name} from {low:.4g} to {high:.4g} was found to give {target:g} V. The nearest is "
        f"{target + misses[best]:.4g} V, at {best:.4g}. Give another range, or vary something else."
    )
