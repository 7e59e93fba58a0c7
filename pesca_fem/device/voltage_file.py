"""A file of voltages: TOML, with a table [voltages] of names and values."""

from pathlib import Path
from typing import Any

from ..errors import InputError, within
from ..files import PathLike, read_text
from .parts import fields
from .parts.terminals import Preset
from .reading import parse_toml

FORMAT = 1


def load_voltages(path: PathLike) -> dict[str, float]:
    """Read a file of voltages, for any study's `voltages`. The study may still set or sweep any of them.

    Args:
        path: a .toml file that `tune` wrote, or your own, with lines such as `P = 0.4` under [voltages].
    """
    return read_voltage_file(path)[0]


def read_voltage_file(path: PathLike) -> tuple[dict[str, float], Any]:
    """Its voltages in V, and its table [tuning] if it has one."""
    text = read_text(path, as_typed=True)
    with within(path):
        tables = parse_toml(text)
        if not any(key.casefold() == "voltages" and isinstance(table, dict) for key, table in tables.items()):
            raise InputError(
                "it has no table [voltages]. Write that line, and under it lines such as P = 0.4."
            )
        content = fields.spelt(tables, ["format", "voltages", "tuning"])
        if content.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
            raise InputError(
                f"format = {content['format']!r} is not known. This release reads format = {FORMAT}; "
                "upgrade it."
            )
        voltages: dict[str, float] = {
            Preset(name, Path(path).name): fields.volts(value, name)
            for name, value in content["voltages"].items()
        }
    return voltages, content.get("tuning")
