"""Pinch-off points from files of current or conductance against gate voltage."""

import dataclasses
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ... import progress, units
from ...arrays import Indices
from ...errors import InputError, warn, within
from ...files import PathLike
from ...results import Notice, Result
from ...results.report import MOST_ROWS, Report
from ...tables import write_csv
from .onset import Onset, find_onset
from .readers.formats import picked_runs, runs_in
from .records import Measurement, Record, records_of
from .roles import EVERY_GATE, Choices, gate_of

if TYPE_CHECKING:
    from ...drawing import Figure

_LARGEST_BIAS = 0.02  # V
_LIKE_A_GATE = re.compile(r"(?i)(v_?)?(sd|ds|ac|[tbn])")


class Threshold(NamedTuple):
    """One measured pinch-off.

    Attributes:
        device: the name of that which was measured.
        probe: the place, if the file names one.
        voltages: in V, at which it closes. Gates that were swept together are joined by commas.
        swept: the one of those that has the error.
    """

    device: str
    probe: str
    voltages: dict[str, float]
    uncertainty: float
    swept: str

    @property
    def error(self) -> float:
        """The standard error of the swept voltage, in V."""
        return self.uncertainty


class Reading(NamedTuple):
    """The `points` of one record: one for a trace, a line for a map, or none and a `flag`."""

    record: Record
    points: list[Threshold]
    flag: str


@dataclass(frozen=True, eq=False)
class Traces(Result):
    """The pinch-offs in some measurements.

    `save` writes them as a table (.csv) for `fit`. Conditions that were stepped get columns too.

    Attributes:
        points: those that were found.
        flagged: for each trace that has none, why.
        readings: the traces themselves, for the figure. Their type may change in any release.
    """

    points: list[Threshold]
    flagged: dict[str, str]
    readings: list[Reading] = dataclasses.field(repr=False)
    _read_for: "Callable[[Sequence[str]], Traces]" = dataclasses.field(repr=False)
    _formats: ClassVar = {".csv": "the points, for fit"}

    @property
    def conditions(self) -> list[dict[str, float]]:
        """For each point, the value of whatever else was stepped in its file, such as "field (T)"."""
        return [reading.record.conditions for reading in self.readings for _ in reading.points]

    def plot(self) -> "Figure":
        """Draw each trace or map, with its points and their bars."""
        from .figure import plot_traces

        return plot_traces(self.readings)

    def _write(self, file: Path) -> None:
        for name, largest in _set_aside(self).items():
            if largest > _LARGEST_BIAS and _LIKE_A_GATE.fullmatch(name):
                warn(
                    f"the column {name!r}, which reaches {largest:g}, was taken for no gate and is not "
                    f"written. If it is one, add --gate {name}={name}, or gates= in read_traces."
                )
        doubt = mixed_conditions(self)
        if doubt:
            warn(f"{file} is not yet fit for `fit`: {doubt}")
        rows = [
            {f"{gate} (V)": value for gates, value in point.voltages.items() for gate in gates.split(",")}
            | stepped
            for point, stepped in zip(self.points, self.conditions, strict=True)
        ]
        headings = list(dict.fromkeys(heading for row in rows for heading in row))
        write_csv(
            file,
            ["device", "probe", *headings, "uncertainty (V)"],
            [
                [point.device, point.probe, *(row.get(heading) for heading in headings), point.uncertainty]
                for point, row in zip(self.points, rows, strict=True)
            ],
        )

    def _summary(self) -> Report:
        return _traces_summary(self)

    def _data(self) -> dict[str, Any]:
        points = [
            point._asdict() | {"error": point.error, "conditions": conditions}
            for point, conditions in zip(self.points, self.conditions, strict=True)
        ]
        return {"points": points, "flagged": self.flagged}


def list_runs(file: PathLike) -> list[dict[str, str]]:
    """The runs of a QCoDeS database, the sheets of a workbook or the groups of an HDF5 file.

    Each has a `key` and a `name`, by either of which `read_traces` picks it, and a word `about` it.

    Args:
        file: any that `read_traces` reads.
    """
    return [{"key": run.key, "name": run.name, "about": run.about} for run in runs_in(file)]


def listing_of_runs(files: Sequence[str]) -> Notice:
    """What the command shows of `list_runs`."""
    runs = {file: list_runs(file) for file in files}
    report = Report("Pick runs with --run, by their keys or their names.")
    for file, own in runs.items():
        report.table([file, "name", "about"], [list(run.values()) for run in own])
    return Notice(report, {"runs": runs})


def read_traces(
    files: PathLike | Sequence[PathLike],
    *,
    signal: str | None = None,
    gates: Mapping[str, str] | None = None,
    offset: float = 0.0,
    unit: str | Mapping[str, str] | None = None,
    where: Mapping[str, float | str] | None = None,
    runs: int | str | Sequence[int | str] | None = None,
) -> Traces:
    """Find the pinch-off in traces G(V) or I(V), and its line in maps over two gates.

    Args:
        files: tables of text, workbooks, netCDF or HDF5 files, or databases of QCoDeS.
        signal: the name of the measured column, if that is not clear.
        gates: the gates that a column drives, by its name, as in {"dac_ch1": "left,right"}.
        offset: the signal of a closed channel, in that column's unit. It is needed only if it is so large
            that the trace is flagged.
        unit: that of the gates whose numbers are bare, such as "mV". Or any column's unit, by its name.
        where: the value to keep of each column that was stepped, in that column's unit, as in {"field": 0}.
            Without it, each value gives points of its own.
        runs: of a file that holds several, their keys, ranges such as "3-7", or names, in which * is any
            text. `list_runs` gives them.
    """
    return traces_of(files, (), signal=signal, gates=gates, offset=offset, unit=unit, where=where, runs=runs)


@progress.step("reading traces")
def traces_of(
    files: PathLike | Sequence[PathLike],
    device_gates: Sequence[str],
    *,
    signal: str | None = None,
    gates: Mapping[str, str] | None = None,
    offset: float = 0.0,
    unit: str | Mapping[str, str] | None = None,
    where: Mapping[str, float | str] | None = None,
    runs: int | str | Sequence[int | str] | None = None,
) -> Traces:
    """The same for devices with these gates. A column of such a name is a gate, whatever else it seems."""
    measurements, choices = _opened(files, signal, gates, unit, where, runs)
    return _thresholds(measurements, choices, units.number(offset, "offset"), device_gates)


def records_in(
    files: PathLike | Sequence[PathLike],
    device_gates: Sequence[str],
    *,
    signal: str | None = None,
    gates: Mapping[str, str] | None = None,
    unit: str | Mapping[str, str] | None = None,
    where: Mapping[str, float | str] | None = None,
    runs: int | str | Sequence[int | str] | None = None,
) -> list[Record]:
    """The same files as they were measured, with no search for thresholds."""
    measurements, choices = _opened(files, signal, gates, unit, where, runs)
    own = dataclasses.replace(choices, device_gates=device_gates)
    return [record for measurement in measurements for record in records_of(measurement, own)]


def _opened(
    files: Any, signal: str | None, gates: Any, unit: Any, where: Any, runs: Any
) -> tuple[list[Measurement], Choices]:
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not paths:
        raise InputError("there are no traces. Give at least one file.")
    choices = Choices(
        signal, gates or {}, {EVERY_GATE: unit} if isinstance(unit, str) else unit or {}, where or {}
    )
    picks = [runs] if isinstance(runs, int | np.integer | str) else list(() if runs is None else runs)
    measurements = [each for path in paths for each in _measurements(path, [str(pick) for pick in picks])]
    return measurements, choices


def _measurements(path: PathLike, picks: list[str]) -> Iterator[Measurement]:
    for run in picked_runs(path, picks):
        origin = f"{path}, run {run.key}" if run.key else str(path)
        words = dict.fromkeys(filter(None, [Path(path).stem, run.name, run.key]))
        with within(origin):
            tables = run.read()
        yield Measurement(origin, " ".join(words), tables)


def with_device_gates(traces: Traces, device_gates: Sequence[str]) -> Traces:
    """The traces as they would have been read, had these names of gates been known."""
    if any(gate_of(name, device_gates) for name in _set_aside(traces)):
        return traces._read_for(device_gates)  # noqa: SLF001 - this module's own class
    return traces


def mixed_conditions(traces: Traces) -> str | None:
    """What to do, if the points were taken at several values of something that a fit knows nothing of."""
    for reading in traces.readings:
        for heading, value in reading.record.conditions.items():
            name = heading.rpartition(" (")[0] or heading
            return (
                f"{reading.record.file} holds sweeps at several values of {heading}. Pick one, as with "
                f'--where "{name}={value:g}", or where= in read_traces.'
            )
    return None


def _set_aside(traces: Traces) -> dict[str, float]:
    return {name: size for each in traces.readings for name, size in each.record.set_aside.items()}


def _thresholds(
    measurements: list[Measurement], choices: Choices, offset: float, device_gates: Sequence[str]
) -> Traces:
    own = dataclasses.replace(choices, device_gates=device_gates)
    records = [record for measurement in measurements for record in records_of(measurement, own)]
    readings = []
    flagged = {}
    with progress.counting(len(records), "trace") as count:
        for record in records:
            readings.append(_reading(record, offset))
            count(1)
    for record, _, flag in readings:
        if flag:
            is_alone = sum(other.file == record.file for other in records) == 1
            name = record.file if is_alone else f"{record.file}, {record.title}"
            flagged[name] = flag
            warn(f"{name} gives no pinch-off, since {flag}.")
    points = [point for reading in readings for point in reading.points]
    return Traces(points, flagged, readings, partial(_thresholds, measurements, choices, offset))


def _reading(record: Record, offset: float) -> Reading:
    """A map is cut along its fast axis, or along the other if more of those cuts close."""
    best: list[Threshold] = []
    flag = ""
    for axis in record.swept:
        cuts = record.cuts(axis)
        points = []
        for passes in cuts:
            onset = _joint_onset(record, axis, passes, offset)
            flag = flag or onset.flag
            if not onset.flag:
                voltages = dict(zip(record.gates, record.voltages[passes[0][0]].tolist(), strict=True))
                swept = record.gates[axis]
                voltages[swept] = onset.voltage
                points.append(Threshold(record.device, record.probe, voltages, onset.uncertainty, swept))
        best = max(best, points, key=len)
        if len(best) > len(cuts) / 2:
            break
    return Reading(record, best, "" if best else flag)


def _joint_onset(record: Record, axis: int, passes: list[Indices], offset: float) -> Onset:
    """The mean of all passes that close. Hysteresis between them widens the bar."""
    onsets = [find_onset(record.voltages[rows, axis], record.signal[rows], offset) for rows in passes]
    found = [onset for onset in onsets if not onset.flag]
    if not found:
        return onsets[0]
    voltages, errors = np.transpose([onset[:2] for onset in found])
    return Onset(float(voltages.mean()), float(np.hypot(errors.mean(), voltages.std())))


def _traces_summary(traces: Traces) -> Report:
    report = Report(f"Pinch-off points: {len(traces.points)}")
    titled = [(reading.record.title, point) for reading in traces.readings for point in reading.points]
    rows = [
        (
            title,
            ", ".join(f"{gate} = {value:.4f}" for gate, value in point.voltages.items()),
            f"{1e3 * point.uncertainty:.2g}",
        )
        for title, point in titled[:MOST_ROWS]
    ]
    report.table(["device", "pinch-off (V)", "error (mV)"], rows)
    report.table(["without a value", "why"], traces.flagged.items())
    unused = _set_aside(traces)
    if unused:
        report.note(f"Taken for no gates: {', '.join(unused)}. If one is, name it with --gate COLUMN=GATE.")
    return report
