"""Every gate's lever arm at every probe.

The lever arm α is the change of potential at the probe for 1 V on a gate, while no carriers flow to or from
the probe. By reciprocity it is that gate's share of the charge that the probe induces, so one linear solve
gives the arms of all gates:  α_g = Q_g / Σ Q,  summed over all conductors but the probe's own island.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ... import progress
from ...arrays import Floats
from ...device import Probe
from ...device.parts.lookup import probe_names
from ...device.parts.terminals import Carriers, Voltages
from ...errors import InputError
from ...model.model import Model
from ...problem.adjoint import Functional
from ...problem.conductors import Conductors
from ...results import Result, by_labels, older_spelling
from ...results.report import Report
from ...solution import Solution
from ...solution.summary import solution_data
from ...tables import write_csv
from ...threads import one_thread
from ..common.lever_arms import FERMI_LEVELS

if TYPE_CHECKING:
    import xarray

    from ...drawing import Figure


_MEANINGS = {
    "empty": "Where the gas is empty, the arm is ∂U/∂V.",
    "dot": "In a dot, it is the shift of the Fermi level at a fixed number of carriers.",
    "open": "In open gas, it is the shift of the Fermi level that keeps the density at the probe.",
}


@dataclass(frozen=True, eq=False, repr=False)
class LeverArms(Result):
    """The lever arms at probes, while all other gas keeps its Fermi level. `save` writes a table (.csv).

    Attributes:
        lever_arms: over `probe` and `gate`, in eV/V.
        states: what each probe lies in. Where that is "empty", the arm is ∂U/∂V. In a "dot" it is the shift
            of the Fermi level at a fixed number of carriers. In gas that is "open" to a wall, it is the shift
            of the Fermi level that keeps the density at the probe.
        solution: the state about which they hold.
    """

    lever_arms: "xarray.DataArray"
    states: dict[str, str]
    solution: Solution
    arms = older_spelling("lever_arms")
    _formats: ClassVar = {".csv": "a row for each gate"}

    def plot(self) -> "Figure":
        """Draw the matrix."""
        from .figure import plot_lever_arms

        return plot_lever_arms(self)

    def _write(self, file: Path) -> None:
        rows = [[gate, *arms.values()] for gate, arms in by_labels(self.lever_arms.T).items()]
        write_csv(file, ["gate", *self.states], rows)

    def _summary(self) -> Report:
        report = Report(f"Lever arms of {self.solution.device.name}, at fixed {FERMI_LEVELS.words}, in eV/V")
        rows = [
            (gate, *(f"{abs(arm):.4f}" for arm in arms.values()))
            for gate, arms in by_labels(self.lever_arms.T).items()
        ]
        report.table(["probe", *self.states], [("gas", *self.states.values()), *rows])
        meanings = [text for state, text in _MEANINGS.items() if state in self.states.values()]
        return report.note("\n".join([*meanings, FERMI_LEVELS.sentence]))

    def _data(self) -> dict[str, Any]:
        own = {
            "lever_arms": by_labels(self.lever_arms),
            "others_keep": FERMI_LEVELS.words,
            "states": self.states,
        }
        return own | solution_data(self.solution)

    def __repr__(self) -> str:
        return f"<LeverArms of {self.lever_arms.shape[1]} gates at {', '.join(self.states)}>"


@one_thread()
@progress.step()
def lever_arms(
    model: Model,
    voltages: Voltages = None,
    *,
    probes: Sequence[str] | None = None,
    field: float | str | None = None,
    carriers: Carriers = None,
) -> LeverArms:
    """The lever arms of all gates at the probes, while all other gas keeps its Fermi level.

    Those of `charging` differ: there the other dots keep their numbers.

    Args:
        model: the device, meshed.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        probes: their names, by default all.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        carriers: the number in each closed dot. It chooses the state, about which the Fermi levels are held.
    """
    import xarray

    names = list(dict.fromkeys(probe_names(model.device, [probes] if isinstance(probes, str) else probes)))
    if not names or not model.device.gates:
        raise InputError("lever arms need a gate and a probe. Add a [[gate]], and a place under [probe].")
    solution = model.solve(voltages, field=field, carriers=carriers, exact=True)
    conductors = Conductors(model.discrete, solution)
    found = shares_at_probes(conductors, solution, [model.device.probes[name] for name in names])
    rows = [each.shares[: len(conductors.gates)] for each in found]
    states = {name: each.state for name, each in zip(names, found, strict=True)}
    labels = {"probe": names, "gate": conductors.gates}
    arms = xarray.DataArray(rows, labels, name="lever arm", attrs=FERMI_LEVELS.attributes)
    return LeverArms(arms, states, solution)


class ProbeShares(NamedTuple):
    """A probe's `state`, the conductors' `shares` of what it induces, and a `source` of one charge."""

    state: str
    shares: Floats
    source: Functional


class _ProbeSource(NamedTuple):
    """Its `state`, what reads it, and the number of the conductor that it lies in, if any."""

    state: str
    functional: Functional
    conductor: int | None


def shares_at_probes(
    conductors: Conductors, solution: Solution, probes: Sequence[Probe]
) -> list[ProbeShares]:
    sources = [_source_at(conductors, solution, probe) for probe in probes]
    induced = conductors.induced([each.functional for each in sources])
    found = []
    for (state, functional, own), charges in zip(sources, induced, strict=True):
        if own is not None:
            charges[own] = 0
        per_charge = conductors.unit / charges.sum()
        unit_source = Functional(*(per_charge * each for each in functional))
        found.append(ProbeShares(state, charges / charges.sum() + 0.0, unit_source))  # + 0 turns −0 into 0
    return found


def _source_at(conductors: Conductors, solution: Solution, probe: Probe) -> _ProbeSource:
    problem = conductors.problem
    gases = solution.nodal.gases.items()
    density = problem.nodes.gather({name: gas.density for name, gas in gases})
    potential = problem.nodes.gather({name: gas.potential for name, gas in gases})
    weights = problem.reader(probe).row(density, potential)
    source = Functional.of_shifted_potential(problem, weights)
    overlaps = conductors.members[:, weights != 0] @ weights[weights != 0]
    if not overlaps.any():
        return _ProbeSource("empty", source, None)

    island = int(overlaps.argmax())
    name = list(conductors.islands)[island]
    state = "open" if conductors.islands[name].lead else "dot"
    if state == "dot" and conductors.conditions.compressible[conductors.members[island]].any():
        source = Functional(on_charge=1.0 * conductors.members[island])
    return _ProbeSource(state, source, conductors.names.index(name))
