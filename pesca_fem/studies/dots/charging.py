"""Charging energies and lever arms at one operating point, and the plunger of each dot."""

from collections.abc import Sequence

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device import Device
from ...device.parts.lookup import is_plunger, require_dots
from ...device.parts.terminals import Carriers, Voltages, driven_gates
from ...errors import InputError, choose
from ...model import Model
from ...threads import one_thread
from ..common.lever_arms import NUMBERS
from .constant_capacitance import Charging
from .couplings import couplings


@one_thread()
@progress.step()
def charging(
    model: Model,
    voltages: Voltages = None,
    *,
    carriers: Carriers = None,
    plungers: Sequence[str] | None = None,
    field: float | str | None = None,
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
    """
    import xarray

    device = model.device
    dots = require_dots(device)
    gates = list(driven_gates(device))
    named = _named_plungers(device, plungers)
    solution = model.solve(voltages, field=field, carriers=carriers, exact=True)
    energies, arms, levels = couplings(model, solution)
    return Charging(
        xarray.DataArray(energies, {"dot": dots, "other": dots}, name="energy", attrs={"units": "eV"}),
        xarray.DataArray(arms, {"dot": dots, "gate": gates}, name="lever arm", attrs=NUMBERS.attributes),
        dict(zip(dots, (levels + 0.0).tolist(), strict=True)),
        named or _strongest_plungers(dots, gates, arms),
        solution,
    )


def _named_plungers(device: Device, plungers: Sequence[str] | None) -> dict[str, str]:
    if plungers is None:
        return {}
    words = plungers.split(",") if isinstance(plungers, str) else plungers
    names = [choose(word, driven_gates(device), "gate") for word in words]
    dots = require_dots(device)
    if not len(set(names)) == len(names) == len(dots):
        raise InputError(
            f"plungers = {plungers!r} should name one gate for each of the dots {', '.join(dots)}."
        )
    return dict(zip(dots, names, strict=True))


def _strongest_plungers(dots: list[str], gates: list[str], arms: Floats) -> dict[str, str]:
    from scipy.optimize import linear_sum_assignment

    named = [number for number, name in enumerate(gates) if is_plunger(name)]
    candidates = named if len(named) >= len(dots) else list(range(len(gates)))
    # A gate counts by its arm, and by how much of its effect goes to that dot.
    selectivity = arms / np.maximum(arms.sum(axis=0), 1e-30)
    merits = np.log(np.maximum(arms * selectivity**2, 1e-30))
    rows, columns = linear_sum_assignment(merits[:, candidates], maximize=True)
    return {dots[row]: gates[candidates[column]] for row, column in zip(rows, columns, strict=True)}
