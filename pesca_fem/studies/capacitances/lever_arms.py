"""Every gate's lever arm at every probe.

The lever arm α is the change of potential at the probe for 1 V on a gate, while no carriers flow to or from
the probe. By reciprocity it is that gate's share of the charge that the probe induces, so one linear solve
gives the arms of all gates:  α_g = Q_g / Σ Q,  summed over all conductors but the probe's own island.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ... import progress
from ...arrays import Floats
from ...device import Probe
from ...device.parts.lookup import probe_names
from ...device.parts.terminals import Voltages
from ...errors import InputError
from ...files import PathLike, destination
from ...model.model import Model
from ...problem.conductors import Conductors
from ...results.report import Report
from ...solution import Solution
from ...solver.problem import NodeConditions
from ...tables import write_csv
from ...threads import one_thread

if TYPE_CHECKING:
    import xarray

    from ...drawing import Figure


@dataclass(frozen=True, eq=False, repr=False)
class LeverArms:
    """`arms` holds the lever arms over `probe` and `gate`, in V/V, which is also eV/V.

    `states` says what each probe lies in at this `solution`, and so what is held fixed. Where it is "empty",
    the arm is ∂U/∂V. In a "dot" it is the shift of the Fermi level at a fixed number of carriers. In gas
    that is "open" to a wall, it is the shift of the Fermi level that keeps the density at the probe.
    """

    arms: "xarray.DataArray"
    states: dict[str, str]
    solution: Solution

    def save(self, path: PathLike) -> None:
        """Write a table (.csv) with a row for each gate."""
        rows = zip(self.arms.gate.values.tolist(), self.arms.values.T.tolist(), strict=True)
        write_csv(destination(path, ".csv"), ["gate", *self.states], [[gate, *row] for gate, row in rows])

    def plot(self) -> "Figure":
        """Draw the matrix."""
        from .figure import plot_lever_arms

        return plot_lever_arms(self)

    def __repr__(self) -> str:
        return f"<LeverArms of {self.arms.shape[1]} gates at {', '.join(self.states)}>"

    def _repr_html_(self) -> str:
        return lever_arms_summary(self).html()


@one_thread()
@progress.step()
def lever_arms(
    model: Model,
    voltages: Voltages = None,
    *,
    probes: Sequence[str] | None = None,
    field: float | str | None = None,
) -> LeverArms:
    """The lever arms of all gates at the named `probes`, or at all, about these gate `voltages` (V)."""
    import xarray

    names = list(dict.fromkeys(probe_names(model.device, [probes] if isinstance(probes, str) else probes)))
    if not names or not model.device.gates:
        raise InputError("lever arms need a gate and a probe. Add a [[gate]], and a place under [probe].")
    solution = model.solve(voltages, field=field, exact=True)
    conductors = Conductors(model, solution)
    rows = []
    states = {}
    with progress.counting(len(names), "probe") as advance:
        for name in names:
            states[name], arms = _at_probe(conductors, solution, model.device.probes[name])
            rows.append(arms[: len(conductors.gates)])
            advance(1)
    labels = {"probe": names, "gate": conductors.gates}
    return LeverArms(xarray.DataArray(rows, labels, name="lever arm", attrs={"units": ""}), states, solution)


def _at_probe(conductors: Conductors, solution: Solution, probe: Probe) -> tuple[str, Floats]:
    """The probe's state, and each conductor's share of the charge that it induces."""
    problem = conductors.problem
    gases = solution.nodal.gases.items()
    density = problem.nodes.gather({name: gas.density for name, gas in gases})
    weights = problem.reader(probe).row(
        density, problem.nodes.gather({name: gas.potential for name, gas in gases})
    )
    overlaps = conductors.members @ weights
    if not overlaps.any():
        state = "empty"
        own = None
    else:
        island = int(overlaps.argmax())
        own = len(conductors.names) - len(overlaps) + island
        state = "open" if list(conductors.islands.values())[island].lead else "dot"
    held, _, _, capacitance = conductors.conditions
    if own is not None and state == "dot" and (held | (capacitance > 0))[conductors.members[island]].any():
        charges = conductors.raised(own)[1]
    else:
        # This source reads the shifted potential U + q/C, which is the potential where the gas is empty.
        on_charge = weights / problem.curves.capacitance
        source = -(weights + capacitance * on_charge) * ~held
        charges = conductors.induced(NodeConditions(held, on_charge * held, source, capacitance))
    if own is not None:
        charges[own] = 0
    return state, charges / charges.sum() + 0.0


def lever_arms_summary(result: LeverArms) -> Report:
    arms = zip(result.arms.gate.values.tolist(), result.arms.values.T, strict=True)
    rows = [(gate, *(f"{arm:.4f}" for arm in abs(row))) for gate, row in arms]
    report = Report(f"Lever arms of {result.solution.device.name}, in eV/V")
    report.table(["probe", *result.states], [("gas", *result.states.values()), *rows])
    meanings = {
        "empty": "Where the gas is empty, the arm is ∂U/∂V.",
        "dot": "In a dot, it is the shift of the Fermi level at a fixed number of carriers.",
        "open": "In open gas, it is the shift of the Fermi level that keeps the density at the probe.",
    }
    return report.note("\n".join(text for state, text in meanings.items() if state in result.states.values()))
