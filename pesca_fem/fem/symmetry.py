"""Find the dofs that mirror symmetry or periodic walls make equal.

A mirror is a permutation P of the dofs. If K P = P K, and P leaves all loads and labels as they are, then the
unique solution has P U = U. One product with a random vector tests the first condition.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Indices, Sparse
from ..constants import THINNEST
from ..errors import InputError
from .space import Space


def mirrors(space: Space, stiffness: Sparse, invariants: Sequence[Floats]) -> dict[int, Indices]:
    """The image of each dof, by the axis of each mirror that leaves the problem as it is."""
    images = {}
    trial = np.random.default_rng(0).random(len(space.points))
    response = stiffness @ trial
    scale = stiffness.diagonal()
    for axis in range(space.mesh.dimension - 1):
        image = space.mirror_image(axis)
        if (
            image is not None
            and (abs(stiffness @ trial[image] - response[image]) <= 1e-7 * scale).all()
            and all(abs(values[image] - values).max() <= 1e-9 * abs(values).max() for values in invariants)
        ):
            images[axis] = image
    return images


def periodic_twins(space: Space, axes: Sequence[int]) -> Indices | None:
    """For each dof, the one that it meets at the start of the periodic `axes`, or else itself."""
    if not axes:
        return None
    from scipy.spatial import KDTree

    twins = np.arange(len(space.points))
    points = space.points
    for axis in axes:
        first, last = (np.flatnonzero(abs(points[:, axis] - end) < 1e-5) for end in space.mesh.bounds[axis])
        across = np.delete(points, axis, axis=1)
        gaps, nearest = KDTree(across[first]).query(across[last])
        if len(first) != len(last) or gaps.max() > THINNEST:
            raise InputError(
                f"the mesh's nodes differ on the two walls along {'xy'[axis]}. Make it periodic too."
            )
        twins[last] = twins[first[nearest]]
    return twins
