"""One gas of a solution, as the user sees it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..solver.ildos import Ildos
from .nodal_gas import NodalGas


@dataclass(frozen=True, eq=False, repr=False)
class GasSheet:
    """The values on the nodes of one gas, in order of x.

    Attributes:
        points: rows of (x,) or (x, y), in nm.
        potential: in V.
        density: in m⁻².
        partition: each node's piece of its ILDOS, counted from the depleted one. Under PESCA it is 0 or 1.
            With a parabolic band's Landau levels it is even on a plateau, and odd on a level.
        role: 0 for Neumann, 1 for Dirichlet and 2 for Robin.
        carriers: their number, per metre of length in 2D.
        history: the same for each iteration, if that was kept.
        ildos: the curves in use.
    """

    points: Floats
    potential: Floats
    density: Floats
    partition: Indices
    role: Indices
    carriers: float
    history: "tuple[GasSheet, ...]"
    ildos: tuple[Ildos, ...]

    def __repr__(self) -> str:
        return f"<GasSheet of {len(self.density):,} nodes, {np.count_nonzero(self.density):,} with carriers>"


def gas_sheet(gas: NodalGas) -> GasSheet:
    values = gas.points, gas.potential, gas.density, gas.partition, gas.role
    return GasSheet(*values, float(gas.carriers.sum()), tuple(map(gas_sheet, gas.history)), gas.ildos)
