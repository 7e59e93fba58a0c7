"""What all figures share."""

import io
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from shapely.geometry.base import BaseGeometry

from ..files import PathLike, atomic
from ..polygons import areas

DENSITY_UNIT = 1e15  # m^-2
DENSITY_LABEL = "density (10¹⁵ m⁻²)"
SIGNED_DENSITY_LABEL = "density (10¹⁵ m⁻²), negative for holes"


class _Figure(Figure):
    def _ipython_display_(self) -> None:
        """Shown as a cell's value, the figure leaves pyplot, which would show it a second time."""
        from IPython.display import Image, display

        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=80)
        display(Image(picture.getvalue()))
        plt.close(self)


def new_figure(
    size: tuple[float, float], rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    """A figure and the flat array of its axes."""
    figure = plt.figure(figsize=size, layout="constrained", FigureClass=_Figure)
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def save_figure(figure: Figure, path: PathLike) -> None:
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=150)
    plt.close(figure)


def literal(name: Any) -> str:
    """A user's name that Matplotlib neither typesets as mathematics nor hides from a legend."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def draw_area(axes: Any, shape: BaseGeometry, **style: Any) -> None:
    rings: Iterable[Any] = shapely.get_rings(areas(shapely.orient_polygons(shape)))
    paths = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
    if paths:
        patch = PathPatch(Path.make_compound_path(*paths), **style)
        axes.add_artist(patch)
        patch.set_in_layout(False)


def draw_lines(axes: Any, shape: BaseGeometry, **style: Any) -> None:
    gap = np.full((1, 2), np.nan)
    rows = [row for line in shapely.get_parts(shape) for row in (shapely.get_coordinates(line), gap)]
    axes.plot(*np.vstack([gap, *rows]).T, **style)


def draw_coloured_lines(
    axes: Any, lines: Iterable[BaseGeometry], values: Any, vmin: float, vmax: float, **style: Any
) -> Any:
    """Lines, each in the colour of its value. Returns what a colour bar takes."""
    collection = LineCollection([shapely.get_coordinates(line) for line in lines], array=values, **style)
    collection.set_clim(vmin, vmax)
    return axes.add_collection(collection, autolim=False)


def put_label(axes: Any, text: str, x: float, y: float, **style: Any) -> None:
    """Text that stays legible on any colour."""
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
    options = {"ha": "center", "va": "center", "fontsize": 8, "bbox": box, "clip_on": True} | style
    axes.text(x, y, literal(text), **options).set_in_layout(False)


def round_ticks(low: float, high: float) -> list[float]:
    """About six round values between the two."""
    return [tick for tick in MaxNLocator(6).tick_values(low, high) if low <= tick <= high]
