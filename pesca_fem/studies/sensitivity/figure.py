"""The gates, with each edge coloured by what an outward move of it does."""

from collections.abc import Sequence

import numpy as np

from ...device import Device
from ...device.figure import (
    draw_electrodes,
    draw_gate_outlines,
    draw_probes,
    level_colours,
    section_view,
    view_round,
)
from ...drawing import GAS_BLUE, INK, Figure, diverging, draw_area, draw_coloured_lines, literal, new_figure
from .stretches import Edge

_SHOWN = 0.03  # of the largest; the view holds all edges that matter this much
_METAL = "#d9d9d9"


def plot_sensitivity(device: Device, edges: Sequence[Edge], name: str, unit: str) -> Figure:
    figure = _of_section(device, edges, unit) if device.dimension == 2 else _from_above(device, edges, unit)
    figure.axes[0].set_title(literal(f"Change of the {name} as an edge moves outward"), fontsize=10)
    return figure


def _from_above(device: Device, edges: Sequence[Edge], unit: str) -> Figure:
    stretches = np.array([stretch for edge in edges for stretch in edge.stretches], dtype=object)
    values = np.concatenate([[], *(edge.densities for edge in edges)])
    largest = float(abs(values).max(initial=0)) or 1.0
    view = view_round(device, stretches[abs(values) > _SHOWN * largest])
    width, height = np.ptp(view, axis=1)
    figure, (axes,) = new_figure((7.5, float(np.clip(6 * height / width, 3, 7)) + 0.6))
    for shape in device.geometry.outlines.values():
        draw_area(axes, shape, facecolor=_METAL, edgecolor="none", alpha=0.6)
    texts = {gate: gate for gate in device.geometry.gates}
    draw_gate_outlines(axes, device, texts, filled=False, shown=view)
    lines = draw_coloured_lines(axes, stretches, values, linewidth=4, zorder=4, **diverging(largest))
    draw_probes(axes, device)
    axes.set(xlim=view[0], ylim=view[1])
    figure.colorbar(lines, ax=axes, label=f"per nm of move and of length ({unit.replace('^2', '²')})")
    return figure


def _of_section(device: Device, edges: Sequence[Edge], unit: str) -> Figure:
    figure, (stems, section) = new_figure((8, 5), 2, sharex=True, height_ratios=[3, 2])
    across, heights = section_view(device)
    x = [edge.line.x for edge in edges]
    values = [edge.weights[0] for edge in edges]
    stems.axhline(0, color="grey", linewidth=0.8)
    stems.vlines(x, 0, values, color=INK)
    stems.plot(x, values, "o", color=INK, markersize=5)
    stems.set_ylabel(f"per nm of move ({unit})")

    section.set(xlim=across, ylim=heights, xlabel="x (nm)", ylabel="z (nm)")
    for height in 0, *device.geometry.planes:
        section.axhline(height, color="grey" if height == 0 else GAS_BLUE, linewidth=0.8)
    draw_electrodes(section, device, {gate: gate for gate in device.geometry.gates}, level_colours(device))
    draw_probes(section, device)
    return figure
