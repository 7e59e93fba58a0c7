"""Pictures of where the nodes lie on their ILDOS, and of how the partition got there."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Indices
from ..device.parts.lookup import gas_named
from ..drawing import (
    DENSITY_UNIT,
    GAS_BLUE,
    STRIPE_ORANGE,
    Figure,
    categories,
    literal,
    new_figure,
    swatch,
)
from ..errors import InputError
from ..solver.ildos_figure import draw_curve
from .nodal_gas import NEUMANN, ROBIN, NodalGas
from .section_panels import solution_view

if TYPE_CHECKING:
    from .solution import Solution

_KINDS = {
    "Neumann, depleted": "#f2f2f2",
    "Dirichlet": GAS_BLUE,
    "Robin": "#7fc4b0",
    "Neumann, plateau": STRIPE_ORANGE,
}


def plot_occupation(solution: "Solution", gas: str | None) -> Figure:
    """The curves in use, with a dot for each node."""
    figure, (axes,) = new_figure((5.5, 4))
    sheet = solution.nodal.gas(gas)
    for curve in sheet.ildos[:10]:
        draw_curve(axes, curve, 1.2 * abs(sheet.density).max() or 1e15, color="grey", linewidth=1)
    axes.plot(
        1e3 * sheet.sign * (sheet.potential - sheet.fermi),
        sheet.density / DENSITY_UNIT,
        ".",
        markersize=4,
        label="nodes",
    )
    axes.legend(frameon=False)
    return figure


def _kinds(step: NodalGas) -> Indices:
    return np.select([step.role == ROBIN, step.role != NEUMANN, step.partition > 0], [2, 1, 3], 0)


def plot_history(solution: "Solution", gas: str | None) -> Figure:
    sheet = solution.nodal.gas(gas)
    if not sheet.history:
        raise InputError("this solution kept no history. Solve with history=True.")
    kinds = np.array([_kinds(step) for step in sheet.history])
    steps = np.arange(len(sheet.history)) + 1
    figure, (axes,) = new_figure((8, 3.8))
    if solution.device.dimension == 2:
        axes.pcolormesh(sheet.points[:, 0], steps, kinds, shading="nearest", **categories([*_KINDS.values()]))
        axes.set(
            xlim=solution_view(solution)[0], ylim=(len(steps) + 0.5, 0.5), xlabel="x (nm)", ylabel="iteration"
        )
        axes.locator_params("y", integer=True)
    else:
        shares = [
            100 * (kinds == kind) @ sheet.sheet.weights / sheet.sheet.weights.sum() for kind in range(4)
        ]
        axes.stackplot(steps, shares, colors=list(_KINDS.values()), step="mid")
        axes.set(xlabel="iteration", ylabel="share of the gas's area (%)")
        axes.locator_params("x", integer=True)
    used = [
        swatch(facecolor=c, edgecolor="grey", label=k)
        for n, (k, c) in enumerate(_KINDS.items())
        if n in kinds
    ]
    axes.legend(handles=used, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.set_title(f"Partition of {literal(gas_named(solution.device, gas).name)}")
    return figure
