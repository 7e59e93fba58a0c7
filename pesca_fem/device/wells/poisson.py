"""Poisson's equation in one column. Linear elements solve it exactly at their nodes, K U = f − q."""

import numpy as np
from scipy import sparse

from ...arrays import Floats, Indices
from ...constants import VACUUM_PERMITTIVITY
from ...solver.direct import factorise
from ..geometry.columns import LayerColumn

_DRAWN = 24  # cells in a film, so that its parabola can be drawn


class ClassicalStack:
    """A `column` whose gas is a sheet. Its nodes are at `z`, and those of its conductors are `held`.

    Args:
        column: the films, conductors and fixed charges.
        carrier: "electron" or "hole".
        fine: rising heights (nm) that replace the usual nodes between the first and the last of them.
    """

    def __init__(self, column: LayerColumn, carrier: str, fine: Floats) -> None:
        self.column = column
        self.sign = 1 if carrier == "electron" else -1
        usual = np.concatenate([np.linspace(film.bottom, film.top, _DRAWN + 1) for film in column.films])
        usual = usual[(usual < fine[0] - 0.01) | (usual > fine[-1] + 0.01)]
        interfaces = [z for film in column.films for z in film[:2]]
        self.z = np.unique(np.round([*usual, *fine, *interfaces], 9))
        self.held = self.node_at([each.z for each in column.conductors])

        middles = (self.z[1:] + self.z[:-1]) / 2
        cells = np.diff(self.z)
        self.films = np.searchsorted([film.top for film in column.films], middles)  # that of each cell
        permittivities, dopants = np.array([film[2:4] for film in column.films])[self.films].T
        difference = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(len(cells), len(self.z))).tocsr()
        self._capacitances = VACUUM_PERMITTIVITY * permittivities / cells
        self._stiffness = (difference.T @ sparse.diags_array(self._capacitances) @ difference).tocsr()
        self._fixed = abs(difference).T @ (dopants * cells / 2)
        for z, density in column.sheets:
            self._fixed[self.node_at(z)] += density
        if column.frozen:
            self._freeze()

    def node_at(self, z: Floats | list[float] | float) -> Indices:
        return np.searchsorted(self.z, np.asarray(z) - 1e-7)

    def _classical(self, held: dict[int, float], charge: Floats) -> Floats:
        """The potential with some nodes held, and a fixed `charge` on the others."""
        potential = np.zeros(len(self.z))
        free = np.setdiff1d(np.arange(len(self.z)), list(held))
        potential[list(held)] = list(held.values())
        load = (charge - self._stiffness @ potential)[free]
        potential[free] = factorise(self._stiffness[free][:, free], "NATURAL").solve(load)
        return potential

    def _holding(self, potentials: Floats) -> dict[int, float]:
        return dict(zip(self.held.tolist(), potentials, strict=True))

    def under_pesca(self, potentials: Floats) -> Floats:
        """The potential (V) on each node, for these on the conductors."""
        return self._pesca(self._holding(potentials))

    def _pesca(self, held: dict[int, float]) -> Floats:
        """The gas is either empty or a metal."""
        gas = int(self.node_at(self.column.z))
        if held and self.sign * (empty := self._classical(held, self._fixed))[gas] <= 0:
            return empty
        return self._classical(held | {gas: 0.0}, self._fixed)

    def _freeze(self) -> None:
        """Give the surface the charge that it has in the cooldown, as the device's own solve does."""
        assert self.column.frozen
        surface = int(self.node_at(self.column.frozen.z))
        warm = [
            each.potential + (each.gate.cooldown_bias if each.gate else 0) for each in self.column.conductors
        ]
        potential = self._pesca(self._holding(np.array(warm)) | {surface: self.column.frozen.potential})
        self._fixed[surface] = (self._stiffness @ potential)[surface]
