"""The gate that stands for each dot, and the virtual gates."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.parts.lookup import is_plunger
from ...device.parts.terminals import driven_gates
from ...errors import InputError, choose

WORST_CONDITION = 1e4  # of a matrix of slopes that still gives virtual gates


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


def virtual_matrix(slopes: Floats, own: Sequence[int], by_own_gate: Sequence[int] = ()) -> Floats:
    """The volts on each gate (rows) for 1 V on each virtual gate (columns).

    Each row of `slopes` is something that the gates move, and has one of them as its `own`. The virtual gate
    of that moves it as the real one does, and nothing else. Any other virtual gate moves nothing. For the
    rows that are listed in `by_own_gate`, the virtual gate is scaled to put 1 V on its own.
    """
    own = list(own)
    square = slopes[:, own]
    matrix = np.eye(slopes.shape[1])
    matrix[own] = -np.linalg.solve(square, slopes)  # the own gates undo what another does
    alone = np.linalg.inv(square)
    scales = square.diagonal().copy()
    scales[list(by_own_gate)] = 1 / alone.diagonal()[list(by_own_gate)]
    matrix[np.ix_(own, own)] = alone * scales
    return matrix
