"""Read the runs of a QCoDeS database, which is SQLite. It is opened read-only, so a measurement may go on.

Each run has a table of results with a column for each parameter. A row holds one measured parameter and its
setpoints. Complex numbers and arrays are stored as NumPy files.
"""

import io
import json
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .... import limits
from ....arrays import Floats
from ....errors import InputError
from .columns import Column, Run, Table, require_room, unit_symbol

_ROWS_AT_ONCE = 20_000
_RUNS = """
SELECT run_id, runs.name, sample_name, run_timestamp, result_table_name, run_description
FROM runs LEFT JOIN experiments USING (exp_id) ORDER BY run_id
"""


def database_runs(path: Path) -> list[Run]:
    runs = []
    with _opened(path) as database:
        for number, name, sample, began, table, description in database.execute(_RUNS):
            parameters = _parameters(description)
            axes = dict.fromkeys(axis for each in parameters.values() for axis in each["depends_on"])
            measured = [key for key, each in parameters.items() if each["depends_on"]]
            date = time.strftime("%Y-%m-%d %H:%M", time.localtime(began)) if began else "not started"
            about = f"{date}: {', '.join(measured)} against {', '.join(axes)}"
            read = partial(_read, path, table, parameters)
            runs.append(Run(str(number), f"{sample} {name}" if sample else str(name), about, read))
    return runs


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            yield database
    except InputError:
        raise
    except (sqlite3.Error, ValueError, LookupError, TypeError, EOFError, OverflowError, OSError) as error:
        raise InputError(
            f"it cannot be read as a database of QCoDeS ({error!s:.100}). Copy it again, together with any "
            "-wal file beside it."
        ) from None


def _parameters(description: str | None) -> dict[str, dict[str, Any]]:
    """Each one's `unit`, and the setpoints that it `depends_on`, by its name."""
    listed = json.loads(description)["interdependencies"]["paramspecs"] if description else []
    return {
        each["name"]: {"unit": str(each["unit"] or ""), "depends_on": tuple(each["depends_on"])}
        for each in listed
        if each["paramtype"] != "text"
    }


def _read(path: Path, table: str, parameters: dict[str, dict[str, Any]]) -> list[Table]:
    """Measured parameters share a table if they were taken at the same setpoints."""
    measured = {name: each["depends_on"] for name, each in parameters.items() if each["depends_on"]}
    tables: list[Table] = []
    with _opened(path) as database:
        stored = database.execute(f"SELECT MAX(rowid) FROM {_quoted(table)}").fetchone()[0] or 0
        require_room(stored // max(len(measured), 1), len(parameters))
        for name, axes in measured.items():
            names = [*(axis for axis in axes if axis in parameters), name]
            *setpoints, own = (
                Column(key, unit_symbol(parameters[key]["unit"]), values, is_setpoint=key != name)
                for key, values in zip(names, _values(database, table, names), strict=True)
            )
            twin = next((each for each in tables if _has_setpoints(each, setpoints)), None)
            if twin:
                twin.append(own)
            elif len(own.values):
                tables.append([*setpoints, own])
    if not tables:
        raise InputError("this run holds no measured numbers. Pick another.")
    return tables


def _has_setpoints(table: Table, setpoints: list[Column]) -> bool:
    own = [column for column in table if column.is_setpoint]
    return len(own) == len(setpoints) and all(
        ours.name == theirs.name and np.array_equal(ours.values, theirs.values, equal_nan=True)
        for ours, theirs in zip(own, setpoints, strict=True)
    )


def _values(database: sqlite3.Connection, table: str, names: list[str]) -> list[Floats]:
    """Those of some parameters, in the rows that hold the last of them."""
    columns = ", ".join(map(_quoted, names))
    cursor = database.execute(
        f"SELECT {columns} FROM {_quoted(table)} WHERE {_quoted(names[-1])} IS NOT NULL ORDER BY rowid"
    )
    blocks = [np.empty((len(names), 0))]
    count = 0
    rows = cursor.fetchmany(1)
    while rows:
        blocks.append(_numbers(rows))
        count += blocks[-1].shape[1]
        require_room(count, len(names))
        rows = cursor.fetchmany(max(_ROWS_AT_ONCE * len(rows) // max(blocks[-1].shape[1], 1), 1))
    return [each if each.imag.any() else each.real for each in np.hstack(blocks)]


def _numbers(rows: Sequence[Sequence[Any]]) -> Floats:
    """Over the parameters and the points. Beside an array, a single setpoint holds for all of it."""
    if not any(isinstance(cell, bytes) for row in rows for cell in row):
        return np.array(rows, dtype=float).T
    points = [np.broadcast_arrays(*(_stored(cell) for cell in row)) for row in rows]
    return np.hstack([np.reshape(each, (len(each), -1)) for each in points])


def _stored(cell: Any) -> Floats:
    if not isinstance(cell, bytes):
        return np.array(cell, dtype=float)
    stream = io.BytesIO(cell)
    np.lib.format.read_magic(stream)
    limits.enforce(len(cell), limits.MEASURED_BYTES, "bytes in an array", "Export only the sweep.")
    stream.seek(0)
    array = np.load(stream, allow_pickle=False)
    return array.astype(complex if array.dtype.kind == "c" else float)


def _quoted(name: str) -> str:
    return "[" + str(name).replace("]", "") + "]"
