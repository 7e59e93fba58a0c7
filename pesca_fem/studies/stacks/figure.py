"""The band diagram of a stack."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from ...drawing import GAS_BLUE, INK, Figure, literal, new_figure

if TYPE_CHECKING:
    from .stack import Stack

_MOST_DRAWN = 6


def plot_stack(result: "Stack") -> Figure:
    """The whole stack with the carriers, and the well close up. Depth runs to the right."""
    figure, (whole, close) = new_figure((11, 4.2), 1, 2)
    z = result.z
    edge = 1e3 * result.band_edge
    levels = 1e3 * np.array(result.subbands[:_MOST_DRAWN])
    waves = result.waves[:_MOST_DRAWN]
    seen = z[(abs(waves) > 0.02 * abs(waves).max(axis=1, keepdims=True)).any(axis=0)]
    margin = 0.15 * np.ptp(seen)
    top = z[np.isfinite(edge)].max(initial=0)
    solid = max([top, *(high for name, _, high in result.layers if name != "vacuum")])
    _draw_layers(whole, result, solid, max(z[0], seen[0] - 0.3 * (solid - seen[0])))
    _draw_layers(close, result, min(seen[-1] + margin, z[-1]), max(seen[0] - margin, z[0]))

    shown = edge[(z >= whole.get_xlim()[1]) & np.isfinite(edge)]
    # An oxide's edge would dwarf those of the semiconductors.
    highest = shown[shown < shown.min() + 1500].max()
    whole.set(
        ylim=(
            min(shown.min(), 0) - 0.08 * (highest - shown.min()),
            max(highest, 0) + 0.2 * (highest - shown.min()),
        ),
        ylabel="carriers' band edge (meV)",
    )
    twin = whole.twinx()
    twin.fill_between(z, result.concentration / 1e24, color=GAS_BLUE, alpha=0.45, linewidth=0)
    twin.set_ylim(0, 2 * result.concentration.max() / 1e24 or 1)
    twin.set_ylabel("concentration (10¹⁸ cm⁻³)", color=GAS_BLUE)

    floor = min(np.nanmin(edge[(z >= seen[0]) & (z <= seen[-1])]), 0)
    span = max(levels[-1], 0) - floor
    for number, (level, wave) in enumerate(zip(levels, waves, strict=True)):
        inside = np.where((z >= seen[0]) & (z <= seen[-1]), level, np.nan)
        close.plot(
            z,
            inside + span / 12 * wave / abs(waves).max(),
            color=f"C{number}",
            label=f"{level:.2f} meV".replace("-", "−"),
        )
        close.plot(z, inside, color=f"C{number}", linewidth=0.5)
    close.set(ylim=(floor - span / 12, floor + 1.4 * span), ylabel="energy from the Fermi level (meV)")
    close.legend(title="ψ of each subband", fontsize=8, title_fontsize=8, loc="lower right")
    place = f"the gate {result.under}" if result.under else "the free surface"
    figure.suptitle(literal(f"{result.device.name}, under {place}: {result.density:.3g} m⁻²"), fontsize=11)
    return figure


def _draw_layers(panel: Any, result: "Stack", top: float, bottom: float) -> None:
    for number, (name, films) in enumerate(itertools.groupby(result.layers, lambda film: film[0])):
        low, *_, high = np.clip([z for film in films for z in film[1:]], bottom, top)
        panel.axvspan(low, high, color="0.94" if number % 2 else "white", zorder=0)
        if high - low > (top - bottom) / 60:
            style = {
                "rotation": 90 * (high - low < (top - bottom) / 8),
                "fontsize": 8,
                "color": "0.35",
                "ha": "center",
                "va": "top",
            }
            panel.text((low + high) / 2, 0.98, literal(name), transform=panel.get_xaxis_transform(), **style)
    panel.plot(result.z, 1e3 * result.band_edge, color=INK)
    panel.axhline(0, color="grey", linestyle="--", linewidth=0.8)
    panel.set(xlim=(top, bottom), xlabel="z (nm)")
