"""The picture of a fit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...drawing import GAS_BLUE, INK, STRIPE_ORANGE, Figure, literal, new_figure
from ...model import Model
from ...problem.places import place_label
from ..phases.diagram import phase_diagram
from ..phases.figure import draw_pinch_off_lines
from .summary import residuals_by_device

if TYPE_CHECKING:
    from .prediction import Prediction
    from .result import Fit


def plot_fit(fit: "Fit") -> Figure:
    """With two gates of one section, the model's whole lines are traced."""
    figure, (left, right) = new_figure((10, 4.4), 1, 2)
    data = fit.measurements
    is_shared = len(fit.points) > 1
    is_of_probes = all(isinstance(place, str) for place in data.probes)
    has_lines = not is_shared and len(data.gates) == 2 and fit.device.dimension == 2 and is_of_probes
    (_draw_lines if has_lines else _draw_comparison)(left, fit)
    (_draw_devices if is_shared else _draw_points)(right, fit)
    right.axhline(0, color="grey", linewidth=0.8)
    right.set(ylabel="measured − computed (mV)", title="residuals")
    right.legend()
    return figure


def _draw_lines(axes: Any, fit: "Fit") -> None:
    data = fit.measurements
    points = fit.measurements.columns(fit.device)
    probes = list(dict.fromkeys(map(place_label, data.probes)))
    margin = 0.08 * max(np.ptp(points, axis=0).max(), 0.5)
    ranges = {
        gate: (v.min() - margin, v.max() + margin) for gate, v in zip(data.gates, points.T, strict=True)
    }
    draw_pinch_off_lines(axes, phase_diagram(Model(fit.device), ranges, probes))
    for number, probe in enumerate(probes):
        rows = [place == probe for place in data.probes]
        axes.plot(*points[rows].T, "o", color=f"C{number}", markeredgecolor=INK)
    axes.set_title("measured points and fitted lines")


def _draw_comparison(axes: Any, fit: "Fit") -> None:
    """A point with several gates is shown by the one that is farthest from zero."""
    for number, (name, residuals) in enumerate(residuals_by_device(fit).items()):
        data = fit.points[name]
        columns = data.columns(fit.devices[name])
        measured = columns[np.arange(len(columns)), abs(columns).argmax(axis=1)]
        style = {"fmt": "osD"[number // 10 % 3], "markersize": 5, "label": literal(name)}
        axes.errorbar(measured - residuals, measured, data.uncertainties, **style)
    axes.axline((measured[0],) * 2, slope=1, color="grey", linewidth=0.8, zorder=0)
    axes.set(xlabel="computed (V)", ylabel="measured (V)", title="pinch-off voltages")
    if 1 < len(fit.points) <= 30:
        axes.legend(fontsize=8, ncols=1 + len(fit.points) // 9)


def _draw_points(axes: Any, fit: "Fit") -> None:
    data = fit.measurements
    for number, place in enumerate(dict.fromkeys(data.probes)):
        rows = np.flatnonzero([each == place for each in data.probes])
        bars = None if data.uncertainties is None else 1e3 * data.uncertainties[rows]
        label = literal(place_label(place))
        axes.errorbar(rows + 1, 1e3 * fit.residuals[rows], bars, fmt="o", color=f"C{number}", label=label)
    axes.set_xlabel("point")
    axes.locator_params("x", integer=True)


def _draw_devices(axes: Any, fit: "Fit") -> None:
    places = np.arange(len(fit.points))
    residuals = residuals_by_device(fit).values()
    spots = np.repeat(places, [len(each) for each in residuals]) - 0.12
    bars = [data.uncertainties for data in fit.points.values() if data.uncertainties is not None]
    own = 1e3 * np.concatenate(bars) if bars else None
    axes.errorbar(spots, 1e3 * fit.residuals, own, fmt="o", color=GAS_BLUE, label="in the fit")
    misses, widths = 1e3 * np.transpose(list(fit.left_out.values()))
    axes.errorbar(places + 0.12, misses, widths, fmt="s", color=STRIPE_ORANGE, mfc="white", label="left out")
    axes.set_xticks(places, map(literal, fit.points), rotation=45, ha="right", rotation_mode="anchor")


def plot_prediction(prediction: "Prediction", kind: str) -> Figure:
    figure, (axes,) = new_figure((6, 3.4))
    sigmas = np.linspace(-4, 4, 161)
    likelihood = np.exp(-(sigmas**2) / 2) / np.sqrt(2 * np.pi) / prediction.error
    axes.fill_between(prediction.voltage + prediction.error * sigmas, likelihood, color=GAS_BLUE, alpha=0.5)
    axes.axvline(prediction.voltage, color=INK, label=f"{prediction.voltage:.4f} ± {prediction.error:.2g} V")
    for number, voltage in enumerate(prediction.rivals, start=1):
        axes.axvline(voltage, color=STRIPE_ORANGE, linestyle="--", label=f"rival fit {number}")
    axes.set(xlabel=f"predicted {kind} (V)", ylabel="probability density (1/V)", ylim=(0, None))
    axes.legend(frameon=False)
    return figure
