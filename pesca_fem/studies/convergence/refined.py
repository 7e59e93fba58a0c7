"""Any study of the dots on a mesh that is refined until its chief numbers meet a tolerance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ...device import Device
from ...errors import collecting_warnings
from ...files import PathLike
from ...model import Model, Quantity
from ...results import Report, Result, formats_of, summary_of
from ..common.spelling import quantity
from .adaptive import Guided, adapt_all, coarse_model
from .estimate import Estimate

if TYPE_CHECKING:
    from ...drawing import Figure

R = TypeVar("R", bound=Result)
Numbers = list[Quantity | Guided]


@dataclass(frozen=True, eq=False)
class Refined(Result):
    """The `result` of a study on the last mesh, and the `estimates` of its chief numbers."""

    result: Result
    estimates: Sequence[Estimate]

    def plot(self) -> "Figure":
        return self.result.plot()

    def save(self, path: PathLike) -> None:
        has_own_json = formats_of(type(self.result))[".json"] != formats_of(Refined)[".json"]
        if Path(path).suffix.lower() == ".json" and not has_own_json:
            super().save(path)
        else:
            self.result.save(path)

    def _summary(self) -> Report:
        return summary_of(self.result).table(["with its error"], [[repr(each)] for each in self.estimates])

    def _data(self) -> dict[str, Any]:
        estimates = {
            each.name: {"value": each.value, "error": each.error, "unit": each.unit}
            for each in self.estimates
        }
        return self.result.to_dict() | {"estimates": estimates}


class Refinement(Generic[R]):
    """A `study` of a model, which is done once for each mesh, from the `start` on."""

    def __init__(self, start: Device | Model, study: Callable[[Model], R]) -> None:
        self._start = start
        self.device = start.device if isinstance(start, Model) else start
        self._study = study
        self._of_model = lru_cache(maxsize=1)(study)

    def first(self) -> R:
        """The result on a coarse mesh, which tells what the chief numbers are."""
        with collecting_warnings():
            return self._study(coarse_model(self._start))

    def guided(self, name: str, unit: str, read: Callable[[R], Any], guide: Quantity) -> Guided:
        """A number that is `read` from the result."""
        return Guided(name, unit, lambda model: float(read(self._of_model(model))), guide)

    def until(self, numbers: Numbers, tolerance: float, max_unknowns: int | None) -> Refined:
        """A number that is below its quantity's usual scale is held to the tolerance of that."""
        floors = [tolerance * getattr(number, "scale", 0.0) for number in numbers]
        estimates = adapt_all(self._start, numbers, tolerance, floors, max_unknowns)
        return Refined(self._of_model(estimates[0].model), estimates)


def orbital_as_guide(dot: str, emptied: Sequence[str], settings: Mapping[str, Any]) -> Quantity:
    """A few carriers feel the mesh where their dot's lowest orbital does."""
    others = {
        name: number
        for name, number in (settings["carriers"] or {}).items()
        if name.casefold() not in map(str.casefold, emptied)
    }
    return quantity(f"orbital:{dot}", **{**settings, "carriers": others | dict.fromkeys(emptied, 0)})
