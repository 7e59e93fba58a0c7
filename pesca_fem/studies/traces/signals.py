"""From a measured column to a conductance, without what instruments leave in the numbers."""

import re

import numpy as np

from ...arrays import Floats
from ...errors import warn
from .readers.columns import Column

_OVERFLOW = 9.8e37  # SCPI meters write 9.91e37 for no reading, and ±9.9e37 beyond their range
_RESISTANCE_UNIT = re.compile(
    r"(?i).*(ohms?|Ω)( ?(/|per) ?(sq\.?|square|□))?|\(?h ?/ ?\(?2? ?e\^?[2²]\)?\)?|R_?K"
)
_FEWEST_ZEROS = 3
_JUMP = 10  # times the usual change from one reading to the next


def is_resistance(column: Column) -> bool:
    return bool(_RESISTANCE_UNIT.fullmatch(column.unit) or re.search("(?i)resist(ance|ivity)", column.name))


def without_overflows(column: Column, file: str) -> Column:
    """With NaN in place of a meter's codes."""
    is_code = abs(column.values) > _OVERFLOW
    if not is_code.any():
        return column
    warn(
        f"{file}: {is_code.sum()} values of {column.name!r} are a meter's code for an overflow or no "
        "reading, and are left out."
    )
    return column._replace(values=np.where(is_code, np.nan, column.values))


def conductance_of(column: Column, file: str) -> tuple[Floats, str]:
    """Real values that rise in size as a channel opens, and the label for an axis of them."""
    values = _without_filling(column, file)
    label = f"{column.name} ({column.unit})".removesuffix(" ()")
    if is_resistance(column):
        with np.errstate(all="ignore"):
            values = 1 / np.where(values == 0, np.nan, values)
        label = f"1 / {label}"
    values = np.where(abs(values) < _OVERFLOW, values, np.nan)
    return (_in_phase(values), f"{label}, in phase") if np.iscomplexobj(values) else (values, label)


def _without_filling(column: Column, file: str) -> Floats:
    """An aborted run leaves the rest of its array at exactly zero. A channel closes without a jump."""
    values = column.values
    readings = np.flatnonzero((values != 0) & np.isfinite(values))
    if len(readings) < 2 or np.count_nonzero(values[readings[-1] :] == 0) < _FEWEST_ZEROS:
        return values
    changes = abs(np.diff(values[readings]))
    least_change = changes[changes > 0].min(initial=np.inf)
    if abs(values[readings[-1]]) < _JUMP * max(np.median(changes[-10:]), least_change):
        return values
    warn(
        f"{file}: {column.name!r} jumps to {len(values) - readings[-1] - 1} exact zeros at its end, as when "
        "a run is aborted. They are left out."
    )
    return np.where(np.arange(len(values)) > readings[-1], np.nan, values)


def _in_phase(values: Floats) -> Floats:
    """The part along the line on which a lock-in's reading moves. A steady pick-up across it drops out."""
    known = values[np.isfinite(values)]
    if not len(known):
        return values.real
    phase = np.angle(np.mean((known - known.mean()) ** 2)) / 2
    return (values * np.exp(-1j * phase)).real
