"""The matrix G of a reduced model: the potential on each group for a charge on any.

It is that of the bare stack on small scales. On large ones it is learnt: for charges W that span the model's
own solutions, full solves give Y = G W, and the block BFGS update

    G = G₀ − G₀ W (Wᵀ G₀ W)⁻¹ Wᵀ G₀ + Y (Wᵀ Y)⁻¹ Yᵀ

makes G exact on all of their span, and keeps it positive definite. W is kept such that Wᵀ Y = 1.

In those solves the steady gas screens, as it does in the job. So W holds the charge that it really takes up,
and only the part that changes has to be guessed.
"""

import numpy as np
from scipy import sparse

from .. import progress
from ..arrays import Floats, Mask, Sparse
from ..constants import VACUUM_PERMITTIVITY
from ..fem.bare_stack import BareStack
from ..fem.extruded import ExtrudedSpace
from ..fem.system import permittivities
from ..solver.problem import loosened
from ..threads import one_thread
from .baseline import screening_conditions
from .spec import Job

_LESSON = 6  # full solves in a round of learning
_NOISE = 3e-6  # of the largest potential in the gas


class LearntGreen:
    """`matrix` is G, for the groups that are the columns of `lumps`."""

    def __init__(self, space: ExtrudedSpace, job: Job, lumps: Sparse) -> None:
        self._job = job
        self._lumps = lumps
        self._noise = _NOISE * job.scale
        self._members = (lumps != 0).astype(float)
        with progress.step("the bare stack"):
            self._stack, self._onto_base_mesh = _bare_stack(space, job)
            self.matrix = self._bare = self._stack.energies(self._onto_base_mesh @ lumps)
        self._known, self._images = np.empty((2, lumps.shape[1], 0))
        self._images_on_nodes = np.empty((lumps.shape[0], 0))

    def study(self, charges: Floats, screening: Mask) -> float:
        """Learn the main directions among these columns that are not yet known. Returns the change, in V."""
        charges = self._screened(charges, screening)
        before = self.matrix @ charges
        unknown = self._unknown_part(charges)
        mixtures = np.linalg.eigh(unknown.T @ (self.matrix @ unknown))[1]
        self.learn(unknown @ mixtures[:, : -_LESSON - 1 : -1], screening)
        return float(abs(self.matrix @ charges - before).max())

    def learn(self, charges: Floats, screening: Mask) -> None:
        """Make G exact for these further columns of charges, as the groups in `screening` screen them."""
        for column in charges.T:
            column = self._unknown_part(column)
            size = abs(self.matrix @ column).max()
            if size > self._noise:
                column, image = self._exact_state(column, screening, self._noise / size)
                column = self._unknown_part(column)
                # This removes only the error of the solve, which the update would else magnify.
                image -= self._images_on_nodes @ (self._known.T @ (self._lumps.T @ image))
                energy = (self._lumps @ column) @ image
                if energy > 0:
                    self._known = np.column_stack([self._known, column / np.sqrt(energy)])
                    self._images_on_nodes = np.column_stack([self._images_on_nodes, image / np.sqrt(energy)])
                    self._images = self._lumps.T @ self._images_on_nodes
        guessed = self._bare @ self._known
        self._projection = np.linalg.solve(self._known.T @ guessed, guessed.T)
        self.matrix = self._bare + np.hstack([self._images, -guessed]) @ np.vstack(
            [self._images.T, self._projection]
        )

    def on_nodes(self, charge: Floats) -> Floats:
        """G c on every node of the full problem, and not only its mean over each group."""
        rest = self._onto_base_mesh @ (self._lumps @ (charge - self._known @ (self._projection @ charge)))
        return self._images_on_nodes @ (
            self._images.T @ charge
        ) + self._onto_base_mesh.T @ self._stack.potential(rest)

    def _unknown_part(self, charges: Floats) -> Floats:
        return charges - self._known @ (self._images.T @ charges)

    def _screened(self, charges: Floats, screening: Mask) -> Floats:
        """The screening groups s get their answer to the rest r: (G + 1/C)ₛₛ cₛ = −Gₛᵣ cᵣ."""
        conditions = screening_conditions(self._job, self._members @ screening > 0)
        softness = self._lumps.power(2).T @ (
            1 / np.where(conditions.capacitance > 0, conditions.capacitance, np.inf)
        )
        block = self.matrix[np.ix_(screening, screening)] + np.diag(softness[screening])
        charges = charges * ~screening[:, None]
        charges[screening] = -np.linalg.solve(block, (self.matrix @ charges)[screening])
        return charges

    @one_thread()
    def _exact_state(self, charge: Floats, screening: Mask, precision: float) -> tuple[Floats, Floats]:
        """c and G c from the full model. Later lessons are small corrections, which need few digits."""
        full = self._job.full
        backend = self._job.full.linear.cold.backend
        conditions = screening_conditions(self._job, self._members @ screening > 0).homogeneous
        conditions = conditions._replace(charge=self._lumps @ (charge * ~screening))
        with loosened(backend, float(np.clip(precision, 1e-8, 1e-3))):
            state = backend.solve(conditions, 0 * full.cooldown.at_zero.coefficients)
        return np.where(screening, self._members.T @ state.charge, charge), -state.potential


def _bare_stack(space: ExtrudedSpace, job: Job) -> tuple[BareStack, Sparse]:
    """The layers at the first probe, between planes at the nearest gates, and the way onto their base mesh."""
    full = job.full
    geometry = job.full.device.geometry
    ((name, sheet),) = full.nodes.sheets.items()
    in_base_mesh = sheet.dofs % len(space.mesh.points)
    merging = full.nodes.merging(name)
    triangle = (space.mesh.cells == in_base_mesh[(merging @ job.probed).argmax()]).any(axis=1).argmax()
    relative = np.column_stack(
        [permittivities(full.device, space.mesh, flat)[:, triangle] for flat in (False, True)]
    )
    held = [z for gate, body in geometry.gates.items() if gate not in geometry.contacts for z in body.heights]
    stack = BareStack(
        space, VACUUM_PERMITTIVITY * np.maximum(relative, 1), np.array(held), sheet.height, geometry.depth
    )
    # A solver node's charge is shared equally among its mirror images.
    onto_base_mesh = sparse.eye_array(len(space.mesh.points), format="csc")[:, in_base_mesh]
    return stack, onto_base_mesh @ merging @ sparse.diags_array(1 / merging.sum(axis=0))
