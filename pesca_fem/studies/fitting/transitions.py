"""Measured transitions of a device's dots, as rows of a fit: from a table, or from the lines of a diagram."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ... import units
from ...arrays import Floats
from ...device import Device
from ...device.parts import fields
from ...device.parts.lookup import require_dots
from ...device.parts.terminals import (
    Voltages,
    applied_voltages,
    driven_gates,
    fixed_carriers,
    gate_direction,
)
from ...errors import InputError, within
from ...files import PathLike
from ...tables import read_table
from ..traces.diagrams import Diagram

TransitionTable: TypeAlias = PathLike | Sequence[Mapping[str, Any]]

_USUAL_UNCERTAINTY = 0.001  # V


@dataclass(frozen=True, eq=False)
class MeasuredLine:
    """A short stretch of the border between two cells, which is taken to be straight.

    Attributes:
        before: the number in each dot on one side, or NaN if that is open.
        after: those on the other.
        voltages: a row for each measured point, in V on every terminal.
        swept: the gates in whose plane the points' distances count, perhaps joined by commas.
        uncertainty: of each point, in V.
        diagram: that in which it was found, if any.
        found: all its points there, in V on that diagram's axes.
        is_counted: whether the numbers are known. If not they are the model's, and only their steps are.
    """

    before: Floats
    after: Floats
    voltages: Floats
    swept: tuple[str, ...]
    uncertainty: float
    diagram: Diagram | None = None
    found: Floats | None = None
    is_counted: bool = True

    @property
    def changing_dot(self) -> int:
        """That which gains a carrier, or else that which loses one."""
        change = np.nan_to_num(self.after - self.before)
        return int(change.argmax() if change.max() > 0 else change.argmin())

    def directions(self, device: Device) -> Floats:
        return np.array([gate_direction(device, gates) for gates in self.swept])


class LineRows(NamedTuple):
    """Some `lines`, whose points are the rows of a fit."""

    lines: list[MeasuredLine]

    def for_rows(self, values: Sequence[Any]) -> np.ndarray:
        """One value for each line, repeated for its points."""
        return np.repeat(values, [len(line.voltages) for line in self.lines], axis=0)

    def by_line(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum([len(line.voltages) for line in self.lines])[:-1])

    def with_more_carriers(self, more: float) -> "LineRows":
        """In each dot of the lines that are not counted."""
        return LineRows(
            [
                line if line.is_counted else replace(line, before=line.before + more, after=line.after + more)
                for line in self.lines
            ]
        )

    @property
    def unknown_shifts(self) -> Floats:
        """A column for each family of lines whose numbers are unknown, with 1 on its rows."""
        families = [None if line.is_counted else (id(line.diagram), line.changing_dot) for line in self.lines]
        distinct = list(dict.fromkeys(filter(None, families)))
        return self.for_rows(
            np.array([[own == each for each in distinct] for own in families], dtype=float).tolist()
        )


def read_transitions(device: Device, table: TransitionTable, held: Voltages) -> list[MeasuredLine]:
    """Each row is a line of one point. Gates without a column are at the `held` voltages."""
    require_dots(device)
    gates = list(driven_gates(device))
    columns = ["from", "to", *gates, *(["uncertainty"] if "uncertainty" not in gates else [])]
    lines = []
    for origin, row in _rows(table, columns):
        with within(origin):
            cells = fields.spelt(row, columns)
            before, after = (_state(device, cells.pop(key, None), key) for key in ("from", "to"))
            if (np.isnan(before) != np.isnan(after)).any() or np.array_equal(before, after, equal_nan=True):
                raise InputError(
                    "from and to are no transition. Name the same dots in both, and change a number."
                )
            own = {gate: units.voltage(cells.pop(gate), gate) for gate in gates if gate in cells}
            uncertainty = units.voltage(cells.get("uncertainty", _USUAL_UNCERTAINTY), "uncertainty")
            if not own or uncertainty <= 0:
                raise InputError("it needs the voltage of a gate, and any uncertainty must be positive.")
            lines.append(
                MeasuredLine(before, after, with_voltages(device, held, own)[None], tuple(own), uncertainty)
            )
    if not lines:
        raise InputError("there are no transitions. Give at least one.")
    return lines


def with_voltages(device: Device, held: Voltages, own: Mapping[str, float]) -> Floats:
    """On all terminals. What was recorded with the data overrides what is `held`."""
    voltages = applied_voltages(device, held)
    for gates, voltage in own.items():
        voltages[gate_direction(device, gates) > 0] = voltage
    return voltages


def _rows(table: TransitionTable, columns: list[str]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    if not isinstance(table, str | os.PathLike):
        for number, row in enumerate(table, start=1):
            if not isinstance(row, Mapping):
                raise InputError(
                    f"transition {number} is {row!r}. Give each as a dictionary, or name a file."
                )
            yield f"transition {number}", row
        return
    found = read_table(table, columns)
    data: dict[str, Sequence[Any]] = {
        key: found.column(key) if key in ("from", "to") else found.optional_numbers(key, units.voltage)
        for key in found.cells
    }
    for line, *values in zip(found.lines, *data.values(), strict=True):
        yield (
            f"{table}, line {line}",
            {key: value for key, value in zip(data, values, strict=True) if value is not None},
        )


def _state(device: Device, written: Any, key: str) -> Floats:
    """From a dictionary, or from text such as "left=1 right=0"."""
    if isinstance(written, str):
        pairs = [word.partition("=") for word in written.replace(",", " ").replace(";", " ").split()]
        written = (
            {name: number for name, _, number in pairs} if all(equals for _, equals, _ in pairs) else None
        )
    if not isinstance(written, Mapping) or not written:
        example = " ".join(f"{dot.name}=1" for dot in device.dots[:2])
        raise InputError(f'the column {key!r} needs the numbers in the dots, such as "{example}".')
    return fixed_carriers(device, written)
