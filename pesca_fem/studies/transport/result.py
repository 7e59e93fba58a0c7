"""The result of `conductance`, with the waves that carry it."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Floats
from ...constants import PER_NM2
from ...device.parts.tip import Tip
from ...errors import choose
from ...quantum.scattering.states import density_of_states, flow_from
from ...results import Report
from ...solution import AtSolution, Solution
from ...solution.summary import solution_data
from .conductor import Conductor

if TYPE_CHECKING:
    from ...drawing import Figure

PLOT_KINDS = ("waves", "ldos", "current", "solution")


@dataclass(frozen=True, eq=False, repr=False)
class Waves:
    """The waves at the Fermi level, for one spin and valley, on the lattice between the leads.

    Attributes:
        gas: the name of that which they are in.
        points: (x, y) in nm along the last axis, over the lattice's two axes. It lies along a lead.
        ldos: the local density of states in 1/(eV m²), of the states that a lead reaches.
        current: (x, y) of the flow of the carriers that enter by the first lead, in modes per nm. Across any
            line from side to side it sums to the transmission.
        leads: by each one's name, the two ends of the line where it starts, in nm.
    """

    gas: str
    points: Floats
    ldos: Floats
    current: Floats
    leads: dict[str, Floats]

    def __repr__(self) -> str:
        return f"<Waves on {self.ldos.shape[0]} × {self.ldos.shape[1]} points>"


def waves_of(conductor: Conductor, field: float, source: str) -> Waves:
    """In a `field` (T), for carriers from the lead of this name."""
    solver = conductor.solver(field)
    region = solver.region
    lattice = solver.lattice
    names = [lead.name for lead in conductor.junction.leads]
    on_grid = lattice.lead_of < 0
    sites = tuple(lattice.sites[on_grid].T)
    shape = region.grid.potential.shape
    ldos = np.zeros(shape)
    current = np.zeros((*shape, 2))
    for energy, weight in reversed(conductor.probings(field, thermal=0)):
        scattering = solver.scattering(energy)
        ldos[sites] += weight * PER_NM2 * density_of_states(lattice, scattering, energy)[on_grid]
        if source in names:
            current[sites] += (
                weight * flow_from(lattice, scattering, names.index(source))[on_grid] @ region.axes
            )
    lines = [region.points(each.start + np.outer(each.offsets[[0, -1]], each.left)) for each in region.leads]
    points = region.points(np.moveaxis(np.indices(shape), 0, -1))
    return Waves(conductor.gas.name, points, ldos, current, dict(zip(names, lines, strict=True)))


@dataclass(frozen=True)
class Conductance(AtSolution):
    """A ballistic conductance. `save` takes its solution, and adds NAME_waves.vtu to ParaView's files.

    Attributes:
        transmission: from the first probe to the second, for one spin and valley, without Zeeman's term.
        conductance: dI/dV between those two in S, with all spins and valleys, while no other lead draws any
            current.
        solution: the state of the gas.
        transmissions: the same as `transmission`, by the lead that it comes from and then by that which it
            goes to. With the reflection, those of one lead sum to its number of open modes.
        resistance: the voltage between the two voltage probes over the current, in Ω, if there are any.
        field: in T.
        bias: in V.
        tip: that of a scanning gate, if there is one.
        waves: the local density of states and the current. It is None unless two leads hold gas.
    """

    transmission: float
    conductance: float
    solution: Solution = dataclasses.field(repr=False, compare=False)
    transmissions: dict[str, dict[str, float]] = dataclasses.field(
        default_factory=dict, repr=False, hash=False
    )
    resistance: float | None = None
    field: float = 0.0
    bias: float = 0.0
    tip: Tip | None = dataclasses.field(default=None, repr=False)
    waves: Waves | None = dataclasses.field(default=None, repr=False, compare=False)

    def __float__(self) -> float:
        return self.conductance

    def plot(self, kind: str = "waves") -> "Figure":
        """Draw the waves, or the solution if there are none.

        Args:
            kind: "ldos", "current", "waves" for both, or "solution".
        """
        from .figure import plot_waves

        kind = choose(kind, PLOT_KINDS, "kind of plot")
        if kind == "solution" or self.waves is None:
            return self.solution.plot()
        return plot_waves(self, self.waves, ["ldos", "current"] if kind == "waves" else [kind])

    def _write(self, file: Path) -> None:
        from ...solution.paraview import companion, write_lattice

        super()._write(file)
        if file.suffix.lower() == ".vtu" and self.waves:
            height = self.solution.nodal.gas(self.waves.gas).sheet.height
            maps = {"ldos": self.waves.ldos, "current": np.insert(self.waves.current, 2, 0, axis=-1)}
            write_lattice(companion(file, "waves"), np.insert(self.waves.points, 2, height, axis=-1), maps)

    def _summary(self) -> Report:
        where = f" at {self.field:g} T" * bool(self.field)
        name = f"dI/dV at {1e3 * self.bias:g} mV" if self.bias else "conductance"
        finding = (
            f"The transmission{where} is {self.transmission:.4g}, and the {name} "
            f"{1e6 * self.conductance:.4g} µS."
        )
        if self.resistance is not None and np.isfinite(self.resistance):
            finding += f" The resistance between the voltage probes is {self.resistance:z.1f} Ω."
        report = self._summary_with(finding)
        rows = [
            (name, *(f"{value:.4f}" for value in row.values()), f"{sum(row.values()):.4g}")
            for name, row in self.transmissions.items()
        ]
        header = ["transmission from", *(f"to {name}" for name in self.transmissions), "modes"]
        return report.table(header, rows) if len(rows) > 2 else report

    def _data(self) -> dict[str, Any]:
        data = {
            "transmission": self.transmission,
            "conductance": self.conductance,
            "transmissions": self.transmissions,
            "modes": {name: round(sum(row.values()), 9) for name, row in self.transmissions.items()},
            "resistance": self.resistance,
            "field": self.field,
            "bias": self.bias,
        }
        return data | solution_data(self.solution)
