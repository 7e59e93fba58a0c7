"""A design, with its summary and its picture."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ...device import Device
from ...results import Report, Result, older_spelling
from ...tables import with_unit

if TYPE_CHECKING:
    from ...drawing import Figure

_LENGTHS = ("gap", "bias", "thickness", "depth", "z")


@dataclass(frozen=True)
class Design(Result):
    """The value of a dimension that gives a quantity its wanted value. `save` writes the device (.toml).

    Attributes:
        dimension: the name of that which was varied.
        value: that of the dimension. A length is in nm.
        error: its standard error, from the mesh and from any fitted wafer.
        reached: the quantity's value there, in its unit.
        slope: the change of the quantity for each unit of the dimension.
        device: as it is to be drawn.
        name: that of the quantity.
        unit: that of the quantity.
        trials: the quantity at each value that was tried.
    """

    dimension: str
    value: float
    error: float
    reached: float
    slope: float
    device: Device = dataclasses.field(repr=False)
    name: str = dataclasses.field(repr=False)
    unit: str = dataclasses.field(repr=False)
    trials: dict[float, float] = dataclasses.field(repr=False, compare=False)
    uncertainty = older_spelling("error")
    voltage = older_spelling("reached")
    _formats: ClassVar = {".toml": "the device that is found"}

    def plot(self) -> "Figure":
        """Draw the trials, and the design with its bar."""
        from ...drawing import INK, STRIPE_ORANGE, literal, new_figure

        figure, (axes,) = new_figure((6, 4))
        axes.axhline(self.reached, color="grey", linewidth=0.8, linestyle="--")
        axes.plot(
            *zip(*sorted(self.trials.items()), strict=True), "o-", color=INK, markersize=4, label="trials"
        )
        axes.errorbar(
            self.value, self.reached, xerr=self.error, fmt="s", color=STRIPE_ORANGE, capsize=4, label="design"
        )
        axes.set_xlabel(literal(with_unit(self.dimension, self._dimension_unit)))
        axes.set_ylabel(literal(with_unit(self.name, self.unit)))
        axes.legend(frameon=False)
        return figure

    @property
    def _dimension_unit(self) -> str:
        return "nm" if self.dimension.rpartition(".")[2] in _LENGTHS else ""

    def _write(self, file: Path) -> None:
        self.device.save(file)

    def _summary(self) -> Report:
        found = f"{self.dimension} = {self.value:.5g} ± {self.error:.2g} {self._dimension_unit}".strip()
        reached = f"{self.reached:.4g} {self.unit}".strip()
        slope = f"{self.slope:.3g} {self.unit}".strip()
        return Report(
            f"{found} brings the {self.name} to {reached}. That changes by {slope} for each "
            f"{self._dimension_unit or 'unit'}."
        )

    def _data(self) -> dict[str, Any]:
        data = {
            "dimension": self.dimension,
            "value": self.value,
            "error": self.error,
            "reached": self.reached,
            "slope": self.slope,
        }
        return data | {"uncertainty": self.error} | ({"voltage": self.reached} if self.unit == "V" else {})
