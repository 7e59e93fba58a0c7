"""Estimate what the walls and the floor cost, against a device that runs on beyond them.

A side is a mirror. Without it, a ripple of wave number k that reaches it would be half as high there, and
would draw the charge σ = −ε k U / 2 through its place. One linear solve gives the change that σ makes in the
gas.

On the floor, k U is an integral of U(r) − U(r′) over the plane, with the kernel 1 / (π r²) in a section and
1 / (2π r³) in 3D. On a wall the layers vary U too, so there the ripple is read from the curvature along the
normal, k² U. It varies on the scale L of the wall's distance, and 1 / 2k is taken to be 0.4 L.
"""

import json
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..constants import RESOLUTION
from ..device import Device
from ..device.parts.probes import probe_box
from ..errors import warn
from ..fem.space import Space
from ..fem.system import System
from ..solver.problem import NodeConditions, State, loosened
from .poisson import PoissonSolver

_MESH_ERROR = {2: 0.005, 3: 0.01}  # by dimension, a little above the worst at default settings
_STEP = 0.25  # of L: the span of the curvature, and 1 / 2k
_DECAY = 0.4  # of L: the span of the curvature, and 1 / 2k
_PRECISION = 0.03  # the estimate itself is far rougher
_MOST_ON_FLOOR = 1200  # dofs


class Shift(NamedTuple):
    """The change of a result, as a `share` of its scale and in `words`."""

    share: float
    words: str


class _Side(NamedTuple):
    """`load` takes the whole potential to the charge on the `dofs` of a side, whose `areas` include ε."""

    axis: int
    dofs: Indices
    areas: Floats
    load: Callable[[Floats], Floats]


class _Removal(NamedTuple):
    """The `load` on all dofs that stands for removing some sides. It `is_felt` if any field reaches them."""

    load: Floats
    is_felt: bool


def _changes_by_axis(
    solver: PoissonSolver, conditions: NodeConditions, removals: list[_Removal], whole_change: State
) -> list[State | None]:
    """They need only name the cause. They add up, so the last one needs no solve."""
    with loosened(solver.backend, 0.1):
        changes = [solver.respond(conditions, load) if is_felt else None for load, is_felt in removals[:-1]]
    known = np.sum([change for change in changes if change], axis=0)
    return [*changes, State(*np.subtract(whole_change, known))]


class Walls:
    """The sides of one model. It warns of them once, and again only if their cost has doubled."""

    def __init__(self, device: Device, space: Space, system: System) -> None:
        self._device = device
        self._space = space
        self._stiffness = system.stiffness
        self._tolerated = _MESH_ERROR[device.dimension]

    def review(
        self,
        solver: PoissonSolver,
        conditions: NodeConditions,
        potential: Floats,
        measure: Callable[[State], Shift],
    ) -> None:
        """Warn if the sides shift a result, which `measure` reads from a change of the gas."""
        removals = [self._removal(solver, potential, axis) for axis in range(self._device.dimension)]
        if not any(removal.is_felt for removal in removals):
            return
        with loosened(solver.backend, _PRECISION):
            whole_change = solver.respond(conditions, np.sum([removal.load for removal in removals], axis=0))
        shift = measure(whole_change)
        if shift.share <= self._tolerated:
            return
        self._tolerated = 2 * shift.share

        changes = _changes_by_axis(solver, conditions, removals, whole_change)
        shares = [measure(change).share if change else 0.0 for change in changes]
        causes = [self._cause(axis) for axis, share in enumerate(shares) if share >= max(shares) / 3]
        names, remedies, keys = zip(*causes, strict=True)
        verb = "shifts" if keys == ("floor",) else "shift"
        warn(
            f"{' and '.join(names)} probably {verb} {shift.words}, "
            f"which is more than the mesh does. To avoid that, {', and '.join(remedies)}. "
            f"If a mirror is meant, add mirrors = {json.dumps(keys)} under [domain]."
        )

    def _removal(self, solver: PoissonSolver, potential: Floats, axis: int) -> _Removal:
        """That of the sides along an `axis`."""
        load = np.zeros(len(potential))
        is_felt = False
        faintest_field = 1e-7 * abs(potential).max() / self._device.geometry.depth
        for side in self._sides:
            if side.axis == axis:
                charge = side.load(potential) * ~solver.held[side.dofs]
                load[side.dofs] += charge
                is_felt |= bool((abs(charge) > faintest_field * side.areas).any())
        return _Removal(load, is_felt)

    @cached_property
    def _sides(self) -> list[_Side]:
        """Those that can cost anything, and that are not meant as mirrors."""
        device = self._device
        geometry = self._device.geometry
        sides = []
        *walls, (floor, _) = geometry.bounds
        meant = device.domain.mirrors + device.domain.periodic
        for axis, (low, high) in enumerate(walls):
            # A wall through a probe is a plane of symmetry.
            spans = [probe_box(probe)[axis] for probe in device.probes.values()]
            for position, inwards in (low, 1), (high, -1):
                is_mirror = (position, position) in spans or "xy"[axis] in meant
                if not is_mirror and not geometry.is_uniform_along(axis):
                    sides.append(self._wall(axis, position, inwards * (high - low) / 2))
        lowest = min(geometry.planes)
        # A doped last layer cannot be made thicker without changing the device.
        if lowest > floor and "floor" not in meant and not device.layers[-1].sheet_dopants:
            sides.append(self._floor(floor, lowest - floor))
        return sides

    def _on_side(self, axis: int, position: float) -> tuple[Indices, Floats]:
        """Its dofs, and the area of each times the permittivity, which is the flux of a unit slope."""
        offsets = self._space.points[:, axis] - position
        dofs = np.flatnonzero(abs(offsets) < 100 * RESOLUTION)
        areas = abs(self._stiffness[dofs] @ offsets)
        return dofs[areas > 0], areas[areas > 0]

    def _wall(self, axis: int, position: float, reach: float) -> _Side:
        """`reach` is L, with the sign of the way inwards."""
        dofs, areas = self._on_side(axis, position)
        space = self._space
        inner = space.points[dofs] + _STEP * reach * np.eye(self._device.dimension)[axis]

        def load(potential: Floats) -> Floats:
            rise = np.nan_to_num(space.evaluate(potential, inner)[0] - potential[dofs])
            curvature = 2 * rise / (_STEP * reach) ** 2
            return -areas * _DECAY * abs(reach) * curvature

        return _Side(axis, dofs, areas, load)

    def _floor(self, z: float, depth: float) -> _Side:
        """The kernel is rounded off within a tenth of the `depth` below the gas."""
        axis = self._device.dimension - 1
        dofs, areas = self._on_side(axis, z)
        points = self._space.points[dofs, :-1]
        stride = math.ceil(len(dofs) / _MOST_ON_FLOOR)
        if stride > 1:
            from scipy.spatial import KDTree

            areas = np.bincount(KDTree(points[::stride]).query(points)[1], areas)
            dofs = dofs[::stride]
            points = points[::stride]
        # |a − b|² = |a|² + |b|² − 2 a · b, which needs only one large array.
        points = points - points.mean(axis=0)
        kernel = -2 * points @ points.T
        squares = (points**2).sum(axis=1)
        kernel += squares
        kernel += squares[:, None] + (depth / 10) ** 2
        kernel *= np.sqrt(kernel) if axis == 2 else 1
        shares = areas / areas.sum() * np.ptp(self._device.geometry.bounds[:-1], axis=1).prod()
        np.divide(shares / (axis * np.pi), kernel, out=kernel)

        def load(potential: Floats) -> Floats:
            return -areas / 2 * (kernel.sum(axis=1) * potential[dofs] - kernel @ potential[dofs])

        return _Side(axis, dofs, areas, load)

    def _cause(self, axis: int) -> tuple[str, str, str]:
        """A side's name, the remedy, and its key in the device file."""
        geometry = self._device.geometry
        if axis == geometry.dimension - 1:
            return "the floor", f"make the layer {self._device.layers[-1].name!r} thicker", "floor"
        key = "xy"[axis]
        low, high = geometry.bounds[axis]
        if axis in geometry.open_axes:
            name = f"the open walls along {key}, which depleted gas reaches,"
            return name, f"give the domain a wider {key} than [{low:g}, {high:g}]", key
        return f"the walls along {key}", f"widen the domain's {key}", key
