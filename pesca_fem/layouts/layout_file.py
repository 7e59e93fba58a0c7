"""A layout file as the user sees it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import shapely

from ..files import PathLike
from ..results import Report, Result
from .artwork import Artwork, merged
from .listing import layout_contents, layout_summary
from .reading import read_artwork
from .windows import Window

if TYPE_CHECKING:
    from ..drawing import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Drawing(Result):
    """One cell of a layout file. Get one from `read_layout`. It prints as entries for a device file.

    Attributes:
        file: its name.
        cells: all that the file holds.
        cell: the one that was read.
        unit: the length of the file's unit, in nm.
        layers: their names. Those of GDSII and OASIS are "number/datatype".
    """

    file: str
    cells: tuple[str, ...]
    cell: str
    unit: float
    layers: tuple[str, ...]
    _artwork: Artwork
    _given_keys: dict[str, str]
    _window: Window | None

    def pieces(self, *layers: str | int) -> list[shapely.Polygon]:
        """The connected pieces that some layers make together, in nm and from left to right.

        Args:
            layers: their names or numbers.
        """
        names = self._artwork.layers_named(layers)
        self._artwork.warn_of_omissions(names)
        return merged([shape for name in names for shape in self._artwork.shapes[name]])

    def plot(self, window: Window | None = None) -> "Figure":
        """Draw the pieces, numbered.

        Args:
            window: ((x0, x1), (y0, y1)) in nm, by default that of `read_layout`.
        """
        from .figure import plot_artwork

        return plot_artwork(self._artwork, window or self._shown)

    @property
    def _shown(self) -> Window:
        return self._window or self._artwork.suggested_window()

    def _summary(self) -> Report:
        return layout_summary(self.file, self._data())

    def _data(self) -> dict[str, Any]:
        return layout_contents(self._artwork, self._shown, self._given_keys)

    def __repr__(self) -> str:
        return f"<Drawing of the cell {self.cell!r}, with the layers {', '.join(self.layers)}>"


def read_layout(
    file: PathLike, *, cell: str | None = None, unit: str | None = None, window: Window | None = None
) -> Drawing:
    """Read a GDSII, OASIS or DXF file.

    Args:
        file: its name.
        cell: the cell or block to read, by default the top one.
        unit: such as "um". It overrides the file's own, which is never guessed.
        window: ((x0, x1), (y0, y1)) in nm, which is listed and drawn. By default it surrounds the finest
            gates.
    """
    artwork = read_artwork(file, cell=cell, unit=unit)
    given = {key: value for key, value in [("cell", cell), ("unit", unit)] if value}
    return Drawing(
        artwork.file, artwork.cells, artwork.cell, artwork.unit, artwork.layers, artwork, given, window
    )
