"""What a user asks of a tuning, checked before any mesh is made."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ...device import Device
from ...device.parts.fields import is_list, volts
from ...device.parts.gas import optional_tesla
from ...device.parts.lookup import probe_at, require_dots
from ...device.parts.terminals import (
    Carriers,
    Voltages,
    applied_voltages,
    carriers_by_dot,
    dot_number,
    driven_gates,
    fixed_carriers,
    gate_direction,
    gate_numbers,
    is_pattern,
    terminal_count,
    terminal_names,
)
from ...errors import InputError, within
from ...model import Quantity
from ...typography import folded
from ..common.spelling import Gates, as_quantity
from ..common.wishes import Wish, read_wishes, require_wishes
from ..few.cluster import cluster_of
from .numbers import number_wishes

WIDEST = 10.0  # V, to either side, for a gate that is given no limits


class Request(NamedTuple):
    """The arguments of `tune`. They name things, and so serve any variant of a device."""

    wanted: Mapping[Any, Any]
    free: Gates = None
    limits: Mapping[str, Sequence[Any]] | None = None
    voltages: Voltages = None
    sweep: Gates = None
    field: float | str | None = None
    carriers: Carriers = None
    quantum: bool = False


@dataclass(frozen=True, eq=False)
class Task:
    """A request, for one `device`.

    Attributes:
        wishes: those for numbers of carriers come first.
        numbers: that which is wanted in each dot, or NaN.
        fixed: that which is held in each dot, or NaN.
        named: the dots that are to be closed and apart, by their numbers.
        start: the voltages on all terminals.
        free: the terminals that may move, by their numbers.
        low: the lower limit of each of those, in V.
        high: the upper.
        field: in T.
    """

    device: Device
    wishes: list[Wish]
    numbers: Floats
    fixed: Floats
    named: list[int]
    start: Floats
    free: Indices
    low: Floats
    high: Floats
    field: float | None

    @property
    def quantities(self) -> list[Quantity]:
        return _quantities(self.wishes)

    @property
    def free_names(self) -> list[str]:
        return [terminal_names(self.device)[number] for number in self.free]

    def dots_of(self, quantity: Quantity) -> list[int]:
        return [dot_number(self.device, name) for name in quantity.dots]

    @property
    def few_dots(self) -> list[int]:
        """Those whose carriers some wish solves as quantum mechanics, in the landscape of the empty dot."""
        return sorted(
            {dot for each in self.quantities if each.remesh and not each.sweep for dot in self.dots_of(each)}
        )

    @property
    def coupled_pairs(self) -> set[frozenset[int]]:
        """The dots between which some wish needs tunnelling."""
        pairs = [self.dots_of(each) for each in self.quantities if each.remesh and not each.scale]
        return {frozenset(pair) for pair in pairs if len(pair) == 2}

    def all_voltages(self, of_free: Floats) -> Floats:
        voltages = self.start.copy()
        voltages[self.free] = of_free
        return voltages


def read_task(device: Device, request: Request) -> Task:
    require_wishes(request.wanted)
    numbers, others = _split_numbers(device, request.wanted)
    fixed = fixed_carriers(device, request.carriers)
    for dot in np.flatnonzero(~np.isnan(numbers) & ~np.isnan(fixed)):
        raise InputError(
            f"the number in the dot {device.dots[dot].name!r} is both wanted and fixed. Keep one."
        )

    def read(given: Quantity | str) -> Quantity:
        return with_numbers(as_quantity(given, request.sweep), device, numbers, fixed)

    wishes = number_wishes(device, numbers, fixed, request.quantum)
    wishes += read_wishes(others, read) if others else []
    quantities = _quantities(wishes)
    if request.sweep is not None and not any(each.sweep for each in quantities):
        raise InputError("the swept gates have no effect on these wishes. Name the gates that move as free.")

    # A transition lies at other voltages than those that are sought.
    named = {dot_number(device, name) for each in quantities if not each.sweep for name in each.dots}
    named |= {*np.flatnonzero(~np.isnan(numbers) | (fixed > 0)).tolist()}
    free = _free_terminals(device, request.free)
    low, high = _limits(device, request.limits, free)
    start = applied_voltages(device, request.voltages)
    if request.limits is None:
        low, high = np.minimum(low, start[free]), np.maximum(high, start[free])
    return Task(
        device, wishes, numbers, fixed, sorted(named), start, free, low, high, _field(request, quantities)
    )


def idle_task(device: Device, voltages: Voltages, field: float | str | None, carriers: Carriers) -> Task:
    """One that wishes for nothing, for a meter that only reads quantities."""
    fixed = fixed_carriers(device, carriers)
    nothing = np.zeros(0)
    start = applied_voltages(device, voltages)
    return Task(
        device,
        [],
        np.nan * fixed,
        fixed,
        [],
        start,
        nothing.astype(int),
        nothing,
        nothing,
        optional_tesla(field),
    )


def is_about_numbers(key: Any) -> bool:
    return isinstance(key, str) and folded(key.partition(":")[0].strip()) == "carriers"


def _quantities(wishes: Sequence[Wish]) -> list[Quantity]:
    return list(dict.fromkeys(each for wish in wishes for each in (wish.quantity, wish.partner) if each))


def _split_numbers(device: Device, wanted: Mapping[Any, Any]) -> tuple[Floats, dict[Any, Any]]:
    """The number that is wanted in each dot, or NaN, and the other wishes. A name overrides a pattern."""
    by_pattern: dict[str, Any] = {}
    by_name = {}
    for key in filter(is_about_numbers, wanted):
        names = require_dots(device)
        with within(key):
            for word in map(str.strip, key.partition(":")[2].split(",")):
                matches = [name for name in names if "*" in word and fnmatchcase(folded(name), folded(word))]
                by_pattern |= dict.fromkeys(matches, wanted[key])
                if not matches:
                    by_name[names[dot_number(device, word)]] = wanted[key]
    others = {key: value for key, value in wanted.items() if not is_about_numbers(key)}
    return fixed_carriers(device, by_pattern | by_name), others


def with_numbers(quantity: Quantity, device: Device, numbers: Floats, fixed: Floats) -> Quantity:
    """The same quantity, with the numbers at which it is read: the wanted ones, the fixed, and its own."""
    with within(quantity.spelling or quantity.name):
        own_dots = [dot_number(device, name) for name in quantity.dots]
        for probe in quantity.probes:
            probe_at(device, probe)
        applied_voltages(device, quantity.voltages)
        if quantity.sweep is not None:
            gate_direction(device, quantity.sweep)
        own = fixed_carriers(device, quantity.carriers)
        held = np.where(np.isnan(own), np.fmax(numbers, fixed), own)
        if quantity.remesh:
            cluster_of(device, quantity.dots, most=len(device.dots), must_touch=True)
            held[own_dots] = 0
    return dataclasses.replace(quantity, carriers=carriers_by_dot(device, held))


def _free_terminals(device: Device, free: Gates) -> Indices:
    if free is None:
        numbers = [*driven_gates(device).values()]
    else:
        words = [
            word for each in ([free] if isinstance(free, str) else free) for word in str(each).split(",")
        ]
        numbers = [number for word in words for number in gate_numbers(device, word.strip())]
    if not numbers:
        raise InputError("no gate is free to move. Name at least one.")
    return np.unique(numbers)


def _limits(
    device: Device, limits: Mapping[str, Sequence[Any]] | None, free: Indices
) -> tuple[Floats, Floats]:
    if not isinstance(limits, Mapping | None):
        raise InputError(f'limits = {limits!r} should name the gates, as in {{"P": (0, 0.8)}}.')
    ends = np.tile([-WIDEST, WIDEST], (terminal_count(device), 1))
    for gates, pair in sorted((limits or {}).items(), key=lambda item: not is_pattern(device, item[0])):
        if not is_list(pair) or len(pair) != 2:
            raise InputError(f"the limits of {gates!r} are {pair!r}. Give two voltages, such as (0, 0.8).")
        low, high = sorted(volts(end, f"a limit of {gates}") for end in pair)
        if low == high:
            raise InputError(f"the limits of {gates!r} leave it no room. Set it, and do not name it as free.")
        ends[gate_direction(device, gates) > 0] = low, high
    return ends[free, 0], ends[free, 1]


def _field(request: Request, quantities: Sequence[Quantity]) -> float | None:
    given = [request.field] if request.field is not None else [each.field for each in quantities]
    fields = {optional_tesla(each) for each in given if each is not None}
    if len(fields) > 1:
        raise InputError(f"the wishes are at the fields {sorted(map(str, fields))} T. Tune at one field.")
    return fields.pop() if fields else None
