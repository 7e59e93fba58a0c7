"""The samples of a quantity, with their summary and their histogram."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...arrays import Floats
from ...results import Report, Result, older_spelling
from ...tables import with_unit, write_csv

if TYPE_CHECKING:
    from ...drawing import Figure


@dataclass(frozen=True, eq=False)
class Spread(Result):
    """A quantity over devices that differ only in where their dopants lie. `save` writes a table (.csv).

    Attributes:
        values: that of each sample.
        uniform: that with smooth dopants.
        name: that of the quantity.
        unit: that of its values.
    """

    values: Floats = dataclasses.field(repr=False)
    uniform: float
    name: str
    unit: str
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
        axes.axvline(self.uniform, color=INK, linestyle="--", label="smooth dopants")
        axes.axvline(self.mean, color=STRIPE_ORANGE, label=f"mean, with σ = {self.deviation:.3g} {self.unit}")
        axes.set_xlabel(literal(with_unit(self.name, self.unit)))
        axes.set(ylabel="devices", title=f"{len(self.values)} sets of random dopants")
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
            ("smooth dopants", self.uniform, None),
            ("mean", self.mean, f"{error_of_mean:.2g}"),
            ("standard deviation", f"{self.deviation:.3g}", f"{error_of_deviation:.2g}"),
        ]
        header = ["", with_unit("value", self.unit), with_unit("sampling error", self.unit)]
        return Report(f"The {self.name}, with {count} sets of random dopants").table(header, rows)

    def _data(self) -> dict[str, Any]:
        data = {
            "mean": self.mean,
            "deviation": self.deviation,
            "uniform": self.uniform,
            "values": self.values,
        }
        return data | ({"voltages": self.values} if self.unit == "V" else {})
