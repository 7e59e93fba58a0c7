"""A value with its error bar, and the meshes that led to it."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ...errors import SolveError
from ...model import Model
from ...results import Report, Result, older_spelling
from ...tables import with_unit

if TYPE_CHECKING:
    from ...drawing import Figure


class Trial(NamedTuple):
    """One mesh of a study.

    Attributes:
        unknowns: its size.
        seconds: the time that it took.
        value: that of the quantity on it.
    """

    unknowns: int
    seconds: float
    value: float


@dataclass(frozen=True, eq=False)
class Estimate(Result):
    """A quantity with its error bar.

    Attributes:
        name: that of the quantity.
        unit: that of its value and its error.
        value: on the last mesh.
        error: that of all which the program chose: the mesh, open walls, the chords of `rounding`, the
            polyline of a smooth ILDOS, and a lattice for waves. It leaves out the walls and the floor that
            the device gives, and the physical model.
        trials: the meshes in turn.
        model: that of the last mesh.
    """

    name: str
    unit: str
    value: float
    error: float
    trials: tuple[Trial, ...]
    model: Model = dataclasses.field(repr=False)
    levels = older_spelling("trials")

    def plot(self) -> "Figure":
        """Draw the value on each mesh, and the bar of the last."""
        from .figure import plot_estimate

        return plot_estimate(self)

    def _summary(self) -> Report:
        rows = [(f"{each.unknowns:,}", f"{each.seconds:.2f}", f"{each.value:.7g}") for each in self.trials]
        return Report(repr(self)).table(["unknowns", "time (s)", with_unit("value", self.unit)], rows)

    def _data(self) -> dict[str, Any]:
        trials = [trial._asdict() for trial in self.trials]
        return {
            "name": self.name,
            "unit": self.unit,
            "value": self.value,
            "error": self.error,
            "trials": trials,
        }

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"{self.name} = {self.value:.7g} ± {self.error:.2g} {self.unit}".strip()


class ToleranceError(SolveError):
    """A tolerance was not met within the allowed size.

    Args:
        message: the cause and the remedy.
        best: the estimate that was reached. It is kept under this name.
    """

    def __init__(self, message: str, best: Estimate | None = None) -> None:
        super().__init__(message)
        self.best = best

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return ToleranceError, (str(self),)
