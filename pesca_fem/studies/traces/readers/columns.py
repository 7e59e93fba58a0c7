"""What every reader gives: named columns of one length, each with its unit."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from .... import limits
from ....arrays import Floats

_SPELLED_UNITS = {
    "volts?": "V",
    "amp(ere)?s?": "A",
    "siemens": "S",
    "tesla": "T",
    "kelvin": "K",
    "seconds?": "s",
}
_SPELLED_PREFIXES = {"": "", "milli": "m", "micro": "u", "nano": "n", "pico": "p"}


class Column(NamedTuple):
    """`values` may be complex, and are NaN where there is no number. A column of labels has `words`."""

    name: str
    unit: str
    values: Floats
    words: tuple[str, ...] = ()
    is_setpoint: bool = False  # if the file says so


Table: TypeAlias = list[Column]


class Run(NamedTuple):
    """One measurement of a file: a run of a database, a sheet of a workbook, a group, or the whole file.

    The user picks it by its `key` or its `name`, and `about` helps with that. It can be `read` as tables, of
    which there are several if its signals have different axes.
    """

    key: str
    name: str
    about: str
    read: Callable[[], list[Table]]


def unit_symbol(unit: str) -> str:
    """The symbol of a unit that is spelt out, as in "Millivolts". Any other stays as it is."""
    for word, symbol in _SPELLED_UNITS.items():
        match = re.fullmatch(rf"(|milli|micro|nano|pico) ?{word}", unit.strip().casefold())
        if match:
            return _SPELLED_PREFIXES[match[1]] + symbol
    return unit.strip()


def require_room(rows: int, columns: int) -> None:
    """Refuse a measurement that is too large, before it is read."""
    remedy = "Export only the sweeps and the columns that are needed."
    limits.enforce(rows, limits.MEASURED_ROWS, "rows", remedy)
    limits.enforce(rows * columns, limits.MEASURED_NUMBERS, "numbers", remedy)
