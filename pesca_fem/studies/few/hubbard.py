"""One localised orbital in each dot, and the Hubbard model that they span.

The orbitals are mixtures of as many eigenstates of h as there are dots. Those are the lowest, unless a dot
lies so far above another that an excited state of that comes first. So they are picked by their overlap with
each dot's own lowest state.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ...errors import warn
from ...quantum.few.localised import localised
from .trap import Trap

_LEAST_SHARE = 0.75  # of an orbital, in its own dot
_MOST_MIXING = 0.2  # of a dot's lowest state, in any one eigenstate that is left out


class Hubbard(NamedTuple):
    """h between the orbitals as `one_body`, and U and V between their densities as `interactions`, in eV.

    `waves` has a column for each dot. They mix the `picked` eigenstates, and `left_out` is the largest share
    of a dot's lowest state in any other.
    """

    one_body: Floats
    interactions: Floats
    waves: Floats
    picked: Indices
    left_out: float

    @property
    def levels(self) -> Floats:
        return self.one_body.diagonal().real

    @property
    def couplings(self) -> Floats:
        """|t|, with zeros on the diagonal."""
        return abs(self.one_body - np.diag(self.one_body.diagonal()))

    @property
    def densities(self) -> Floats:
        """A row over the sites for each orbital."""
        return abs(self.waves.T) ** 2


def hubbard_of(trap: Trap) -> Hubbard:
    from scipy.optimize import linear_sum_assignment

    hamiltonian = trap.hamiltonian
    eigenstates = hamiltonian.orbitals.waves
    count = len(trap.landscape.cluster.names)
    overlaps = np.zeros((count, len(eigenstates)))
    for dot in range(count):
        own, alone = trap.of_dot(dot)
        overlaps[dot] = abs(alone.orbitals.waves[:, 0].conj() @ eigenstates[own]) ** 2
    picked = np.sort(linear_sum_assignment(overlaps, maximize=True)[1])

    waves = localised(eigenstates[:, picked], trap.lattice.points)
    shares = np.transpose([trap.occupations(abs(wave) ** 2) for wave in waves.T])
    waves = waves[:, linear_sum_assignment(shares, maximize=True)[1]]
    densities = abs(waves) ** 2
    return Hubbard(
        one_body=waves.conj().T @ hamiltonian.one_body @ waves,
        interactions=densities.T @ hamiltonian.interaction @ densities,
        waves=waves,
        picked=picked,
        left_out=float(np.delete(overlaps, picked, axis=1).max()),
    )


def warn_of_orbitals(trap: Trap, hubbard: Hubbard) -> None:
    """Warn if one orbital in each dot is no fair picture."""
    cluster = trap.landscape.cluster
    shares = np.diagonal([trap.occupations(density) for density in hubbard.densities])
    if shares.min() < _LEAST_SHARE:
        warn(
            f"only {shares.min():.0%} of the orbital of the dot {cluster.names[shares.argmin()]!r} lies in "
            "its outline, so the dots are not apart, and their coupling means little. Raise their barrier, "
            "or draw the border through it."
        )
    elif hubbard.left_out > _MOST_MIXING:
        warn(
            f"the lowest state of one of {cluster.label} is mixed with an excited state of another, so one "
            "coupling does not describe them. Bring their detuning nearer to zero, or raise their barrier."
        )
