"""Text files whose writers keep the headings elsewhere than in a row above the numbers."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ....errors import InputError
from ....tables import cells_of
from .columns import unit_symbol
from .headings import Headings, name_and_unit

_END_OF_HEADER = "***End_of_Header***"


class Dialect(NamedTuple):
    """The `headings` and the `delimiter`, where they are known. `data` blanks every line that is no data."""

    headings: Headings | None = None
    delimiter: str | None = None
    data: Callable[[Iterator[str]], Iterator[str]] = iter


def dialect_of(head: list[str]) -> Dialect:
    """That of a file which starts with these lines."""
    return _qtlab(head) or _keysight(head) or _labview(head) or Dialect()


def _qtlab(head: list[str]) -> Dialect | None:
    """Each column has a block of comments, with its `name` and its `type`."""
    blocks: list[dict[str, str]] = []
    for line in head:
        entry = re.fullmatch(r"#\s+(\w+):(.*)", line)
        if re.fullmatch(r"#\s*Column \d+:?\s*", line):
            blocks.append({})
        elif entry and blocks:
            blocks[-1].setdefault(entry[1].casefold(), entry[2].strip())
    if not blocks or not all("name" in block for block in blocks):
        return None
    names, in_names = zip(*(name_and_unit(block["name"]) for block in blocks), strict=True)
    found = [
        block.get("units") or block.get("unit") or unit for block, unit in zip(blocks, in_names, strict=True)
    ]
    setpoints = frozenset(n for n, block in enumerate(blocks) if block.get("type") == "coordinate")
    return Dialect(Headings(list(names), [*map(unit_symbol, found)], setpoints))


def _keysight(head: list[str]) -> Dialect | None:
    """A parameter analyser starts each row with a tag, and writes bare numbers in V and A."""
    start = next(filter(None, (re.match(r'"?DataName"?([,;\t])', line) for line in head)), None)
    if start is None:
        return None
    delimiter = start[1]
    tagged = {row[0]: row[1:] for line in reversed(head) if (row := cells_of(line, delimiter))}
    names = cells_of(start.string, delimiter)[1:]
    implied = [{"v": "V", "i": "A"}.get(name[:1].casefold(), "") for name in names]
    given = tagged.get("DataUnit", [])

    def data(lines: Iterator[str]) -> Iterator[str]:
        for line in lines:
            tag, _, rest = line.partition(delimiter)
            if tag.strip('"') == "DataName" and cells_of(rest, delimiter) != names:
                raise InputError("it holds several tests with different columns. Export each on its own.")
            yield rest if tag.strip('"') == "DataValue" else ""

    return Dialect(Headings(names, given if len(given) == len(names) else implied), delimiter, data)


def _labview(head: list[str]) -> Dialect | None:
    """An .lvm file has a header, and one more before each segment. Its rows line up with the columns."""
    if not head or not head[0].startswith("LabVIEW Measurement"):
        return None
    delimiter = "," if head[0].startswith("LabVIEW Measurement,") else "\t"
    rows = {row[0]: row for line in reversed(head) if (row := cells_of(line, delimiter))}
    if "X_Value" not in rows:
        raise InputError(
            "this LabVIEW file has no row of headings that starts with X_Value. Write it with headers."
        )
    names = []
    found = []
    for number, heading in enumerate(rows["X_Value"]):
        name, unit = name_and_unit(heading)
        if heading == "X_Value":
            # It is time, unless it is said to be something else or there is nothing else to sweep.
            unit = _cell(rows.get("X_Unit_Label", []), number + 1)
            channels = set(rows["X_Value"]) - {"X_Value", "Comment", ""}
            name = heading if unit or len(channels) == 1 else "time"
        names.append(name)
        found.append(
            unit_symbol(unit or _cell(rows.get("Y_Unit_Label", []), number) * (heading != "X_Value"))
        )

    def data(lines: Iterator[str]) -> Iterator[str]:
        is_data = False
        for line in lines:
            is_data = is_data and not re.match(rf"[A-Za-z_]{{5}}|{re.escape(_END_OF_HEADER)}", line)
            yield line if is_data else ""
            is_data = is_data or line.startswith("X_Value")

    return Dialect(Headings(names, found), delimiter, data)


def _cell(row: list[str], number: int) -> str:
    return row[number] if number < len(row) else ""
