"""The pinch-off or the transition that a fitted wafer predicts."""

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ...results import Report, Result

if TYPE_CHECKING:
    from ...drawing import Figure


class _Fields(NamedTuple):
    voltage: float
    uncertainty: float
    rivals: tuple[float, ...] = ()


class Prediction(_Fields, Result):
    """A predicted pinch-off or transition. It unpacks as (voltage, error, rivals).

    Attributes:
        voltage: in V.
        rivals: what each rival of the fit gives in its place, in V.
    """

    __slots__ = ()
    _kind: ClassVar = "pinch-off"

    @property
    def error(self) -> float:
        """The standard error of the voltage, in V."""
        return self.uncertainty

    def plot(self) -> "Figure":
        """Draw the distribution that the bar stands for, and the rivals."""
        from .figure import plot_prediction

        return plot_prediction(self, self._kind)

    def _summary(self) -> Report:
        report = Report(f"The {self._kind} is predicted at {self.voltage:.4f} ± {self.error:.2g} V.")
        return report.table(["rival fit", "pinch-off (V)"], enumerate(self.rivals, start=1))

    def _data(self) -> dict[str, Any]:
        return self._asdict() | {"error": self.error}


class TransitionPrediction(Prediction):
    """The same for a transition, which only changes its words."""

    __slots__ = ()
    _kind: ClassVar = "transition"
