"""A reshaped device, with its summary, its files and its picture."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import shapely

from ...device import Device
from ...errors import SolveError
from ...results import Report, Result
from .mask import Mask

if TYPE_CHECKING:
    from ...drawing import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Reshaping(Result):
    """New outlines for some gates. `save` writes the device (.toml), or its lithography file (.gds).

    That file is one flat cell on a grid of 0.01 nm. It holds all layers of the layouts that the gates came
    from, and the other gates on a layer for each level.

    Attributes:
        device: with the new outlines.
        drawn: the device as it was.
        before: each quantity as it was, by its name.
        reached: each on a fresh mesh of the new device, which is what any later solve of that gives.
        wanted: the value that was asked for, of those that had a wish.
        tolerances: by how much each of those may miss.
        units: that of each quantity.
        moved: the furthest that an edge of each gate has moved, in nm.
        layers: each gate's in the GDSII file, as "number/datatype".
        meshes: how many were solved.
    """

    device: Device
    drawn: Device
    before: dict[str, float]
    reached: dict[str, float]
    wanted: dict[str, float]
    tolerances: dict[str, float]
    units: dict[str, str]
    moved: dict[str, float]
    layers: dict[str, str]
    meshes: int
    _mask: Mask = field(repr=False)
    _formats: ClassVar = {".toml": "the new device", ".gds": "its lithography file"}

    def plot(self) -> "Figure":
        """Draw the gates before and after, with the metal that is added and that which is removed."""
        from .figure import plot_reshaping

        return plot_reshaping(self)

    def _write(self, file: Path) -> None:
        if file.suffix.lower() == ".gds":
            self._mask.write(file, self.device)
        else:
            self.device.save(file)

    def _summary(self) -> Report:
        rows = []
        for name, unit in self.units.items():
            wanted = f"{self.wanted[name]:.5g} ± {self.tolerances[name]:.2g}" if name in self.wanted else ""
            rows.append((name, unit, self.before[name], wanted, self.reached[name]))
        report = Report(f"New outlines for {self.drawn.name}, after {self.meshes} meshes")
        report.table(["quantity", "unit", "before", "wanted", "on a fresh mesh"], rows)
        moves = [(gate, f"{move:.1f}", self.layers[gate]) for gate, move in self.moved.items()]
        return report.table(["gate", "furthest move (nm)", "GDSII layer"], moves)

    def _data(self) -> dict[str, Any]:
        keys = "before", "reached", "wanted", "tolerances", "units", "moved", "layers", "meshes"
        return {key: getattr(self, key) for key in keys}

    def __repr__(self) -> str:
        return f"<Reshaping of {', '.join(self.moved)}>"


def furthest_move(before: Device, after: Device, gate: str) -> float:
    """In nm."""
    old, new = (each.geometry.outlines[gate].boundary for each in (before, after))
    pitch = before.geometry.depth / 20
    return float(shapely.hausdorff_distance(old.segmentize(pitch), new.segmentize(pitch)))


class RuleError(SolveError):
    """No shape within the rules meets the wishes.

    Args:
        message: the best that was reached, and what stands in the way.
        best: those shapes. They are kept under this name.
        rule: the name of the one that binds, such as "least gap", or None if none does. It is kept too.
    """

    def __init__(self, message: str, best: Reshaping | None = None, rule: str | None = None) -> None:
        super().__init__(message)
        self.best = best
        self.rule = rule

    def __reduce__(self) -> tuple[type, tuple[str, None, str | None]]:
        return RuleError, (str(self), None, self.rule)
