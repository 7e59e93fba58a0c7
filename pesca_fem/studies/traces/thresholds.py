"""Pinch-off points from files of current or conductance against gate voltage."""

import dataclasses
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ... import progress, units
from ...arrays import Indices
from ...errors import InputError, warn
from ...files import PathLike, destination
from ...report import MOST_ROWS, Report
from ...tables import write_csv
from .columns import Column, read_columns
from .onset import Onset, find_onset
from .records import Record, gate_of, read_records

if TYPE_CHECKING:
    from ...drawing import Figure


_LARGEST_BIAS = 0.02  # V
_LIKE_A_GATE = re.compile(r"(?i)(v_?)?(sd|ds|ac|[tbn])")


class Threshold(NamedTuple):
    """A `device` closes at `voltages` (V), with an `uncertainty` (V) on the one that was `swept`.

    Gates that were swept together are joined by commas. `probe` is empty unless the file names one.
    """

    device: str
    probe: str
    voltages: dict[str, float]
    uncertainty: float
    swept: str


class Reading(NamedTuple):
    """The `points` of one record: one for a trace, a line for a map, or none and a `flag`."""

    record: Record
    points: list[Threshold]
    flag: str


@dataclass(frozen=True, eq=False)
class Traces:
    """The pinch-off `points` that were found. `flagged` says, for each trace that has none, why."""

    points: list[Threshold]
    flagged: dict[str, str]
    readings: list[Reading] = dataclasses.field(repr=False)
    _read_for: "Callable[[Sequence[str]], Traces]" = dataclasses.field(repr=False)

    def plot(self) -> "Figure":
        """Draw each trace or map, with its points and their bars."""
        from .figure import plot_traces

        return plot_traces(self.readings)

    def save(self, path: PathLike) -> None:
        """Write the points as a .csv table for `fit`."""
        for name, largest in _set_aside(self).items():
            if largest > _LARGEST_BIAS and _LIKE_A_GATE.fullmatch(name):
                warn(
                    f"the column {name!r}, which reaches {largest:g}, was taken for no gate and is not "
                    f"written. If it is one, add --gate {name}={name}, or gates= in read_traces."
                )
        rows = [
            {gate: value for gates, value in point.voltages.items() for gate in gates.split(",")}
            for point in self.points
        ]
        gates = list(dict.fromkeys(gate for row in rows for gate in row))
        write_csv(
            destination(path, ".csv"),
            ["device", "probe", *(f"{gate} (V)" for gate in gates), "uncertainty (V)"],
            [
                [point.device, point.probe, *(row.get(gate) for gate in gates), point.uncertainty]
                for point, row in zip(self.points, rows, strict=True)
            ],
        )

    def _repr_html_(self) -> str:
        return traces_summary(self).html()


def read_traces(
    files: PathLike | Sequence[PathLike],
    *,
    signal: str | None = None,
    gates: Mapping[str, str] | None = None,
    offset: float = 0.0,
) -> Traces:
    """Find the pinch-off in traces G(V) or I(V), and its line in maps over two gates.

    `files` are tables or QCoDeS's netCDF. `signal` names the measured column if that is not clear, and
    `gates` maps columns to the gates that they drive, as in {"dac_ch1": "left,right"}. `offset` is the signal
    of a closed channel, in its own unit. It is needed only if it is so large that the trace is flagged.
    """
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not paths:
        raise InputError("there are no traces. Give at least one file.")
    return traces_of(paths, (), signal, gates, offset)


@progress.step("reading traces")
def traces_of(
    paths: Sequence[PathLike],
    device_gates: Sequence[str],
    signal: str | None = None,
    gates: Mapping[str, str] | None = None,
    offset: float = 0.0,
) -> Traces:
    """The same for devices with these gates. A column of such a name is a gate, whatever else it seems."""
    tables = [(path, read_columns(path)) for path in paths]
    return _thresholds(tables, signal, gates or {}, offset, device_gates)


def with_device_gates(traces: Traces, device_gates: Sequence[str]) -> Traces:
    """The traces as they would have been read, had these names of gates been known."""
    if any(gate_of(name, device_gates) for name in _set_aside(traces)):
        return traces._read_for(device_gates)  # noqa: SLF001 - this module's own class
    return traces


def _set_aside(traces: Traces) -> dict[str, float]:
    return {name: size for each in traces.readings for name, size in each.record.set_aside.items()}


def _thresholds(
    tables: list[tuple[PathLike, list[Column]]],
    signal: str | None,
    gates: Mapping[str, str],
    offset: float,
    device_gates: Sequence[str],
) -> Traces:
    records = [record for table in tables for record in read_records(*table, signal, gates, device_gates)]
    readings, flagged = [], {}
    with progress.counting(len(records), "trace") as count:
        for record in records:
            readings.append(_reading(record, units.number(offset, "offset")))
            count(1)
    for record, _, flag in readings:
        if flag:
            is_alone = sum(other.file == record.file for other in records) == 1
            name = record.file if is_alone else f"{record.file}, {record.device} {record.probe}".strip()
            flagged[name] = flag
            warn(f"{name} gives no pinch-off, since {flag}.")
    points = [point for reading in readings for point in reading.points]
    return Traces(points, flagged, readings, partial(_thresholds, tables, signal, gates, offset))


def _reading(record: Record, offset: float) -> Reading:
    """A map is cut along its fast axis, or along the other if more of those cuts close."""
    best: list[Threshold] = []
    flag = ""
    for axis in record.swept:
        cuts, points = record.cuts(axis), []
        for passes in cuts:
            onset = _joint_onset(record, axis, passes, offset)
            flag = flag or onset.flag
            if not onset.flag:
                voltages = dict(zip(record.gates, record.voltages[passes[0][0]].tolist(), strict=True))
                voltages[swept := record.gates[axis]] = onset.voltage
                points.append(Threshold(record.device, record.probe, voltages, onset.uncertainty, swept))
        best = max(best, points, key=len)
        if len(best) > len(cuts) / 2:
            break
    return Reading(record, best, "" if best else flag)


def _joint_onset(record: Record, axis: int, passes: list[Indices], offset: float) -> Onset:
    """The mean of all passes that close. Hysteresis between them widens the bar."""
    onsets = [find_onset(record.voltages[rows, axis], record.signal[rows], offset) for rows in passes]
    if not (found := [onset for onset in onsets if not onset.flag]):
        return onsets[0]
    voltages, errors = np.transpose([onset[:2] for onset in found])
    return Onset(float(voltages.mean()), float(np.hypot(errors.mean(), voltages.std())))


def traces_summary(traces: Traces) -> Report:
    report = Report(f"Pinch-off points: {len(traces.points)}")
    rows = [
        (
            f"{point.device} {point.probe}".strip(),
            ", ".join(f"{gate} = {value:.4f}" for gate, value in point.voltages.items()),
            f"{1e3 * point.uncertainty:.2g}",
        )
        for point in traces.points[:MOST_ROWS]
    ]
    report.table(["device", "pinch-off (V)", "uncertainty (mV)"], rows)
    report.table(["without a value", "why"], traces.flagged.items())
    if unused := _set_aside(traces):
        report.note(f"Taken for no gates: {', '.join(unused)}. If one is, name it with --gate COLUMN=GATE.")
    return report
