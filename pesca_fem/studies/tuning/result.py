"""Tuned voltages, with their summary, their file and their picture."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ...results import Report, Result, by_labels
from ...solution import Solution
from .file import write_tuning
from .task import Request
from .virtual_gates import Control

if TYPE_CHECKING:
    import xarray

    from ...drawing import Figure

_WIDEST_TABLE = 8  # virtual gates


@dataclass(frozen=True, eq=False, repr=False)
class Tuning(Result):
    """Voltages that meet some wishes. `save` writes them to a file (.toml) that every command takes.

    Attributes:
        voltages: in V, on all gates and contacts. A study that takes them may still set or sweep any.
        start: those from which the free gates moved.
        reached: each quantity at a fresh solve, by its name. A dot's number is whole in the middle of a cell.
        wanted: the value that was asked for, of those that had a wish.
        tolerances: by how much each of those may miss.
        units: that of each quantity.
        virtual_gates: the volts on each `gate` for 1 V on each `virtual` one, whose name is a gate's with a v
            in front. It is None if the gates cannot move each level and each coupling alone.
        controls: for those that move something, its name and its change per volt. The others move nothing.
        solution: the state at these voltages. Dots whose few carriers were solved as quantum mechanics are
            empty in it.
    """

    voltages: dict[str, float]
    start: dict[str, float]
    reached: dict[str, float]
    wanted: dict[str, float]
    tolerances: dict[str, float]
    units: dict[str, str]
    virtual_gates: "xarray.DataArray | None"
    solution: Solution
    _controls: dict[str, Control] = field(repr=False)
    _dots: tuple[str, ...] = field(repr=False)
    _request: Request = field(repr=False)
    _formats: ClassVar = {".toml": "the voltages, and the wishes for --retune"}

    @property
    def controls(self) -> dict[str, tuple[str, float]]:
        """As listed above."""
        return {name: (control.moves, control.slope) for name, control in self._controls.items()}

    def plot(self) -> "Figure":
        """Draw the band edge round the dots, and the voltages before and after."""
        from .figure import plot_tuning

        return plot_tuning(self, self._dots)

    def _write(self, file: Path) -> None:
        write_tuning(file, self._request)

    def _summary(self) -> Report:
        report = Report(f"Tuned voltages of {self.solution.device.name}")
        moves = [
            (gate, f"{voltage:.7g}", f"{voltage - self.start[gate]:+.4g}" if gate in self.start else "held")
            for gate, voltage in self.voltages.items()
        ]
        report.table(["gate", "voltage (V)", "move (V)"], moves)
        rows = []
        for name, unit in self.units.items():
            wanted = f"{self.wanted[name]:.5g} ± {self.tolerances[name]:.2g}" if name in self.wanted else ""
            rows.append((name, unit, wanted, self.reached[name]))
        report.table(["quantity", "unit", "wanted", "at a fresh solve"], rows)
        if self._dots:
            report.note(f"Closed and apart: {', '.join(self._dots)}.")
        if self.virtual_gates is None:
            return report.note("There are no virtual gates, since the gates cannot move each thing alone.")

        controls = [
            (name, control.moves, f"{control.slope:.4g} {control.unit or '1'}/V")
            for name, control in self._controls.items()
        ]
        report.table(["virtual gate", "moves only the", "by"], controls)
        if len(controls) > _WIDEST_TABLE:
            return report.note("Their matrix is in the JSON, and in virtual_gates.")
        own = self.virtual_gates.sel(virtual=[*self._controls], gate=[name[1:] for name in self._controls])
        return report.matrix("virtual gate (V/V)", own.T, ".4f")

    def _data(self) -> dict[str, Any]:
        keys = "voltages", "start", "reached", "wanted", "tolerances", "units", "controls"
        virtual = None if self.virtual_gates is None else by_labels(self.virtual_gates.T)
        return {key: getattr(self, key) for key in keys} | {"virtual_gates": virtual}

    def __repr__(self) -> str:
        return f"<Tuning of {', '.join(self.start)}>"


def request_of(tuning: Tuning) -> Request:
    """That which tunes a variant of the device in the same way, starting from these voltages."""
    return tuning._request  # noqa: SLF001 - this module's own class
