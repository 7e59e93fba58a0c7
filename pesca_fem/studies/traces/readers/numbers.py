"""Turn the cells of a table into numbers, as instruments and spreadsheets of any country write them."""

import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .... import units
from ....arrays import Floats, Mask
from ....errors import InputError
from .columns import Column

MISSING = {"", "nan", "-nan", "+nan", "inf", "-inf", "+inf", "na", "n/a", "#n/a", "none", "null", "-", "--"}
UNIT = re.compile(
    r"[fpnuµμmkMG]?(V|A|S|[Oo]hms?|Ω|s|K|T|Hz)( ?/ ?(sq|square|□))?|2?e\^?[2²]/h|h/\(?2?e\^?[2²]\)?|G_?0"
)
LABELS = ("device", "probe")

_DIGITS = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_DIGITS}")
_COMPLEX = re.compile(rf"\(?(?:[-+]?{_DIGITS}(?=[-+]))?[-+]?{_DIGITS}j\)?")
# With two marks there is no doubt which stands for thousands.
_POINTS_FOR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:\.\d{3})+,\d+|(?:\.\d{3}){2,})")
_COMMAS_FOR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:,\d{3}){2,})")
_MAY_BE_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}\{mark}\d{{3}}") for mark in ".,"}
_BELOW_A_THOUSAND = re.compile(r"[-+]?\d{1,3}(\.\d*)?")
_LONGEST_CELL = 80


class NumberCell(NamedTuple):
    """A cell's `value` and `unit`, and its `digits` with any marks that are in doubt."""

    value: complex
    unit: str
    digits: str


@lru_cache(maxsize=1000)
def quantity(cell: str) -> NumberCell | None:
    """What a cell holds, if that is just a number and perhaps a unit."""
    cell = cell.strip().lstrip("'")
    if len(cell) > _LONGEST_CELL or UNIT.fullmatch(cell):
        return None
    if cell.endswith(("j", "j)")) and _COMPLEX.fullmatch(cell):
        return NumberCell(complex(cell.strip("()").replace(",", ".")), "", "")
    for grouped, mark in (_POINTS_FOR_THOUSANDS, "."), (_COMMAS_FOR_THOUSANDS, ","):
        if grouped.fullmatch(cell):
            return NumberCell(float(cell.replace(mark, "").replace(",", ".")), "", cell.replace(mark, ""))
    match = _NUMBER.match(cell)
    unit = cell[match.end() :].strip() if match else ""
    if not match or (unit and not UNIT.fullmatch(unit)):
        return None
    return NumberCell(float(match[0].replace(",", ".")), unit, match[0])


class Parsed(NamedTuple):
    """Some `cells` of one column: their `values`, `digits` and `units`, and which hold an `odd` word."""

    cells: Sequence[str]
    values: Floats
    digits: Sequence[str]
    units: Sequence[str] | None
    odd: Mask

    def only(self, kept: Mask) -> "Parsed":
        if kept.all():
            return self
        rows = np.flatnonzero(kept).tolist()
        cells = [self.cells[n] for n in rows]
        digits = [self.digits[n] for n in rows]
        own_units = self.units and [self.units[n] for n in rows]
        return Parsed(cells, self.values[kept], digits, own_units, self.odd[kept])


def parse(cells: Sequence[str]) -> Parsed:
    """Plain numbers, which are most, are converted all at once."""
    joined = "".join(cells)
    if "_" not in joined:
        with suppress(ValueError):
            values = np.array(
                [cell.replace(",", ".") for cell in cells] if "," in joined else cells, dtype=float
            )
            return Parsed(
                cells, np.where(np.isfinite(values), values, np.nan), cells, None, np.zeros(len(cells), bool)
            )
    found = [quantity(cell) for cell in cells]
    values = np.array([each.value if each else np.nan for each in found])
    odd = [
        each is None and cell.strip().casefold() not in MISSING
        for cell, each in zip(cells, found, strict=True)
    ]
    digits = [each.digits if each else "" for each in found]
    own_units = [sys.intern(each.unit) if each else "" for each in found]
    values[~np.isfinite(values)] = np.nan
    return Parsed(cells, values, digits, own_units if any(own_units) else None, np.array(odd))


class GrowingColumn:
    """Takes in a column's cells a block at a time, and keeps of them only what `finished` needs."""

    def __init__(self, name: str, unit: str, is_setpoint: bool) -> None:
        self._name = name
        self._unit = unit
        self._is_setpoint = is_setpoint
        self._values: list[Floats] = []
        self._has_point: list[Mask] = []
        self._cell_units: list[Sequence[str] | None] = []
        self._words: list[str] = []
        self._odd_count = 0
        self._first_odd = ""
        self._comma_count = 0
        self._commas_may_group = self._points_may_group = True
        self.is_blank = True

    @property
    def has_decimal_commas(self) -> bool:
        return self._comma_count > 0 and not self._commas_may_group

    def add(self, block: Parsed) -> None:
        self._values.append(block.values)
        self._cell_units.append(block.units)
        self._has_point.append(np.array(["." in each for each in block.digits], dtype=bool))
        self.is_blank = self.is_blank and not any(cell.strip() for cell in block.cells)
        if self._name.casefold() in LABELS:
            self._words += [sys.intern(cell.strip()) for cell in block.cells]
        if block.odd.any() and not self._odd_count:
            self._first_odd = block.cells[int(block.odd.argmax())].strip()
        self._odd_count += int(block.odd.sum())
        self._comma_count += "".join(block.digits).count(",")
        self._commas_may_group = self._commas_may_group and all(
            (_MAY_BE_GROUPED[","] if "," in each else _BELOW_A_THOUSAND).fullmatch(each.strip())
            for each in block.digits
            if each
        )
        self._points_may_group = self._points_may_group and all(
            _MAY_BE_GROUPED["."].fullmatch(each.strip()) for each in block.digits if "." in each
        )

    def finished(self, file_has_decimal_commas: bool) -> Column:
        """The column. It is refused if its numbers could be read in two ways."""
        name = self._name
        values = np.concatenate(self._values)
        count = int(np.isfinite(values).sum())
        if count and len(values) / 20 < self._odd_count < len(values) - 1 and not self._words:
            raise InputError(
                f"{self._first_odd!r} in the column {name!r} is no plain number. Write it as in -1200.5."
            )
        if self._commas_may_group and 0 < self._comma_count < count and not file_has_decimal_commas:
            raise InputError(f"the commas in {name!r} may mark thousands. Use decimal points alone.")
        has_point = np.concatenate(self._has_point)
        if file_has_decimal_commas and self._points_may_group and has_point.any():
            if has_point.sum() == count:
                raise InputError(
                    f"the points in {name!r} may mark thousands, since other columns have decimal commas. "
                    "Export it with one decimal mark, and no other."
                )
            values[has_point] = (1000 * values[has_point]).round()
        unit, scales = self._common_unit()
        return Column(name, unit, values * scales, tuple(self._words), self._is_setpoint)

    def _common_unit(self) -> tuple[str, Floats | float]:
        """With the factor that takes each cell to it. A unit in a cell overrides the heading's."""
        written = {unit for block in self._cell_units for unit in block or () if unit}
        if len(written) <= 1:
            return written.pop() if written else self._unit, 1.0
        if not all(map(units.voltage.scale, written)):
            raise InputError(f"the column {self._name!r} mixes the units {sorted(written)}. Use one.")
        scales = {unit: units.voltage.scale(unit or self._unit or "V") or np.nan for unit in ["", *written]}
        blocks = zip(self._cell_units, self._values, strict=True)
        return "V", np.array(
            [scales[unit] for block, values in blocks for unit in block or [""] * len(values)]
        )
