"""How the vertices of a triangulation follow its faces.

Each face moves along its normal n by a given a, so n · V = a at both of its ends. Along itself it is free to
slide. The rest is the smoothest motion: that with the least ∫ κ (|∇V|² + V² / ℓ²). Small triangles have the
largest κ, so that those round a singular edge move as one.

With V = V_faces + S y, where the columns of S are the free directions and A is the matrix of that integral,

    δJ = F · V = (F − A S (Sᵀ A S)⁻¹ Sᵀ F) · V_faces.

So one solve passes the forces F on all vertices to the faces, whichever of those may move later.
"""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Mask
from ..meshing.faces import Faces
from ..solver.direct import factorise
from .forces import Triangles

_CORNER = np.radians(8)  # faces that meet at a smaller angle slide as one
_LEAST_REACH = 1 / 3  # of a triangle's size


class Sliding:
    """The motion of some `triangles` with their `faces`.

    Args:
        triangles: those of a section, or a base mesh.
        faces: all that must keep their shape, the walls too.
        is_anchored: which vertices must not slide at all.
        twins: for each vertex, the one that it meets on a periodic wall.
        reach: the length ℓ in nm, over which the motion dies away.
    """

    def __init__(
        self, triangles: Triangles, faces: Faces, is_anchored: Mask, twins: Indices, reach: float = np.inf
    ) -> None:
        self.faces = faces
        count = len(twins)
        self._ends = twins[faces.nodes]
        self._copies = sparse.csr_array((np.ones(count), (np.arange(count), twins)), (count, count))

        # The normals at a vertex span none, one or both of its directions.
        spans = np.zeros((count, 2, 2))
        np.add.at(spans, self._ends, np.einsum("fi,fj->fij", faces.normals, faces.normals)[:, None])
        weights, directions = np.linalg.eigh(spans)
        is_given = weights > np.tan(_CORNER / 2) ** 2 * weights[:, 1:]
        reciprocals = np.divide(1, weights, out=np.zeros(weights.shape), where=is_given)
        inverses = np.einsum("vik,vk,vjk->vij", directions, reciprocals, directions)
        self._pushes = np.einsum("feij,fj->fei", inverses[self._ends], faces.normals)  # V for a = 1

        may_slide = ~is_anchored & (twins == np.arange(count))
        vertices, which = np.nonzero(~is_given & may_slide[:, None])
        rows = 2 * vertices[:, None] + np.arange(2)
        columns = np.repeat(np.arange(len(vertices)), 2)
        entries = directions[vertices, :, which].ravel()
        self._free = sparse.csr_array((entries, (rows.ravel(), columns)), (2 * count, len(vertices)))

        sizes = np.sqrt(triangles.areas)  # κ × area, for κ = 1 / size
        slopes = [slope @ self._copies for slope in triangles.slopes]
        bending = sum(each.T @ sparse.diags_array(sizes) @ each for each in slopes)
        springs = self._copies.T @ triangles.mean.T @ (sizes / np.maximum(reach, _LEAST_REACH * sizes) ** 2)
        self._matrix = sparse.kron(bending + sparse.diags_array(springs), np.eye(2), "csr")
        self._matrix.eliminate_zeros()
        self._factors = factorise(self._free.T @ self._matrix @ self._free)

    def on_faces(self, forces: Floats) -> Floats:
        """∂J/∂a at both ends of each face, from the `forces` on all vertices."""
        gathered = (self._copies.T @ forces).ravel()
        passed_on = gathered - self._matrix @ self._relaxed(gathered)
        return (passed_on.reshape(-1, 2)[self._ends] * self._pushes).sum(axis=2)

    def motion(self, advances: Floats) -> Floats:
        """V on all vertices, for the `advances` a at both ends of each face."""
        given = np.zeros((self._copies.shape[0], 2))
        np.add.at(given, self._ends, advances[..., None] * self._pushes)
        whole = given.ravel() - self._relaxed(self._matrix @ given.ravel())
        return self._copies @ whole.reshape(-1, 2)

    def _relaxed(self, forces: Floats) -> Floats:
        return self._free @ self._factors.solve(self._free.T @ forces)
