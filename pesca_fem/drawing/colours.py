"""The palette, colour scales and legend entries."""

from collections.abc import Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

GOLD = "#d9a520"
INK = "#222222"
GAS_BLUE = "#1f5fbf"
STRIPE_ORANGE = "#f0a040"
HALO = [withStroke(linewidth=3.5, foreground="white")]  # keeps a dark line visible on a dark ground


def diverging(reach: float) -> dict[str, Any]:
    """The keywords for a scale that is white at zero, red at −`reach` and blue at `reach`."""
    return {"cmap": "RdBu", "vmin": -reach, "vmax": reach}


def from_white(name: str) -> ListedColormap:
    """One of Matplotlib's sequential scales, but with pure white at its foot, so that zero is blank."""
    colours = colormaps[name](range(256))
    colours[0] = 1
    return ListedColormap(colours)


def categories(colours: Sequence[str]) -> dict[str, Any]:
    """The keywords for a scale that gives the numbers 0, 1, … these colours."""
    return {"cmap": ListedColormap(list(colours)), "vmin": -0.5, "vmax": len(colours) - 0.5}


def swatch(**style: Any) -> Any:
    """A filled rectangle for a legend."""
    return Patch(**style)


def shade_of(share: float) -> Any:
    """A blue, from nearly white at 0 to dark at 1."""
    return colormaps["Blues"](share)
