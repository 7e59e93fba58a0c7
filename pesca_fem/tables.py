"""Read delimited tables as spreadsheets and people write them, and write CSV."""

import csv
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from . import units
from .errors import InputError, choose, within
from .files import PathLike, atomic, read_text

_HEADING = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\]|/\s*(\S+))?", re.DOTALL)
_REMARKS = ("comment", "comments", "date", "note", "notes", "remark", "remarks")
DELIMITERS = ["\t", ";", ",", "|", " "]
_COMMA_DECIMAL = re.compile(r"\d,\d")
_POINT_DECIMAL = re.compile(r"\d\.\d")


@dataclass(frozen=True)
class Table:
    """Columns of text by name, with the unit that each heading gave."""

    path: PathLike
    lines: list[int]
    cells: dict[str, list[str]]
    given_units: dict[str, str]
    decimal_comma: bool

    def column(self, name: str) -> list[str]:
        if name not in self.cells:
            raise InputError(f"{self.path}: there is no column {name!r}. Add it to the header.")
        return self.cells[name]

    def numbers(self, name: str, kind: units.Kind, needs_unit: bool = False) -> list[float]:
        """A column in the package's unit. A unit in a cell overrides the heading's."""
        values = self.optional_numbers(name, kind, needs_unit)
        if None in values:
            raise InputError(
                f"{self.path}, line {self.lines[values.index(None)]}: the column {name!r} is empty. "
                "Fill it in, or remove the row."
            )
        return [value for value in values if value is not None]

    def optional_numbers(self, name: str, kind: units.Kind, needs_unit: bool = False) -> list[float | None]:
        """The same, with None for a blank cell."""
        values: list[float | None] = []
        for line, cell in zip(self.lines, self.column(name), strict=True):
            if not cell:
                values.append(None)
                continue
            with within(f"{self.path}, line {line}"):
                amount, unit = units.split(cell.replace(",", ".") if self.decimal_comma else cell, name)
                unit = unit or self.given_units[name]
                if needs_unit and amount and not unit:
                    raise InputError(f'{name} needs its unit. Head the column "{name} ({kind.unit})".')
                values.append(kind(f"{amount!r} {unit}", name))
        return values


def read_table(path: PathLike, columns: Sequence[str], either: Sequence[str] = ()) -> Table:
    """Read a delimited table whose headings are among `columns`, with the first or one of `either`.

    Rows above the header, empty rows and rows that start with # are skipped, as is a column of remarks.
    """
    lines = read_text(path).split("\n")
    with within(path):
        start, delimiter, header = _find_header(
            lines, columns, {word.casefold() for word in (columns[0], *either)}
        )
        named = _name_columns(header, columns)
    numbers = list[int]()
    rows = list[list[str]]()
    for number, line in enumerate(lines[start + 1 :], start=start + 2):
        row = cells_of(line, delimiter)
        if not any(row) or row[0].startswith("#") or row == header:
            continue
        given = {} if rows else _units_row(row)
        if given:
            named = {index: (name, given.get(index, unit)) for index, (name, unit) in named.items()}
            continue
        if any(cell and not title for cell, title in itertools.zip_longest(row, header)):
            raise InputError(
                f"{path}, line {number}: {line.strip()!r} has more cells than the header. "
                "With decimal commas, separate the columns by semicolons."
            )
        numbers.append(number)
        rows.append(row + [""] * (len(header) - len(row)))
    if not rows:
        raise InputError(f"{path}: there are no rows under the header. Add the data.")
    cells = {name: [row[index] for row in rows] for index, (name, _) in named.items()}
    values = " ".join(cell for row in rows for cell in row if re.match(r"[-+]?\d", cell))
    if _COMMA_DECIMAL.search(values) and _POINT_DECIMAL.search(values):
        raise InputError(
            f"{path}: its numbers hold both commas and points. Use one decimal mark, and no other."
        )
    # "1,250" alone could be thousands; a semicolon or any other number with a comma settles it.
    settled = delimiter == ";" or re.search(r"(?<!\d)0,\d|\d,(\d{1,2}|\d{4,})(?!\d)", values)
    return Table(path, numbers, cells, dict(named.values()), bool(settled))


def _units_row(row: list[str]) -> dict[int, str]:
    """The units by column, if the row holds nothing else."""
    words = {index: word for index, cell in enumerate(row) if (word := cell.strip("()[]-"))}
    known = all(units.voltage.scale(word) or units.sheet_density.scale(word) for word in words.values())
    return words if known else {}


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line.strip())
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [line]


def split_heading(cell: str, columns: Sequence[str]) -> tuple[str, str]:
    """Split "side (mV)" into its name and unit, unless all of it is a name."""
    match = _HEADING.fullmatch(cell)
    if not match or cell.casefold() in (column.casefold() for column in columns):
        return cell, ""
    return match[1], match[2] or match[3] or match[4] or ""


def _find_header(lines: list[str], columns: Sequence[str], needed: set[str]) -> tuple[int, str, list[str]]:
    """The row, among the first, in which most cells are known headings."""
    known = {column.casefold() for column in columns}
    best = 0
    found = None
    for number, line in enumerate(lines[:200]):
        for delimiter in DELIMITERS:
            header = cells_of(line.lstrip("# "), delimiter)
            names = [split_heading(cell, columns)[0].casefold() for cell in header]
            score = len(known.intersection(names)) if needed.intersection(names) else 0
            # A title in prose may mention the columns too, so spaces separate only a perfect header.
            if score > best and (delimiter != " " or score == len(names)):
                best = score
                found = (number, delimiter, header)
    if found is None:
        raise InputError(
            f"no row names the column {columns[0]!r}. Start the table with a row such as "
            f"{','.join(columns[:3])}."
        )
    return found


def _name_columns(header: list[str], columns: Sequence[str]) -> dict[int, tuple[str, str]]:
    named: dict[int, tuple[str, str]] = {}
    for index, cell in enumerate(header):
        if cell in columns or (cell and cell.casefold() not in _REMARKS):
            word, unit = split_heading(cell, columns)
            name = choose(word, columns, "column")
            if name in dict(named.values()):
                raise InputError(f"the column {name!r} appears twice. Remove one.")
            named[index] = name, unit
    return named


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerows(map(_inert, row) for row in itertools.chain([header], rows))


def _inert(cell: Any) -> Any:
    """A spreadsheet would run a name that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell


def with_unit(name: Any, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else str(name)
