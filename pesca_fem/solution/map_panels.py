"""The panels that show a 3D solution from above."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats
from ..device.figure import draw_gate_outlines, draw_probes, gate_texts, top_view
from ..drawing import DENSITY_LABEL, DENSITY_UNIT, INK, SIGNED_DENSITY_LABEL, STRIPE_ORANGE, diverging
from ..meshing.cells import edges_of

if TYPE_CHECKING:
    from .solution import Solution


MOST_WITH_VOLTAGES = 3  # gates; the voltages of more go into the title


def _top_view(
    axes: Any, solution: "Solution", gas: str | None, values: Any, title: str, **colours: Any
) -> None:
    sheet = solution.nodal.gas(gas)
    picture = axes.tripcolor(
        *sheet.points.T, sheet.sheet.cells, values, shading="gouraud", rasterized=True, **colours
    )
    low, high = picture.get_clim()
    beyond = ["neither", "min", "max", "both"][int(values.min() < low) + 2 * int(values.max() > high)]
    bar = axes.figure.colorbar(picture, ax=axes, label=title, shrink=0.8, extend=beyond)
    if np.ptp(values) and beyond == "neither":
        bar.ax.set_ylim(min(values.min(), 0), max(values.max(), 0))
    rough = solution.nodal.space.mesh.rough
    if rough is not None:
        base_mesh = *solution.nodal.space.mesh.points.T, solution.nodal.space.mesh.cells
        axes.tricontourf(*base_mesh, rough.astype(float), [0.5, 2], colors="none", hatches=[".."]).set(
            edgecolor="grey", linewidth=0
        )
        axes.set_title("dotted: coarse mesh, approximate values", loc="right", fontsize=8)
    for line in solution.depletion_edges(gas):
        axes.plot(*line.T, color=INK, linewidth=1)
    texts = (
        gate_texts(solution.voltages)
        if len(solution.voltages) <= MOST_WITH_VOLTAGES
        else {name: name for name in solution.voltages}
    )
    draw_gate_outlines(
        axes, solution.device, texts, False, top_view(solution.device, solution.nodal.edges_in_sight)
    )


def _full_scale(solution: "Solution", gas: str | None, values: Floats) -> float:
    """The largest value, unless that is at a free edge of the gas, where the density diverges."""
    size = abs(values)
    nodes = solution.nodal.gas(gas).sheet
    edges, sides = edges_of(nodes.cells)
    on_rim = size.argmax() in edges[np.bincount(sides.ravel()) == 1]
    if not size.any():
        return 1
    bulk = np.quantile(size[size > 0], 0.97, weights=nodes.weights[size > 0], method="inverted_cdf")
    is_bounded = nodes.weights.sum() < 0.999 * np.ptp(solution.nodal.space.mesh.bounds[:2], axis=1).prod()
    return float(bulk if on_rim and is_bounded and size.max() > 2 * bulk else size.max())


def draw_density_map(axes: Any, solution: "Solution", gas: str | None) -> None:
    sheet = solution.nodal.gas(gas)
    density = sheet.density / DENSITY_UNIT
    if sheet.is_ambipolar:
        scale = diverging(_full_scale(solution, gas, density))
        _top_view(axes, solution, gas, density, SIGNED_DENSITY_LABEL, **scale)
    else:
        _top_view(
            axes,
            solution,
            gas,
            density,
            DENSITY_LABEL,
            cmap="Blues",
            vmin=0,
            vmax=_full_scale(solution, gas, density),
        )
    if sheet.is_incompressible.any():
        plateau = sheet.is_incompressible.astype(float)
        axes.tricontourf(
            *sheet.points.T, sheet.sheet.cells, plateau, [0.5, 2], colors=[STRIPE_ORANGE], alpha=0.8
        )
        axes.set_title("incompressible stripes in orange", fontsize=9)
    draw_probes(axes, solution.device)


def draw_potential_map(axes: Any, solution: "Solution", gas: str | None) -> None:
    potential = 1e3 * solution.nodal.gas(gas).potential
    scale = diverging(_full_scale(solution, gas, potential))
    _top_view(axes, solution, gas, potential, "potential in the gas (mV)", **scale)


def draw_gates_plane(axes: Any, solution: "Solution") -> None:
    """For a device without a gas: the potential in the plane of its highest gates."""
    device = solution.device
    z = solution.device.geometry.planes[-1]
    view = top_view(device)
    x, y = np.meshgrid(*(np.linspace(*span, 200) for span in view))
    values = solution.nodal.space.evaluate(
        solution.nodal.potential, np.column_stack([x.ravel(), y.ravel(), np.full(x.size, z)])
    )[0]
    picture = axes.pcolormesh(
        x, y, values.reshape(x.shape), shading="gouraud", rasterized=True, **diverging(abs(values).max() or 1)
    )
    axes.figure.colorbar(picture, ax=axes, label=f"potential at z = {z:g} nm (V)", shrink=0.8)
    draw_gate_outlines(axes, device, gate_texts(solution.voltages), False, view)
