"""Traces and maps with the pinch-off points that were read from them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...drawing import GAS_BLUE, STRIPE_ORANGE, Figure, literal, new_figure, put_label

if TYPE_CHECKING:
    from .thresholds import Reading

_MOST_DRAWN = 100_000  # points of a map


def plot_traces(readings: Sequence["Reading"]) -> Figure:
    columns = math.ceil(math.sqrt(len(readings)))
    rows = math.ceil(len(readings) / columns)
    figure, panels = new_figure((1.6 + 2.9 * columns, 1.2 + 2.2 * rows), rows, columns)
    for axes, reading in zip(panels, readings, strict=False):
        record = reading.record
        (_draw_trace if len(record.swept) == 1 else _draw_map)(axes, reading)
        axes.set_title(literal(record.title.replace(", ", "\n", 1)), fontsize=10)
        axes.set_xlabel(literal(f"{record.gates[record.swept[0]]} (V)"))
        if reading.flag:
            text = reading.flag.partition(":")[0].removeprefix("it ")
            put_label(axes, text, 0.04, 0.9, transform=axes.transAxes, ha="left", color="firebrick")
    for axes in panels[len(readings) :]:
        axes.remove()
    return figure


def _draw_trace(axes: Any, reading: "Reading") -> None:
    """The band is two standard deviations each way."""
    record = reading.record
    axes.plot(record.voltages[:, record.swept[0]], record.signal, ".", markersize=2, color=GAS_BLUE)
    axes.set_ylabel(literal(record.label))
    for point in reading.points:
        voltage = point.voltages[point.swept]
        bar = point.uncertainty
        axes.axvspan(voltage - 2 * bar, voltage + 2 * bar, color=STRIPE_ORANGE, alpha=0.3, linewidth=0)
        line = axes.axvline(voltage, color=STRIPE_ORANGE, linewidth=1)
        axes.legend([line], [f"{voltage:.4f} ± {bar:.4f} V"], fontsize=8, handlelength=1)


def _draw_map(axes: Any, reading: "Reading") -> None:
    record = reading.record
    shown = np.sort(np.random.default_rng(0).permutation(len(record.signal))[:_MOST_DRAWN])
    x, y = record.voltages[shown][:, record.swept].T
    across, up = (record.gates[number] for number in record.swept)
    image = axes.tripcolor(x, y, record.signal[shown], shading="gouraud", cmap="Blues", rasterized=True)
    axes.figure.colorbar(image, ax=axes, label=literal(record.label))
    axes.set(ylabel=literal(f"{up} (V)"), xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    points = reading.points
    if points:
        places = np.transpose([(point.voltages[across], point.voltages[up]) for point in points])
        bars = {"xerr" if points[0].swept == across else "yerr": [2 * point.uncertainty for point in points]}
        axes.errorbar(*places, fmt=".", markersize=4, linewidth=1, color=STRIPE_ORANGE, **bars)
