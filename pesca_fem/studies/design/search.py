"""Find the value of one dimension at which a quantity has a wanted value.

Each trial is a new mesh, so the quantity is smooth only down to the mesh's error. Steps go on until it is met
that closely. They are secants, but the first is Newton's if the adjoint knows the dimension.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ... import progress, units
from ...device import Device
from ...device.parts.terminals import Carriers, Voltages
from ...errors import InputError, SolveError, collecting_warnings, warn
from ...model import Assessment, Model
from ...model.changes import change_between, is_within_reach
from ...model.quantity import Quantity, name_and_unit, with_settings
from ...solver.roots import RootSearch
from ...threads import one_thread
from ..common.mesh_error import usual_mesh_error
from ..common.spelling import Gates, quantity_or_pinch_off
from ..fitting.result import Fit, warn_of_other_wafer
from .dimensions import Dimension, dimension_of
from .errors import mesh_error, wafer_error, warn_of_rivals
from .result import Design

_MOST_TRIALS = 30
_NOISE = 0.25  # of a mesh's usual error; the value is met this closely
_NUDGE = 1e-4  # of the range; it only shows how the device changes
_LONGEST_STEP = 5  # strides
_MOST_BARS = 3  # by which a value may be missed where it jumps from one mesh to the next


@one_thread()
@progress.step("designing")
def design(
    device: Device | Callable[[float], Device],
    wanted: float | str,
    sweep: str | Sequence[str] | None = None,
    probe: Any = None,
    *,
    between: Sequence[Any] | None = None,
    voltages: Voltages = None,
    vary: str = "gap",
    within: Sequence[float | str] | None = None,
    wafer: Fit | None = None,
    of: Quantity | str | None = None,
    field: float | str | None = None,
    carriers: Carriers = None,
) -> Design:
    """The value of a dimension for which a quantity is as wanted.

    Args:
        device: a device, or a function that makes one from the value of any dimension of your own.
        wanted: the quantity's value, in its unit or as text with another.
        sweep: the gates of a pinch-off. They are also those whose gap is varied, by default all.
        probe: without `of`, the quantity is the pinch-off of this probe.
        between: or else that of the channel between these two.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        vary: "gap", a "bias" by which all gates grow, or the path of any number for `Device.edit`.
        within: the two ends of the search. Lengths are in nm. A function of your own needs them.
        wafer: a fit, whose parameters are used. The error then holds theirs too.
        of: the quantity, or its spelling.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.

    Raises:
        SolveError: if no value in the range gives what is wanted.
    """
    quantity = with_settings(quantity_or_pinch_off(of, sweep, probe, between), voltages, field, carriers)
    target = _wanted_value(wanted, quantity.unit)
    dimension = _dimension(device, vary, sweep or quantity.sweep, quantity.probes, within)
    if wafer and dimension.name in wafer.parameters.keys() - {"bias"}:
        raise InputError(f"{vary} is fixed by the fitted wafer. Vary it on the fitted device, without wafer.")

    trials = _Trials(quantity, dimension, wafer)
    search = RootSearch(dimension.low, dimension.high)
    first = trials.value_at(dimension.start)
    search.record(dimension.start, first - target)
    noise = _NOISE * usual_mesh_error(trials.drawn[dimension.start], target or first, quantity.scale)
    first_slope = trials.slope_at_latest()
    is_found = _narrow(search, lambda value: trials.value_at(value) - target, first_slope, noise)

    value = search.best
    miss = search.trials[value]
    drawn = trials.drawn[value]
    name, unit = name_and_unit(quantity, drawn)
    bar = mesh_error(quantity, trials.as_made(drawn), target + miss) if is_found else 0.0
    if not is_found or abs(miss) > max(_MOST_BARS * bar, 6 * noise):
        raise SolveError(
            f"no {dimension.name} from {search.low:.4g} to {search.high:.4g} was found to give "
            f"{_with_unit(target, unit)}. The nearest is {_with_unit(target + miss, unit)}, at {value:.4g}. "
            "Give another range, or vary something else."
        )

    for message in trials.warnings[value]:
        warn(message)
    if wafer:
        warn_of_other_wafer(wafer, drawn)
        bar = float(np.hypot(bar, wafer_error(quantity, drawn, target + miss, wafer)))
        warn_of_rivals(quantity, drawn, target + miss, bar, wafer)
    slope = _slope(search, noise, first_slope)
    error = float(np.hypot(bar, miss)) / abs(slope or 1e-300)
    reached = {tried: target + missed for tried, missed in search.trials.items()}
    return Design(dimension.name, value, error, target + miss, slope, drawn, name, unit, reached)


class _Trials:
    """Solves the device for values of a dimension. It keeps each as it is `drawn`, and its `warnings`."""

    def __init__(self, quantity: Quantity, dimension: Dimension, wafer: Fit | None) -> None:
        self._quantity = quantity
        self._dimension = dimension
        self._wafer = wafer
        self._latest: tuple[float, Assessment] | None = None
        self.drawn: dict[float, Device] = {}
        self.warnings: dict[float, list[str]] = {}

    def as_made(self, drawn: Device) -> Device:
        return self._wafer.applied_to(drawn) if self._wafer else drawn

    def value_at(self, value: float) -> float:
        with collecting_warnings() as messages, progress.step(f"{self._dimension.name} = {value:.4g}"):
            self._latest = None
            self.warnings[value] = messages
            self.drawn[value] = self._dimension.build(value)
            made = self.as_made(self.drawn[value])
            assessment = self._quantity.assess((self._quantity.remesh or Model)(made))
        self._latest = value, assessment
        return assessment.value

    def slope_at_latest(self) -> float | None:
        """That at the value that was tried last, if its adjoint gives one."""
        assert self._latest is not None
        with collecting_warnings(), suppress(InputError):
            return self._by_adjoint(*self._latest)
        return None

    def _by_adjoint(self, value: float, assessment: Assessment) -> float | None:
        device = assessment.point.device
        step = _NUDGE * (self._dimension.high - self._dimension.low)
        nudged = self.as_made(self._dimension.build(value + step))
        derivatives = assessment.derivatives() if is_within_reach(device, nudged) else None
        return change_between(device, nudged, derivatives) / step if derivatives else None


def _narrow(
    search: RootSearch,
    miss_at: Callable[[float], float],
    slope: float | None,
    noise: float,
) -> bool:
    """Carry a search on from its one trial, of this `slope`. Returns whether it got as near as it can."""
    start = search.best
    stride = min(abs(start) / 8 or np.inf, (search.high - search.low) / 20)

    value: float | None = start + stride if start + stride <= search.high else start - stride
    if slope:
        miss = search.trials[start]
        if abs(miss) <= noise:
            return True
        by_newton = start - float(np.clip(miss / slope, -_LONGEST_STEP * stride, _LONGEST_STEP * stride))
        value = by_newton if search.low <= by_newton <= search.high else value
    for _ in range(_MOST_TRIALS):
        if value is None:
            break
        try:
            search.record(value, miss_at(value))
        except (InputError, SolveError):  # that device cannot be built, or has no such quantity
            value = search.retreat_from(value)
            continue

        least_miss, next_miss, *_ = sorted(search.trials.values(), key=abs)
        is_within_noise = search.bracket_width < stride / 100 and abs(least_miss) < 6 * noise
        is_at_a_jump = search.bracket_width < stride / 1000
        if abs(least_miss) <= noise or is_within_noise or is_at_a_jump:
            return True
        if abs(next_miss - least_miss) >= noise / 100:
            proposal = search.secant_root()
        else:  # the quantity is flat here, as the density of an empty gas is
            proposal = _beyond_plateau(search)
        is_beyond_range = not search.bracket and not search.low < proposal < search.high
        value = search.next_trial(proposal, resolution=stride * (0.05 if is_beyond_range else 1e-9))
    return False


def _beyond_plateau(search: RootSearch) -> float:
    """The middle of the widest stretch of the range that has not been tried, while there is no bracket."""
    if search.bracket:
        return sum(search.bracket) / 2
    edges = np.array([search.low, *sorted(search.trials), search.high])
    widest = np.diff(edges).argmax()
    is_explored = edges[widest + 1] - edges[widest] < (search.high - search.low) / 5
    return search.best if is_explored else float(edges[widest : widest + 2].mean())


def _slope(search: RootSearch, noise: float, first_slope: float | None) -> float:
    """From the nearest trial that clearly misses.

    Between nearer ones it would be that of the meshes' errors.
    """
    misses = search.trials
    best = search.best
    if first_slope and max(map(abs, misses.values())) < 30 * noise:
        return first_slope
    other = min(
        misses.keys() - {best}, key=lambda value: (abs(misses[value]) < 30 * noise, abs(value - best))
    )
    return (misses[other] - misses[best]) / (other - best)


def _wanted_value(wanted: float | str, unit: str) -> float:
    if unit == units.sheet_density.unit and isinstance(wanted, str):
        amount, written_unit = units.split(wanted, "wanted")
        if not written_unit and 0 < abs(amount) < 1e13:
            warn(f"wanted = {wanted!r} is taken in m^-2, far from the usual 1e15. Is its unit cm^-2?")
    return units.kind_of(unit)(wanted, "wanted")


def _with_unit(value: float, unit: str) -> str:
    return f"{value:.4g} {unit}".strip()


def _dimension(device: Any, vary: str, sweep: Gates, probes: Sequence[Any], within: Any) -> Dimension:
    if within is not None and (isinstance(within, str) or len(within) != 2):
        raise InputError(f"within = {within!r} should be the two ends of a range, such as (100, 400).")
    if not isinstance(device, Device) and not (callable(device) and within is not None):
        raise InputError(
            "design takes a Device, or a function that makes one and a range as within=(LOW, HIGH)."
        )
    if within is None:
        return dimension_of(device, vary, sweep, probes)

    low, high = sorted(units.length(end, "within") for end in within)
    if not isinstance(device, Device):
        return Dimension("value", device, (low + high) / 2, low, high)
    dimension = dimension_of(device, vary, sweep, probes)
    return dimension._replace(start=min(max(dimension.start, low), high), low=low, high=high)
