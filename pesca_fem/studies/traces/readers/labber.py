"""Read a log of Labber.

`Data/Data` runs over the innermost step, the channels, and all other steps. `Data/Channel names` has a row
for each channel, and two for a complex one. `Channels` holds their units, and `Log list` those that were
measured.
"""

from typing import Any

from ....errors import InputError
from .arrays import text_of
from .columns import Column, Table, require_room, unit_symbol


def is_labber(file: Any) -> bool:
    return "Data/Data" in file and "Data/Channel names" in file


def labber_table(file: Any) -> Table:
    """From an open HDF5 file."""
    data = file["Data/Data"]
    names = file["Data/Channel names"]
    if data.ndim != 3 or data.shape[1] != len(names):
        raise InputError("its data do not fit its channels, as those of a Labber log do. Export it again.")
    require_room(data.shape[0] * data.shape[2], len(names))
    channels = file["Channels"][()] if "Channels" in file else []
    units = {text_of(row["name"]): unit_symbol(text_of(row["unitPhys"])) for row in channels}
    measured = {text_of(row[0]) for row in file["Log list"][()]} if "Log list" in file else set()
    columns: dict[str, Column] = {}
    for number, row in enumerate(names[()]):
        name = text_of(row[0])
        part = text_of(row[1])
        values = data[:, number, :].T.astype(float).ravel()
        if name in columns and part == "Imaginary":
            values = columns[name].values + 1j * values
        columns[name] = Column(
            name, units.get(name, ""), values, is_setpoint=bool(measured) and name not in measured
        )
    if not measured.intersection(columns) and "Traces" in file:
        raise InputError(
            "this Labber log holds its signal as vector traces, which are not read. Export it as text."
        )
    return list(columns.values())
