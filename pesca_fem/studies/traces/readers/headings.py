"""Find the names and the units of a table's columns, in the lines above its numbers."""

import re
from typing import NamedTuple

from ....tables import cells_of, split_heading
from .columns import unit_symbol
from .numbers import MISSING, UNIT, quantity

_DECORATION = "#%!/ \t-=,;|"
_MOST_ROWS = 5  # Origin writes names, units, comments, and perhaps formulas and parameters
_OTHER_UNITS = re.compile(r"(?i)a\.? ?u\.?|arb.*|deg.*|°.?|rad|%|dBm?|min|h|units?")


class Headings(NamedTuple):
    """For each column its name and its unit, and the numbers of those that the file calls setpoints."""

    names: list[str]
    units: list[str]
    setpoints: frozenset[int] = frozenset()


def numbered(width: int) -> Headings:
    return Headings([f"column {number + 1}" for number in range(width)], [""] * width)


def find_headings(lines: list[str], delimiter: str, width: int) -> Headings:
    """The names stand above a row of units, if there is one. Else they are the row nearest to the numbers."""
    rows = _heading_rows(lines, delimiter, width)
    of_units = next((number for number in range(len(rows) - 1) if _is_row_of_units(rows, number)), None)
    if of_units is None:
        names = next((row for row in rows if _holds_names(row)), [])
        given = []
    else:
        names = rows[of_units + 1]
        given = [cell.strip("()[]-") for cell in rows[of_units]]
    if not _holds_names(names) or (delimiter == " " and len(names) != width):
        return numbered(width)
    split = [name_and_unit(cell) for cell in names]
    given += [""] * len(split)
    found = [unit_symbol(own or unit) for (_, own), unit in zip(split, given, strict=False)]
    return Headings([name for name, _ in split], found)


def name_and_unit(heading: str) -> tuple[str, str]:
    """As in "Vg (mV)", "Vg / mV" and "Vg_mV"."""
    nested = re.fullmatch(r"(.*\))\s*[(\[]([^()\[\]]*)[)\]]", heading)  # "dac1 (left) (mV)"
    name, unit = nested.groups() if nested else split_heading(heading, ["dI/dV"])
    match = re.fullmatch(r"(.+?)(?:[_ ]in)?[_ ]([^_ ]+)", name)
    return (match[1], match[2]) if match and not unit and UNIT.fullmatch(match[2]) else (name, unit)


def _heading_rows(lines: list[str], delimiter: str, width: int) -> list[list[str]]:
    """The rows of cells that span the table, from its numbers upwards."""
    rows = list[list[str]]()
    for line in reversed(lines):
        is_blank_row = line.count(delimiter) + 1 == width and not line.strip(delimiter) and delimiter != " "
        if not line.strip(_DECORATION) and not (is_blank_row and len(rows) == 1):
            continue
        row = cells_of(line.lstrip("#%! ")[:10_000], delimiter)
        is_numeric = sum(quantity(cell) is not None for cell in row) >= 2
        if is_numeric or (not rows and all(map(str.isdecimal, row))):
            continue
        if len(row) < width or (rows and len(row) != len(rows[0])) or len(rows) == _MOST_ROWS:
            break
        rows.append(row)
    return rows


def _holds_names(row: list[str]) -> bool:
    return sum(map(bool, row)) >= 2


def _is_row_of_units(rows: list[list[str]], number: int) -> bool:
    """Origin writes a blank one between its names and its comments. A blank row below a title is none."""
    if not _holds_names(rows[number + 1]):
        return False
    if not any(rows[number]):
        return not any(_is_unit(name_and_unit(cell)[1]) for cell in rows[0])
    return all(_is_unit(cell.strip("()[]")) for cell in rows[number] if cell.casefold() not in MISSING)


def _is_unit(word: str) -> bool:
    return bool(word and (UNIT.fullmatch(unit_symbol(word)) or _OTHER_UNITS.fullmatch(unit_symbol(word))))
