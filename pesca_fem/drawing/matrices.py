"""A matrix as coloured cells with their numbers."""

from typing import Any

import numpy as np

from .colours import INK
from .figures import literal

_DECADES = 3
_LEAST_WRITTEN = 0.005  # of the top of the scale
_DARK = 0.08  # of the same


def matrix_size(matrix: Any) -> tuple[float, float]:
    """The width and height, in inches, that an xarray needs."""
    rows, columns = matrix.shape
    return max(5.5, 3 + 0.42 * columns), max(2.8, 1.6 + 0.36 * rows)


def draw_matrix(axes: Any, matrix: Any, label: str, top: float | None = None, form: str = ".3g") -> None:
    """An xarray's magnitudes on a logarithmic scale, which ends at `top` or else at the largest."""
    sizes = abs(matrix.values)
    top = top or sizes.max(initial=0) or 1.0
    bottom = top / 10**_DECADES
    picture = axes.imshow(
        sizes.clip(bottom, top), cmap="Blues", norm="log", vmin=bottom, vmax=top, aspect="auto"
    )
    axes.figure.colorbar(picture, ax=axes, label=label, pad=0.01, extend="min")
    for (row, column), value in np.ndenumerate(matrix.values):
        if abs(value) >= _LEAST_WRITTEN * top:
            colour = "white" if abs(value) > _DARK * top else INK
            text = format(value, form).replace("-", "−")
            axes.text(column, row, text, ha="center", va="center", fontsize=7, color=colour)

    rows, columns = ([literal(name) for name in matrix[dim].values] for dim in matrix.dims)
    has_long_names = any(len(name) > 3 for name in columns)
    axes.set_xticks(range(len(columns)), columns, rotation=90 if has_long_names else 0, fontsize=8)
    axes.set_yticks(range(len(rows)), rows)
