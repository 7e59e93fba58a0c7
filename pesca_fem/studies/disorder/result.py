"""The samples of quantities, with their summaries and their histograms."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...arrays import Floats
from ...results import Report, Result, older_spelling
from ...results.report import energy_unit
from ...tables import with_unit, write_csv

if TYPE_CHECKING:
    from ...drawing import Figure


@dataclass(frozen=True, eq=False)
class Spread(Result):
    """A quantity over devices that differ only in where their dopants or traps lie. `save` writes .csv.

    Attributes:
        values: that of each sample.
        uniform: that with those spread smoothly.
        name: that of the quantity.
        unit: that of its values.
    """

    values: Floats = dataclasses.field(repr=False)
    uniform: float
    name: str
    unit: str
    _charges: str = dataclasses.field(default="dopants", repr=False)
    voltages = older_spelling("values")
    _formats: ClassVar = {".csv": "the samples"}

    @property
    def mean(self) -> float:
        """That of the values."""
        return float(self.values.mean())

    @property
    def deviation(self) -> float:
        """The standard deviation of the values."""
        return float(self.values.std(ddof=1))

    def plot(self) -> "Figure":
        """Draw the histogram."""
        from ...drawing import GAS_BLUE, INK, STRIPE_ORANGE, literal, new_figure

        figure, (axes,) = new_figure((6, 4))
        axes.hist(self.values, "auto", color=GAS_BLUE, edgecolor="white")
        axes.axvline(self.uniform, color=INK, linestyle="--", label=f"smooth {self._charges}")
        axes.axvline(self.mean, color=STRIPE_ORANGE, label=f"mean, with σ = {self.deviation:.3g} {self.unit}")
        axes.set_xlabel(literal(with_unit(self.name, self.unit)))
        axes.set(ylabel="devices", title=f"{len(self.values)} sets of random {self._charges}")
        axes.locator_params("y", integer=True)
        axes.margins(y=0.25)
        axes.legend()
        return figure

    def _write(self, file: Path) -> None:
        write_csv(file, ["sample", with_unit(self.name, self.unit)], enumerate(self.values.tolist(), start=1))

    def _summary(self) -> Report:
        count = len(self.values)
        error_of_mean = self.deviation / np.sqrt(count)
        error_of_deviation = self.deviation / np.sqrt(2 * count - 2)
        rows = [
            (f"smooth {self._charges}", self.uniform, None),
            ("mean", self.mean, f"{error_of_mean:.2g}"),
            ("standard deviation", f"{self.deviation:.3g}", f"{error_of_deviation:.2g}"),
        ]
        header = ["", with_unit("value", self.unit), with_unit("sampling error", self.unit)]
        return Report(f"The {self.name}, with {count} sets of random {self._charges}").table(header, rows)

    def _data(self) -> dict[str, Any]:
        data = {
            "mean": self.mean,
            "deviation": self.deviation,
            "uniform": self.uniform,
            "values": self.values,
        }
        return data | ({"voltages": self.values} if self.unit == "V" else {})


@dataclass(frozen=True, eq=False, repr=False)
class TrapSpread(Result):
    """Quantities over devices that differ only in where their traps lie. `save` writes a table (.csv).

    Attributes:
        spreads: that of each quantity at the given voltages, by its name.
        tunable: the share of the devices that can be tuned again within the limits, if that was asked.
        voltages: for each free gate, its retuned voltage (V) in each device. It is NaN where there is none.
        solved_in_full: the quantities that were solved for every device, and not taken from their adjoints.
        density: of the traps, in m⁻².
    """

    spreads: dict[str, Spread]
    tunable: float | None
    voltages: dict[str, Floats]
    solved_in_full: tuple[str, ...]
    density: float
    _where: str
    _formats: ClassVar = {".csv": "the samples"}

    @property
    def _title(self) -> str:
        count = len(next(iter(self.spreads.values())).values)
        return f"{count} sets of {abs(self.density) / 1e4:.3g} traps per cm², {self._where}"

    def plot(self) -> "Figure":
        """Draw a histogram for each quantity, and for each retuned voltage."""
        from ...drawing import GAS_BLUE, INK, literal, new_figure

        shown = [(each.name, each.unit, each.values, each.uniform) for each in self.spreads.values()]
        shown += [(f"retuned {gate}", "V", own, math.nan) for gate, own in self._tuned_voltages().items()]
        columns = min(len(shown), 4 if len(shown) > 6 else 3)
        rows = math.ceil(len(shown) / columns)
        figure, panels = new_figure((max(3.3 * columns, 5.5), 0.5 + 2.6 * rows), rows, columns)
        for panel, (name, unit, values, uniform) in zip(panels, shown, strict=False):
            unit, size = energy_unit(abs(values).mean()) if unit == "eV" else (unit, 1.0)
            spans_decades = 0 < 30 * values.min() < values.max()
            edges = np.histogram_bin_edges(np.log(values / size) if spans_decades else values / size, "auto")
            panel.hist(
                values / size, np.exp(edges) if spans_decades else edges, color=GAS_BLUE, edgecolor="white"
            )
            panel.axvline(uniform / size, color=INK, linestyle="--")
            panel.set_xscale("log" if spans_decades else "linear")
            panel.set_xlabel(literal(with_unit(name, unit)), fontsize=9)
            panel.set_title(f"σ = {values.std(ddof=1) / size:.3g} {unit}", fontsize=9)
            panel.locator_params("y", integer=True)
        for panel in panels[len(shown) :]:
            panel.remove()
        figure.supylabel("devices", fontsize=10)
        figure.suptitle(literal(f"{self._title}; dashed: without scatter"), fontsize=10)
        return figure

    def _tuned_voltages(self) -> dict[str, Floats]:
        tuned = {gate: values[~np.isnan(values)] for gate, values in self.voltages.items()}
        return {gate: values for gate, values in tuned.items() if len(values) > 1}

    def _write(self, file: Path) -> None:
        columns = {with_unit(name, each.unit): each.values for name, each in self.spreads.items()}
        columns |= {with_unit(f"retuned {gate}", "V"): values for gate, values in self.voltages.items()}
        rows = np.transpose([*columns.values()]).tolist()
        write_csv(file, ["sample", *columns], ((number, *row) for number, row in enumerate(rows, start=1)))

    def _summary(self) -> Report:
        rows = [
            (name, each.unit, each.uniform, each.mean, f"{each.deviation:.3g}")
            for name, each in self.spreads.items()
        ]
        report = Report(self._title).table(["quantity", "unit", "without scatter", "mean", "deviation"], rows)
        if self.solved_in_full:
            report.note(f"Solved in full for every device: {', '.join(self.solved_in_full)}.")
        if len(self.solved_in_full) < len(self.spreads):
            report.note("Each adjoint's linear answer that is used was confirmed by a few full solves.")
        if self.tunable is None:
            return report
        report.note(f"{self.tunable:.1%} of the devices can be tuned again within the limits.")
        moves = [
            (gate, values.mean(), f"{values.std(ddof=1):.3g}", values.min(), values.max())
            for gate, values in self._tuned_voltages().items()
        ]
        return report.table(["retuned gate", "mean (V)", "deviation (V)", "least (V)", "most (V)"], moves)

    def _data(self) -> dict[str, Any]:
        spreads = {
            name: {key: getattr(each, key) for key in ("mean", "deviation", "uniform", "unit", "values")}
            for name, each in self.spreads.items()
        }
        keys = "tunable", "voltages", "solved_in_full", "density"
        return {"spreads": spreads} | {key: getattr(self, key) for key in keys}

    def __repr__(self) -> str:
        return f"<TrapSpread of {self._title}>"
