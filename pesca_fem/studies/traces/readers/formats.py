"""Tell a measurement's format, and pick runs from a file that holds several."""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from ....errors import InputError, within
from ....files import PathLike, existing
from .columns import Run
from .database import database_runs
from .excel import workbook_runs
from .hdf5 import classic_netcdf_runs, hdf5_runs
from .text import text_runs

_MOST_LISTED = 10


def _refuse_old_workbook(path: Path) -> list[Run]:
    raise InputError(
        "this is a workbook of the old kind, or a locked one. Save it as .xlsx, with no password."
    )


_READERS: dict[bytes, Callable[[Path], list[Run]]] = {
    b"\x89HDF": hdf5_runs,
    b"CDF\x01": classic_netcdf_runs,
    b"CDF\x02": classic_netcdf_runs,
    b"SQLi": database_runs,
    b"PK\x03\x04": workbook_runs,
    b"\xd0\xcf\x11\xe0": _refuse_old_workbook,
}


def _reader(path: PathLike) -> Callable[[Path], list[Run]]:
    with existing(path).open("rb") as file:
        return _READERS.get(file.read(4), text_runs)


def is_text(path: PathLike) -> bool:
    return _reader(path) is text_runs


def runs_in(path: PathLike) -> list[Run]:
    """All that a file holds, of which there is at least one."""
    reader = _reader(path)
    with within(path):
        runs = reader(Path(path))
        if not runs:
            raise InputError("it holds no measurement. Check that this is the right file.")
    return runs


def picked_runs(path: PathLike, picks: Sequence[str]) -> list[Run]:
    """The only run of a file, or those that `picks` name: by key, by range or by a name's pattern."""
    runs = runs_in(path)
    if len(runs) == 1 and not (picks and runs[0].key):
        return runs
    unmatched = [pick for pick in picks if not any(_matches(run, pick) for run in runs)]
    if unmatched or not picks:
        shown = ", ".join(
            f"{run.key} ({run.name})" if run.name != run.key else run.key for run in runs[-_MOST_LISTED:]
        )
        problem = f"no run is called {unmatched[0]!r}" if picks else f"it holds {len(runs)} runs"
        raise InputError(
            f"{path}: {problem}. Pick some with --run, or runs= in Python, from "
            f"{'…, ' * (len(runs) > _MOST_LISTED)}{shown}. `pesca traces --list` describes them all."
        )
    return [run for run in runs if any(_matches(run, pick) for pick in picks)]


def _matches(run: Run, pick: str) -> bool:
    span = re.fullmatch(r"(\d{1,18})-(\d{1,18})", pick)
    if span and run.key.isdecimal():
        return int(span[1]) <= int(run.key) <= int(span[2])
    pattern = pick.strip().casefold().replace("[", "[[]")
    return any(fnmatchcase(word.casefold(), pattern) for word in (run.key, run.name))
