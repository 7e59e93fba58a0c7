"""The pictures of a few carriers' states, and of the orbitals of an array."""

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...device.figure import draw_gate_outlines
from ...device.parts.lookup import gas_named
from ...drawing import (
    DENSITY_LABEL,
    DENSITY_UNIT,
    GAS_BLUE,
    HALO,
    INK,
    Figure,
    draw_area,
    literal,
    new_figure,
)
from ...problem.band_edge import band_edge
from ...results.report import energy_text, energy_unit
from ...solution import Solution
from ..common.spin_figure import spin_style

if TYPE_CHECKING:
    from .results import Coupling, Spectrum

_SHOWN = 2  # states
_MARGIN = 0.3  # of the lattice's extent


def plot_spectrum(result: "Spectrum") -> Figure:
    """The levels on the left. Beside them is a row for each state: its density, and its pair correlation."""
    rows = min(_SHOWN, len(result.energies))
    columns = 2 if result.number > 1 else 1
    shown = _view(result.densities)
    height = np.clip(3.6 * np.ptp(shown[1]) / np.ptp(shown[0]), 1.6, 3.6) + 0.6
    figure, panels = new_figure(
        (3.4 + 4 * columns, 0.6 + max(rows * height, 3)),
        rows,
        columns + 1,
        width_ratios=[0.6, *[1] * columns],
    )
    _draw_ladder(figure.add_subplot(panels[0].get_gridspec()[:, 0]), result)
    grid = np.reshape(panels, (rows, -1))
    for unused in grid[:, 0]:
        unused.remove()

    top = float(max(result.densities[:rows].max(), result.pair_correlations[:rows].max())) / DENSITY_UNIT
    for state, (for_density, *for_correlation) in enumerate(grid[:, 1:]):
        density = result.densities[state]
        picture = _draw_map(for_density, density, result.solution, top, shown, is_labelled=state == 0)
        for_density.set_title(
            f"state {state}, {spin_style(result.spins[state])['label']}: density", fontsize=10
        )
        for panel in for_correlation:
            _draw_map(panel, result.pair_correlations[state], result.solution, top, shown, is_labelled=False)
            peak = density[density.argmax(...)]
            panel.plot(peak.x, peak.y, "x", color="crimson", path_effects=HALO, zorder=5)
            panel.set_title("the other carriers, with one at ×", fontsize=10)
    figure.colorbar(picture, ax=list(grid[:, 1:].ravel()), label=DENSITY_LABEL, shrink=0.8)
    in_field = f", at {result.field:g} T" if result.field else ""
    figure.suptitle(literal(f"{result.solution.device.name}: N = {result.number}{in_field}"), fontsize=11)
    return figure


def plot_coupling(result: "Coupling") -> Figure:
    shown = _view(result.densities)
    figure, (above, cut) = new_figure((11.5, 4.2), 1, 2, width_ratios=[1.3, 1])
    total = result.densities.sum("dot")
    picture = _draw_map(
        above, total, result.solution, float(total.max()) / DENSITY_UNIT, shown, is_labelled=True
    )
    figure.colorbar(picture, ax=above, label=DENSITY_LABEL, shrink=0.8)
    above.set_title("one carrier in each orbital", fontsize=10)
    _draw_wells(cut, result)
    coupling = energy_text(result.tunnel_coupling, result.errors["tunnel_coupling"])
    cut.set_title(
        f"t = {coupling}, detuning {energy_text(result.detuning, result.errors['detuning'])}", fontsize=10
    )
    figure.suptitle(literal(result.solution.device.name), fontsize=11)
    return figure


def _view(densities: Any) -> Any:
    ends = [densities[axis].values[[0, -1]] for axis in "xy"]
    return tuple((low - _MARGIN * (high - low) / 2, high + _MARGIN * (high - low) / 2) for low, high in ends)


def _draw_map(panel: Any, density: Any, solution: Solution, top: float, shown: Any, is_labelled: bool) -> Any:
    """The lattice has only two sites in an oscillator length, so the picture is interpolated."""
    x = density.x.values
    y = density.y.values
    extent = [1.5 * axis[end] - 0.5 * axis[beside] for axis in (x, y) for end, beside in [(0, 1), (-1, -2)]]
    picture = panel.imshow(
        density.values.T / DENSITY_UNIT,
        "Blues",
        vmin=0,
        vmax=top,
        origin="lower",
        extent=extent,
        interpolation="spline36",
    )
    panel.set_facecolor(picture.cmap(0.0))
    for body in solution.device.geometry.dots.values():
        draw_area(panel, body.shape, facecolor="none", edgecolor="grey", linestyle="--", linewidth=0.7)
    names = {name: name for name in solution.device.geometry.gates if is_labelled}
    columns, rows = np.nonzero(density.values > 0.02 * density.values.max())
    busy = shapely.buffer(shapely.points(x[columns], y[rows]), 1.5 * (x[1] - x[0]))
    draw_gate_outlines(panel, solution.device, names, False, shown, list(busy))
    return picture


def _draw_ladder(panel: Any, result: "Spectrum") -> None:
    """A column for each spin, since a singlet and a triplet may be too close to tell apart."""
    spins = sorted(set(result.spins))
    unit, scale = energy_unit(result.energies[-1] - result.energies[0] or 1e-3)
    for energy, spin in zip(result.energies, result.spins, strict=True):
        column = spins.index(spin)
        above_first = (energy - result.energies[0]) / scale
        panel.plot(
            [column - 0.35, column + 0.35], [above_first] * 2, color=spin_style(spin)["color"], linewidth=1.8
        )
    panel.set_xticks(range(len(spins)), [spin_style(spin)["label"] for spin in spins])
    panel.set_ylabel(f"energy above the ground state ({unit})")
    if result.exchange is not None:
        panel.set_title(f"J = {energy_text(result.exchange, result.errors['exchange'])}", fontsize=10)


def _draw_wells(panel: Any, result: "Coupling") -> None:
    """The band edge on a path through the orbitals' centres."""
    densities = result.densities
    weights = densities / densities.sum(["x", "y"])
    centres = np.column_stack([(weights * weights[axis]).sum(["x", "y"]) for axis in "xy"])
    corners = np.vstack(
        [1.45 * centres[0] - 0.45 * centres[1], centres, 1.45 * centres[-1] - 0.45 * centres[-2]]
    )
    stations = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    along = np.linspace(0, stations[-1], 400)
    path = np.column_stack([np.interp(along, stations, axis) for axis in corners.T])

    device = result.solution.device
    first = next(dot for dot in device.dots if dot.name in result.levels)
    gas = result.solution.nodal.gas(gas_named(device, first.gas).name)
    edge = 1e3 * band_edge(gas, shapely.linestrings(path).buffer(device.geometry.depth), result.lead)(path)
    panel.plot(along - stations[1], edge, color=INK, label="band edge")
    reach = np.diff(stations[1:-1]).min() / 4
    for station, (name, level) in zip(stations[1:-1] - stations[1], result.levels.items(), strict=True):
        panel.plot([station - reach, station + reach], [1e3 * level] * 2, color=GAS_BLUE)
        panel.annotate(literal(name), (station, 1e3 * level), (0, 3), textcoords="offset points", ha="center")
    panel.set(xlabel="along the dots (nm)", ylabel="energy from the leads' Fermi level (meV)")
    panel.plot([], [], color=GAS_BLUE, label="level, with its zero-point energy across")
    panel.margins(y=0.25)
    panel.legend(loc="lower center", fontsize=8)
