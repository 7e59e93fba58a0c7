"""Measured pinch-off points, from a table or from raw traces, sorted by their devices."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ... import units
from ...arrays import Floats
from ...device import Device
from ...device.parts import fields
from ...device.parts.terminals import applied_voltages, driven_gates, gate_numbers
from ...errors import InputError, choose, warn, within
from ...files import PathLike
from ...problem.places import PlaceName, named_place
from ...tables import read_table
from ..traces.records import Record, holds_traces
from ..traces.roles import gate_of
from ..traces.thresholds import Threshold, Traces, mixed_conditions, traces_of, with_device_gates

Points: TypeAlias = PathLike | Sequence[PathLike] | Sequence[Mapping[str, Any]] | Traces

_UNCERTAINTY = ("uncertainty", "sigma", "error")
_WORDS = ("probe", "between", "device")
_MOST_FROM_A_MAP = 9  # neighbouring points of a line share their errors, and would outweigh other devices


class Row(NamedTuple):
    """Its `cells` by column, its `origin` for messages, and the gates that were `tied` in its sweep."""

    origin: str
    cells: dict[str, Any]
    tied: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Measurements:
    """The pinch-off points of one device.

    Attributes:
        probes: the probe of each point, or the two of its channel.
        voltages: a row for each point, in V on every terminal.
        gates: those that the data name, joined by commas if they were swept as one. The others are at 0 V.
        uncertainties: in V, if any were given.
    """

    probes: list[PlaceName]
    voltages: Floats
    gates: list[str]
    uncertainties: Floats | None

    def columns(self, device: Device) -> Floats:
        """The voltages on the `gates` alone, in V.

        Args:
            device: that which was measured.
        """
        return self.voltages[:, [gate_numbers(device, name.split(",")[0])[0] for name in self.gates]]


def read_measurements(
    devices: Mapping[str, Device],
    source: Points,
    place: PlaceName | None = None,
    first_has_more: bool = False,
) -> tuple[dict[str, Measurements], bool]:
    """The points of each device that has any, and whether some were read from traces.

    `place` serves the rows that name none. The first device needs no points if it has more data.
    """
    gates = list(dict.fromkeys(gate for device in devices.values() for gate in driven_gates(device)))
    folded = [gate.casefold() for gate in gates]
    columns = ["probe", *gates, *(word for word in (*_WORDS[1:], *_UNCERTAINTY) if word not in folded)]
    rows: dict[str, list[Row]] = {name: [] for name in devices}
    for row in _rows(devices, source, columns, gates):
        with within(row.origin):
            cells = fields.spelt(row.cells, columns)
            owner = _owner(devices, None if "device" in folded else cells.pop("device", None))
        rows[owner].append(row._replace(cells=cells))
    if not any(rows.values()):
        raise InputError("there are no pinch-off points. Give at least one.")
    found = {name: _measurements(devices[name], own, gates, place) for name, own in rows.items() if own}
    if len({each.uncertainties is None for each in found.values()}) > 1:
        raise InputError("give every point one positive uncertainty, in V, or give none any.")
    idle = [name for name in list(devices)[first_has_more:] if name not in found]
    if idle:
        warn(
            f"there are no points for {', '.join(idle)}, so the fit leaves {'them' if idle[1:] else 'it'} "
            "out."
        )
    return found, any(row.tied for own in rows.values() for row in own)


def _rows(devices: Mapping[str, Device], source: Any, columns: list[str], gates: list[str]) -> Iterator[Row]:
    items = [source] if isinstance(source, str | os.PathLike | Traces) else list(source)
    for number, item in enumerate(items, start=1):
        if isinstance(item, Mapping):
            yield Row(f"row {number}", {key: value for key, value in item.items() if not _is_blank(value)})
        elif isinstance(item, Traces):
            yield from _trace_rows(devices, with_device_gates(item, gates))
        elif not isinstance(item, str | os.PathLike):
            raise InputError(f"row {number} is {item!r}. Give each point as a dictionary, or name a file.")
        elif holds_traces(item, columns):
            yield from _trace_rows(devices, traces_of([item], gates))
        else:
            yield from _table_rows(item, columns)


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _table_rows(path: PathLike, columns: list[str]) -> Iterator[Row]:
    table = read_table(path, columns, either=[word for word in _WORDS if word in columns])
    data: dict[str, Sequence[Any]] = {
        key: table.column(key) if key in _WORDS else table.optional_numbers(key, units.voltage)
        for key in table.cells
    }
    for line, *values in zip(table.lines, *data.values(), strict=True):
        cells = {key: value for key, value in zip(data, values, strict=True) if not _is_blank(value)}
        yield Row(f"{path}, line {line}", cells)


def _trace_rows(devices: Mapping[str, Device], traces: Traces) -> Iterator[Row]:
    doubt = mixed_conditions(traces)
    if doubt:
        raise InputError(doubt)
    for record, points, _ in traces.readings:
        for number in np.unique(np.linspace(0, len(points) - 1, min(len(points), _MOST_FROM_A_MAP)).round()):
            with within(record.file):
                row = _trace_row(devices, record, points[int(number)])
            yield row


def _trace_row(devices: Mapping[str, Device], record: Record, point: Threshold) -> Row:
    swept = [record.gates[number] for number in record.swept]
    is_named = len(devices) > 1 or (record.is_labelled and point.device != Path(record.file).stem)
    owner = _owner(devices, point.device if is_named else None)
    gates = list(driven_gates(devices[owner]))
    cells: dict[str, Any] = {"uncertainty": point.uncertainty} | (
        {"probe": point.probe} if point.probe else {}
    )
    tied = []
    for joined, voltage in point.voltages.items():
        names = [gate_of(column, gates) for column in joined.split(",")]
        if names == [None] and swept == [joined] and len(gates) == 1:
            names = [gates[0]]
        if None in names and joined in swept:
            raise InputError(
                f"the swept column {joined!r} is no gate of {owner}, which has {', '.join(gates)}. "
                f"Say what it drives, with --gate {joined.split(',')[0]}=GATE,GATE, or gates= in read_traces."
            )
        if None in names and voltage:
            warn(
                f"the column {joined!r}, at {voltage:g} V, is no gate of {owner} and is ignored. See --gate."
            )
        cells |= {name: voltage for name in names if name}
        tied += [",".join(filter(None, names))] * (joined in swept)
    return Row(record.file, cells | {"device": owner}, tuple(tied))


def _owner(devices: Mapping[str, Device], word: Any) -> str:
    """The device that a cell names, or whose name is part of a trace's file name, as in qpc3_cooldown2."""
    if word is None:
        if len(devices) > 1:
            raise InputError(f"it names no device. Add the column device, with one of {', '.join(devices)}.")
        return next(iter(devices))
    word = Path(str(word)).name.removesuffix(".toml")
    inside = [name for name in devices if re.search(rf"(?i)(^|[\W_]){re.escape(name)}($|[\W_])", word)]
    return max(inside, key=len) if inside else choose(word, devices, "device")


def _measurements(device: Device, rows: list[Row], gates: list[str], place: PlaceName | None) -> Measurements:
    own = driven_gates(device)
    places = []
    voltages = []
    spreads = []
    named = set[str]()
    for origin, cells, _ in rows:
        with within(origin):
            given = {gate: units.voltage(cells.pop(gate), gate) for gate in gates if gate in cells}
            lacking = [gate for gate, value in given.items() if value and gate not in own]
            if lacking:
                raise InputError(f"{device.name!r} has no gate {lacking[0]!r}. Leave its cell blank.")
            given = {gate: value for gate, value in given.items() if gate in own}
            if not given:
                raise InputError(f"it gives no gate's voltage. Add one for {' or '.join(own) or 'a gate'}.")
            if "probe" in cells and "between" in cells:
                raise InputError("it names both a probe and a channel. Leave one of the two blank.")
            places.append(named_place(device, cells.pop("probe", cells.pop("between", place))))
            spreads.append([units.voltage(value, word) for word, value in cells.items()])
            if len(spreads[-1]) != min(len(spreads[0]), 1) or min(spreads[-1], default=1) <= 0:
                raise InputError("give every point one positive uncertainty, in V, or give none any.")
            voltages.append(applied_voltages(device, given))
            named |= set(given)
    # Gates that a trace only held are not among the directions in which its point is uncertain.
    swept = {row.tied for row in rows}
    axes = list(swept.pop()) if len(swept) == 1 and all(swept) else [gate for gate in own if gate in named]
    return Measurements(places, np.array(voltages), axes, np.ravel(spreads) if spreads[0] else None)
