"""The picture of a tuning: the dots from above, and the move of each gate."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...device.figure import draw_gate_outlines, top_view, view_round
from ...device.parts.lookup import gas_named
from ...device.parts.terminals import dot_number
from ...drawing import GAS_BLUE, HALO, Figure, draw_lines, literal, new_figure, round_ticks
from ...problem.band_edge import band_edge_on_nodes
from ...solution import Solution
from ...solution.section_panels import draw_density, solution_view

if TYPE_CHECKING:
    from .result import Tuning

_PIXELS = 240
_SHOWN = 0.8  # of the outlines' area, which lies within the range of the colours
_WELL = 0.08  # of the range of the band edge in the outlines; no label covers what lies lower


def plot_tuning(result: "Tuning", dots: Sequence[str]) -> Figure:
    device = result.solution.device
    height = max(4.4, 1.2 + 0.15 * len(result.voltages))
    figure, (state, moves) = new_figure((11, height), 1, 2, width_ratios=[2.4, 1])
    if device.dimension == 2:
        draw_density(state, result.solution, None)
        state.set(xlim=solution_view(result.solution)[0], xlabel="x (nm)")
    else:
        _draw_band_edge(state, result.solution, dots)
    _draw_moves(moves, result)
    figure.suptitle(literal(f"{device.name}, tuned"), fontsize=11)
    return figure


def _draw_band_edge(panel: Any, solution: Solution, dots: Sequence[str]) -> None:
    device = solution.device
    gas_name = device.dots[dot_number(device, dots[0])].gas if dots else None
    gas = solution.nodal.gas(gas_named(device, gas_name).name)
    outlines = [device.geometry.dots[name].shape for name in dots]
    shown = view_round(device, outlines) if dots else top_view(device)
    x, y = np.meshgrid(*(np.linspace(*span, _PIXELS) for span in shown))
    points = np.column_stack([x.ravel(), y.ravel()])
    region = shapely.box(*np.transpose(shown).ravel())
    on_nodes = 1e3 * band_edge_on_nodes(gas)
    linear = gas.sheet.interpolation(points)
    # In filled gas the band edge is nearly flat, and a cubic would ring.
    edge = np.where(linear @ gas.density > 0, linear @ on_nodes, gas.sheet.smooth(on_nodes, region)(points))
    edge[linear.sum(axis=1) == 0] = np.nan
    edge = edge.reshape(x.shape)

    inside = shapely.intersects_xy(shapely.union_all(outlines or [region]), x, y)
    low, high = np.nanmin(edge[inside]), np.nanquantile(edge[inside], _SHOWN) + 1e-6
    levels = np.linspace(low, high, 25)
    picture = panel.contourf(x, y, edge, levels, cmap="Blues_r", extend="both")
    picture.set_edgecolor("face")
    bar = panel.figure.colorbar(picture, ax=panel, shrink=0.8, ticks=round_ticks(low, high))
    bar.set_label("band edge, from the Fermi level (meV)")
    for line in solution.depletion_edges(gas.name):
        panel.plot(*line.T, color="crimson", linewidth=1.1)
        panel.set_title("red: the edge of the gas", fontsize=9, loc="right")

    wells = inside & (edge < low + _WELL * (high - low))
    pixel = max(x[0, 1] - x[0, 0], y[1, 0] - y[0, 0])
    busy = shapely.multipoints(np.column_stack([x[wells], y[wells]])[::3]).buffer(3 * pixel, quad_segs=2)
    for name, outline in zip(dots, outlines, strict=True):
        draw_lines(panel, outline.boundary, color="grey", linestyle="--", linewidth=0.8)
        left, front, right, _ = outline.bounds
        style = {
            "ha": "center",
            "va": "bottom",
            "fontsize": 8,
            "style": "italic",
            "path_effects": HALO,
            "zorder": 8,
        }
        panel.text((left + right) / 2, front, literal(name), **style)
    draw_gate_outlines(panel, device, {name: name for name in device.geometry.gates}, False, shown, [busy])


def _draw_moves(panel: Any, result: "Tuning") -> None:
    names = list(result.voltages)
    for row, name in enumerate(names):
        if name in result.start:
            panel.plot([result.start[name], result.voltages[name]], [row, row], color="lightgrey", zorder=1)
    rows = [names.index(name) for name in result.start]
    panel.plot([*result.start.values()], rows, "o", color="grey", fillstyle="none", label="start")
    panel.plot([result.voltages[name] for name in result.start], rows, "o", color=GAS_BLUE, label="tuned")
    held = [name for name in names if name not in result.start]
    if held:
        rows = [names.index(name) for name in held]
        panel.plot([result.voltages[name] for name in held], rows, "s", color="grey", label="held")
    panel.set_yticks(range(len(names)), map(literal, names), fontsize=9 if len(names) < 20 else 7)
    panel.set(xlabel="voltage (V)", ylim=(len(names) - 0.4, -0.6))
    panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=8)
