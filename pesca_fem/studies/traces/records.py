"""Tell which columns of a measurement are the gates and which is the signal, and split it into sweeps."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import units
from ...arrays import Floats, Indices
from ...errors import InputError, choose, collecting_warnings, within
from ...files import PathLike
from .columns import Column, read_columns
from .onset import FEWEST_POINTS

_SIGNAL_UNIT = re.compile(r"[fpnuµμmkM]?(A|S|[Oo]hms?|Ω)|\(?2? ?e\^?[2²] ?/ ?h\)?|G_?0")
_SIGNAL = re.compile(r"(?i).*(curr|conduct|resistance|didv|di/dv|signal).*|[ig]([_ ]?(sd|ds|d|dc|ac|meas))?")
_RESISTANCE = re.compile(r"(?i).*(ohms?|Ω)")
_BIAS = re.compile(r"(?i).*bias.*|(v_?)?(sd|ds|ac|exc)")
_BYSTANDER = re.compile(
    rf"{_BIAS.pattern}|.*(leak|time|date|temp|index|field|phase|freq).*|[tbn#]|no\.?|point|step|"
)
_GATE_CURRENT = re.compile(r"(?i)i[_ ]?g(ate)?|.*gate.*curr.*")
_HIGHEST = 150  # V; a larger number without a unit is more likely in mV


class Record(NamedTuple):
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
    set_aside: dict[str, float]  # columns that may be in volts but were taken for no gate, with their largest

    @property
    def swept(self) -> list[int]:
        """The columns that vary, the fastest first."""
        changes = np.count_nonzero(np.diff(self.voltages, axis=0), axis=0)
        return [int(n) for n in np.argsort(-changes, kind="stable") if changes[n]]

    def cuts(self, axis: int) -> list[list[Indices]]:
        """For each setting of the other gates, the rows of each pass along this one."""
        settings = np.unique(np.delete(self.voltages, axis, axis=1), axis=0, return_inverse=True)[1].ravel()
        groups = [np.flatnonzero(settings == number) for number in range(settings.max() + 1)]
        return [[rows[part] for part in _passes(self.voltages[rows, axis])] for rows in groups]


def _passes(voltages: Floats) -> list[Indices]:
    """Split where the sweep turns or starts again. Rows in no order are one pass."""
    moving = np.flatnonzero(np.diff(voltages))
    turns = moving[1:][np.diff(np.sign(np.diff(voltages)[moving])) != 0] + 1
    passes = [part for part in np.split(np.arange(len(voltages)), turns) if len(part) >= FEWEST_POINTS]
    return passes if sum(map(len, passes)) > 0.8 * len(voltages) else [np.arange(len(voltages))]


def is_signal(column: Column) -> bool:
    """Whether its unit or its name is that of a current, a conductance or a resistance."""
    if column.is_setpoint or _BYSTANDER.fullmatch(column.name) or _GATE_CURRENT.fullmatch(column.name):
        return False
    if column.unit and units.voltage.scale(column.unit):
        return False
    return bool(_SIGNAL_UNIT.fullmatch(column.unit) or _SIGNAL.fullmatch(column.name))


def holds_traces(path: PathLike, known: Sequence[str]) -> bool:
    """Whether a file is raw data, and not a table of points whose columns are all `known`."""
    try:
        with collecting_warnings():
            columns = read_columns(path)
    except InputError:
        return Path(path).suffix.lower() in (".nc", ".h5")
    names, folded = {column.name.casefold() for column in columns}, {name.casefold() for name in known}
    if len(columns[0].values) < FEWEST_POINTS or names <= folded:
        return False
    has_signal = any(is_signal(column) and column.name.casefold() not in folded for column in columns)
    return has_signal or not names & {"probe", "between", "device"}


def gate_of(column: str, gates: Sequence[str]) -> str | None:
    """The gate that a column is named after. Labs write the gate "left" as V_left, Vleft or dac_left too."""
    exact = [gate for gate in gates if gate.casefold() == column.casefold()]
    near = [
        gate for gate in gates if re.fullmatch(rf"(?i)(v|.*[_ .]){re.escape(gate)}([_ ]v(oltage)?)?", column)
    ]
    return max(exact or near, key=len, default=None)


def _may_be_volts(column: Column) -> bool:
    return not column.unit or bool(units.voltage.scale(column.unit))


def _named_after_gates(columns: list[Column], device_gates: Sequence[str]) -> list[str]:
    """Those that would pass for a bias, a field or a signal, but that the device has a gate for.

    The only signal stays one, and a column such as V_SD gives way to one that is called SD itself.
    """
    folded_gates = {gate.casefold() for gate in device_gates}
    folded_columns = {column.name.casefold() for column in columns}
    has_other_signal = any(is_signal(each) and each.name.casefold() not in folded_gates for each in columns)
    names = []
    for column in (each for each in columns if _may_be_volts(each) and not _is_gate(each)):
        if column.name.casefold() in folded_gates:
            is_meant = has_other_signal or not is_signal(column)
        else:
            gate = gate_of(column.name, device_gates)
            is_meant = bool(gate and gate.casefold() not in folded_columns) and not is_signal(column)
        if is_meant:
            names.append(column.name)
    return names


def read_records(
    path: PathLike,
    columns: list[Column],
    signal: str | None,
    gates: Mapping[str, str],
    device_gates: Sequence[str],
) -> Iterator[Record]:
    """One for each value in the columns `device` and `probe`. By default the device is the file's stem.

    Args:
        path: the file, for its name.
        columns: what it holds.
        signal: the name of the measured column, if the user gave one.
        gates: the gates that the user said a column drives, by its name.
        device_gates: the names of the gates of the measured devices, if they are known.
    """
    labels = {c.name.casefold(): c.words for c in columns if c.name.casefold() in ("device", "probe")}
    numeric = [c for c in columns if c.name.casefold() not in labels and np.isfinite(c.values).any()]
    with within(path):
        if signal is None and not any(map(is_signal, numeric)) and (blank := [*filter(is_signal, columns)]):
            raise InputError(f"the column {blank[0].name!r} holds no numbers. Export the measurement again.")
        named = {name: name for name in _named_after_gates(numeric, device_gates)}
        named |= {choose(old, [c.name for c in numeric], "column"): new for old, new in gates.items()}
        measured = _signal(numeric, signal, set(named))
        held = [c for c in numeric if c is not measured and (c.name in named or _is_gate(c))]
        held = [c for c in held if c.is_setpoint or c.name in named or not any(c.is_setpoint for c in held)]
        table = np.transpose([_volts(column) for column in held]).reshape(len(measured.values), -1)
    used_names = {measured.name, *(column.name for column in held)}
    set_aside = {
        column.name: float(np.nanmax(abs(column.values))) * units.voltage(f"1 {column.unit}", column.name)
        for column in numeric
        if column.name not in used_names and _may_be_volts(column)
    }
    values, label = measured.values, f"{measured.name} ({measured.unit})".removesuffix(" ()")
    if _RESISTANCE.fullmatch(measured.unit) or "resistance" in measured.name.casefold():
        values, label = 1 / np.where(values == 0, np.nan, values), f"1 / {label}"
    stems = [Path(path).stem] * len(values)
    owners = list(zip(labels.get("device", stems), labels.get("probe", [""] * len(values)), strict=True))
    for owner in dict.fromkeys(owners):
        rows = np.array([each == owner for each in owners]) & np.isfinite(values)
        used = np.isfinite(table[rows]).any(axis=0)
        rows &= np.isfinite(table[:, used]).all(axis=1)
        names = [named.get(column.name, column.name) for column, kept in zip(held, used, strict=True) if kept]
        record = Record(
            str(path), *owner, *_tied(names, table[rows][:, used]), values[rows], label, set_aside
        )
        _require_sweep(record, [column.name for column in numeric])
        yield record


def _signal(columns: list[Column], name: str | None, known_gates: set[str]) -> Column:
    by_name = {column.name: column for column in columns}
    if name is not None:
        return by_name[choose(name, by_name, "column")]
    found = [column for column in columns if is_signal(column) and column.name not in known_gates]
    varying = [column for column in columns if len(np.unique(column.values)) > 1]
    others = [c for c in varying if c.name in known_gates or not _BYSTANDER.fullmatch(c.name)]
    if not found and any(column.is_setpoint for column in columns):
        found = [column for column in others if not column.is_setpoint]
    elif not found and len(others) == 2:
        # A gate moves in even steps, which a signal does not.
        found = [
            max(reversed(others), key=lambda column: len(np.unique(abs(np.diff(column.values)).round(9))))
        ]
    if len(found) == 2 and abs(np.corrcoef(np.nan_to_num([c.values for c in found]))[0, 1]) > 0.9:
        return found[0]  # a current, and the conductance that was worked out from it
    if len(found) != 1:
        raise InputError(
            f"it is not clear which of {', '.join(c.name for c in found or columns)} is the current or the "
            "conductance. Name that column with --signal, or signal= in Python."
        )
    return found[0]


def _is_gate(column: Column) -> bool:
    if column.unit:
        return bool(units.voltage.scale(column.unit)) and not _BIAS.fullmatch(column.name)
    return not (
        is_signal(column) or _BYSTANDER.fullmatch(column.name) or _GATE_CURRENT.fullmatch(column.name)
    )


def _volts(column: Column) -> Floats:
    if not column.unit and (largest := np.nanmax(abs(column.values))) > _HIGHEST:
        raise InputError(
            f"the column {column.name!r} reaches {largest:g} and has no unit. If it is a gate, head it "
            f'"{column.name} (mV)" or "{column.name} (V)". If not, give it its own unit.'
        )
    return (column.values * units.voltage(f"1 {column.unit}", column.name)).round(12)


def _tied(names: list[str], table: Floats) -> tuple[list[str], Floats]:
    """Join the gates that were swept as one."""
    groups: dict[bytes, list[int]] = {}
    for number, column in enumerate(table.T):
        groups.setdefault(column.tobytes() if len(set(column)) > 1 else bytes(number + 1), []).append(number)
    joined = [",".join(names[number] for number in group) for group in groups.values()]
    return joined, table[:, [group[0] for group in groups.values()]]


def _require_sweep(record: Record, names: list[str]) -> None:
    swept = [record.gates[number] for number in record.swept]
    if not swept:
        raise InputError(
            f"{record.file}: no gate voltage is swept among {', '.join(names)}. Give its column the unit V, "
            "or name it with --gate COLUMN=GATE."
        )
    if len(swept) > 2 or (len(swept) == 2 and 2 * len(record.cuts(record.swept[0])) > len(record.signal)):
        raise InputError(
            f"{record.file}: {' and '.join(swept)} all vary, and not as a map of two gates. Remove those "
            "that are no gates, or give them their own units."
        )
