"""The one kind of result.

A study writes `_summary`, `_data` and `plot`, and `_write` for files of its own.
"""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..errors import InputError
from ..files import PathLike, destination, write_text
from .report import Report

if TYPE_CHECKING:
    from ..drawing import Figure

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


class Result(ABC):
    """What every study returns. It prints as its command's summary, and a notebook shows that as tables."""

    __slots__ = ()
    _formats: ClassVar[Mapping[str, str]] = {}  # the suffixes that `_write` takes, with what each holds

    @abstractmethod
    def _summary(self) -> Report:
        """What its command prints."""

    @abstractmethod
    def _data(self) -> dict[str, Any]:
        """What its command prints with --json. It may hold tuples, arrays and NaN."""

    def _write(self, file: Path) -> None:
        """Write a file of one of the `_formats`."""
        raise NotImplementedError

    @abstractmethod
    def plot(self) -> "Figure":
        """Draw the result, and return the Matplotlib figure."""

    def to_dict(self) -> dict[str, Any]:
        """The JSON of its command, as plain lists, numbers and text. What is not finite is None."""
        return _plain(self._data())

    def save(self, path: PathLike) -> None:
        """Write the result. The file is replaced only once the new one is complete.

        Args:
            path: its suffix chooses the format: one that the result's class lists, .json for `to_dict`, or
                .png, .pdf or .svg for `plot`.
        """
        file = destination(path, *formats_of(type(self)), *FIGURE_SUFFIXES)
        suffix = file.suffix.lower()
        if suffix in self._formats:
            self._write(file)
        elif suffix == ".json":
            write_text(file, json.dumps(self.to_dict(), indent=1) + "\n")
        else:
            from ..drawing import save_figure

            save_figure(self.plot(), file)

    def __str__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


@dataclass(frozen=True, eq=False)
class Notice(Result):
    """The result of a command that computes nothing: a `report`, its `data`, and perhaps a way to `draw`."""

    report: Report
    data: dict[str, Any]
    draw: "Callable[[], Figure] | None" = None

    def _summary(self) -> Report:
        return self.report

    def _data(self) -> dict[str, Any]:
        return self.data

    def plot(self) -> "Figure":
        if self.draw is None:
            raise InputError("there is nothing to draw. Remove --plot.")
        return self.draw()


def summary_of(result: Result) -> Report:
    return result._summary()  # noqa: SLF001 - this module's own class


def formats_of(kind: type[Result]) -> dict[str, str]:
    """The suffixes of the data files that a kind of result can write, with what each holds."""
    formats = dict(kind._formats)  # noqa: SLF001 - this module's own class
    formats.setdefault(".json", "what --json prints")
    return formats


def older_spelling(name: str) -> Any:
    """A property that keeps a released name working, after the manual has moved on to this one."""
    return property(attrgetter(name), doc=f"The older spelling of `{name}`.")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
