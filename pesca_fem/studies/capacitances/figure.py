"""The picture of lever arms."""

from typing import TYPE_CHECKING

import numpy as np

from ...drawing import INK, Figure, literal, new_figure

if TYPE_CHECKING:
    from .lever_arms import LeverArms


def plot_lever_arms(result: "LeverArms") -> Figure:
    arms = result.arms.values
    gates = result.arms.gate.values.tolist()
    figure, (axes,) = new_figure((max(5.5, 3 + 0.34 * len(gates)), max(2.8, 1.6 + 0.36 * len(arms))))
    picture = axes.imshow(arms.clip(1e-3, 1), cmap="Blues", norm="log", vmin=1e-3, vmax=1, aspect="auto")
    figure.colorbar(picture, ax=axes, label="lever arm (eV/V)", pad=0.01, extend="min")
    for (row, column), arm in np.ndenumerate(arms):
        if arm >= 0.005:
            colour = "white" if arm > 0.08 else INK
            axes.text(column, row, f"{arm:.2f}", ha="center", va="center", fontsize=7, color=colour)
    axes.set_xticks(
        range(len(gates)), map(literal, gates), rotation=90 * (max(map(len, gates)) > 3), fontsize=8
    )
    axes.set_yticks(range(len(arms)), [f"{literal(name)} ({state})" for name, state in result.states.items()])
    axes.set(xlabel="gate", title=f"Lever arms of {literal(result.solution.device.name)}")
    return figure
