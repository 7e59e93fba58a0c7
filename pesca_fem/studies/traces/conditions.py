"""What was stepped between the sweeps of a measurement, besides its gates: a field, a bias, a temperature.

Sweeps under different conditions are never averaged. They are taken apart, or the user picks one.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ... import units
from ...arrays import Floats, Indices, Mask
from ...errors import InputError, choose
from ...tables import with_unit
from .readers.columns import Column
from .roles import is_counter
from .sweeps import groups_of, passes_of, row_numbers

_MOST_CONDITIONS = 64
_WHOLE_SWEEP = 0.9  # of the gates' settings
_APART = 5  # times the range of a reading within one sweep
_KINDS = units.voltage, units.field, units.temperature


def stepped(others: list[Column], voltages: Floats) -> list[Column]:
    """Those of the `others` that were stepped, each with one value for all of a sweep."""
    candidates = [
        each
        for each in others
        if not is_counter(each)
        and not np.iscomplexobj(each.values)
        and np.nanmax(each.values) > np.nanmin(each.values)
    ]
    if not candidates:
        return []
    settings = row_numbers(voltages)
    is_on_grid = [each.is_setpoint or _is_on_grid(each.values, settings) for each in candidates]
    found = [each for each, is_on in zip(candidates, is_on_grid, strict=True) if is_on]
    rest = [each for each, is_on in zip(candidates, is_on_grid, strict=True) if not is_on]
    sweeps = _repeated_sweeps(
        np.column_stack([voltages, *(each.values for each in found)]), voltages.shape[1]
    )
    for column in rest if sweeps else ():
        levels = _levels(column.values, sweeps)
        if levels is not None:
            found.append(column._replace(values=levels))
    return found


def _is_on_grid(values: Floats, settings: Indices) -> bool:
    """Whether each of its values comes with nearly all `settings` of the gates. The last may be cut short."""
    own = row_numbers(values[:, None])
    count = settings.max() + 1
    if (own.max() + 0.5) * _WHOLE_SWEEP * count > len(values):
        return False
    covered = np.bincount(np.unique(own * count + settings) // count) / count
    return (covered >= _WHOLE_SWEEP).sum() >= max(len(covered) - 1, 2)


def _repeated_sweeps(setpoints: Floats, gates: int) -> list[Indices]:
    """The rows of each pass of the fastest gate, if any would be averaged. The first columns are `gates`."""
    fastest = int(np.count_nonzero(np.diff(setpoints[:, :gates], axis=0), axis=0).argmax())
    groups = groups_of(np.delete(setpoints, fastest, axis=1))
    sweeps = [rows[part] for rows in groups for part in passes_of(setpoints[rows, fastest])]
    return sweeps if len(sweeps) > len(groups) else []


def _levels(values: Floats, sweeps: list[Indices]) -> Floats | None:
    """A noisy reading with one value for all sweeps at one level, if it has several levels."""
    known = [own[np.isfinite(own)] for own in (values[rows] for rows in sweeps)]
    if not all(map(len, known)):
        return None
    middles = np.array([np.median(each) for each in known])
    wander = np.median([np.subtract(*np.percentile(each, [95, 5])) for each in known])
    order = np.argsort(middles)
    level_of = np.empty(len(sweeps), dtype=int)
    level_of[order] = np.append(0, np.cumsum(np.diff(middles[order]) > _APART * wander))
    if not level_of.any():
        return None
    means = np.bincount(level_of, middles) / np.bincount(level_of)
    levels = np.full(len(values), np.nan)
    for rows, level in zip(sweeps, level_of, strict=True):
        levels[rows] = float(f"{means[level]:.6g}")
    return levels


def picked_rows(columns: list[Column], where: Mapping[str, float | str]) -> Mask:
    """The rows at which each column that `where` names is nearest to its value there."""
    by_name = {column.name: column for column in columns}
    kept = np.ones(len(columns[0].values), dtype=bool)
    for name, written in where.items():
        column = by_name[choose(name, by_name, "column")]
        wanted = _in_unit_of(column, written)
        levels = np.unique(column.values[np.isfinite(column.values)].real)
        nearest = levels[abs(levels - wanted).argmin()]
        tolerance = np.diff(levels).min() / 4 if len(levels) > 1 else 1e-3 * abs(nearest)
        if abs(nearest - wanted) > tolerance:
            raise InputError(
                f"{column.name!r} is never {written}. It runs from {levels[0]:g} to {levels[-1]:g} "
                f"{column.unit}, and comes nearest at {nearest:g}. Pick that, or another of its values."
            )
        kept &= column.values == nearest
    return kept


def _in_unit_of(column: Column, written: float | str) -> float:
    amount, unit = units.split(written, column.name)
    if not unit or unit == column.unit:
        return amount
    for kind in _KINDS:
        ours = kind.scale(column.unit)
        theirs = kind.scale(unit)
        if ours and theirs:
            return amount * theirs / ours
    raise InputError(
        f"{column.name} = {written!r} is not in the column's unit. Give a bare number, in that unit."
    )


def apart(conditions: list[Column], rows: Indices) -> Iterator[tuple[dict[str, float], Indices]]:
    """Each combination of the conditions that differ among these `rows`, with the rows that have it."""
    table = np.reshape([column.values[rows] for column in conditions], (len(conditions), len(rows))).T
    is_known = np.isfinite(table).all(axis=1)
    table = table[is_known]
    rows = rows[is_known]
    differing = [n for n in range(len(conditions)) if len(rows) and np.ptp(table[:, n]) > 0]
    count = int(row_numbers(table).max(initial=0)) + 1
    if count > _MOST_CONDITIONS:
        names = [conditions[n].name for n in differing]
        raise InputError(
            f"{' and '.join(names)} takes {count} values, from {table[:, differing[0]].min():g} to "
            f'{table[:, differing[0]].max():g}. Pick one with --where "{names[0]}=VALUE", or where= in '
            "Python."
        )
    for group in groups_of(table):
        values = table[group[0]].tolist()
        yield {with_unit(conditions[n].name, conditions[n].unit): values[n] for n in differing}, rows[group]
