"""Give two periodic walls the same nodes, by adding to each those that only the other has."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..constants import THINNEST
from .cells import edges_of
from .refinement import split_edges
from .tagged import TaggedMesh


def with_matching_walls(mesh: TaggedMesh, axes: Sequence[int]) -> TaggedMesh:
    """A mesh of tetrahedra is left as it is."""
    for axis in axes if mesh.cells.shape[1] == 3 else ():
        while (finer := _with_more_wall_nodes(mesh, axis)) is not mesh:
            mesh = finer
    return mesh


def _with_more_wall_nodes(mesh: TaggedMesh, axis: int) -> TaggedMesh:
    """Each edge on a wall takes the middle one of the nodes that it lacks."""
    edges = edges_of(mesh.cells)[0]
    along = mesh.points[:, 1 - axis]
    walls = [abs(mesh.points[:, axis] - end) < 1e-5 for end in mesh.bounds[axis]]
    places = np.unique(along[walls[0] | walls[1]])
    low, high = np.sort(along[edges], axis=1).T
    first = np.searchsorted(places, low + THINNEST / 100)
    last = np.searchsorted(places, high - THINNEST / 100)
    marked = (walls[0][edges].all(axis=1) | walls[1][edges].all(axis=1)) & (last > first)
    if not marked.any():
        return mesh
    finer = split_edges(
        mesh, marked, None if mesh.z_planes is None else np.zeros(len(mesh.z_planes) - 1, dtype=bool)
    )
    finer.points[len(mesh.points) :, 1 - axis] = places[(first + last)[marked] // 2]
    rough = None if mesh.rough is None else np.append(mesh.rough, mesh.rough[edges[marked]].any(axis=1))
    return dataclasses.replace(finer, rough=rough)
