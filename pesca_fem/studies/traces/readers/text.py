"""Read a table of measurements from lines of text, a block at a time."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....errors import InputError, warn
from ....files import count_lines, read_lines
from ....tables import DELIMITERS, cells_of
from .columns import Run, Table, require_room
from .dialects import dialect_of
from .headings import Headings, find_headings
from .numbers import UNIT, GrowingColumn, parse, quantity

HEAD = 3000  # lines, among which the numbers must begin
_SAMPLE = 400  # lines at each end of those, by which the delimiter is chosen
_CELLS_AT_ONCE = 100_000
_SPREADSHEET_ERROR = re.compile(r"#N/?[AV]|#[A-Z]+(/0)?[!?]")


class _Damaged(NamedTuple):
    """A row that holds numbers but is no data. It `is_table_like` if it has the width of the table."""

    number: int
    text: str
    is_table_like: bool


def text_runs(path: Path) -> list[Run]:
    def read() -> list[Table]:
        return [table_of(str(path), read_lines(path), count_lines(path))]

    return [Run("", "", "a table of text", read)]


def table_of(file: str, lines: Iterable[str], count: int, delimiter: str | None = None) -> Table:
    """The columns in some lines.

    Args:
        file: its name, for warnings.
        lines: all of them, without their ends.
        count: about how many there are.
        delimiter: that between cells, if it is known.
    """
    require_room(count, 2)
    lines = (line if line.isascii() else unicodedata.normalize("NFKC", line) for line in lines)
    above = list(itertools.islice(lines, HEAD))
    dialect = dialect_of(above)
    lines = dialect.data(itertools.chain(above, lines))
    head = list(itertools.islice(lines, HEAD))
    delimiter, width = _layout(head, delimiter or dialect.delimiter)
    require_room(count, width)
    first = _first_row([cells_of(line, delimiter) for line in head], width)
    headings = dialect.headings or find_headings(head[:first], delimiter, width)
    if len(headings.names) < width:
        raise InputError(
            f"it names {len(headings.names)} columns, but its rows have {width}. Export it again."
        )
    return _columns(
        file, enumerate(itertools.chain(head[first:], lines), first + 1), headings, delimiter, width
    )


def holds_table(lines: list[str], delimiter: str) -> bool:
    return sum(_is_data(cells_of(line, delimiter)) for line in lines) > 1


def _layout(lines: list[str], known: str | None) -> tuple[str, int]:
    """The delimiter that makes most lines rows of numbers, and their usual length. A comma comes last."""
    sample = lines[:_SAMPLE] + lines[_SAMPLE:][-_SAMPLE:]
    best = (0, ",", 2)
    for delimiter in [known] if known else sorted(DELIMITERS, key=lambda mark: (mark == ",", mark == " ")):
        rows = [row for line in sample if _is_data(row := cells_of(line, delimiter))]
        widths = Counter(max(n for n, cell in enumerate(row, 1) if cell) for row in rows)
        if len(rows) > 1.2 * best[0]:
            best = len(rows), delimiter, widths.most_common(1)[0][0]
    return best[1:]


def _first_row(rows: list[list[str]], width: int) -> int:
    """A line of settings above the header may look like data, but the data proper come in a run."""
    body = [number for number, row in enumerate(rows) if _is_data(row) and len(row) >= width]
    if not body:
        raise InputError("it holds no table of numbers in two or more columns. Give voltage and current.")
    known = set(body)
    first = next((number for number in body if number + 1 in known or number + 2 in known), body[0])
    # Damaged rows that adjoin the table and have its width belong to it.
    while first and first - 1 not in known and _is_table_like(rows[first - 1], width):
        first -= 1
    return first


def _columns(
    file: str, lines: Iterator[tuple[int, str]], headings: Headings, delimiter: str, width: int
) -> Table:
    count = len(headings.names)
    columns = [
        GrowingColumn(name, unit, number in headings.setpoints)
        for number, (name, unit) in enumerate(zip(headings.names, headings.units, strict=True))
    ]
    damaged: list[_Damaged] = []
    rows_read = 0
    last = 0
    while block := list(itertools.islice(lines, max(_CELLS_AT_ONCE // count, 1))):
        block = [(number, line) for number, line in block if line]
        if not block:
            continue
        rows = [_cells(line, delimiter) for _, line in block]
        padded = (row if len(row) == count else (row + [""] * count)[:count] for row in rows)
        parsed = [parse(cells) for cells in zip(*padded, strict=True)]
        is_whole = np.array([len(row) >= width and not _is_comment(row) for row in rows])
        is_data = is_whole & (np.sum([np.isfinite(each.values) for each in parsed], axis=0) >= 2)
        lacks_readings = is_whole & ~np.any([each.odd for each in parsed], axis=0)
        for index in np.flatnonzero(~is_data & ~lacks_readings):
            row = [cell.strip() for cell in rows[index]]
            if _holds_numbers(row):
                damaged.append(
                    _Damaged(block[index][0], block[index][1].strip()[:80], _is_table_like(row, width))
                )
        for index in np.flatnonzero(is_data & (np.array([*map(len, rows)]) > count)):
            if "".join(rows[index][count:]).strip():
                raise InputError(
                    f"line {block[index][0]}: {block[index][1].strip()[:80]!r} has more cells than the "
                    "header. With decimal commas, separate the columns by semicolons."
                )
        for column, cells in zip(columns, parsed, strict=True):
            column.add(cells.only(is_data))
        if is_data.any():
            rows_read = rows_read + int(is_data.sum())
            last = block[np.flatnonzero(is_data)[-1]][0]
        require_room(rows_read + len(damaged), count)
    if not rows_read:
        raise InputError("it holds no table of finite numbers. Give voltage and current.")
    _review(file, damaged, rows_read, last)
    has_decimal_commas = any(column.has_decimal_commas for column in columns)
    return [column.finished(has_decimal_commas) for column in columns if not column.is_blank]


def _cells(line: str, delimiter: str) -> list[str]:
    """A line without quotes or units needs no parser. Its cells may have spaces round them."""
    if '"' in line or (delimiter == " " and ("(" in line or "[" in line)):
        return cells_of(line, delimiter) or [""]
    return (line.split() or [""]) if delimiter == " " else line.split(delimiter)


def _review(file: str, damaged: list[_Damaged], rows_read: int, last: int) -> None:
    """Of the rows after the `last` of the data, only those count that carry the table on."""
    unread = []
    for row in damaged:
        last += row.number == last + 1 and row.is_table_like
        if row.number <= last:
            unread.append(row)
    if not unread:
        return
    problem = f"line {unread[0].number}: {unread[0].text!r} is not a row of plain numbers"
    if len(unread) > max(rows_read / 20, 1):
        raise InputError(f"{problem}, nor are {len(unread) - 1} more. Write them as in -1200.5.")
    warn(f"{file}, {problem}. Such rows, {len(unread)} in all, are left out.")


def _is_data(row: list[str]) -> bool:
    return sum(quantity(cell) is not None for cell in row) >= 2 and not _is_comment(row)


def _holds_numbers(row: list[str]) -> bool:
    return any(re.match(r"[-+(]?\.?\d", cell) for cell in row) and not _is_comment(row)


def _is_comment(row: list[str]) -> bool:
    return row[0].lstrip().startswith(("#", "%")) and not _SPREADSHEET_ERROR.fullmatch(row[0].strip())


def _is_table_like(row: list[str], width: int) -> bool:
    """A heading is not, though it may hold a unit such as 2e^2/h, or a comment such as "4 K run"."""
    has_number = any(re.fullmatch(r"[-+(]?\.?\d[^ ]*", cell) and not UNIT.fullmatch(cell) for cell in row)
    return len(row) == width and has_number and not _is_comment(row)
