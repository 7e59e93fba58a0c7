"""The picture of a mesh."""

import numpy as np
import shapely

from ..drawing import GAS_BLUE, GOLD, INK, Figure, draw_lines, new_figure
from ..errors import InputError
from .tagged import TaggedMesh


def plot_mesh(mesh: TaggedMesh) -> Figure:
    if mesh.cells.shape[1] == 4:
        raise InputError("tetrahedra cannot be drawn here. Save the mesh, and open it in Gmsh.")
    figure, panels = new_figure((10, 5.5), *((2, 1) if mesh.z_planes is None else (1, 2)))
    x, y = mesh.points.T
    for axes in panels:
        axes.triplot(x, y, mesh.cells, color=INK, linewidth=0.25)
        for name, rows in mesh.sheets.items():
            colour = {"gate": GOLD, "gas": GAS_BLUE}.get(name.partition(":")[0])
            if colour and len(rows) and mesh.z_planes is None:
                draw_lines(axes, shapely.multilinestrings(mesh.points[rows]), color=colour, linewidth=1.5)
        shown = np.array([filling.zone.startswith("gate:") for filling in mesh.fillings])[mesh.fill]
        if mesh.z_planes is not None:
            shown = shown.max(axis=0)
            for name, rows in mesh.sheets.items():
                shown[rows[:, 1]] |= name.startswith("gate:") and len(rows) < len(shown)
        if shown.any():
            axes.tripcolor(
                x,
                y,
                mesh.cells[shown],
                facecolors=np.ones(shown.sum()),
                cmap="Wistia",
                vmin=0,
                vmax=3,
                zorder=0,
            )
        axes.set(xlabel="x (nm)", ylabel="z (nm)" if mesh.z_planes is None else "y (nm)", aspect="equal")
        axes.margins(0)
        axes.locator_params(nbins=4)
    (left, low), (right, high) = np.quantile(
        mesh.points, [0.1, 0.9] if mesh.z_planes is None else [0.3, 0.7], axis=0
    )
    pad = 0.06 * max(right - left, high - low)
    panels[1].set(xlim=(left - pad, right + pad), ylim=(low - pad, high + pad), title="detail")
    panels[0].set_title(repr(mesh).strip("<>"))
    return figure
