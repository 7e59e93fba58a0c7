"""The picture of a section's quantum wires."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..drawing import DENSITY_LABEL, DENSITY_UNIT, GAS_BLUE, INK, Figure, literal, new_figure
from ..errors import InputError
from .features import QuantumWire

if TYPE_CHECKING:
    from .solution import Solution


def plot_subbands(solution: "Solution") -> Figure:
    """A row for each wire: its density, its levels in the potential, and in a field their dispersion."""
    if not solution.wires:
        raise InputError(
            'there are no subbands without a quantum patch. Add a [[gas.patch]] with model = "quantum".'
        )
    columns = 2 + any(wire.magnetic_field for wire in solution.wires)
    figure, panels = new_figure(
        (4.2 * columns, 0.4 + 3.6 * len(solution.wires)), len(solution.wires), columns
    )
    for wire, row in zip(solution.wires, panels.reshape(-1, columns), strict=True):
        _draw_wire(row, solution, wire)
    figure.suptitle(literal(solution.device.name), fontsize=11)
    return figure


def _draw_wire(panels: Any, solution: "Solution", wire: QuantumWire) -> None:
    gas = solution.nodal.gas(wire.gas)
    x = wire.x
    energies = 1e3 * np.array(wire.subbands)
    edge = -1e3 * gas.sign * np.interp(x, gas.points[:, 0], gas.potential - gas.fermi)
    span = max(energies[-1], 0) - min(edge.min(), 0)
    energy_axis = {
        "ylabel": "energy from the Fermi level (meV)",
        "ylim": (min(edge.min(), 0) - span / 12, max(energies[-1], 0) + span / 4),
    }
    density = np.interp(x, gas.points[:, 0], gas.density) / DENSITY_UNIT
    seen = x[
        (wire.probabilities.sum(axis=0) > 1e-5 * wire.probabilities.max()) | (density > 1e-4 * density.max())
    ]
    across = {"xlabel": "x (nm)", "xlim": (seen[0], seen[-1])}

    panels[0].plot(x, density, color=GAS_BLUE)
    panels[0].set(ylabel=DENSITY_LABEL, title="density", **across)
    gaps = np.diff(energies)  # those between the twin levels of a split wire set no scale
    height = 0.8 * np.median(gaps[gaps >= gaps.max() / 10]) if len(gaps) else span / 4
    panels[1].plot(x, edge, color=INK)
    for energy, cloud in zip(energies, wire.probabilities, strict=True):
        shown = np.where(cloud > 1e-4 * cloud.max(), energy + height * cloud / cloud.max(), np.nan)
        panels[1].fill_between(
            x, energy, shown, color=GAS_BLUE if energy < 0 else "grey", alpha=0.55, linewidth=0.5
        )
    panels[1].set(title="band edge, and |ψ|² on each subband", **energy_axis, **across)
    if len(panels) > 2:
        for energy, band in zip(energies, 1e3 * wire.dispersion, strict=True):
            panels[2].plot(wire.k, band, color=GAS_BLUE if energy < 0 else "grey")
        panels[2].set(xlabel="k (1/nm)", title=f"dispersion at {wire.magnetic_field:g} T", **energy_axis)
    for panel in panels[1:]:
        panel.axhline(0, color="grey", linestyle="--", linewidth=0.8)
