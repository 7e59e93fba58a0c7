"""The one place that decides whether a column of a measurement is a gate, the signal or something else."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ... import units
from ...arrays import Floats
from ...errors import InputError, choose, warn
from .readers.columns import Column, Table, unit_symbol
from .readers.numbers import LABELS
from .signals import is_resistance

EVERY_GATE = "*"

_SIGNAL_UNIT = re.compile(r"[fpnuµμmkM]?[AS]|\(?2? ?e\^?[2²] ?/ ?h\)?|G_?0")
_SIGNAL = re.compile(r"(?i).*(curr|conduct|didv|di/dv|signal).*|[ig]([_ ]?(sd|ds|d|dc|ac|meas))?")
_GATE_CURRENT = re.compile(r"(?i)i[_ ]?g(ate)?|.*gate.*curr.*")
_BIAS = re.compile(r"(?i).*bias.*|(v_?)?(sd|ds|ac|exc)")
_COUNTER = re.compile(r"(?i).*(time|date|index|repe[at]t).*|[n#]|no\.?|point|step|")
_BYSTANDER = re.compile(rf"{_BIAS.pattern}|{_COUNTER.pattern[4:]}|.*(leak|temp|field|phase|freq).*|[tb]")
_HIGHEST = 150  # V; a larger number without a unit is most likely in mV, or may well be
_HIGH = 20  # V; a larger number without a unit is most likely in mV, or may well be


@dataclass(frozen=True)
class Choices:
    """What the user has said of the columns. See `read_traces`.

    `units` may have the key "*", for all gates that have none. `device_gates` are the names of the gates of
    the measured devices, if they are known.
    """

    signal: str | None = None
    gates: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, float | str] = field(default_factory=dict)
    device_gates: Sequence[str] = ()


class ColumnRoles(NamedTuple):
    """The `signal`, the `gates` in V under the names of what they drive, and the `others`."""

    signal: Column
    gates: list[Column]
    others: list[Column]


def table_with_signal(tables: list[Table], choices: Choices) -> Table:
    """Of a run's tables, the first that has the signal."""

    def is_meant(column: Column) -> bool:
        return column.name.casefold() == choices.signal.casefold() if choices.signal else is_signal(column)

    return next((table for table in tables if any(map(is_meant, table))), tables[0])


def assign_roles(table: Table, choices: Choices, file: str) -> ColumnRoles:
    """By the user's `choices`, then by the devices' gates, and then by each column's unit and name."""
    numeric = [
        each for each in table if each.name.casefold() not in LABELS and np.isfinite(each.values).any()
    ]
    blank = [*filter(is_signal, table)]
    if choices.signal is None and blank and not any(map(is_signal, numeric)):
        raise InputError(f"the column {blank[0].name!r} holds no numbers. Export the measurement again.")
    names = [column.name for column in numeric]
    given = {
        choose(name, names, "column"): unit for name, unit in choices.units.items() if name != EVERY_GATE
    }
    numeric = [column._replace(unit=unit_symbol(given.get(column.name, column.unit))) for column in numeric]

    driven = {name: name for name in _named_after_gates(numeric, choices.device_gates)}
    driven |= {choose(name, names, "column"): gates for name, gates in choices.gates.items()}
    signal = _signal(numeric, choices.signal, set(driven))
    rest = [column for column in numeric if column is not signal]
    is_gate = [column.name in driven or _may_be_gate(column, rest, signal, choices) for column in rest]
    gates = [
        column._replace(
            name=driven.get(column.name, column.name), unit="V", values=_volts(column, choices, file)
        )
        for column, is_one in zip(rest, is_gate, strict=True)
        if is_one
    ]
    return ColumnRoles(
        signal, gates, [column for column, is_one in zip(rest, is_gate, strict=True) if not is_one]
    )


def is_signal(column: Column) -> bool:
    """Whether its unit or its name is that of a current, a conductance or a resistance."""
    if column.is_setpoint or _BYSTANDER.fullmatch(column.name) or _GATE_CURRENT.fullmatch(column.name):
        return False
    if column.unit and units.voltage.scale(column.unit):
        return False
    return bool(_SIGNAL_UNIT.fullmatch(column.unit) or _SIGNAL.fullmatch(column.name)) or is_resistance(
        column
    )


def is_counter(column: Column) -> bool:
    """Whether it only counts time, rows or repeats, so that sweeps which differ in it may be averaged."""
    return bool(_COUNTER.fullmatch(column.name)) or column.unit in ("s", "ms", "min")


def may_be_volts(column: Column) -> bool:
    return not np.iscomplexobj(column.values) and (not column.unit or bool(units.voltage.scale(column.unit)))


def moves_evenly(column: Column) -> bool:
    """Whether it changes in a few sizes of step, as what is set does and what is measured does not."""
    return column.is_setpoint or _kinds_of_step(column) <= max(5, min(len(column.values) / 8, 30))


def gate_of(column: str, gates: Sequence[str]) -> str | None:
    """The gate that a column is named after. Labs write the gate "left" as V_left, Vleft or dac_left too."""
    exact = [gate for gate in gates if gate.casefold() == column.casefold()]
    near = [
        gate for gate in gates if re.fullmatch(rf"(?i)(v|.*[_ .]){re.escape(gate)}([_ ]v(oltage)?)?", column)
    ]
    return max(exact or near, key=len, default=None)


def _kinds_of_step(column: Column) -> int:
    values = column.values[np.isfinite(column.values)]
    steps = abs(np.diff(values))
    return len(np.unique((steps / (abs(values).max(initial=0) or 1)).round(7)))


def _looks_like_gate(column: Column) -> bool:
    if not may_be_volts(column):
        return False
    if column.unit:
        return not _BIAS.fullmatch(column.name)
    return not (
        is_signal(column) or _BYSTANDER.fullmatch(column.name) or _GATE_CURRENT.fullmatch(column.name)
    )


def _may_be_gate(column: Column, rest: list[Column], signal: Column, choices: Choices) -> bool:
    """For a column that nobody has named."""
    if not _looks_like_gate(column):
        return False
    if not column.is_setpoint and any(each.is_setpoint and _looks_like_gate(each) for each in rest):
        return gate_of(column.name, choices.device_gates) is not None and moves_evenly(column)
    # An analyser forces Vd and measures Id.
    terminal = re.fullmatch(r"(?i)v_?([ds])", column.name)
    if terminal and any(re.fullmatch(rf"(?i)i_?{terminal[1]}", each.name) for each in [signal, *rest]):
        return False
    # Once the gate and the signal are named, what is measured beside them is no obstacle.
    return not (choices.signal and choices.gates) or moves_evenly(column)


def _named_after_gates(columns: list[Column], device_gates: Sequence[str]) -> list[str]:
    """Those that would pass for a bias, a field or a signal, but that the device has a gate for.

    The only signal stays one, and a column such as V_SD gives way to one that is called SD itself.
    """
    folded_gates = {gate.casefold() for gate in device_gates}
    folded_columns = {column.name.casefold() for column in columns}
    has_other_signal = any(is_signal(each) and each.name.casefold() not in folded_gates for each in columns)
    names = []
    for column in filter(may_be_volts, columns):
        if column.name.casefold() in folded_gates:
            is_meant = has_other_signal or not is_signal(column)
        else:
            gate = gate_of(column.name, device_gates)
            is_free = gate is not None and gate.casefold() not in folded_columns
            is_meant = is_free and bool(_BIAS.fullmatch(column.name))
        if is_meant:
            names.append(column.name)
    return names


def _signal(columns: list[Column], name: str | None, known_gates: set[str]) -> Column:
    by_name = {column.name: column for column in columns}
    if name is not None:
        return by_name[choose(name, by_name, "column")]
    found = [column for column in columns if is_signal(column) and column.name not in known_gates]
    varying = [column for column in columns if np.nanmax(abs(column.values - np.nanmean(column.values))) > 0]
    others = [each for each in varying if each.name in known_gates or not _BYSTANDER.fullmatch(each.name)]
    if not found and any(column.is_setpoint for column in columns):
        found = [column for column in others if not column.is_setpoint]
    elif not found and len(others) == 2:
        found = [max(reversed(others), key=_kinds_of_step)]
    elif not found and len(others) > 2:
        found = [column for column in others if not moves_evenly(column)]
    if len(found) == 2 and all(map(is_signal, found)) and _go_together(*found):
        return found[0]  # a current, and the conductance that was worked out from it
    if len(found) != 1:
        raise InputError(
            f"it is not clear which of {', '.join(each.name for each in found or columns)} is the current or "
            "the conductance. Name that column with --signal, or signal= in Python."
        )
    return found[0]


def _go_together(first: Column, second: Column) -> bool:
    with np.errstate(all="ignore"):
        return bool(abs(np.corrcoef(np.nan_to_num([first.values, second.values]))[0, 1]) > 0.9)


def _volts(column: Column, choices: Choices, file: str) -> Floats:
    unit = column.unit or unit_symbol(choices.units.get(EVERY_GATE, ""))
    if np.iscomplexobj(column.values):
        raise InputError(f"the column {column.name!r} is complex, and so no gate's voltage. Name another.")
    largest = np.nanmax(abs(column.values))
    remedy = 'Say its unit with --unit mV or --unit V, or unit="mV" in Python.'
    if not unit and largest > _HIGHEST:
        raise InputError(
            f"the column {column.name!r} reaches {largest:g} and has no unit. {remedy} If it is no gate, "
            f'give it its own, as in --unit "{column.name}=K".'
        )
    if not unit and largest > _HIGH:
        warn(f"{file}: the column {column.name!r} has no unit, and is taken to reach {largest:g} V. {remedy}")
    return (column.values * units.voltage(f"1 {unit}", column.name)).round(12)
