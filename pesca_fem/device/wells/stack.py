"""Schrödinger-Poisson in one column.

All nodes but those of the well are eliminated from Poisson's equation, which leaves its carriers the charge
b − C u, with b linear in the conductors' potentials.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ...constants import KINETIC, THERMAL
from ...errors import InputError, SolveError
from ...quantum.equilibrium import equilibrium
from ...quantum.well import Subbands, Well
from ...solver.direct import factorise
from ..geometry.columns import LayerColumn
from ..parts.gas import Band
from .extent import extent_of
from .poisson import ClassicalStack


class StackState(NamedTuple):
    """The `attraction` on the well's nodes, its `subbands`, and the electric `potential` on all nodes."""

    attraction: Floats
    subbands: Subbands
    potential: Floats
    steps: int


class QuantumStack(ClassicalStack):
    """A `column` with the subbands of its gas. `potentials` are those of the column's conductors, in V."""

    def __init__(self, column: LayerColumn, carrier: str, band: Band, temperature: float) -> None:
        self.extent = extent_of(column, carrier)
        super().__init__(column, carrier, self.extent.z)
        self.thermal = THERMAL * temperature
        self.well = Well(*self.extent[:3], band.degeneracy * band.mass / (4 * np.pi * KINETIC))
        self.nodes = self.node_at(self.well.z)
        self._rest = np.setdiff1d(np.arange(len(self.z)), [*self.nodes, *self.held])
        self._capacitance = self._stiffness[self.nodes][:, self.nodes].toarray()
        # Only the well's two ends touch the rest.
        ends = [0, len(self.nodes) - 1]
        coupling = self._stiffness[self._rest][:, self.nodes[ends]].toarray()
        self._capacitance[np.ix_(ends, ends)] -= coupling.T @ self._beyond(coupling)

    def _beyond(self, charge: Floats) -> Floats:
        """The potential of a `charge` outside the well, while that and the conductors are at zero."""
        return self._factors_of_rest.solve(charge) if len(self._rest) else charge

    @cached_property
    def _factors_of_rest(self) -> Any:
        return factorise(self._stiffness[self._rest][:, self._rest], "NATURAL")

    def _completed(self, potentials: Floats, attraction: Floats) -> Floats:
        potential = np.zeros(len(self.z))
        potential[self.held] = potentials
        potential[self.nodes] = self.sign * attraction
        potential[self._rest] = self._beyond((self._fixed - self._stiffness @ potential)[self._rest])
        return potential

    def solve(self, potentials: Floats, near: Floats | None = None) -> StackState:
        """The self-consistent state, perhaps from an attraction that is `near` it."""
        if not len(self.held) and self.sign * self._fixed.sum() <= 1e-9 * abs(self._fixed).sum():
            raise InputError(
                "this stack has no carriers, and no gate that fixes its potential. "
                "Name one that is to be taken as wide, with --under GATE or under=."
            )
        supply = (
            self.sign
            * (self._fixed - self._stiffness @ self._completed(potentials, 0 * self.well.z))[self.nodes]
        )
        start = self.sign * self.under_pesca(potentials)[self.nodes] if near is None else near
        attraction, subbands, steps = equilibrium(
            self._capacitance, supply, self.well.fill, start, self.thermal, near is not None
        )
        return StackState(attraction, subbands, self._completed(potentials, attraction), steps)

    def per_volt(self, conductor: int) -> Floats:
        """The potential on every node for 1 V on one conductor, while the well is empty."""
        return self._classical(
            {node: float(n == conductor) for n, node in enumerate(self.held.tolist())}, 0 * self._fixed
        )

    def sheet_response(self, potentials: Floats) -> tuple[Floats, Floats]:
        """On every node: the attraction in the empty well, and its fall for one carrier per nm² there."""
        # Each node sees the nearest conductor below it and that above it, through capacitors in series.
        elastance = np.append(0, np.cumsum(1 / self._capacitances))
        at_conductors = np.concatenate([[-np.inf], np.sort(elastance[self.held]), [np.inf]])
        above = np.searchsorted(at_conductors, elastance)
        with np.errstate(divide="ignore"):
            green = 1 / (1 / (elastance - at_conductors[above - 1]) + 1 / (at_conductors[above] - elastance))
        return self.sign * self._classical(self._holding(potentials), self._fixed), green

    def empty_at(self, level: float, potentials: Floats, conductor: int) -> tuple[float, Floats]:
        """The change of one conductor's potential that puts the empty well's first subband at a `level` (eV).

        It also returns the attraction there. The level is concave in that potential, so Newton's method
        converges.
        """
        base = self.sign * self._classical(self._holding(potentials), self._fixed)[self.nodes]
        slope = self.per_volt(conductor)[self.nodes]
        change = 0.0
        for _ in range(100):
            energy, wave = self.well.lowest(base + change * slope)
            if abs(energy - level) < 1e-9:
                return self.sign * change, base + change * slope
            change += (energy - level) / (wave**2 @ slope)
        raise SolveError("the threshold of the well was not found. Check that the gate is not screened.")

    def rim(self, attraction: Floats) -> float:
        """The energy (eV) above which a state leaks out: the lower of the barriers before soft walls."""
        edge = self.well.offsets - attraction
        gas = np.searchsorted(self.well.z, self.column.z)
        sides = edge[: gas + 1], edge[max(gas - 1, 0) :]
        return min(
            (side.max() for side, is_soft in zip(sides, self.extent.is_soft, strict=True) if is_soft),
            default=np.inf,
        )

    def overflows(self, attraction: Floats) -> bool:
        """Whether the Fermi level has passed the band edge at a wall in a barrier, where carriers tunnel."""
        offsets = self.well.offsets
        is_barrier = np.array(self.extent.is_soft) & (offsets[[0, -1]] > offsets.min() + 1e-6)
        return bool((is_barrier & ((offsets - attraction)[[0, -1]] < 0)).any())
