"""What a fit says about itself."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Floats
from ...problem.places import place_label
from ...results.report import MOST_ROWS, Report
from ..dots.transition import state_text
from .calibrated import WITHOUT_NUMBERS
from .parameters import unit_of

if TYPE_CHECKING:
    from .result import Fit


def fit_summary(fit: "Fit") -> Report:
    is_shared = len(fit.points) > 1
    report = Report(f"Fit of {len(fit.points)} devices" if is_shared else f"Fit of {fit.device.name}")
    report.table(
        ["parameter", "value", "error", "unit"],
        [
            (name, value, f"{fit.errors[name]:.2g}", unit_of(name).replace("^-2", "⁻²"))
            for name, value in fit.parameters.items()
        ],
    )
    report.table(
        ["rival minimum", *fit.parameters], [(n, *each.values()) for n, each in enumerate(fit.rivals, 1)]
    )
    if fit.points:
        (_list_devices if is_shared else _list_points)(fit, report)
    lines = fit.transitions
    _list_lines(lines, report)
    residuals = np.append(fit.residuals, [line["residual"] for line in lines])
    notes = [f"The root-mean-square residual is {1e3 * np.sqrt(np.mean(residuals**2)):.2g} mV."]
    notes += [f"χ² per degree of freedom is {fit.chi_squared:.2g}."] if fit.chi_squared is not None else []
    notes += [f"The model's Hall density is {fit.hall_density:.4g} m⁻²."] if fit.hall_density else []
    if "offset" in fit.parameters:
        notes += [
            f"The offset is that of the gate {fit.device.gates[0].name!r}, and all others shift with it."
        ]
    report.note(" ".join(notes))
    if not all(line["counted"] for line in lines):
        report.note(
            "The numbers of carriers are unknown, so only the lines' slopes and spacings were used. Those "
            "marked ? suit them best, and the bars hold what some more in each dot would do. "
            + WITHOUT_NUMBERS
        )
    return report


def residuals_by_device(fit: "Fit") -> dict[str, Floats]:
    ends = np.cumsum([len(data.probes) for data in fit.points.values()])
    return dict(zip(fit.points, np.split(fit.residuals, ends[:-1]), strict=True))


def _list_points(fit: "Fit", report: Report) -> None:
    name, data = next(iter(fit.points.items()))
    points = zip(data.probes, data.columns(fit.devices[name]).tolist(), 1e3 * fit.residuals, strict=True)
    rows = [(place_label(place), *voltages, f"{miss:+.2f}") for place, voltages, miss in points]
    report.table(["probe", *(f"{gate} (V)" for gate in data.gates), "residual (mV)"], rows[:MOST_ROWS])


def _list_lines(lines: list[dict[str, Any]], report: Report) -> None:
    rows = [
        (
            *(state_text(line[key]) + ("" if line["counted"] else " ?") for key in ("from", "to")),
            ", ".join(f"{gate} = {voltage:.5g}" for gate, voltage in line["voltages"].items()),
            f"{1e3 * line['residual']:+.2f}",
        )
        for line in lines
    ]
    report.table(["from", "to", "at (V)", "residual (mV)"], rows[:MOST_ROWS])


def _list_devices(fit: "Fit", report: Report) -> None:
    rows = []
    for name, residuals in residuals_by_device(fit).items():
        miss, bar = 1e3 * np.array(fit.left_out[name])
        alone = f"{miss:+.1f} ± {bar:.1f}" if np.isfinite(miss) else "the others fix too little"
        rows.append((name, len(residuals), f"{1e3 * residuals.mean():+.1f}", alone))
    report.table(["device", "points", "mean residual (mV)", "when left out (mV)"], rows)
