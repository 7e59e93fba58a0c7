"""The panels that show a 2D solution along x."""

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ..arrays import Floats
from ..device.figure import Span, draw_electrodes, gate_texts, level_colours, section_view
from ..device.parts.lookup import gas_named
from ..drawing import (
    DENSITY_LABEL,
    DENSITY_UNIT,
    HALO,
    INK,
    STRIPE_ORANGE,
    diverging,
    draw_lines,
    literal,
    round_ticks,
)
from ..meshing.cells import borders
from ..meshing.tagged import TaggedMesh
from ..solver.ildos import flux_density
from .nodal_gas import NodalGas

if TYPE_CHECKING:
    from .solution import Solution


def solution_view(solution: "Solution") -> tuple[Span, Span]:
    """The view of the device, wide enough for every depletion edge and stripe."""
    return section_view(solution.device, solution.nodal.edges_in_sight[:, 0].tolist())


def draw_section_potential(axes: Any, solution: "Solution", gas: str | None) -> None:
    device = solution.device
    space = solution.nodal.space
    across, heights = solution_view(solution)
    x, z = space.points.T
    values = solution.nodal.potential
    seen = values[(x >= across[0]) & (x <= across[1]) & (z >= heights[0]) & (z <= heights[1])]
    reach = max(abs(seen).max(initial=0), 1e-3)
    contours = np.linspace(min(seen.min(initial=0), -reach / 50), max(seen.max(initial=0), reach / 50), 41)
    cells = space.display_cells()[0]
    filled = axes.tricontourf(x, z, cells, values.clip(*contours[[0, -1]]), contours, **diverging(reach))
    bar = axes.figure.colorbar(filled, ax=axes, label="potential (V)", pad=0.01)
    bar.set_ticks(round_ticks(contours[0], contours[-1]))
    axes.set(xlim=across, ylim=heights, ylabel="z (nm)")
    draw_lines(axes, _interfaces(solution.nodal.space.mesh), color=INK, linewidth=0.4, alpha=0.5)
    for sheet in solution.nodal.gases.values():
        along, density, _ = _broken(sheet)
        heights_of_gas = np.where((density != 0) | sheet.is_ambipolar, sheet.sheet.height, np.nan)
        axes.plot(along, heights_of_gas, color=INK, linewidth=2.5, path_effects=HALO)
    draw_electrodes(axes, device, gate_texts(solution.voltages), level_colours(device))


def _interfaces(mesh: TaggedMesh) -> shapely.MultiLineString:
    edges, differing = borders(mesh.cells, mesh.fill)
    return shapely.MultiLineString(list(mesh.points[edges[differing]]))


def _broken(sheet: NodalGas) -> Floats:
    """x, the density and the potential, with NaN where the gas is interrupted."""
    gaps = np.setdiff1d(np.arange(1, len(sheet.density)), sheet.sheet.edges[:, 1])
    return np.insert([sheet.points[:, 0], sheet.density, sheet.potential], gaps, np.nan, axis=1)


def _ends(sheets: list[NodalGas]) -> Floats:
    """The nodes that have only one neighbour, counted through all the sheets."""
    return np.flatnonzero(np.concatenate([np.bincount(sheet.sheet.edges.ravel()) for sheet in sheets]) == 1)


def _shown(solution: "Solution", gas: str | None) -> list[str]:
    return list(solution.nodal.gases) if gas is None else [gas_named(solution.device, gas).name]


def _shade_stripes(axes: Any, solution: "Solution", gas: str | None) -> None:
    if solution.nodal.gas(gas).is_incompressible.any():
        spans = [(s.start, s.width) for s in solution.stripes(gas) if s.kind == "incompressible"]
        style = {"color": STRIPE_ORANGE, "alpha": 0.4, "linewidth": 0, "label": "incompressible"}
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **style)


def draw_density(axes: Any, solution: "Solution", gas: str | None) -> None:
    for name in _shown(solution, gas):
        x, density, _ = _broken(solution.nodal.gas(name))
        (line,) = axes.plot(x, density / DENSITY_UNIT, label=literal(name))
        axes.fill_between(x, density / DENSITY_UNIT, color=line.get_color(), alpha=0.15, linewidth=0)
    _shade_stripes(axes, solution, gas)
    axes.set_ylabel(DENSITY_LABEL)
    if any(solution.nodal.gas(name).density.min() < 0 for name in _shown(solution, gas)):
        axes.axhline(0, color="grey", linewidth=0.6)
        axes.set_title("holes count as negative", loc="right", fontsize=8)
    # At a free end of a gas the density diverges, which would flatten all the rest.
    sheets = [solution.nodal.gas(name) for name in _shown(solution, gas)]
    density, weights = np.hstack([(sheet.density / DENSITY_UNIT, sheet.sheet.weights) for sheet in sheets])
    bulk = np.quantile(density, [0.01, 0.99], weights=weights, method="inverted_cdf")
    if abs(density).max() > 3 * abs(bulk).max() > 0 and abs(density).argmax() in _ends(sheets):
        axes.set_ylim(1.5 * min(bulk[0], 0), 1.5 * max(bulk[1], 0))
    field = solution.nodal.gas(gas).hall_field
    if field:
        per_unit = DENSITY_UNIT / flux_density(field)
        axes.secondary_yaxis("right", functions=(lambda n: n * per_unit, lambda v: v / per_unit)).set_ylabel(
            "ν"
        )
    if len(axes.get_legend_handles_labels()[0]) > 1:
        axes.legend(fontsize=8, loc="best", framealpha=0.8)


def draw_gas_potential(axes: Any, solution: "Solution", gas: str | None) -> None:
    for name in _shown(solution, gas):
        x, density, potential = _broken(solution.nodal.gas(name))
        axes.plot(x, 1e3 * potential)
    _shade_stripes(axes, solution, gas)
    axes.set_ylabel("U in the gas (mV)")
    if solution.nodal.gas(gas).has_stripes and (abs(density) > 0).any():
        # The steps between Landau levels would vanish beside the depleted parts.
        occupied = 1e3 * potential[abs(density) > 0]
        reach = abs(occupied).max() or 1
        axes.set_ylim(min(occupied.min(), 0) - 0.25 * reach, max(occupied.max(), 0) + 0.25 * reach)
