"""The table [tuning] in a file of voltages, which says how to tune any variant of the device."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...device.parts import fields
from ...device.voltage_file import FORMAT, read_voltage_file
from ...errors import InputError, within
from ...files import PathLike, write_text
from ...model import Quantity
from ..common.spelling import gates_text, quantity
from .task import Request, is_about_numbers

_KEYS = "free", "limits", "field", "carriers", "quantum", "wish"
_KEYS_OF_QUANTITY = "of", "sweep", "voltages", "carriers"


def write_tuning(file: Path, request: Request) -> None:
    import tomlkit

    wishes = []
    for key, value in request.wanted.items():
        if isinstance(key, str):
            wishes.append({"of": key, "value": value})
        else:
            goal, tolerance = value
            wanted = {"like": _table_of(goal)} if isinstance(goal, Quantity) else {"value": goal}
            wishes.append(_table_of(key) | {"tolerance": tolerance} | wanted)
    settings = {key: getattr(request, key) for key in _KEYS[:-1]} | {"wish": wishes}
    tables = {
        "format": FORMAT,
        "voltages": {str(name): value for name, value in (request.voltages or {}).items()},
        "tuning": {key: value for key, value in settings.items() if value not in (None, {})},
    }
    write_text(file, tomlkit.dumps(tables))


def _table_of(given: Quantity) -> dict[str, Any]:
    sweep = given.sweep and gates_text(given.sweep)
    values = given.spelling or given.name, sweep, dict(given.voltages or {}), dict(given.carriers or {})
    return {key: value for key, value in zip(_KEYS_OF_QUANTITY, values, strict=True) if value}


def read_request(path: PathLike) -> Request:
    voltages, table = read_voltage_file(path)
    with within(path):
        settings = fields.spelt(table, _KEYS) if isinstance(table, Mapping) else {}
        wishes = settings.pop("wish", None)
        if not fields.is_list(wishes) or not all(isinstance(each, Mapping) for each in wishes):
            raise InputError(
                "it holds no wishes under [[tuning.wish]]. Make it with `pesca tune -o FILE.toml`."
            )
        if "quantum" in settings:
            settings["quantum"] = fields.flag(settings["quantum"], "quantum")
        return Request(dict(map(_wish, wishes)), voltages=voltages, **settings)


def _wish(table: Mapping[str, Any]) -> tuple[Any, Any]:
    keys = fields.spelt(table, [*_KEYS_OF_QUANTITY, "value", "like", "tolerance"])
    value = keys.pop("value", None)
    like = keys.pop("like", None)
    tolerance = keys.pop("tolerance", None)
    if (value is None) == (like is None):
        raise InputError(f"the wish for {keys.get('of')!r} needs either a value or a table like. Give one.")
    if is_about_numbers(keys.get("of")):
        return keys["of"], value
    return _quantity(keys), (value if like is None else _quantity(like), tolerance)


def _quantity(table: Any) -> Quantity:
    keys = fields.spelt(table, _KEYS_OF_QUANTITY) if isinstance(table, Mapping) else {}
    if "of" not in keys:
        raise InputError(
            f'the wish {table!r} names no quantity. Add one, such as of = "coupling:left,right".'
        )
    return quantity(keys.pop("of"), **keys)
