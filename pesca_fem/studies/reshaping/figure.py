"""The gates before and after a shape design."""

from typing import TYPE_CHECKING

from ...device.figure import draw_gate_outlines, draw_probes, view_round
from ...drawing import GAS_BLUE, INK, Figure, draw_area, literal, new_figure, swatch
from ...polygons import areas

if TYPE_CHECKING:
    from .result import Reshaping

_REMOVED = "#c0392b"


def plot_reshaping(result: "Reshaping") -> Figure:
    old, new = (each.geometry.outlines for each in (result.drawn, result.device))
    changes = [
        piece
        for gate in result.moved
        for piece in areas((old[gate] ^ new[gate]).buffer(-0.02 * result.moved[gate]))
    ]
    view = view_round(result.drawn, changes)
    (left, right), (front, back) = view
    shape = (back - front) / (right - left)
    lines = len(result.before)
    figure, panels = new_figure(
        (10, min(max(4.6 * shape, 2.5), 7) + 1 + 0.18 * lines), 1, 2, sharex=True, sharey=True
    )

    stages = ("Before", result.drawn, result.before), ("After", result.device, result.reached)
    for axes, (stage, device, values) in zip(panels, stages, strict=True):
        draw_gate_outlines(axes, device, {gate: gate for gate in old}, filled=True, shown=view)
        draw_probes(axes, device)
        axes.set(xlim=view[0], ylim=view[1])
        rows = [f"{name} = {value:.4g} {result.units[name]}" for name, value in values.items()]
        axes.set_title(literal("\n".join([stage, *rows])), fontsize=9)

    after = panels[1]
    for gate in result.moved:
        draw_area(after, new[gate] - old[gate], facecolor=GAS_BLUE, edgecolor="none", zorder=3)
        draw_area(after, old[gate] - new[gate], facecolor=_REMOVED, edgecolor="none", alpha=0.6, zorder=3)
        draw_area(after, new[gate], facecolor="none", edgecolor=INK, linewidth=0.6, zorder=3)
    after.set_ylabel("")
    keys = [
        swatch(color=GAS_BLUE, label="metal added"),
        swatch(color=_REMOVED, alpha=0.6, label="metal removed"),
    ]
    figure.legend(handles=keys, loc="outside lower right", ncols=2, frameon=False)
    return figure
