"""The pictures of a dot's orbitals, and of the dots' energies and lever arms."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ...device.figure import draw_gate_outlines
from ...device.parts.lookup import gas_named
from ...drawing import GAS_BLUE, INK, Figure, diverging, draw_matrix, literal, matrix_size, new_figure
from ...problem.band_edge import band_edge
from ..common.lever_arms import NUMBERS

if TYPE_CHECKING:
    from .constant_capacitance import Charging
    from .orbitals import Orbitals

_SHOWN = 6


def plot_charging(result: "Charging") -> Figure:
    dots, gates = result.lever_arms.shape
    width, height = matrix_size(result.lever_arms)
    figure, (energies, arms) = new_figure(
        (width + 2.5 + 0.42 * dots, height + 0.6), 1, 2, width_ratios=[dots + 1, gates + 1]
    )
    draw_matrix(energies, 1e3 * result.energies, "meV")
    energies.set_title("charging energies", fontsize=10)
    draw_matrix(arms, result.lever_arms, "eV/V", top=1, form=".3f")
    arms.set_title(f"lever arms at fixed {NUMBERS.words}", fontsize=10)
    figure.suptitle(literal(result.solution.device.name), fontsize=11)
    return figure


def plot_orbitals(result: "Orbitals") -> Figure:
    """The levels on a cut along x through the first state, and each state from above, as |ψ|² in a field."""
    waves = result.waves[:_SHOWN]
    device = result.solution.device
    x = waves.x.values
    y = waves.y.values
    columns = math.ceil(len(waves) / 2)
    figure, panels = new_figure((4 + 2.6 * columns, 5.4), 2, columns + 1, width_ratios=[1.4, *[1] * columns])
    cut = figure.add_subplot(panels[0].get_gridspec()[:, 0])
    tiles = [panel for number, panel in enumerate(panels) if number % (columns + 1)]
    for unused in set(panels) - set(tiles[: len(waves)]):
        unused.remove()

    middle = abs(waves[0]).max("x").argmax("y").item()
    energies = 1e3 * np.array(result.energies)
    line = np.column_stack([x, np.full(len(x), y[middle])])[waves[0, :, middle].values != 0]
    gas = gas_named(device, next(dot.gas for dot in device.dots if dot.name == result.dot))
    edge = 1e3 * band_edge(
        result.solution.nodal.gas(gas.name), device.geometry.dots[result.dot].shape, result.lead
    )(line)
    cut.plot(line[:, 0], edge, color=INK)
    for energy in energies:
        cut.plot(line[:, 0], np.where(edge < energy, energy, np.nan), color=GAS_BLUE, linewidth=1)
    span = energies[-1] - edge.min()
    cut.set(
        xlabel="x (nm)",
        ylabel="energy from the leads' Fermi level (meV)",
        ylim=(edge.min() - span / 10, energies[-1] + span / 2),
    )
    cut.set_title(f"levels, at y = {y[middle]:z.0f} nm", fontsize=10)

    for number, (panel, wave) in enumerate(zip(tiles, waves.values, strict=False)):
        is_complex = np.iscomplexobj(wave)
        scale = {"cmap": "Blues", "vmin": 0} if is_complex else diverging(abs(wave).max())
        panel.pcolormesh(
            x, y, (abs(wave) ** 2 if is_complex else wave).T, shading="nearest", rasterized=True, **scale
        )
        names = {name: name for name in device.geometry.gates}
        draw_gate_outlines(panel, device, names if number == 0 else {}, False, ((x[0], x[-1]), (y[0], y[-1])))
        panel.set_title(
            f"{'|ψ|²' if is_complex else 'ψ'} at {energies[number]:.2f} meV".replace("-", "−"), fontsize=10
        )
    figure.suptitle(literal(f"{device.name}: the dot {result.dot}"), fontsize=11)
    return figure
