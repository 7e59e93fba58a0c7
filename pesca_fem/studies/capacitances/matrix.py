"""The Maxwell capacitance matrix between gates and islands of gas.

C_ij = ∂Q_i/∂V_j, so column j holds the charges for 1 V on conductor j. It is symmetric, and each column sums
to zero.
"""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ... import progress
from ...device.parts.terminals import Carriers, Voltages
from ...model.model import Model
from ...problem.conductors import Conductors
from ...results import Result, by_labels
from ...results.report import Report
from ...solution import Island, Solution
from ...solution.summary import position_text
from ...tables import write_csv
from ...threads import one_thread
from ..common.lever_arms import FERMI_LEVELS

if TYPE_CHECKING:
    import xarray

    from ...drawing import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Capacitances(Result):
    """A Maxwell matrix. `save` writes it as a table (.csv).

    Attributes:
        matrix: ∂Q/∂V over `charge_on` and `voltage_on`, in F, or in F/m for a 2D device. Its labels are the
            gates, "surface" if that is pinned, and the islands.
        islands: by their labels. Each goes by the first point probe in it, as in "island dot", or else by its
            number.
        solution: the state about which it holds.
    """

    matrix: "xarray.DataArray"
    islands: dict[str, Island]
    solution: Solution
    _formats: ClassVar = {".csv": "the Maxwell matrix"}

    @property
    def lever_arms(self) -> "xarray.DataArray":
        """−C(island, gate) / C(island, island) in eV/V, so with the other islands at fixed Fermi levels."""
        on_islands = self.matrix.sel(charge_on=list(self.islands))
        gates = [name for name in self.solution.voltages if name in on_islands.voltage_on]
        self_capacitances = np.diagonal(on_islands.sel(voltage_on=list(self.islands)))
        arms = -on_islands.sel(voltage_on=gates) / self_capacitances[:, None]
        return arms.rename(charge_on="island", voltage_on="gate").assign_attrs(FERMI_LEVELS.attributes)

    def plot(self) -> "Figure":
        """Draw the matrix."""
        from .figure import plot_maxwell_matrix

        return plot_maxwell_matrix(*self._in_attofarads(), self.solution.device.name)

    def _in_attofarads(self) -> tuple["xarray.DataArray", str]:
        is_section = self.solution.device.dimension == 2
        return (1e12 * self.matrix, "aF/µm") if is_section else (1e18 * self.matrix, "aF")

    def _write(self, file: Path) -> None:
        rows = by_labels(self.matrix)
        header = [f"capacitance ({self.matrix.units})", *rows]
        write_csv(file, header, [[name, *row.values()] for name, row in rows.items()])

    def _summary(self) -> Report:
        device = self.solution.device
        report = Report(f"Capacitances of {device.name}")
        islands = [
            (name, position_text(island.centre), island.carriers, "yes" if island.lead else "no")
            for name, island in self.islands.items()
        ]
        report.table(
            ["gas", "centre", "carriers/m" if device.dimension == 2 else "carriers", "reaches a wall"],
            islands,
        )
        matrix, unit = self._in_attofarads()
        report.matrix(f"Maxwell matrix ({unit})", matrix, ".4g")
        report.matrix(FERMI_LEVELS.title, self.lever_arms, ".4g")
        return report.note(FERMI_LEVELS.sentence) if self.islands else report

    def _data(self) -> dict[str, Any]:
        return {
            "conductors": self.matrix.charge_on.values,
            "unit": self.matrix.units,
            "matrix": self.matrix.values,
            "lever_arms": by_labels(self.lever_arms),
            "others_keep": FERMI_LEVELS.words,
            "islands": {name: dataclasses.asdict(island) for name, island in self.islands.items()},
        }

    def __repr__(self) -> str:
        return f"<Capacitances between {', '.join(self.matrix.charge_on.values)}>"


@one_thread()
@progress.step()
def capacitance(
    model: Model, voltages: Voltages = None, *, field: float | str | None = None, carriers: Carriers = None
) -> Capacitances:
    """The differential capacitances between the gates and the pieces of gas, quantum capacitance included.

    Args:
        model: the device, meshed.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
    """
    import xarray

    solution = model.solve(voltages, field=field, carriers=carriers, exact=True)
    conductors = Conductors(model.discrete, solution)
    names = conductors.names
    values = conductors.matrix()
    unit = "F/m" if model.device.dimension == 2 else "F"
    matrix = xarray.DataArray(values, {"charge_on": names, "voltage_on": names}, attrs={"units": unit})
    return Capacitances(matrix, conductors.islands, solution)
