"""The derivatives of a quantity that is read where something is stationary: at a peak, or at a saddle.

A window or a channel is decided at a node, which misses that point by a share of an element. The value is
then off only to second order, but the derivative by one gate can be off by a third.

At the true point it would make no difference to slide the gas's nodes, and the reading with them. The forces
say what difference it makes at the node: that is the *slope*. So the reading gets as much of a dipole as
cancels the slope, which moves it to the true point.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ..arrays import Floats
from ..constants import THINNEST
from ..device.geometry.geometry import Geometry
from ..meshing.tagged import group
from ..solver.agreement import Settled
from .adjoint import GasReading
from .derivatives import Derivatives, derivatives_of_reading, weighing_of
from .discrete import DiscreteDevice
from .gas_problem import GasProblem
from .motion import Weighing
from .stages import Stage, stages_of

# In gas depths: the nodes slide as one up to the first distance, and are at rest beyond the second.
_RIGID = 1.0
_AT_REST = 2.5
_FURTHEST = 1.0  # elements, by which the reading moves
_NEGLIGIBLE = 0.005  # of the largest derivative by a gate's shift
_PRECISION = 1e-5  # of a dipole's dual


def derivatives_at_stationary_point(
    discrete: DiscreteDevice,
    problem: GasProblem,
    settled: Settled,
    reading_of: Callable[[Floats], GasReading],
    weights: Floats,
    box: Floats,
) -> Derivatives:
    """Those of a reading near a node.

    Args:
        discrete: the device on its mesh.
        problem: its gas.
        settled: the state of that.
        reading_of: takes the weights of a gas's nodes. It is linear in them.
        weights: those of the deciding sample.
        box: the ends along each axis (nm), between which the reading may move.
    """
    reading = reading_of(weights)
    stages = stages_of(discrete, problem, settled, reading, both_sides=True)
    derivatives = derivatives_of_reading(discrete, problem, reading, stages)
    patch = _Patch(discrete, problem, reading.gas, weights, box)
    if discrete.moving_mesh is None or not patch.is_free.any():
        return derivatives

    slope = patch.slope(stages)
    least = _NEGLIGIBLE * abs(derivatives.edges.weights).sum() / 2
    directions = _directions(slope, patch.is_free)
    dipoles: list[list[Stage]] = []
    slopes: list[Floats] = []
    steps = np.zeros(0)
    for direction in directions:
        if np.linalg.norm(slope + steps @ np.reshape(slopes, (-1, len(slope)))) <= least:
            break
        dipole = reading_of(patch.dipole(direction))
        dipoles.append(stages_of(discrete, problem, settled, dipole, both_sides=True, precision=_PRECISION))
        slopes.append(patch.slope(dipoles[-1]))
        steps = np.linalg.lstsq(np.transpose(slopes), -slope)[0].clip(-_FURTHEST, _FURTHEST)
    if not dipoles:
        return derivatives
    moved = [
        stage._replace(dual=stage.dual + steps @ [each.dual for each in others])
        for stage, *others in zip(stages, *dipoles, strict=True)
    ]
    return derivatives_of_reading(discrete, problem, reading, moved)


def _directions(slope: Floats, is_free: Floats) -> list[Floats]:
    """That of the slope, and then any across it."""
    along = slope / (np.linalg.norm(slope) or 1)
    return [along, along[::-1] * [-1, 1]] if is_free.sum() == 2 else [along]


class _Patch:
    """The nodes of a gas round a sample. `is_free` says along which axes they can slide."""

    def __init__(
        self, discrete: DiscreteDevice, problem: GasProblem, gas: str, weights: Floats, box: Floats
    ) -> None:
        self._discrete = discrete
        self._gas = gas
        self._sheet = sheet = problem.nodes.sheets[gas]
        self._spot = weights @ sheet.points
        self.is_free = np.zeros(len(box), dtype=bool)
        if (box[:, 0] == box[:, 1]).all():
            return
        node = weights.argmax()
        self._ring = np.unique(sheet.edges[(sheet.edges == node).any(axis=1)])
        self._size = np.linalg.norm(sheet.points[self._ring] - self._spot, axis=1).max()

        # Nothing that the device itself has in this plane may slide.
        geometry = discrete.device.geometry
        parts = [
            *geometry.patches[gas],
            *geometry.contacts.values(),
            *geometry.dots.values(),
            geometry.gases[gas],
        ]
        clearance = _clearance(geometry, parts, self._spot)
        depth = geometry.depth
        self._at_rest = min(_AT_REST * depth, clearance)
        self._rigid = min(max(_RIGID * depth, self._size), 0.6 * self._at_rest)
        if self._rigid >= self._size:
            self.is_free = abs(box - self._spot[:, None]).min(axis=1) > self._size / 4

    def dipole(self, direction: Floats) -> Floats:
        """The weights of the nodes in the difference over one element, by least squares."""
        offsets = (self._sheet.points[self._ring] - self._spot) / self._size
        fitting = np.linalg.pinv(np.column_stack([offsets, np.ones(len(offsets))]))
        return np.bincount(self._ring, direction @ fitting[:-1], len(self._sheet.dofs))

    def slope(self, stages: list[Stage]) -> Floats:
        """The change of the quantity for each nm that the patch slides."""
        discrete = self._discrete
        assert discrete.moving_mesh is not None
        weighings = [self._weighing(stage) for stage in stages]
        return discrete.moving_mesh.pull_on_gas(self._gas, weighings, self._share) * self.is_free

    def _share(self, points: Floats) -> Floats:
        """That of the motion, at some points in the plane."""
        distances = np.linalg.norm(points - self._spot, axis=1)
        return ((self._at_rest - distances) / (self._at_rest - self._rigid)).clip(0, 1)

    def _weighing(self, stage: Stage) -> Weighing:
        """The gas's nodes now change their areas, and so their charges."""
        system = self._discrete.system
        dofs = self._sheet.dofs
        fixed = (system.fixed_charge + system.dopants)[dofs] * stage.is_charged
        on_gas = np.zeros(len(stage.dual))
        on_gas[dofs] = (
            (system.stiffness[dofs] @ stage.potential - fixed) / self._sheet.weights * stage.dual[dofs]
        )
        fields, sheets = weighing_of(self._discrete, stage)
        return Weighing(fields, {**sheets, group("gas", self._gas): on_gas})


def _clearance(geometry: Geometry, parts: list[Any], spot: Floats) -> float:
    """The distance (nm) from a spot to the nearest outline of the `parts`, which in 3D is not on a wall."""
    if geometry.dimension == 2:
        return float(abs(shapely.get_coordinates([part.shape for part in parts])[:, 0] - spot[0]).min())
    (left, right), (front, back), _ = geometry.bounds
    within_walls = shapely.box(left, front, right, back).buffer(-THINNEST)
    outlines = shapely.intersection([part.shape.boundary for part in parts], within_walls)
    distances = shapely.distance(outlines, shapely.Point(spot))
    return float(distances[np.isfinite(distances)].min(initial=np.inf))
