"""Refine triangles by putting nodes on their edges. Each routine also gives every new triangle's parent."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Indices, Mask
from .cells import edges_of


def turned(rows: Indices, first: Indices) -> Indices:
    """Rotate each row of three so that it starts at column `first`."""
    return np.take_along_axis(rows, (first[:, None] + np.arange(3)) % 3, axis=1)


def _quadrilaterals(points: Floats, a: Indices, b: Indices, c: Indices, d: Indices) -> list[Indices]:
    """Two triangles for each quadrilateral abcd, which share its shorter diagonal."""
    low = points.min(axis=0)
    high = points.max(axis=0)

    def length(start: Indices, end: Indices) -> Floats:
        # A tie is broken by the distance from the centre, so that a symmetric mesh stays symmetric.
        offset = abs(points[start] + points[end] - low - high) @ [1, 0.7]
        return np.linalg.norm(points[start] - points[end], axis=1) + 1e-5 * offset

    along_ac = length(a, c) <= length(b, d)
    return [np.where(along_ac, [a, b, c], [a, b, d]).T, np.where(along_ac, [a, c, d], [b, c, d]).T]


def halve_edges(points: Floats, cells: Indices, marked: Mask) -> tuple[Floats, Indices, Indices]:
    """Split the `marked` ones of `edges_of(cells)` at their middles, which follow the old points."""
    edges, sides = edges_of(cells)
    middles = (len(points) + np.cumsum(marked) - 1)[sides]
    points = np.vstack([points, points[edges[marked]].mean(axis=1)])
    cut = marked[sides]
    children = []
    parents = []
    for count in range(4):
        chosen = np.flatnonzero(cut.sum(axis=1) == count)
        # The odd edge out faces vertex a.
        first = (cut[chosen] == (count == 1)).argmax(axis=1)
        a, b, c = turned(cells[chosen], first).T
        bc, ca, ab = turned(middles[chosen], first).T
        if count == 2:
            made = [np.column_stack([a, ab, ca]), *_quadrilaterals(points, ab, b, c, ca)]
        else:
            four = [(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)]
            made = [np.column_stack(t) for t in {0: [(a, b, c)], 1: [(a, b, bc), (a, bc, c)], 3: four}[count]]
        children += made
        parents += [chosen] * len(made)
    return points, np.vstack(children), np.concatenate(parents)


def closure(points: Floats, cells: Indices, chosen: Mask) -> Mask:
    """The edges of the `chosen` cells, and as many longest edges as keep their neighbours well shaped."""
    edges, sides = edges_of(cells)
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)[sides]
    longest = lengths > (1 - 1e-9) * lengths.max(axis=1, keepdims=True)
    marked = np.zeros(len(edges), dtype=bool)
    needed = sides[chosen].ravel()
    while not marked[needed].all():
        marked[needed] = True
        needed = sides[marked[sides].any(axis=1, keepdims=True) & longest]
    return marked


def grade_towards(
    points: Floats, cells: Indices, on_line: Mask, fractions: Sequence[float]
) -> tuple[Floats, Indices, Indices]:
    """Line the marked vertices with thin strips, by cutting each edge that leaves them at `fractions`."""
    edges, sides = edges_of(cells)
    leaving = on_line[edges].sum(axis=1) == 1
    ends = np.where(on_line[edges[:, :1]], edges, edges[:, ::-1])[leaving]
    start = points[ends[:, 0], None]
    end = points[ends[:, 1], None]
    added = (start + np.array(fractions)[:, None] * (end - start)).reshape(-1, 2)
    rungs = len(points) + (np.cumsum(leaving) - 1)[:, None] * len(fractions) + np.arange(len(fractions))
    points = np.vstack([points, added])
    # A triangle with two cut edges becomes a small one at their apex, and a ladder of quadrilaterals.
    touched = leaving[sides].any(axis=1)
    chosen = np.flatnonzero(touched)
    first = (~leaving[sides[chosen]]).argmax(axis=1)
    apex, b, c = turned(cells[chosen], first).T
    _, ca, ab = turned(sides[chosen], first).T
    left, right = (
        np.column_stack([np.where(on_line[apex, None], rungs[side], rungs[side, ::-1]), base]).T
        for side, base in ((ab, b), (ca, c))
    )
    made = [np.column_stack([apex, left[0], right[0]])]
    for k in range(len(fractions)):
        made += _quadrilaterals(points, left[k], left[k + 1], right[k + 1], right[k])
    return (
        points,
        np.vstack([cells[~touched], *made]),
        np.append(np.flatnonzero(~touched), [chosen] * len(made)),
    )
