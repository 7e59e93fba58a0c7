"""The Maxwell capacitance matrix between gates and islands of gas.

C_ij = ∂Q_i/∂V_j, so column j holds the charges for 1 V on conductor j. It is symmetric, and each column sums
to zero.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ... import progress
from ...device.parts.terminals import Voltages
from ...model.model import Model
from ...problem.conductors import Conductors
from ...results.report import Report
from ...solution import Island, Solution
from ...solution.summary import position_text
from ...threads import one_thread

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Capacitances:
    """`matrix` holds ∂Q/∂V over `charge_on` and `voltage_on`, in F, or in F/m for a 2D device.

    Its labels are the gates, the `islands`, and "surface" if that is pinned. An island is labelled by the
    first point probe in it, as in "island dot", or else by its number.
    """

    matrix: "xarray.DataArray"
    islands: dict[str, Island]
    solution: Solution

    @property
    def lever_arms(self) -> "xarray.DataArray":
        """−C(island, gate) / C(island, island): an isolated island's change of potential per volt."""
        rows = self.matrix.sel(charge_on=list(self.islands))
        arms = -rows.sel(voltage_on=[name for name in self.solution.voltages if name in rows.voltage_on])
        totals = np.diagonal(rows.sel(voltage_on=list(self.islands)))
        return (arms / totals[:, None]).rename(charge_on="island", voltage_on="gate").assign_attrs(units="")

    def __repr__(self) -> str:
        return f"<Capacitances between {', '.join(self.matrix.charge_on.values)}>"

    def _repr_html_(self) -> str:
        return capacitances_summary(self).html()


@one_thread()
@progress.step()
def capacitance(model: Model, voltages: Voltages = None, *, field: float | str | None = None) -> Capacitances:
    """The differential capacitances at these gate `voltages` (V), quantum capacitance included."""
    import xarray

    solution = model.solve(voltages, field=field, exact=True)
    conductors = Conductors(model, solution)
    names = conductors.names
    columns = []
    with progress.counting(len(names), "conductor") as advance:
        for number in range(len(names)):
            columns.append(conductors.raised(number)[1])
            advance(1)
    matrix = xarray.DataArray(
        np.reshape(columns, (len(names), -1)).T,
        {"charge_on": names, "voltage_on": names},
        attrs={"units": "F/m" if model.device.dimension == 2 else "F"},
    )
    return Capacitances(matrix, conductors.islands, solution)


def capacitances_summary(result: Capacitances) -> Report:
    is_section = result.solution.device.dimension == 2
    scale, unit = (1e12, "aF/µm") if is_section else (1e18, "aF")
    report = Report(f"Capacitances of {result.solution.device.name}")
    names = result.matrix.charge_on.values.tolist()
    report.table(
        ["gas", "centre", "carriers/m" if is_section else "carriers", "reaches a wall"],
        [
            (name, position_text(i.centre), i.carriers, "yes" if i.lead else "no")
            for name, i in result.islands.items()
        ],
    )
    rows = zip(names, result.matrix.values * scale, strict=True)
    report.table(
        [f"Maxwell matrix ({unit})", *names], [(name, *(f"{c:.4g}" for c in row)) for name, row in rows]
    )
    arms = zip(result.islands, result.lever_arms.values, strict=True)
    return report.table(
        ["lever arm", *result.lever_arms.gate.values.tolist()],
        [(name, *(f"{a:.4g}" for a in row)) for name, row in arms],
    )
