"""Pictures of the waves between the leads: their local density of states, and the current's flow."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from ...device.figure import draw_gate_outlines
from ...drawing import HALO, INK, Figure, from_white, literal, new_figure, put_label

if TYPE_CHECKING:
    from .result import Conductance, Waves

_SAMPLES = 240  # along each axis, for the lines of flow


def plot_waves(result: "Conductance", waves: "Waves", kinds: list[str]) -> Figure:
    device = result.solution.device
    shown = np.vstack([waves.points[waves.ldos > 1e-4 * waves.ldos.max()], *waves.leads.values()])
    margin = 0.07 * np.ptp(shown, axis=0).max()
    low = shown.min(axis=0) - margin
    high = shown.max(axis=0) + margin
    aspect = np.clip((high - low)[1] / (high - low)[0], 0.3, 1.4)
    if aspect < 0.55:
        figure, panels = new_figure((8.4, 0.5 + len(kinds) * (0.7 + 6.4 * aspect)), len(kinds))
    else:
        figure, panels = new_figure((5.8 * len(kinds), 1.1 + 4.2 * aspect), 1, len(kinds))

    for kind, axes in zip(kinds, panels, strict=True):
        (_draw_ldos if kind == "ldos" else _draw_current)(axes, waves, np.array([low, high]))
        for line in result.solution.depletion_edges(waves.gas):
            axes.plot(*line.T, color="grey", linewidth=0.6)
        draw_gate_outlines(axes, device, {}, False, ((low[0], high[0]), (low[1], high[1])))
        for name, ends in waves.leads.items():
            axes.plot(*ends.T, color=INK, linewidth=1, linestyle="--")
            put_label(axes, name, *ends.mean(axis=0))
        if result.tip:
            axes.plot(result.tip.x, result.tip.y, "v", color=INK, markersize=6, path_effects=HALO)
    field = f", B = {result.field:g} T" * bool(result.field)
    figure.suptitle(
        f"{literal(device.name)}{field}: T = {result.transmission:.3f}".replace("= -", "= −"), fontsize=11
    )
    return figure


def _draw_map(axes: Any, waves: "Waves", values: Floats, label: str, colours: str) -> None:
    """A resonance or a slow mode would leave all else white, so the scale ends below the very highest."""
    top = np.quantile(values[values > 1e-3 * values.max()], 0.99) if values.any() else 1
    x, y = np.moveaxis(waves.points, -1, 0)
    scale = {"cmap": from_white(colours), "vmin": 0, "vmax": top}
    picture = axes.pcolormesh(x, y, values, shading="gouraud", rasterized=True, **scale)
    axes.figure.colorbar(picture, ax=axes, label=label, shrink=0.8, extend="max")


def _draw_ldos(axes: Any, waves: "Waves", view: Floats) -> None:
    _draw_map(axes, waves, waves.ldos / 1e17, "states of one spin (10¹⁷ eV⁻¹ m⁻²)", "Blues")
    axes.set_title("local density of states", fontsize=10)


def _draw_current(axes: Any, waves: "Waves", view: Floats) -> None:
    strength = np.linalg.norm(waves.current, axis=-1)
    axes.set_title(f"flow of the carriers from {literal(next(iter(waves.leads)))}", fontsize=10)
    if strength.max() < 1e-9:  # round-off
        put_label(axes, "no current", 0.5, 0.5, transform=axes.transAxes)
        return
    _draw_map(axes, waves, 1e3 * strength, "flow (modes per µm)", "Oranges")

    # The lines need a grid along x and y, and the lattice may be turned.
    x, y = np.linspace(view[0], view[1], _SAMPLES).T
    corner = waves.points[0, 0]
    steps = np.array([waves.points[1, 0], waves.points[0, 1]]) - corner
    sites = np.moveaxis((np.stack(np.meshgrid(x, y), axis=-1) - corner) @ np.linalg.inv(steps), -1, 0)
    flow = np.array([ndimage.map_coordinates(waves.current[..., axis], sites, order=1) for axis in range(2)])
    speed = np.hypot(*flow) / strength.max()
    flow[:, speed < 0.02] = np.nan
    axes.streamplot(x, y, *flow, color=INK, linewidth=0.25 + 0.8 * np.sqrt(speed), density=1.3, arrowsize=0.7)
