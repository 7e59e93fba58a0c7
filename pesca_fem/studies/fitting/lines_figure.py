"""The picture of a fit to the transitions of dots: the lines over their diagram, and all residuals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Floats
from ...device.parts.gas import carrier_sign
from ...device.parts.lookup import gas_named
from ...drawing import GAS_BLUE, STRIPE_ORANGE, Figure, literal, new_figure, put_label
from ..traces.diagrams import Diagram
from .calibrated import Calibrated
from .transitions import MeasuredLine

if TYPE_CHECKING:
    from .result import Fit


def plot_lines(fit: "Fit", calibrated: Calibrated) -> Figure:
    lines = calibrated.lines.lines
    residuals = calibrated.lines.by_line(calibrated.residuals)
    diagrams = list(dict.fromkeys(line.diagram for line in lines if line.diagram))
    figure, panels = new_figure(
        (6 * len(diagrams) + 5, 5), 1, len(diagrams) + 1, width_ratios=[*[1.3] * len(diagrams), 1]
    )
    for panel, diagram in zip(panels, diagrams, strict=False):
        _draw_diagram(panel, diagram)
        for line, own in zip(lines, residuals, strict=True):
            if line.diagram is diagram:
                _draw_line(panel, line, own, fit)
        _label_cells(panel, [line for line in lines if line.diagram is diagram], fit)
        panel.plot([], [], ".", color=STRIPE_ORANGE, label="found")
        panel.plot([], [], color=GAS_BLUE, label="fitted model")
        panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    _draw_residuals(panels[-1], fit, lines, residuals)
    figure.suptitle(literal(fit.device.name), fontsize=11)
    return figure


def _draw_diagram(panel: Any, diagram: Diagram) -> None:
    """The fast axis runs along x."""
    slow, fast = diagram.axes
    low, high = np.quantile(diagram.signal, [0.005, 0.995])
    style = {
        "cmap": "Greys_r",
        "shading": "nearest",
        "rasterized": True,
        "vmin": 1.4 * low - 0.4 * high,
        "vmax": high,
    }
    picture = panel.pcolormesh(fast, slow, diagram.signal, **style)
    bar = panel.figure.colorbar(picture, ax=panel, label=literal(diagram.record.label))
    bar.ax.set_ylim(low, high)
    along_y, along_x = (literal(f"{column} (V)") for column in diagram.columns)
    panel.set(xlabel=along_x, ylabel=along_y, xlim=fast[[0, -1]], ylim=slow[[0, -1]])


def _draw_line(panel: Any, line: MeasuredLine, residuals: Floats, fit: "Fit") -> None:
    """The model's line lies off each of the two measured points by its residual."""
    assert line.found is not None
    panel.plot(*line.found.T[::-1], ".", color=STRIPE_ORANGE, markersize=6)
    points, across = _in_plane(line, fit)
    on_model = points - np.outer(residuals, across)
    ends = on_model.mean(axis=0) + np.outer([-1, 1], on_model[1] - on_model[0])
    panel.plot(*ends.T[::-1], color=GAS_BLUE, linewidth=0.9)


def _label_cells(panel: Any, lines: list[MeasuredLine], fit: "Fit") -> None:
    """The user should check these numbers: a line that only clips the corner may have been missed."""
    spots: dict[str, list[Floats]] = {}
    for line in lines:
        points, across = _in_plane(line, fit)
        gas = gas_named(fit.device, fit.device.dots[line.changing_dot].gas)
        to_fuller = 0.5 * np.linalg.norm(points[1] - points[0]) * carrier_sign(gas) * across
        for state, side in (line.before, -1), (line.after, 1):
            spots.setdefault(_numbers_text(state, line), []).append(points.mean(axis=0) + side * to_fuller)
    for text, own in spots.items():
        put_label(panel, text, *np.mean(own, axis=0)[::-1])


def _numbers_text(state: Floats, line: MeasuredLine) -> str:
    return ",".join(f"{number:.0f}" for number in state[state >= 0]) + ("" if line.is_counted else "?")


def _in_plane(line: MeasuredLine, fit: "Fit") -> tuple[Floats, Floats]:
    """Its two points on the diagram's axes, and its normal towards higher voltage."""
    directions = line.directions(fit.device)
    points = line.voltages @ directions.T / directions.sum(axis=1)
    across = np.linalg.svd(points[1:] - points[0])[2][1]
    return points, across * np.sign(across[abs(across).argmax()])


def _draw_residuals(panel: Any, fit: "Fit", lines: list[MeasuredLine], residuals: list[Floats]) -> None:
    labels = []
    for row, (line, own) in enumerate(zip(lines, residuals, strict=True)):
        rows = row + np.linspace(-0.12, 0.12, len(own)) * (len(own) > 1)
        panel.errorbar(1e3 * own, rows, xerr=1e3 * line.uncertainty, fmt="o", color=GAS_BLUE, markersize=4)
        labels.append(f"{_numbers_text(line.before, line)} → {_numbers_text(line.after, line)}")
    if fit.points:
        panel.plot(1e3 * fit.residuals, np.full(len(fit.residuals), len(lines)), "s", color=STRIPE_ORANGE)
        labels.append("pinch-offs")
    panel.axvline(0, color="grey", linewidth=0.8)
    panel.set_yticks(range(len(labels)), labels, fontsize=9)
    panel.invert_yaxis()
    panel.set(xlabel="measured − computed (mV)", title="residuals")
