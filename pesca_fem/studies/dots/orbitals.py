"""The levels and wave functions of one carrier in a dot's mean field."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ... import progress
from ...device.parts.gas import band_of, hall_field, tesla
from ...device.parts.lookup import gas_named, has_landau_levels
from ...device.parts.terminals import Carriers, Voltages, dot_number
from ...errors import InputError, warn
from ...model import Model
from ...problem.band_edge import lead_voltage
from ...results import Result
from ...results.report import MOST_ROWS, Report
from ...solution import Solution
from ...solution.summary import solution_data
from ...threads import one_thread
from ..common.sweep import Sweep, provenance
from .confinement import states_in_dot

if TYPE_CHECKING:
    import xarray

    from ...drawing import Figure

_MOST_STATES = 200


@dataclass(frozen=True, eq=False, repr=False)
class Orbitals(Result):
    """The states of one carrier in a dot.

    `save` writes NetCDF (.nc) for xarray: the `energy`, and the `real` and `imaginary` parts of the waves.

    Attributes:
        dot: its name.
        energies: rising, in eV from its leads' Fermi level. A state below zero would be filled, for holes
            too.
        waves: in 1/nm, over `orbital`, `x` and `y`. They are complex in a field.
        rim: the lowest potential energy on the dot's outline, in eV. A level above that is held only by the
            outline.
        lead: the voltage of its leads, in V.
        solution: that which gives the potential.
    """

    dot: str
    energies: tuple[float, ...]
    waves: "xarray.DataArray"
    rim: float
    lead: float
    solution: Solution
    _formats: ClassVar = {".nc": "the energies and the wave functions"}

    def _write(self, file: Path) -> None:
        data = self.waves.real.to_dataset(name="real").assign(imaginary=self.waves.imag)
        data["energy"] = "orbital", list(self.energies), {"units": "eV"}
        numbers = {name: dot.carriers for name, dot in self.solution.dots.items()}
        data.attrs = provenance(
            self.solution.device, {"voltages": self.solution.voltages, "dot": self.dot, "carriers": numbers}
        )
        Sweep(data).save(file)

    def plot(self) -> "Figure":
        """Draw the levels in the well, and the first wave functions."""
        from .figure import plot_orbitals

        return plot_orbitals(self)

    def __repr__(self) -> str:
        return f"<{len(self.energies)} orbitals of the dot {self.dot!r}>"

    def _summary(self) -> Report:
        rows = []
        for number, energy in enumerate(self.energies[:MOST_ROWS]):
            probability = abs(self.waves[number]) ** 2
            above_first = energy - self.energies[0]
            extents = _extent(probability, "x"), _extent(probability, "y")
            rows.append((number, f"{1e3 * energy:.3f}", f"{1e3 * above_first:.3f}", *extents))
        held = self.solution.dots[self.dot].carriers
        report = Report(f"Orbitals of the dot {self.dot!r}, which holds {held:.4g} carriers")
        report.table(["orbital", "energy (meV)", "above the first", "x (nm)", "y (nm)"], rows)
        return report.note("Energies count from the leads' Fermi level. Spin and valleys are left out.")

    def _data(self) -> dict[str, Any]:
        return {"energies": self.energies, "rim": self.rim} | solution_data(self.solution)


@one_thread()
@progress.step()
def orbitals(
    model: Model,
    dot: str,
    voltages: Voltages = None,
    *,
    carriers: Carriers = None,
    count: int = 6,
    field: float | str | None = None,
) -> Orbitals:
    """The lowest states of one carrier in a dot, with hard walls on its outline.

    Args:
        model: the device, meshed.
        dot: its name.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads. Fix
            the dot's own at 0 for the states of its first carrier.
        count: how many states.
        field: in T, along +z. It acts on the orbits, with no Zeeman term.
    """
    import xarray

    device = model.device
    number = dot_number(model.device, dot)
    name = device.dots[number].name
    gas = gas_named(device, device.dots[number].gas)
    band_of(gas)
    if not (isinstance(count, int | np.integer) and 1 <= count <= _MOST_STATES):
        raise InputError(f"count = {count!r} is out of range. Ask for 1 to {_MOST_STATES} orbitals.")
    strength = hall_field(gas, None) if field is None else tesla(field, "field")
    solution = model.solve(
        voltages, field=field if has_landau_levels(device) else None, carriers=carriers, exact=True
    )
    lead = lead_voltage(model.discrete.gas_problem(solution.field), solution.voltages, number)
    states, rim = states_in_dot(solution, number, lead, count, strength)
    if solution.dots[name].carriers and gas.model == "pesca":
        warn(
            "under PESCA the potential is flat wherever there is gas, "
            f"so the levels of the filled dot {name!r} are "
            'those of a box. Use model = "thomas-fermi", or fix its number at 0.'
        )
    axes = {key: (key, values, {"units": "nm"}) for key, values in [("x", states.x), ("y", states.y)]}
    waves = xarray.DataArray(states.waves, axes, ["orbital", "x", "y"], "wave function", {"units": "nm^-1"})
    return Orbitals(name, tuple(states.energies.tolist()), waves, rim, lead, solution)


def _extent(probability: "xarray.DataArray", axis: str) -> str:
    """The mean and the standard deviation of a position."""
    weights = probability / probability.sum()
    mean = float((weights * weights[axis]).sum())
    variance = float((weights * (weights[axis] - mean) ** 2).sum())
    return f"{mean:.0f} ± {np.sqrt(variance):.0f}"
