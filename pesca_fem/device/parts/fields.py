"""The machinery that lets a frozen part of a device read and check its own fields."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ... import units
from ...constants import FARTHEST, THINNEST
from ...errors import InputError, choose, warn, within
from ...typography import plain

Reader: TypeAlias = Callable[[Any, str], Any]
P = TypeVar("P", bound="Part")


def entry(reader: Reader, default: Any = dataclasses.MISSING, *, kw_only: bool = True) -> Any:
    """A dataclass field whose value passes through `reader(value, key)`."""
    return dataclasses.field(default=default, kw_only=kw_only, metadata={"reader": reader})


@dataclasses.dataclass(frozen=True)
class Part:
    """A table of the device file. Its fields are the table's keys."""

    def __post_init__(self) -> None:
        with within(part_label(self)):
            for field in dataclasses.fields(self):
                value = getattr(self, field.name)
                if "reader" in field.metadata and (value is not None or field.default is not None):
                    object.__setattr__(self, field.name, field.metadata["reader"](value, field.name))
            self._check()

    def _check(self) -> None:
        """Refuse combinations of fields that make no sense."""


def part_label(part: Part) -> str:
    """How messages name a part, as in "gate 'side'". The device as a whole goes unnamed."""
    kind = type(part).__name__.lower()
    name = getattr(part, "name", "")
    return "" if kind == "device" else f"{kind} {name!r}" if name else kind


def build(kind: type[P], table: Any, key: str) -> P:
    """Make a part from a table whose keys may be in any letter case. A part passes through."""
    if isinstance(table, kind):
        return table
    if not isinstance(table, Mapping):
        raise InputError(f"{key} = {table!r} should be a table of keys, or a {kind.__name__} in Python.")
    fields = {field.name: field for field in dataclasses.fields(kind)}
    name = next((value for word, value in table.items() if str(word).lower() == "name"), None)
    with within(f"{key} {name!r}" if name else key):
        values = spelt(table, fields)
        for word, field in fields.items():
            if word not in values and field.default is dataclasses.MISSING:
                raise InputError(f"the key {word!r} is missing. Add it.")
    return kind(**values)


def spelt(table: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Return `table` with each key replaced by the one of `keys` that it names."""
    known = list(keys)
    values = {}
    for word, value in table.items():
        key = choose(word, known, "key")
        if key in values:
            raise InputError(f"the key {key!r} is given twice. Remove one.")
        values[key] = value
    return values


def part(kind: type[Part]) -> Reader:
    return lambda value, key: build(kind, value, key)


def parts(kind: type[Part]) -> Reader:
    def read(value: Any, key: str) -> tuple[Part, ...]:
        tables = value if is_list(value) else [value]
        return tuple(build(kind, table, kind.__name__.lower()) for table in tables)

    return read


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def text(value: Any, key: str) -> str:
    if (
        not isinstance(value, str)
        or not value.strip()
        or not plain(value).replace("\u200d", "").isprintable()
    ):
        raise InputError(f"{key} = {value!r} should be one line of text, in quotes.")
    return value.strip()


def flag(value: Any, key: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} = {value!r} should be true or false, without quotes.")
    return value


def one_of(*options: str) -> Reader:
    return lambda value, key: choose(value, options, key)


def bounded(kind: units.Kind, low: float, high: float) -> Reader:
    """Read a quantity, and refuse it outside the range in which it is physical."""

    def read(value: Any, key: str) -> float:
        amount = kind(value, key)
        if not low <= amount <= high:
            span = f"{low:g} to {high:g} {kind.unit}".strip()
            hint = f" A bare number is in {kind.unit}." if kind.unit else ""
            raise InputError(f"{key} = {value!r} is out of range. Give a value from {span}.{hint}")
        return amount

    return read


def coordinate(value: Any, key: str) -> float:
    return snap(bounded(units.length, -FARTHEST, FARTHEST)(value, key))


def snap(nanometres: float) -> float:
    return round(nanometres, 6) + 0.0


def extent(value: Any, key: str) -> float:
    """A thickness or height that may be zero."""
    amount = units.length(value, key)
    if amount < 0:
        raise InputError(f"{key} = {value!r} is negative. Give a positive length.")
    if 0 < amount < THINNEST:
        raise InputError(
            f"{key} = {value!r} is far below the size of an atom. "
            f'A bare number is in nm; if you meant metres, write "{amount:g} m".'
        )
    return coordinate(value, key)


def thickness(value: Any, key: str) -> float:
    amount = extent(value, key)
    if amount == 0:
        raise InputError(f"{key} = {value!r} leaves nothing. Give a positive length.")
    if amount < 0.1:
        warn(f"{key} = {value!r} is thinner than an atom. A bare number is in nm, not µm.")
    return amount


def volts(value: Any, key: str) -> float:
    amount = units.voltage(value, key)
    if abs(amount) > 1e4:
        raise InputError(f"{key} = {value!r} is beyond any device's breakdown. A bare number is in V.")
    if abs(amount) > 150:
        warn(f'{key} = {amount:g} V is very large. If you meant millivolts, write "{amount:g} mV".')
    return amount


def span(value: Any, key: str) -> tuple[float, float]:
    if not is_list(value) or len(value) != 2 or is_list(value[0]):
        raise InputError(f"{key} = {value!r} should be two lengths, such as [-400, 400].")
    low, high = (coordinate(end, key) for end in value)
    if high - low < THINNEST:
        raise InputError(f"{key} = {value!r} has no width. Put the lower end first; bare numbers are in nm.")
    return low, high


def spans(value: Any, key: str) -> tuple[tuple[float, float], ...]:
    several = is_list(value) and len(value) and is_list(value[0])
    return tuple(span(item, key) for item in (value if several else [value]))


def point(value: Any, key: str) -> tuple[float, float]:
    if not is_list(value) or len(value) != 2:
        raise InputError(f"{key}: {value!r} should be a point of two lengths, such as [0, 50].")
    return coordinate(value[0], key), coordinate(value[1], key)
