"""The pictures of lever arms and of a Maxwell matrix."""

from typing import TYPE_CHECKING

from ...drawing import Figure, draw_matrix, literal, matrix_size, new_figure
from ..common.lever_arms import FERMI_LEVELS

if TYPE_CHECKING:
    import xarray

    from .lever_arms import LeverArms


def plot_lever_arms(result: "LeverArms") -> Figure:
    arms = result.lever_arms.assign_coords(
        probe=[f"{name} ({state})" for name, state in result.states.items()]
    )
    figure, (axes,) = new_figure(matrix_size(arms))
    draw_matrix(axes, arms, "eV/V", top=1, form=".2f")
    axes.set_xlabel("gate")
    figure.suptitle(
        f"{literal(result.solution.device.name)}: lever arms at fixed {FERMI_LEVELS.words}", fontsize=11
    )
    return figure


def plot_maxwell_matrix(matrix: "xarray.DataArray", unit: str, name: str) -> Figure:
    width, height = matrix_size(matrix)
    figure, (axes,) = new_figure((width + 1, height + 1))
    draw_matrix(axes, matrix, f"magnitude ({unit})")
    axes.set(xlabel="voltage on", ylabel="charge on", title=f"Maxwell matrix of {literal(name)}")
    return figure
