"""Split a measurement into records: one for each device, probe and stepped condition."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import units
from ...arrays import Floats, Indices
from ...errors import InputError, collecting_warnings, warn, within
from ...files import PathLike, read_lines
from .conditions import apart, picked_rows, stepped
from .readers.columns import Column, Table
from .readers.formats import is_text
from .readers.numbers import LABELS
from .readers.text import HEAD, table_of
from .roles import Choices, assign_roles, is_counter, is_signal, may_be_volts, table_with_signal
from .signals import conductance_of, without_overflows
from .sweeps import FEWEST_POINTS, groups_of, passes_of, row_numbers


class Measurement(NamedTuple):
    """The `tables` of one run, its `origin` for messages, and the `device` that its name suggests."""

    origin: str
    device: str
    tables: list[Table]


@dataclass(frozen=True, eq=False)
class Record:
    """One measurement of one `device`, at a `probe` if the file names one.

    `voltages` (V) has a column for each of the `gates`. Gates that were swept together are joined by commas.
    """

    file: str
    device: str
    probe: str
    gates: list[str]
    voltages: Floats
    signal: Floats
    label: str  # the signal's name and unit
    conditions: dict[str, float]  # the value of all else that was stepped, by its name and unit
    set_aside: dict[str, float]  # columns that may be in volts but were taken for no gate, with their largest
    is_labelled: bool  # whether a column names the device

    @cached_property
    def swept(self) -> list[int]:
        """The columns that vary, the fastest first."""
        changes = np.count_nonzero(np.diff(self.voltages, axis=0), axis=0)
        return [int(n) for n in np.argsort(-changes, kind="stable") if changes[n]]

    @property
    def title(self) -> str:
        conditions = [f"{name} = {value:g}" for name, value in self.conditions.items()]
        return ", ".join([f"{self.device} {self.probe}".strip(), *conditions])

    def cuts(self, axis: int) -> list[list[Indices]]:
        """For each setting of the other gates, the rows of each pass along this one."""
        groups = groups_of(np.delete(self.voltages, axis, axis=1))
        return [[rows[part] for part in passes_of(self.voltages[rows, axis])] for rows in groups]


def holds_traces(path: PathLike, known: Sequence[str]) -> bool:
    """Whether a file is raw data, and not a table of points whose columns are all `known`."""
    if not is_text(path):
        return True
    head = list(itertools.islice(read_lines(path), HEAD))
    try:
        with collecting_warnings():
            columns = table_of(str(path), head, len(head))
    except InputError:
        return len(head) == HEAD  # nobody types so many points
    names = {column.name.casefold() for column in columns}
    folded = {name.casefold() for name in known}
    if len(columns[0].values) < FEWEST_POINTS or names <= folded:
        return False
    has_signal = any(is_signal(column) and column.name.casefold() not in folded for column in columns)
    return has_signal or not names & {"probe", "between", "device"}


def records_of(measurement: Measurement, choices: Choices) -> Iterator[Record]:
    """One for each value in the columns `device` and `probe`, and of each condition that was stepped."""
    origin = measurement.origin
    table = [without_overflows(column, origin) for column in table_with_signal(measurement.tables, choices)]
    labels = {column.name.casefold(): column.words for column in table if column.words}
    with within(origin):
        roles = assign_roles(table, choices, origin)
        signal, label = conductance_of(roles.signal, origin)
        names = [column.name for column in table if column.name.casefold() not in LABELS]
        if not roles.gates:
            raise InputError(_no_sweep(names))
        voltages = np.transpose([column.values for column in roles.gates])
        conditions = stepped(roles.others, voltages)
        pickable = [*table, *roles.gates, *conditions] if choices.where else table
        is_kept = np.isfinite(signal) & picked_rows(pickable, choices.where)
        if not is_kept.any():
            raise InputError(
                f"no row has a reading of {roles.signal.name!r}. Check the file, and any --where."
            )
        for (device, probe), owned in _owners(labels, measurement.device, np.flatnonzero(is_kept)):
            is_used = np.isfinite(voltages[owned]).any(axis=0)
            owned = owned[np.isfinite(voltages[owned][:, is_used]).all(axis=1)]
            gates = [column.name for column in itertools.compress(roles.gates, is_used)]
            for values, rows in apart(conditions, owned):
                joined, own = _tied(gates, voltages[rows][:, is_used])
                aside = _set_aside(roles.others)
                record = Record(
                    origin, device, probe, joined, own, signal[rows], label, values, aside, "device" in labels
                )
                yield _with_one_or_two_axes(record, choices, names)


def _owners(
    labels: dict[str, tuple[str, ...]], device: str, rows: Indices
) -> Iterator[tuple[tuple[str, str], Indices]]:
    """Each device and probe, in the order in which they first come, with its rows."""
    if not labels:
        yield (device, ""), rows
        return
    rows_of: dict[tuple[str, str], list[int]] = {}
    for row in rows.tolist():
        owner = (
            labels["device"][row] if "device" in labels else device,
            labels["probe"][row] if "probe" in labels else "",
        )
        rows_of.setdefault(owner, []).append(row)
    yield from ((owner, np.array(own)) for owner, own in rows_of.items())


def _set_aside(others: list[Column]) -> dict[str, float]:
    return {
        column.name: float(np.nanmax(abs(column.values))) * units.voltage(f"1 {column.unit}", column.name)
        for column in others
        if may_be_volts(column) and (column.name.casefold() == "n" or not is_counter(column))
    }


def _tied(names: list[str], table: Floats) -> tuple[list[str], Floats]:
    """Join the gates that were swept as one."""
    groups: dict[bytes, list[int]] = {}
    for number, column in enumerate(table.T):
        groups.setdefault(column.tobytes() if np.ptp(column) else bytes(number + 1), []).append(number)
    joined = [",".join(names[number] for number in group) for group in groups.values()]
    return joined, table[:, [group[0] for group in groups.values()]]


def _no_sweep(names: list[str]) -> str:
    return (
        f"no gate voltage is swept among {', '.join(names)}. Name its column with --gate COLUMN=GATE, and if "
        "need be its unit with --unit."
    )


def _is_trace_or_map(record: Record) -> bool:
    if len(record.swept) != 2:
        return len(record.swept) == 1
    return 2 * (row_numbers(record.voltages[:, record.swept[1:]]).max() + 1) <= len(record.signal)


def _with_one_or_two_axes(record: Record, choices: Choices, names: list[str]) -> Record:
    """If the user has named the signal and the gates, others that vary along with those give way."""
    if not record.swept:
        raise InputError(_no_sweep(names))
    if _is_trace_or_map(record):
        return record
    named = {
        gate.casefold()
        for gates in (*choices.gates.values(), *choices.device_gates)
        for gate in gates.split(",")
    }
    swept = [record.gates[number] for number in record.swept]
    unnamed = [gates for gates in swept if not named.intersection(gates.casefold().split(","))]
    kept = [gates not in unnamed for gates in record.gates]
    fewer = dataclasses.replace(
        record, gates=[*itertools.compress(record.gates, kept)], voltages=record.voltages[:, kept]
    )
    if not (choices.signal and choices.gates and _is_trace_or_map(fewer)):
        raise InputError(
            f"{' and '.join(swept)} all vary, and not as a map of two gates. Name the gate with --gate "
            "COLUMN=GATE and the signal with --signal, and the others are passed over."
        )
    warn(f"{record.file}: {' and '.join(unnamed)} moves with the swept gate, but is taken for none.")
    return fewer
