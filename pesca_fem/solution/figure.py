"""Pictures of a solution."""

import textwrap
from typing import TYPE_CHECKING

from ..device.figure import top_view
from ..drawing import Figure, literal, new_figure
from .map_panels import MOST_WITH_VOLTAGES, draw_density_map, draw_gates_plane, draw_potential_map
from .partition_figures import plot_history, plot_occupation
from .section_panels import (
    draw_density,
    draw_gas_potential,
    draw_section_potential,
    solution_view,
)
from .wire_figure import plot_subbands

if TYPE_CHECKING:
    from .solution import Solution


def plot_solution(solution: "Solution", kind: str, gas: str | None) -> Figure:
    device = solution.device
    if not device.gases and kind in ("overview", "potential"):
        return _plot_without_gas(solution)
    if kind == "subbands":
        return plot_subbands(solution)
    if kind in ("history", "ildos"):
        return (plot_history if kind == "history" else plot_occupation)(solution, gas)
    if kind == "stripes":
        solution.nodal.gas(gas).require_stripes()
    if device.dimension == 2:
        drawers = {
            "potential": [draw_section_potential],
            "density": [draw_density],
            "stripes": [draw_density, draw_gas_potential],
        }
        chosen = drawers.get(kind, [draw_section_potential, draw_density, draw_gas_potential])
        heights = [1.7 if drawer is draw_section_potential else 1 for drawer in chosen]
        figure, panels = new_figure(
            (8, 1.2 + 1.6 * sum(heights)), len(chosen), sharex=True, height_ratios=heights
        )
        panels[-1].set(xlim=solution_view(solution)[0], xlabel="x (nm)")
    else:
        drawers = {
            "potential": [draw_potential_map],
            "density": [draw_density_map],
            "stripes": [draw_density_map],
        }
        chosen = drawers.get(kind, [draw_density_map, draw_potential_map])
        width, height = (high - low for low, high in top_view(device, solution.nodal.edges_in_sight))
        side = 4.2 + 0.06 * min(len(device.gates), 50)
        if width > 1.3 * height:
            figure, panels = new_figure(
                (1.3 * side + 1.4, 0.5 + len(chosen) * (0.5 + max(1.3 * side * height / width, 1.5))),
                len(chosen),
            )
        else:
            figure, panels = new_figure(((side + 1.4) * len(chosen), side + 0.5), 1, len(chosen))
    for drawer, axes in zip(chosen, panels, strict=True):
        drawer(axes, solution, gas)
    field = solution.nodal.gas(gas).hall_field
    title = literal(device.name) + (f", B = {field:g} T" if field else "")
    if device.dimension == 3 and len(device.gates) > MOST_WITH_VOLTAGES:
        title += "\n" + textwrap.fill(_voltage_list(solution), int(10 * figure.get_figwidth()))
    figure.suptitle(title, fontsize=11)
    return figure


def _plot_without_gas(solution: "Solution") -> Figure:
    figure, (panel,) = new_figure((8, 4) if solution.device.dimension == 2 else (6.4, 5.2))
    if solution.device.dimension == 2:
        draw_section_potential(panel, solution, None)
    else:
        draw_gates_plane(panel, solution)
    panel.set(xlabel="x (nm)")
    figure.suptitle(literal(solution.device.name), fontsize=11)
    return figure


def _voltage_list(solution: "Solution") -> str:
    """Gates at one voltage are named together, and those at 0 V are left out."""
    groups: dict[str, list[str]] = {}
    for name, value in solution.voltages.items():
        groups.setdefault(f"{value:.3g}".replace("-", "−"), []).append(literal(name))
    rest = groups.pop("0", None)
    words = [f"{', '.join(names)}:\xa0{value}\xa0V" for value, names in groups.items()]
    return ";  ".join([*words, *[f"{'the others' if words else 'all gates'}:\xa00\xa0V"] * bool(rest)])
