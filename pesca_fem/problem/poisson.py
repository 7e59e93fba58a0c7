"""Poisson's equation for one set of boundary conditions: with the surface held, or with its charge frozen.

The potential is U = `spread` x + `values` a. Here a holds the coefficients of the loads, and `values` puts
them on the gates, on a held surface, and on the gas of each contact and dot, where x is thus measured from
the Fermi level. `spread` copies each unknown x to its mirror images, across periodic walls, and over a
floating gate. The back end gets

    spreadᵀ K spread x = spreadᵀ (f − K `values`) a − q,

where f holds the fixed charges. The row of a floating gate is the sum of its nodes' rows, and so says
that it holds no charge.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Mask, Sparse, compact, submatrix
from ..device import Device
from ..device.parts.terminals import terminals_of
from ..fem.system import System
from ..solver.backends import make_backend, share_grids
from ..solver.problem import Backend, Loads, NodeConditions, Problem, State
from .loads import SURFACE, load_count, terminal_load_numbers
from .nodes import GasNodes


class Elimination(NamedTuple):
    """`unknowns` are dofs that each stand for one entry of x, and `stiffness` is spreadᵀ K spread."""

    unknowns: Indices
    spread: Sparse
    stiffness: Sparse


class PoissonSolver:
    """The back end for one set of boundary conditions, and the way from its nodes back to all dofs.

    `electrodes` is the part of `values` that lies on metal and on the surface. A `freer` solver, of the same
    device with its surface frozen, lends its matrix and its multigrid hierarchy.
    """

    def __init__(
        self,
        device: Device,
        system: System,
        nodes: GasNodes,
        backend: str,
        frozen: bool,
        freer: Self | None = None,
    ) -> None:
        # One column for each load: the values that it holds dofs at, and the charges that it puts on them.
        # They are stored by column, since a pointer for each dof would outweigh their entries.
        self.electrodes, floating = _electrodes(device, system, frozen)
        self.values = self.electrodes + _fermi_levels(device, nodes)
        count, loads = self.values.shape
        own = sparse.csc_array(np.column_stack([system.fixed_charge, system.dopants]) * (not frozen))
        charges = sparse.hstack([own, sparse.csc_array((count, loads - 2))], format="csc")

        self.holds_surface = device.surface is not None and not frozen
        self.held = self.electrodes @ np.ones(loads) > 0
        self.elimination: Elimination = (
            freer.elimination if freer else _eliminate(system, self.held, nodes.orbits, floating)
        )
        self.unknowns, self.spread, stiffness = self.elimination
        gas = np.searchsorted(self.unknowns, nodes.dofs)
        pinned = np.flatnonzero(self.held[self.unknowns])
        # K is symmetric, and its transpose is stored by column too.
        sources = self.spread.T @ compact(charges - system.stiffness.T @ compact(self.values))
        # Only a held surface leaves a device nearly without a pattern.
        planes = self.unknowns // system.plane_size if system.plane_size and self.holds_surface else None
        self.problem = Problem(stiffness, sources.tocsr(), gas, not self.held.any(), pinned, planes)
        self.self_capacitance = self.problem.self_capacitance
        self.backend: Backend = make_backend(backend, self.problem, fills_in=device.dimension == 3)
        if freer:
            share_grids(self.backend, freer.backend)

    def potential(self, conditions: NodeConditions, loads: Loads) -> Floats:
        """The potential on all dofs, or for loads with an origin its change."""
        solved = self.backend.potential(loads.relative(conditions), loads.coefficients)
        return self.spread @ solved + self.values @ loads.coefficients

    def respond(self, conditions: NodeConditions, load: Floats) -> State:
        """The rough change of the gas for a further `load` on all dofs, if its `conditions` persist."""
        return self.backend.respond(conditions, self.spread.T @ load)


def _eliminate(system: System, held: Mask, orbits: Indices, floating: list[Indices]) -> Elimination:
    """The unknowns are the dofs that are neither held nor inside metal, one for each set that is tied."""
    free = np.flatnonzero(~held & (system.stiffness.diagonal() > 0))
    ties = orbits.copy()
    for dofs in floating:
        ties[dofs] = dofs[0]
    unknowns, columns = np.unique(ties[free], return_inverse=True)
    spread = compact(sparse.csr_array((np.ones(len(free)), (free, columns)), (len(held), len(unknowns))))
    if np.array_equal(ties[free], free):
        # Nothing is tied, and picking is faster than multiplying.
        return Elimination(unknowns, spread, submatrix(system.stiffness, free))
    summing = spread.T
    if not floating and system.twins is None:
        # Mirror images have equal rows, so one of them times their number is their sum.
        one_each = sparse.eye_array(len(held), format="csr")[unknowns]
        summing = sparse.diags_array(summing.sum(axis=1)) @ one_each
    return Elimination(unknowns, spread, compact(compact(summing.tocsr()) @ system.stiffness @ spread))


def _electrodes(device: Device, system: System, frozen: bool) -> tuple[Sparse, list[Indices]]:
    """The values on the held dofs for each load, and the dofs of each gate that floats.

    A floating gate that touches a held surface is part of that, since their capacitance has no bound.
    """
    surface_share = system.surface_share * (not frozen)
    holds_surface = device.surface is not None and not frozen
    floating_names = {gate.name for gate in device.gates if gate.floating}
    floating = []
    metals = {}  # their dofs, by the number of their load
    for name, load in terminal_load_numbers(device).items():
        if name not in system.gates:  # a contact with no metal
            continue
        dofs = system.gates[name]
        if name not in floating_names:
            metals[load] = dofs if holds_surface else dofs[~np.isin(dofs, system.loose)]
        elif surface_share[dofs].any():
            surface_share[dofs] = 1
        else:
            floating.append(dofs)

    on_surface = np.flatnonzero(surface_share)
    rows = [on_surface, *metals.values()]
    columns = np.repeat([SURFACE, *metals], [len(dofs) for dofs in rows])
    values = [surface_share[on_surface], *(1 - surface_share[dofs] for dofs in metals.values())]
    shape = len(surface_share), load_count(device)
    return sparse.csc_array((np.concatenate(values), (np.concatenate(rows), columns)), shape), floating


def _fermi_levels(device: Device, nodes: GasNodes) -> Sparse:
    """1 on the dofs of each contact's and each dot's gas, in the column of its load."""
    marks = np.zeros((len(nodes.dofs), load_count(device)), dtype=bool)
    marks[:, terminals_of(device).among_loads(load_count(device))] = nodes.reservoirs
    return nodes.on_dofs(marks)
