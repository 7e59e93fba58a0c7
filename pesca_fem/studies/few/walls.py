"""Whether the gates hold the carriers, or only the dots' outline does.

Under a barrier a state decays as exp(−κ x). A wall there, which the carriers push with the force F, lifts
their energy by F / 2κ. Where the gas itself ends, a hard wall is right, and counts for nothing.
"""

import numpy as np
import shapely

from ...arrays import Floats
from ...constants import KINETIC
from ...errors import warn
from ...problem.band_edge import gas_ends
from .trap import Trap

_MOST_LIFT = 0.01  # of the level spacing, for each carrier


def lift_by_outline(trap: Trap, density: Floats, last_energy: float) -> float:
    """About how much (eV) a state would fall without the walls. Its last carrier cost the `last_energy`."""
    lattice = trap.lattice
    cluster = trap.landscape.cluster
    number = density.sum()
    of_the_others = trap.sites.interaction @ density * (number - 1) / number
    barrier = trap.potential + trap.sites.own_image + of_the_others - last_energy
    decay = np.sqrt(np.maximum(barrier, 0) * cluster.masses.min() / KINETIC)
    slowest_decay = 1 / np.sqrt(lattice.region.area)

    ends_of_gas = gas_ends(trap.landscape.point.device, cluster.gas.name)
    is_drawn = ~shapely.dwithin(ends_of_gas, shapely.points(lattice.points), 1.5 * lattice.spacing.max())
    forces = lattice.wall_forces(cluster.masses) * density * is_drawn
    return float((forces / (2 * np.maximum(decay, slowest_decay))).sum())


def warn_if_leaning(trap: Trap, what: str, lift: float, number: int) -> bool:
    """Warn that `what`, a state of a `number` of carriers, has this `lift` (eV), if that is much."""
    is_leaning = lift > _MOST_LIFT * number * trap.hamiltonian.level_spacing
    if is_leaning:
        warn(
            f"{what} leans on the outline of {trap.landscape.cluster.label}, which lifts it by about "
            f"{1e3 * lift:.2g} meV. So that outline has a part in the result, and not only the gates. "
            "Widen it, deepen the wells, or close their barriers."
        )
    return is_leaning
