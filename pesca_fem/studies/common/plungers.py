"""The gate that stands for each dot."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.parts.lookup import is_plunger
from ...device.parts.terminals import driven_gates
from ...errors import InputError, choose


def named_plungers(device: Device, plungers: Sequence[str] | None, dots: list[str]) -> dict[str, str]:
    """A user's gate for each of the `dots`, or nothing if none is given."""
    if plungers is None:
        return {}
    words = plungers.split(",") if isinstance(plungers, str) else plungers
    names = [choose(word, driven_gates(device), "gate") for word in words]
    if not len(set(names)) == len(names) == len(dots):
        raise InputError(
            f"plungers = {plungers!r} should name one gate for each of the dots {', '.join(dots)}."
        )
    return dict(zip(dots, names, strict=True))


def strongest_plungers(dots: list[str], gates: list[str], arms: Floats) -> dict[str, str]:
    """A gate for each dot, from the lever `arms` over both. Those named as plungers come first."""
    from scipy.optimize import linear_sum_assignment

    named = [number for number, name in enumerate(gates) if is_plunger(name)]
    candidates = named if len(named) >= len(dots) else list(range(len(gates)))
    # A gate counts by its arm, and by how much of its effect goes to that dot.
    selectivity = arms / np.maximum(arms.sum(axis=0), 1e-30)
    merits = np.log(np.maximum(arms * selectivity**2, 1e-30))
    rows, columns = linear_sum_assignment(merits[:, candidates], maximize=True)
    return {dots[row]: gates[candidates[column]] for row, column in zip(rows, columns, strict=True)}
