"""Arrays and polygons → axes, colours and labels. This part knows no device and no result.

It alone imports Matplotlib, which is slow to load. So a result imports its figure only when it is drawn.
"""

from matplotlib.figure import Figure

from .cells import cell_polygons
from .colours import (
    GAS_BLUE,
    GOLD,
    HALO,
    INK,
    STRIPE_ORANGE,
    categories,
    diverging,
    from_white,
    shade_of,
    swatch,
)
from .figures import (
    DENSITY_LABEL,
    DENSITY_UNIT,
    SIGNED_DENSITY_LABEL,
    draw_area,
    draw_coloured_lines,
    draw_lines,
    literal,
    new_figure,
    put_label,
    round_ticks,
    save_figure,
)
from .labels import Tag, add_tags, spots_in
from .matrices import draw_matrix, matrix_size

__all__ = [
    "DENSITY_LABEL",
    "DENSITY_UNIT",
    "GAS_BLUE",
    "GOLD",
    "HALO",
    "INK",
    "SIGNED_DENSITY_LABEL",
    "STRIPE_ORANGE",
    "Figure",
    "Tag",
    "add_tags",
    "categories",
    "cell_polygons",
    "diverging",
    "draw_area",
    "draw_coloured_lines",
    "draw_lines",
    "draw_matrix",
    "from_white",
    "literal",
    "matrix_size",
    "new_figure",
    "put_label",
    "round_ticks",
    "save_figure",
    "shade_of",
    "spots_in",
    "swatch",
]
