"""The picture of a sweep whose values are the energies and spins of some multiplets."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Floats
from ...drawing import GAS_BLUE, INK, Figure, literal, new_figure
from ...results.report import energy_unit
from ...tables import with_unit

if TYPE_CHECKING:
    from .sweep import Sweep

_COLOURS = [GAS_BLUE, "#d1495b", "#2a9d60", "#8e5bb5"]  # from the least spin up


def spin_style(spin: float) -> dict[str, Any]:
    return {"color": _COLOURS[int(spin)], "label": f"S = {Fraction(spin)}"}


def plot_multiplets(sweep: "Sweep") -> Figure:
    """Each spin's levels are joined by themselves, so that those of two spins cross.

    Two carriers get a panel for the exchange too.
    """
    axis = str(sweep["energy"].dims[1])
    unit = sweep[axis].attrs["units"]
    along, unit = (1e3 * sweep[axis].values, "meV") if unit == "eV" else (sweep[axis].values, unit)
    branches = _branches(sweep["energy"].values, sweep["spin"].values)
    has_exchange = sweep.settings["number"] == 2 and len(branches) == 2
    figure, panels = new_figure(
        (6.5, 4.4 + 2 * has_exchange), 1 + has_exchange, sharex=True, height_ratios=[2, 1][: 1 + has_exchange]
    )

    # A gate moves all levels by far more than they are apart.
    is_gate = unit == "V"
    zero = sweep["energy"].values[0] if is_gate else np.nanmin(sweep["energy"].values)
    for number, (spin, energies) in enumerate(branches.items()):
        style = {
            "linewidth": 2.6 if number == 0 else 1.3,
            "marker": "o" if len(along) <= 25 else "",
            "markersize": 4.5 - 1.5 * bool(number),
        }
        lines = panels[0].plot(along, 1e3 * (energies - zero).T, color=spin_style(spin)["color"], **style)
        lines[0].set_label(spin_style(spin)["label"])
    panels[0].set_ylabel(f"energy above the {'ground state' if is_gate else 'lowest shown'} (meV)")
    panels[0].legend()
    if has_exchange:
        _draw_exchange(panels[1], along, branches[1][0] - branches[0][0])
    panels[-1].set_xlabel(literal(with_unit(axis, unit)))
    dots = ", ".join(sweep.settings["dots"])
    figure.suptitle(literal(f"{sweep.device.name}: N = {sweep.settings['number']} in {dots}"), fontsize=11)
    return figure


def _branches(energies: Floats, spins: Floats) -> dict[float, Floats]:
    """For each spin, its first, second, … level along the axis. NaN stands where that was not solved."""
    branches = {}
    for spin in np.unique(spins[np.isfinite(spins)]).tolist():
        own = np.sort(np.where(spins == spin, energies, np.nan), axis=0)
        branches[spin] = own[np.isfinite(own).any(axis=1)]
    return branches


def _draw_exchange(panel: Any, along: Floats, exchange: Floats) -> None:
    known = exchange[np.isfinite(exchange)]
    largest = abs(known).max(initial=0)
    name, scale = energy_unit(largest)
    panel.plot(along, exchange / scale, color=INK)
    if len(known) and 0 < 30 * known.min() < largest:
        panel.set_yscale("log")
    elif known.min(initial=0) < 0:
        panel.axhline(0, color="grey", linewidth=0.6, zorder=0)
    panel.set_ylabel(f"exchange ({name})")
