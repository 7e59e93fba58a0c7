"""The pinch-off that a fitted wafer predicts for another device."""

from typing import TYPE_CHECKING, Any, NamedTuple

from ...results import Report, Result

if TYPE_CHECKING:
    from ...drawing import Figure


class _Fields(NamedTuple):
    voltage: float
    uncertainty: float
    rivals: tuple[float, ...] = ()


class Prediction(_Fields, Result):
    """A predicted pinch-off. It unpacks as (voltage, error, rivals).

    Attributes:
        voltage: in V.
        rivals: what each rival of the fit gives in its place, in V.
    """

    __slots__ = ()

    @property
    def error(self) -> float:
        """The standard error of the voltage, in V."""
        return self.uncertainty

    def plot(self) -> "Figure":
        """Draw the distribution that the bar stands for, and the rivals."""
        from .figure import plot_prediction

        return plot_prediction(self)

    def _summary(self) -> Report:
        report = Report(f"The pinch-off is predicted at {self.voltage:.4f} ± {self.error:.2g} V.")
        return report.table(["rival fit", "pinch-off (V)"], enumerate(self.rivals, start=1))

    def _data(self) -> dict[str, Any]:
        return self._asdict() | {"error": self.error}
