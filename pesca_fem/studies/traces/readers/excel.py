"""Read the sheets of an .xlsx workbook, through openpyxl."""

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from .... import limits
from ....errors import InputError
from .columns import Run, Table
from .text import HEAD, holds_table, table_of

_MOST_COLUMNS = 1000


def workbook_runs(path: Path) -> list[Run]:
    """One for each sheet that holds a table of numbers."""
    with _opened(path) as workbook:
        heads = {sheet.title: list(itertools.islice(_lines(sheet), HEAD)) for sheet in workbook.worksheets}
    names = [name for name, head in heads.items() if holds_table(head, "\t")]
    return [Run(name, name, "a sheet", partial(_read, path, name)) for name in names]


def _read(path: Path, name: str) -> list[Table]:
    with _opened(path) as workbook:
        return [table_of(f"{path}, {name}", _lines(workbook[name]), 0, "\t")]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and charts
            unpacked = sum(each.file_size for each in zipfile.ZipFile(file).infolist())
            limits.enforce(unpacked, limits.MEASURED_BYTES, "bytes once unpacked", "Export only the sweep.")
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as workbook:
                yield workbook
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in any of its parsers, each in its own way
        raise InputError(f"it cannot be read as an .xlsx workbook ({error!s:.100}). Save it again.") from None


def _lines(sheet: Any) -> Iterator[str]:
    """Each row as a line of text, with tabs between its cells."""
    sheet.reset_dimensions()  # some writers state them wrongly
    width = 0
    for row in sheet.iter_rows(values_only=True):
        cells = [_text(value) for value in row[:_MOST_COLUMNS]]
        width = max(width, len(cells))  # blank cells at the end of a row are not stored
        yield "\t".join(cells + [""] * (width - len(cells)))


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value)
    return "" if value is None else re.sub(r'[\s"]+', " ", str(value))
