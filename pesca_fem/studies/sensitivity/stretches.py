"""The derivative by a gate's outline, gathered into stretches along that."""

import itertools
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.ops import substring

from ...arrays import Floats
from ...constants import THINNEST
from ...device import Device
from ...problem.edges import EdgePieces

_SHORTEST = 0.4  # gas depths; a stretch holds a few edges of the mesh


class Edge(NamedTuple):
    """One unbroken `line` of a `gate`'s outline. In a section it is the point at which one side stands.

    Its stretches lie between the `bounds`, in nm along it. `weights` holds the derivative by each.
    """

    gate: str
    line: BaseGeometry
    bounds: Floats
    weights: Floats

    @property
    def lengths(self) -> Floats:
        return np.diff(self.bounds)

    @property
    def stretches(self) -> list[BaseGeometry]:
        if not self.line.length:
            return [self.line]
        return [substring(self.line, *ends) for ends in itertools.pairwise(self.bounds)]

    @property
    def densities(self) -> Floats:
        """Per nm of length. A section's edge has no length, and gives its weight."""
        return self.weights / self.lengths if self.line.length else self.weights


def edges_of(device: Device, pieces: EdgePieces) -> list[Edge]:
    gather = _sides if device.dimension == 2 else _lines
    return [
        edge
        for number, gate in enumerate(device.gates)
        if (pieces.gates == number).any()
        for edge in gather(device, gate.name, pieces.picked(pieces.gates == number))
    ]


def _sides(device: Device, gate: str, pieces: EdgePieces) -> list[Edge]:
    """The left and the right of each part of a section's gate."""
    parts = shapely.get_parts(device.geometry.outlines[gate])
    nearest = shapely.distance(parts[:, None], shapely.points(pieces.ends.mean(axis=1))).argmin(axis=0)
    height = device.geometry.gates[gate].heights[0]
    edges = []
    for number, part in enumerate(parts):
        for outwards, x in zip((-1, 1), part.bounds[::2], strict=True):
            weights = pieces.weights[(nearest == number) & (pieces.normals[:, 0] == outwards)]
            if len(weights):
                edges.append(Edge(gate, shapely.Point(x, height), np.zeros(2), np.array([weights.sum()])))
    return edges


def _lines(device: Device, gate: str, pieces: EdgePieces) -> list[Edge]:
    """Each end's weight is spread evenly over its half of the piece."""
    (left, right), (front, back), _ = device.geometry.bounds
    within_walls = shapely.box(left, front, right, back).buffer(-THINNEST, join_style="mitre")
    lines = shapely.get_parts(shapely.line_merge(device.geometry.outlines[gate].boundary & within_walls))

    middles = shapely.points((0.75 * pieces.ends + 0.25 * pieces.ends[:, ::-1]).reshape(-1, 2))
    half_lengths = np.repeat(np.linalg.norm(np.diff(pieces.ends, axis=1), axis=2) / 4, 2)
    nearest = shapely.STRtree(lines).nearest(middles)
    edges = []
    for number in np.unique(nearest):
        own = nearest == number
        line = lines[number]
        along = shapely.line_locate_point(line, middles[own])
        starts, ends = np.clip([along - half_lengths[own], along + half_lengths[own]], 0, line.length)
        bounds = _bounds(np.sort(ends), line.length, _SHORTEST * device.geometry.depth)
        shares_before = ((bounds[:, None] - starts) / (ends - starts)).clip(0, 1)
        edges.append(Edge(gate, line, bounds, np.diff(shares_before @ pieces.weights.ravel()[own])))
    return edges


def _bounds(candidates: Floats, length: float, shortest: float) -> Floats:
    """Those of the rising `candidates` that leave no stretch much below the `shortest`."""
    bounds = [0.0]
    for candidate in candidates[candidates < length - shortest / 2]:
        if candidate >= bounds[-1] + shortest:
            bounds.append(candidate)
    return np.array([*bounds, length])
