"""The gas nodes as the solver sees them: all gases in one row, with mirror images merged."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Mask, Sparse
from ..device import Device
from ..device.parts.lookup import gas_named
from ..device.parts.terminals import terminal_count, terminals_of
from ..errors import InputError
from ..fem.sheet import Sheet
from ..fem.space import Space
from ..fem.system import System
from ..solver.problem import NodeConditions


class GasNodes:
    """`orbits` gives for each dof the one that stands for it. Sheet nodes map to solver nodes by `index`.

    `reservoirs` has a column for each terminal, which marks the nodes whose Fermi level that shifts.
    """

    def __init__(self, device: Device, space: Space, orbits: Indices) -> None:
        self.orbits = orbits
        self.sheets = {gas.name: space.gases[gas.name] for gas in device.gases}
        dofs = self._joined({name: sheet.dofs for name, sheet in self.sheets.items()})
        self.dofs, self._first, merged = np.unique(orbits[dofs], return_index=True, return_inverse=True)
        ends = np.cumsum([len(sheet.dofs) for sheet in self.sheets.values()], dtype=int)
        self.index = dict(zip(self.sheets, np.split(merged, ends), strict=False))
        self.weights = np.bincount(
            merged, self._joined({name: each.weights for name, each in self.sheets.items()})
        )
        members = self.gather(
            {name: reservoir_members(device, each, name) for name, each in self.sheets.items()}
        )
        self.reservoirs = members.reshape(len(self.dofs), terminal_count(device)).astype(bool)

    def _joined(self, values: Mapping[str, Floats]) -> Floats:
        return np.concatenate([values[name] for name in self.sheets] or [np.empty(0, dtype=int)])

    def gather(self, values: Mapping[str, Floats]) -> Floats:
        """One value for each solver node, from values on each sheet."""
        return self._joined(values)[self._first]

    def conditions_from(self, other: "GasNodes", conditions: NodeConditions) -> NodeConditions:
        """The `conditions` of `other` nodes on the same mesh, which may have more mirror images merged."""
        source = self.gather(other.index)
        held, potential, charge, capacitance = (values[source] for values in conditions)
        share = self.weights / other.weights[source]
        return NodeConditions(held, potential, share * charge, share * capacitance)

    @property
    def points(self) -> Floats:
        """The position of each solver node in the plane, in nm."""
        return self.gather({name: sheet.points for name, sheet in self.sheets.items()})

    def on_dofs(self, marks: Mask) -> Sparse:
        """Columns that mark some solver nodes, as columns of ones on all the dofs that those stand for."""
        dofs = np.flatnonzero(np.isin(self.orbits, self.dofs[marks.any(axis=1)]))
        rows, columns = np.nonzero(marks[np.searchsorted(self.dofs, self.orbits[dofs])])
        return sparse.csc_array(
            (np.ones(len(rows)), (dofs[rows], columns)), (len(self.orbits), marks.shape[1])
        )

    def merging(self, gas: str) -> Sparse:
        """The matrix that takes values on solver nodes to the nodes of one sheet."""
        index = self.index[gas]
        return sparse.csr_array(
            (np.ones(len(index)), index, np.arange(len(index) + 1)), (len(index), len(self.dofs))
        )


def patch_numbers(device: Device, space: Space, gas: str) -> Indices:
    """For each node of a gas, 0 or the number of the last patch that covers it."""
    points = space.points[space.gases[gas].dofs].round(7)
    numbers = np.zeros(len(points), dtype=int)
    for number, body in enumerate(device.geometry.patches[gas], start=1):
        numbers[body.covers(points)] = number
    return numbers


def reservoir_members(device: Device, sheet: Sheet, gas: str) -> Mask:
    """Which nodes of a gas each terminal has. One on a shared border goes to the later contact or dot.

    A dot belongs as a whole to the contact that its middle lies in, so that it has one Fermi level.
    """
    terminals = terminals_of(device)
    members = np.zeros((len(sheet.dofs), terminals.size), dtype=bool)
    in_contact = members[:, terminals.contacts]  # these are views
    in_dot = members[:, terminals.dots]
    points = np.column_stack([sheet.points, np.full(len(sheet.dofs), sheet.height)]).round(7)

    for number, contact in enumerate(device.contacts):
        if gas_named(device, contact.gas).name == gas:
            inside = device.geometry.contacts[contact.name].covers(points)
            in_contact[inside] = False
            in_contact[inside, number] = True

    for number, dot in enumerate(device.dots):
        if gas_named(device, dot.gas).name != gas:
            continue
        inside = np.flatnonzero(device.geometry.dots[dot.name].covers(points))
        if not len(inside):
            raise InputError(f"the mesh has no nodes in the dot {dot.name!r}. Make it larger, or mesh anew.")
        middle = np.average(points[inside], axis=0, weights=sheet.weights[inside])
        central_node = inside[np.linalg.norm(points[inside] - middle, axis=1).argmin()]
        in_contact[inside] = in_contact[central_node]
        in_dot[inside] = False
        in_dot[inside, number] = True
    return members


def invariants(device: Device, space: Space, system: System) -> list[Floats]:
    """Everything besides the stiffness that a mirror must leave unchanged."""
    labels, weights, reservoirs = np.zeros((3, len(space.points)))
    for number, dofs in enumerate(system.gates.values(), start=1):
        labels[dofs] = -number
    labels[system.loose] += 0.5
    terminal_labels = 1 + np.arange(terminal_count(device))
    for name, sheet in space.gases.items():
        labels[sheet.dofs] = labels.max() + 1 + patch_numbers(device, space, name)
        weights[sheet.dofs] = sheet.weights
        reservoirs[sheet.dofs] = reservoir_members(device, sheet, name) @ terminal_labels
    return [labels, weights, reservoirs, system.fixed_charge, system.dopants, system.surface_share]
