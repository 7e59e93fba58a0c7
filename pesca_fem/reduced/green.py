"""The matrix G of a reduced model: the potential on each group for a charge on any.

It is that of the bare stack on small scales. On large ones it is corrected: for charges W that span the
model's own solutions, full solves give Y = G W, and the block BFGS update

    G = G₀ − G₀ W (Wᵀ G₀ W)⁻¹ Wᵀ G₀ + Y (Wᵀ Y)⁻¹ Yᵀ

makes G exact on all of their span, and keeps it positive definite. W is kept such that Wᵀ Y = 1.

In those solves the steady gas screens, as it does in the job. So W holds the charge that it really takes up,
and only the part that changes has to be guessed.
"""

import numpy as np
from scipy import sparse

from .. import progress
from ..arrays import Floats, Mask, Sparse
from ..fem.bare_stack import BareStack
from ..fem.extruded import ExtrudedSpace
from ..fem.system import column_permittivities
from ..problem.loads import load_count
from ..solver.many_cases import solved_cases
from ..solver.problem import Case, loosened
from .baseline import screening_conditions
from .full_solves import FullSolves
from .lumping import Groups

_SOLVES_PER_ROUND = 12  # which share each pass through the matrices
_ROUGHEST = 1e-3  # precision of those solves
_DISTINCT = 30  # times their precision
_NOISE = 1.5e-5  # of the largest potential in the gas


class GreenMatrix:
    """`matrix` is G, for the `groups` of a reduced model. It starts as that of the bare stack."""

    def __init__(self, space: ExtrudedSpace, solves: FullSolves, groups: Groups) -> None:
        self._solves = solves
        self._groups = groups
        self._lumps = groups.lumps
        self._noise = _NOISE * solves.scale
        with progress.step("the bare stack"):
            self._stack, self._onto_base_mesh = _bare_stack(space, solves)
            self._bare = self._stack.energies(self._onto_base_mesh @ self._lumps)
        self.matrix = self._bare

        node_count, group_count = self._lumps.shape
        self._basis = np.empty((group_count, 0))  # W
        self._images = np.empty((group_count, 0))  # Y
        self._images_on_nodes = np.empty((node_count, 0))

    def enrich(self, snapshots: Floats, screening: Mask) -> float:
        """Make G exact for the main directions among these columns of charges. Returns the change, in V.

        The groups in `screening` hold whatever charge screens the others.
        """
        snapshots = self._screened(snapshots, screening)
        potentials_before = self.matrix @ snapshots
        directions, sizes = self._main_directions(snapshots)
        # Later rounds make small corrections, which need few digits.
        precision = float(np.clip(self._noise / sizes.max(initial=self._noise), 1e-8, _ROUGHEST))
        for charge, image in self._exact_states(directions / sizes, screening, precision):
            self._add_to_basis(charge, image, least=_DISTINCT * precision)
        self._update()
        return float(abs(self.matrix @ snapshots - potentials_before).max())

    def _update(self) -> None:
        bare_images = self._bare @ self._basis
        self._projection = np.linalg.solve(self._basis.T @ bare_images, bare_images.T)
        # The update as one product of two thin matrices.
        left = np.hstack([self._images, -bare_images])
        right = np.vstack([self._images.T, self._projection])
        self.matrix = self._bare + left @ right

    def _main_directions(self, charges: Floats) -> tuple[Floats, Floats]:
        """The mixtures of these columns with the most energy outside W, and the largest potential of each."""
        lacking = self._outside_basis(charges)
        _, mixtures = np.linalg.eigh(lacking.T @ (self.matrix @ lacking))
        strongest = lacking @ mixtures[:, ::-1][:, :_SOLVES_PER_ROUND]
        sizes = abs(self.matrix @ strongest).max(axis=0)
        matters = sizes > self._noise
        return strongest[:, matters], sizes[matters]

    def _add_to_basis(self, charge: Floats, image: Floats, least: float) -> None:
        """Unless its part outside W makes a potential below the `least`, and so may be the solve's error."""
        charge = self._outside_basis(charge)
        image -= self._images_on_nodes @ (self._basis.T @ (self._lumps.T @ image))
        energy = (self._lumps @ charge) @ image
        if energy > 0 and abs(self.matrix @ charge).max() > least:
            self._basis = np.column_stack([self._basis, charge / np.sqrt(energy)])
            self._images_on_nodes = np.column_stack([self._images_on_nodes, image / np.sqrt(energy)])
            self._images = self._lumps.T @ self._images_on_nodes

    def on_nodes(self, charge: Floats) -> Floats:
        """G c on every node of the full problem, and not only its mean over each group."""
        of_basis = self._images_on_nodes @ (self._images.T @ charge)
        rest = charge - self._basis @ (self._projection @ charge)
        of_rest = self._stack.potential(self._onto_base_mesh @ (self._lumps @ rest))
        return of_basis + self._onto_base_mesh.T @ of_rest

    def _outside_basis(self, charges: Floats) -> Floats:
        return charges - self._basis @ (self._images.T @ charges)

    def _screened(self, charges: Floats, screening: Mask) -> Floats:
        """The screening groups s get their answer to the rest r: (G + 1/C)ₛₛ cₛ = −Gₛᵣ cᵣ."""
        capacitance = screening_conditions(self._solves, self._groups.nodes_of(screening)).capacitance
        inverse_capacitance = self._lumps.power(2).T @ (1 / np.where(capacitance > 0, capacitance, np.inf))
        block = self.matrix[np.ix_(screening, screening)] + np.diag(inverse_capacitance[screening])
        charges = charges * ~screening[:, None]
        charges[screening] = -np.linalg.solve(block, (self.matrix @ charges)[screening])
        return charges

    def _exact_states(
        self, charges: Floats, screening: Mask, precision: float
    ) -> list[tuple[Floats, Floats]]:
        """c and G c from the full model, for each column."""
        full = self._solves.full
        backend = full.linear.cold.backend
        screened = screening_conditions(self._solves, self._groups.nodes_of(screening)).homogeneous
        no_loads = np.zeros(load_count(full.device))
        cases = [
            Case(screened._replace(charge=self._lumps @ (each * ~screening)), no_loads) for each in charges.T
        ]
        with loosened(backend, precision):
            states = [state for state, _ in solved_cases(backend, cases)]
        return [
            (np.where(screening, self._groups.members.T @ state.charge, charge), -state.potential)
            for charge, state in zip(charges.T, states, strict=True)
        ]


def _bare_stack(space: ExtrudedSpace, solves: FullSolves) -> tuple[BareStack, Sparse]:
    """The layers at the first probe, between planes at the nearest gates, and the way onto the base mesh."""
    full = solves.full
    geometry = full.device.geometry
    ((name, sheet),) = full.nodes.sheets.items()
    base_nodes = sheet.dofs % len(space.mesh.points)
    merging = full.nodes.merging(name)

    probed_node = base_nodes[(merging @ solves.probed).argmax()]
    triangle = (space.mesh.cells == probed_node).any(axis=1).argmax()
    permittivity = column_permittivities(full.device, space.mesh, int(triangle))
    stack = BareStack(space, permittivity, np.array(geometry.gate_heights), sheet.height, geometry.depth)

    # A solver node's charge is shared equally among its mirror images.
    sharing = merging @ sparse.diags_array(1 / merging.sum(axis=0))
    return stack, sparse.eye_array(len(space.mesh.points), format="csc")[:, base_nodes] @ sharing
