"""Rid a triangulation of its wide angles, and keep its outlines.

An edge couples its two ends by −(cot α + cot β) / 2, with α and β the angles that face it. A wide angle
makes that large and positive, and algebraic multigrid then stalls. A needle with a right angle does no harm.
So an inner edge is flipped until α + β ≤ π, and an outline is split at the foot of the wide corner.
"""

import dataclasses

import numpy as np

from ...arrays import Floats, Indices, Mask
from ..cells import edges_of
from ..splitting import turned
from ..triangulation import Triangulation

_MOST_ROUNDS = 400
_TIE = 1e-6


def without_wide_angles(base_mesh: Triangulation, widest: float) -> Triangulation:
    """The constrained Delaunay triangulation in which no outline faces more than `widest` degrees."""
    points = base_mesh.points
    cells = base_mesh.cells.copy()
    faces = base_mesh.faces
    least = 1 / np.tan(np.radians(widest))
    stirred = np.ones(len(points), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        # Only an edge with a stirred end can have become bad, and both of its triangles are among these.
        near = np.flatnonzero(stirred[cells].any(axis=1))
        edges, sides = edges_of(cells[near])
        mine, other = _halves(sides)
        cotangents = _cotangents(points, cells[near]).ravel()
        is_outline = (mine == other) | (faces[near[mine // 3]] != faces[near[other // 3]])
        swap = cotangents[other] < cotangents[mine]
        mine, other = np.where(swap, other, mine), np.where(swap, mine, other)
        excess = np.where(is_outline, least - cotangents[mine], -cotangents[mine] - cotangents[other])
        bad = (excess > _TIE) & stirred[edges].any(axis=1)
        if not bad.any():
            break
        # A flip costs no node, so a split waits for the flips beside it.
        chosen = _independent(bad, np.where(is_outline, excess, 1e12 + excess), sides)
        stirred = np.zeros(len(points), dtype=bool)
        stirred[cells[near[bad[sides].any(axis=1)]]] = True
        # The triangles abc and dcb share the bad edge bc. It is flipped to ad, or split at the foot of a.
        here = near[mine[chosen] // 3]
        there = near[other[chosen] // 3]
        a, b, c = turned(cells[here], mine[chosen] % 3).T
        d = cells[there, other[chosen] % 3]
        split = is_outline[chosen]
        cells[here[~split]] = np.column_stack([a, b, d])[~split]
        cells[there[~split]] = np.column_stack([a, d, c])[~split]
        here, there, a, b, c, d = (each[split] for each in (here, there, a, b, c, d))
        foot = len(points) + np.arange(len(a))
        inner = here != there
        points = np.vstack([points, _feet(points[a], points[b], points[c])])
        stirred = np.append(stirred, np.ones(len(foot), dtype=bool))
        cells[here] = np.column_stack([a, b, foot])
        cells[there[inner]] = np.column_stack([d, foot, b])[inner]
        cells = np.vstack([cells, np.column_stack([a, foot, c]), np.column_stack([d, c, foot])[inner]])
        faces = np.concatenate([faces, faces[here], faces[there[inner]]])
    return dataclasses.replace(base_mesh, points=points, cells=cells, faces=faces)


def _halves(sides: Indices) -> tuple[Indices, Indices]:
    """The two corners that face each edge, as flat indices. On a wall they are the same."""
    order = np.argsort(sides.ravel(), kind="stable")
    counts = np.bincount(sides.ravel())
    ends = np.cumsum(counts)
    return order[ends - counts], order[ends - 1]


def _cotangents(points: Floats, cells: Indices) -> Floats:
    corners = points[cells] @ [1, 1j]
    products = (np.roll(corners, -1, axis=1) - corners).conj() * (np.roll(corners, 1, axis=1) - corners)
    return products.real / np.maximum(abs(products.imag), 1e-300)


def _independent(bad: Mask, urgency: Floats, sides: Indices) -> Indices:
    """The bad edges that are the most urgent in both of their triangles."""
    rank = np.zeros(len(bad), dtype=int)
    rank[bad] = np.argsort(np.argsort(urgency[bad])) + 1
    outranked = rank[sides] < rank[sides].max(axis=1, keepdims=True)
    return np.flatnonzero(bad & (np.bincount(sides[outranked], minlength=len(bad)) == 0))


def _feet(apex: Floats, start: Floats, end: Floats) -> Floats:
    along = ((apex - start) * (end - start)).sum(axis=1) / ((end - start) ** 2).sum(axis=1)
    return start + along[:, None] * (end - start)
