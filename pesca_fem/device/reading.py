"""Read a device file."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import progress, units
from ..errors import InputError, within
from ..files import PathLike, read_text
from ..tables import read_table
from ..typography import plain
from .device import Device
from .parts import fields
from .parts.lookup import GROUPS
from .writing import FORMAT

_SINGLE = {"name": "name", "domain": "domain", "surface": "surface", "mesh": "mesh", "probe": "probes"}
_QUOTES = str.maketrans("“”„‘’", '"""\'\'')
_QUOTED_OR_NOT = re.compile(r"""("[^"\n]*"|'[^'\n]*'|“[^“”\n]*”)|[^\x20-\x7e]""")


@progress.step("reading the device")
def load(path: PathLike) -> Device:
    """Read a device file.

    Args:
        path: a .toml file. The layouts and tables that it names are sought beside it.
    """
    text = read_text(path, as_typed=True)
    with within(path):
        return from_tables(parse_toml(text), Path(path).resolve().parent)


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its brackets are nested too deeply for a device file. Check the file.") from None
    except ValueError as error:
        # A word processor may have changed the signs between the names, or the quotes round them.
        between_names = _QUOTED_OR_NOT.sub(lambda part: part[1] or plain(part[0]), text)
        for mended in between_names, text.translate(_QUOTES), plain(text):
            if mended != text:
                return parse_toml(mended)
        where = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1].strip()[:80] if where else ""
        raise InputError(
            f"this is not valid TOML: {error}{f', in {line!r}' if line else ''}. "
            'Use a decimal point, and put quotes around words and values with units, as in "0.4 um".'
        ) from None


def from_tables(tables: Mapping[str, Any], folder: Path) -> Device:
    """Make a device from the contents of a device file that lies in `folder`."""
    names = _SINGLE | GROUPS
    content = fields.spelt(tables, ["format", *names])
    version = content.pop("format", FORMAT)
    if version not in (FORMAT, str(FORMAT)):
        raise InputError(
            f"format = {version!r} is not known. This release reads format = {FORMAT}; upgrade it."
        )
    values: dict[str, Any] = {"layers": [], "gases": []}
    values |= {names[key]: value for key, value in content.items()}
    for table, group in GROUPS.items():
        if group in values:
            values[group] = _resolve(values[group], table, folder)
    if "mesh" in values:
        values["mesh"] = _resolve(values["mesh"], "mesh", folder)
    return Device(**values)


def _resolve(value: Any, table: str, folder: Path) -> Any:
    """Apply the two rules that hold in files only: paths are relative, and densities have units."""
    if isinstance(value, list):
        return [_resolve(item, table, folder) for item in value]
    if not isinstance(value, dict):
        return value
    result = dict(value)
    name = next((item for key, item in value.items() if key.lower() == "name"), None)
    with within(f"{table} {name!r}" if name else table):
        for key, item in value.items():
            match key.lower(), item:
                case "dopants" | "density", _:
                    units.require_unit(item, key)
                case "file", str():
                    result[key] = str(folder / item.replace("\\", "/"))
                case "layout" | "patch" | "focus" | "ohmic", _:
                    result[key] = _resolve(item, key, folder)
                case "table", str():
                    result[key] = read_curve(folder / item.replace("\\", "/"))
                case "table", list():
                    for row in item:
                        if isinstance(row, list) and len(row) == 2:
                            units.require_unit(row[1], "a density in table")
    return result


def read_curve(path: PathLike) -> list[tuple[float, float]]:
    """Rows of potential (V) and density (m⁻²) from a table with those two columns."""
    table = read_table(path, ["potential", "density"])
    potentials = table.numbers("potential", units.voltage)
    return list(zip(potentials, table.numbers("density", units.sheet_density, needs_unit=True), strict=True))
