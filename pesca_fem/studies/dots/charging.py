"""Charging energies and lever arms at one operating point, and the plunger of each dot."""

from collections.abc import Sequence

import numpy as np

from ... import progress
from ...device.parts.gas import optional_tesla
from ...device.parts.lookup import field_on_gases, require_dots
from ...device.parts.terminals import (
    Carriers,
    Voltages,
    applied_voltages,
    carriers_by_dot,
    driven_gates,
    fixed_carriers,
)
from ...errors import collecting_warnings, warn, warn_once_each
from ...model import Model
from ...solution import Solution
from ...threads import one_thread
from ..common.lever_arms import NUMBERS
from ..common.plungers import named_plungers, strongest_plungers
from .constant_capacitance import Charging
from .couplings import Couplings, couplings


@one_thread()
@progress.step()
def charging(
    model: Model,
    voltages: Voltages = None,
    *,
    carriers: Carriers = None,
    plungers: Sequence[str] | None = None,
    field: float | str | None = None,
    quantum: bool = False,
) -> Charging:
    """The charging energies, lever arms and virtual gates of all dots.

    Each lever arm holds while the other dots keep their numbers. Those of `lever_arms` and `capacitance`
    differ: there they keep their Fermi levels.

    Args:
        model: the device, meshed.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        carriers: the number in some dots. Any other has that which it takes when open.
        plungers: a gate for each dot in turn. By default they are the strongest of the gates that are named
            as plungers, or else of all.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        quantum: whether to solve up to four dots with up to five carriers each as quantum mechanics. Those
            hold whole numbers, and the field acts on their orbits too.
    """
    import xarray

    device = model.device
    dots = require_dots(device)
    gates = list(driven_gates(device))
    named = named_plungers(device, plungers, dots)
    if quantum:
        solution, (energies, arms, levels), few = _with_few_carriers(model, voltages, field, carriers)
    else:
        solution = model.solve(voltages, field=field, carriers=carriers, exact=True)
        energies, arms, levels = couplings(model, solution)
        few = ()
    return Charging(
        xarray.DataArray(energies, {"dot": dots, "other": dots}, name="energy", attrs={"units": "eV"}),
        xarray.DataArray(arms, {"dot": dots, "gate": gates}, name="lever arm", attrs=NUMBERS.attributes),
        dict(zip(dots, (levels + 0.0).tolist(), strict=True)),
        named or strongest_plungers(dots, gates, arms),
        solution,
        few,
    )


def _with_few_carriers(
    model: Model, voltages: Voltages, field: float | str | None, carriers: Carriers
) -> tuple[Solution, Couplings, tuple[str, ...]]:
    """The mean field's solution and couplings, with the entries of the named dots replaced."""
    from ..few.charging import quantum_charging
    from ..few.meshes import model_for_waves

    device = model.device
    applied = applied_voltages(device, voltages)
    fixed = fixed_carriers(device, carriers)
    strength = optional_tesla(field)
    on_gases = field_on_gases(device, strength)

    # The mean field tells which dots hold only a few.
    problem = model.discrete.gas_problem(on_gases, carriers=carriers)
    numbers = np.where(np.isnan(fixed), problem.dot_carriers(problem.settle_afresh(applied).state), fixed)
    few = quantum_charging(model_for_waves(model), applied, strength, numbers, ~np.isnan(fixed))
    if few is None:
        warn(
            f"quantum has no effect, since each dot holds {numbers.min():.0f} carriers or more. "
            "The mean field suits those."
        )
        solution = model.solve(voltages, field=field, carriers=carriers, exact=True)
        return solution, couplings(model, solution), ()

    fixed[few.dots] = few.carriers
    closed = carriers_by_dot(device, fixed)
    with collecting_warnings() as doubts:
        solution = model.solve(voltages, field=on_gases, carriers=closed, exact=True)
    gates = list(driven_gates(device).values())
    if len(few.dots) == len(device.dots):
        mixed = Couplings(few.energies, few.arms[:, gates], few.levels)
    else:
        warn_once_each(doubts)
        mixed = couplings(model, solution)
        mixed.energies[np.ix_(few.dots, few.dots)] = few.energies
        mixed.arms[few.dots] = few.arms[:, gates]
        mixed.levels[few.dots] = few.levels
    return solution, mixed, tuple(device.dots[dot].name for dot in few.dots)
