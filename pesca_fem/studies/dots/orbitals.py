"""The levels and wave functions of one carrier in a dot's mean field."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ... import progress
from ...device.parts.gas import band_of, hall_field, tesla
from ...device.parts.lookup import gas_named, has_landau_levels
from ...device.parts.terminals import Carriers, Voltages, dot_number
from ...errors import InputError, warn
from ...files import PathLike, destination
from ...model import Model
from ...results.report import MOST_ROWS, Report
from ...solution import Solution
from ...threads import one_thread
from ..common.sweep import Sweep, provenance
from .confinement import states_in_dot

if TYPE_CHECKING:
    import xarray

    from ...drawing import Figure

_MOST_STATES = 200


@dataclass(frozen=True, eq=False, repr=False)
class Orbitals:
    """The rising `energies` of a `dot`, in eV from its leads' Fermi level, and the `waves` in 1/nm.

    The waves are over `orbital`, `x` and `y`, and complex in a field. `rim` (eV) is the lowest potential
    energy on the dot's outline: a level above that is held only by the outline. `lead` (V) is the voltage of
    its leads.
    """

    dot: str
    energies: tuple[float, ...]
    waves: "xarray.DataArray"
    rim: float
    lead: float
    solution: Solution

    def save(self, path: PathLike) -> None:
        """Write NetCDF (.nc) for xarray: the `energy`, and the `real` and `imaginary` parts of the waves."""
        data = self.waves.real.to_dataset(name="real").assign(imaginary=self.waves.imag)
        data["energy"] = "orbital", list(self.energies), {"units": "eV"}
        numbers = {name: dot.carriers for name, dot in self.solution.dots.items()}
        data.attrs = provenance(
            self.solution.device, {"voltages": self.solution.voltages, "dot": self.dot, "carriers": numbers}
        )
        Sweep(data).save(destination(path, ".nc"))

    def plot(self) -> "Figure":
        """Draw the levels in the well, and the first wave functions."""
        from .figure import plot_orbitals

        return plot_orbitals(self)

    def __repr__(self) -> str:
        return f"<{len(self.energies)} orbitals of the dot {self.dot!r}>"

    def _repr_html_(self) -> str:
        return orbitals_summary(self).html()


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
    """The lowest `count` states in a `dot`, with hard walls on its outline.

    The potential is that of `Model.solve` at these `voltages` (V) and `carriers`. Fix the dot's own number at
    0 for the states of its first carrier. `field` (T) points along +z, and acts on the orbits with no Zeeman
    term.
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
    lead = lead_voltage(model, solution, number)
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


def lead_voltage(model: Model, solution: Solution, number: int) -> float:
    """That of the contact in which a dot lies."""
    problem = model.discrete.gas_problem(solution.field)
    contacts = model.device.contacts
    members = problem.nodes.reservoirs[problem.dots[number].argmax(), len(model.device.gates) :]
    return sum((solution.voltages[c.name] for c, has in zip(contacts, members, strict=False) if has), 0.0)


def orbitals_summary(result: Orbitals) -> Report:
    weights = abs(result.waves) ** 2
    rows = []
    weights = weights / weights.sum(["x", "y"])
    for number, energy in enumerate(result.energies[:MOST_ROWS]):
        means = [float((weights[number] * weights[axis]).sum()) for axis in "xy"]
        spreads = [
            float((weights[number] * (weights[a] - m) ** 2).sum()) ** 0.5
            for a, m in zip("xy", means, strict=True)
        ]
        places = [f"{mean:.0f} ± {spread:.0f}" for mean, spread in zip(means, spreads, strict=True)]
        rows.append((number, f"{1e3 * energy:.3f}", f"{1e3 * (energy - result.energies[0]):.3f}", *places))
    held = result.solution.dots[result.dot].carriers
    report = Report(f"Orbitals of the dot {result.dot!r}, which holds {held:.4g} carriers")
    report.table(["orbital", "energy (meV)", "above the first", "x (nm)", "y (nm)"], rows)
    return report.note("Energies count from the leads' Fermi level. Spin and valleys are left out.")
