"""The voltages that detune two dots while their mean level stays."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...device.parts.terminals import driven_gates, terminal_count
from ...errors import InputError
from ..common.plungers import named_plungers, strongest_plungers
from .hubbard import hubbard_of
from .landscape import DotLandscape
from .trap import Trap, trap_for

_WORST_CONDITION = 100
_NUDGE = 0.01  # of the level spacing
_NEWTON_STEPS = 3


def detuning_axis(landscape: DotLandscape, plungers: Sequence[str] | None) -> tuple[Floats, Floats]:
    """The voltages at which the detuning is zero, and their change (V) for 1 eV of it there."""
    trap = trap_for(landscape, number=1)
    directions = _plunger_directions(trap, plungers)
    slopes = np.array([landscape.slope(each, trap.lattice.points) for each in directions])

    def levels(steps: Floats) -> Floats:
        return hubbard_of(dataclasses.replace(trap, potential=trap.potential + steps @ slopes)).levels

    # Newton's method. The orbitals change with the gates, so their lever arms are not quite the slopes.
    steps = np.zeros(2)
    mean_level = levels(steps).mean()
    nudges = _NUDGE * trap.hamiltonian.level_spacing / abs(slopes).max() * np.eye(2)
    for _ in range(_NEWTON_STEPS):
        here = levels(steps)
        jacobian = np.transpose([levels(steps + nudge) - here for nudge in nudges]) / nudges.max()
        if np.linalg.cond(jacobian) > _WORST_CONDITION:
            raise InputError(f"these plungers cannot detune {landscape.cluster.label}. Name one for each.")
        steps -= np.linalg.solve(jacobian, here - mean_level)
    direction = np.linalg.solve(jacobian, [0.5, -0.5]) @ directions
    # They are rounded, so that a resumed sweep finds the same.
    return (landscape.point.voltages + steps @ directions).round(7), direction.round(4)


def _plunger_directions(trap: Trap, plungers: Sequence[str] | None) -> Floats:
    """For each of the two dots, 1 V on its plunger."""
    landscape = trap.landscape
    device = landscape.point.device
    dots = list(landscape.cluster.names)
    gates = driven_gates(device)
    if len(gates) < 2:
        raise InputError(f"one gate cannot detune {landscape.cluster.label}. Give each a plunger.")
    chosen = named_plungers(device, plungers, dots)
    if not chosen:
        arms = landscape.lever_arms(trap.lattice.points, hubbard_of(trap).densities)
        chosen = strongest_plungers(dots, list(gates), arms[:, list(gates.values())])
    return np.eye(terminal_count(device))[[gates[name] for name in chosen.values()]]
