"""A few lines and tables, which a terminal and a notebook each show in their own way."""

import html
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

MOST_ROWS = 40  # of a table that could be of any length
ENERGY_UNITS = [("meV", 1e-3), ("µeV", 1e-6), ("neV", 1e-9), ("peV", 1e-12)]


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:.5g}" if isinstance(value, float) else str(value)


def energy_unit(size: float, units: Sequence[tuple[str, float]] = ENERGY_UNITS) -> tuple[str, float]:
    """The first of the `units` that suits an energy of this `size` (eV), and its own size."""
    return next((unit for unit in units if size >= unit[1]), units[-1])


def energy_text(value: float, error: float, units: Sequence[tuple[str, float]] = ENERGY_UNITS) -> str:
    """As in "16.4 ± 0.9 µeV": in the first of the `units` that suits it, and to the digits that count."""
    name, scale = energy_unit(max(abs(value), error), units)
    decimals = max(0, -math.floor(math.log10(max(error / scale, 1e-5) / 3)))
    return f"{value / scale:z.{decimals}f} ± {error / scale:.{decimals}f} {name}"


def by_labels(matrix: Any) -> dict[str, dict[str, float]]:
    """An xarray of two dimensions as a dictionary of its rows."""
    rows, columns = (matrix[dim].values.tolist() for dim in matrix.dims)
    values = matrix.values.tolist()
    return {name: dict(zip(columns, row, strict=True)) for name, row in zip(rows, values, strict=True)}


@dataclass
class Report:
    title: str
    _blocks: list[str | list[list[str]]] = field(default_factory=list)

    def note(self, text: str) -> "Report":
        self._blocks.append(text)
        return self

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> "Report":
        """Add a table, unless it has no rows."""
        body = [[_cell(value) for value in row] for row in rows]
        if body:
            self._blocks.append([list(header), *body])
        return self

    def matrix(self, title: str, values: Any, form: str) -> "Report":
        """Add a labelled array of two dimensions, with each number in the format `form`."""
        rows = by_labels(values)
        columns = values[values.dims[1]].values.tolist()
        cells = [(name, *(format(value, form) for value in row.values())) for name, row in rows.items()]
        return self.table([title, *columns], cells)

    def text(self, spell: Callable[[str], str] = str) -> str:
        """Plain text. Each line and cell passes through `spell` before the columns are aligned."""
        blocks = [
            spell(block) if isinstance(block, str) else _aligned([[*map(spell, row)] for row in block])
            for block in [self.title, *self._blocks]
        ]
        return "\n\n".join(blocks)

    def html(self) -> str:
        blocks = [f"<p>{html.escape(b)}</p>" if isinstance(b, str) else _tabulated(b) for b in self._blocks]
        # Jupyter would otherwise typeset a name that holds two dollar signs.
        body = f"<b>{html.escape(self.title)}</b>{''.join(blocks)}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _aligned(rows: list[list[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
    return "\n".join(f"  {line}".rstrip() for line in lines)


def _tabulated(rows: list[list[str]]) -> str:
    def line(row: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

    return f"<table>{line(rows[0], 'th')}{''.join(line(row, 'td') for row in rows[1:])}</table>"
