"""The voltages that detune two dots while their mean level stays."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...device.parts.terminals import driven_gates, terminal_count
from ...errors import InputError
from ..common.plungers import named_plungers, strongest_plungers
from .hubbard import hubbard_of
from .landscape import Landscape
from .trap import trap_for

_WORST_CONDITION = 100


def detuning_axis(landscape: Landscape, plungers: Sequence[str] | None) -> tuple[Floats, Floats]:
    """To first order: the voltages at which the detuning is zero, and their change (V) for 1 eV of it."""
    device = landscape.point.device
    dots = list(landscape.cluster.names)
    if len(dots) != 2:
        raise InputError(f"a detuning is between two dots, and not in {landscape.cluster.label}. Name two.")
    named = named_plungers(device, plungers, dots)
    trap = trap_for(landscape, number=1)
    hubbard = hubbard_of(trap)

    gates = {
        name: number for name, number in driven_gates(device).items() if not named or name in named.values()
    }
    arms = landscape.lever_arms(trap.lattice.points, hubbard.densities)[:, list(gates.values())]
    chosen = list((named or strongest_plungers(dots, list(gates), arms)).values())
    plunger_arms = arms[:, [list(gates).index(name) for name in chosen]]
    if len(chosen) < 2 or np.linalg.cond(plunger_arms) > _WORST_CONDITION:
        raise InputError(
            f"the gates {', '.join(chosen)} cannot detune {landscape.cluster.label}. Name a plunger for each."
        )

    direction = np.zeros(terminal_count(device))
    level_slopes = -landscape.gas.sign * plunger_arms
    direction[[gates[name] for name in chosen]] = np.linalg.solve(level_slopes, [0.5, -0.5])
    detuning = hubbard.levels[0] - hubbard.levels[1]
    # They are rounded, so that a resumed sweep finds the same.
    return (landscape.point.voltages - detuning * direction).round(7), direction.round(4)
