"""How the mesh follows the gates' outlines and the layers, and what a quantity makes of that motion.

The nodes of a gas never move in their plane. So probes, dots and lattices need no correction, and nor do the
areas of the gas's nodes.

A section's nodes follow all its faces at once. In 3D, outlines at different heights may cross or coincide
from above, so one motion of the base mesh will not do. Each height at which the faces change is a *storey*
with a motion of its own, and the motion between two storeys is interpolated along z.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats, Indices, Mask
from ..constants import THINNEST
from ..device import Device
from ..device.geometry.riding import STAYS, carrying_layers, riders, rises
from ..fem.extruded import ExtrudedSpace
from ..fem.forces import Fields, Triangles, section_forces, sideways_forces, vertical_forces
from ..fem.simplex import SimplexSpace
from ..fem.sliding import Sliding
from ..fem.space import Space
from ..fem.system import System
from ..meshing.faces import NO_GATE, FaceFinder, Faces
from ..meshing.tagged import SURFACE, group
from .edges import EdgePieces

_REACH_ALONG_Z = 0.5  # gas depths above and below the gates, over which the motion dies away
_REACH_BY_THIN_GATES = 5  # z cells, likewise in the plane


class Weighing(NamedTuple):
    """One stage's `fields`, and for some `sheets` the change of the quantity per area of each dof on them."""

    fields: Fields
    sheets: Mapping[str, Floats]


class ShapeDerivatives(NamedTuple):
    """By the `edges` of the gates, and by the layers' `thicknesses` while their dopants per volume stay."""

    edges: EdgePieces
    thicknesses: Floats


class MovingMesh(ABC):
    """What does not depend on the quantity is prepared once."""

    def __init__(self, device: Device, space: Space, system: System) -> None:
        mesh = space.mesh
        self._device = device
        self._mesh = mesh
        self._triangles = Triangles(mesh.points, mesh.cells)
        self._finder = FaceFinder(device.geometry, mesh)
        vertices = np.arange(len(mesh.points))
        self._twins = vertices if system.twins is None else system.twins[vertices]

    @abstractmethod
    def derivatives(self, weighings: Sequence[Weighing]) -> ShapeDerivatives:
        """The sum over the stages."""

    @abstractmethod
    def pull_on_gas(
        self, gas: str, weighings: Sequence[Weighing], share: Callable[[Floats], Floats]
    ) -> Floats:
        """The derivative by a slide of a gas's nodes along each axis, each by the `share` at its place."""


def moving_mesh(device: Device, space: Space, system: System) -> MovingMesh | None:
    if isinstance(space, ExtrudedSpace):
        return MovingPrisms(device, space, system)
    assert isinstance(space, SimplexSpace)
    return MovingSection(device, space, system) if device.dimension == 2 else None


class MovingSection(MovingMesh):
    def __init__(self, device: Device, space: SimplexSpace, system: System) -> None:
        super().__init__(device, space, system)
        self._space = space
        finder = self._finder
        mesh = space.mesh
        sheets = [finder.along_sheet(name) for name, edges in mesh.sheets.items() if len(edges)]
        # An edge of a gate that lies on a wall stays there.
        faces = Faces.joined([finder.walls(), finder.between(mesh.fill), *sheets])
        in_gas = np.zeros(len(space.points), dtype=bool)
        for sheet in space.gases.values():
            in_gas[sheet.dofs] = True
        self.sliding = Sliding(self._triangles, faces, in_gas[: len(mesh.points)], self._twins)
        self.advances_by_layer = rises(device, self._carrying_layers(faces)) * faces.normals[:, 1]

    def _carrying_layers(self, faces: Faces) -> Indices:
        ends = self._mesh.points[faces.nodes]
        is_level = abs(faces.normals[:, 0]) < 1e-9
        layers = np.where(is_level, carrying_layers(self._device, ends[:, 0, 1]), STAYS)
        middles = shapely.points(ends.mean(axis=1))
        for layer, body in riders(self._device):
            layers[~is_level & shapely.dwithin(body.shape.boundary, middles, THINNEST)] = layer
        return layers

    def derivatives(self, weighings: Sequence[Weighing]) -> ShapeDerivatives:
        weights = self.sliding.on_faces(self._forces(weighings))
        edges = EdgePieces.of(self.sliding.faces, self._mesh.points, weights).along_x()
        return ShapeDerivatives(edges, self.advances_by_layer @ weights.sum(axis=1))

    def pull_on_gas(
        self, gas: str, weighings: Sequence[Weighing], share: Callable[[Floats], Floats]
    ) -> Floats:
        points = self._mesh.points
        faces = self.sliding.faces
        distances = abs(points[:, 1] - self._space.gases[gas].height)
        motion = share(points[:, :1]) * (1 - distances / (_REACH_ALONG_Z * self._device.geometry.depth)).clip(
            0
        )
        motion[faces.nodes[faces.normals[:, 0] != 0]] = 0
        return np.array([motion @ self._forces(weighings)[:, 0]])

    def _forces(self, weighings: Sequence[Weighing]) -> Floats:
        forces = np.zeros(self._mesh.points.shape)
        for fields, sheets in weighings:
            forces += section_forces(self._space, self._triangles, fields)
            for name, values in sheets.items():
                forces[:, 0] += self._pull_of_sheet(name, values)
        return forces

    def _pull_of_sheet(self, name: str, values: Floats) -> Floats:
        """The derivative of Σ `values` × length by the x of each vertex."""
        dofs, lengths = self._space.facet_dofs(name)
        start, end = self._mesh.sheets[name].T
        x = self._mesh.points[:, 0]
        tension = (values[dofs] * lengths).sum(axis=1) / (x[end] - x[start])
        return np.bincount(end, tension, len(x)) - np.bincount(start, tension, len(x))


class MovingPrisms(MovingMesh):
    """`storeys` holds the motion of each storey that has any, and `shares` its share χ on every z plane."""

    def __init__(self, device: Device, space: ExtrudedSpace, system: System) -> None:
        super().__init__(device, space, system)
        self._space = space
        faces = self._faces_of_storeys()
        moving = [plane for plane, each in faces.items() if (each.gates != NO_GATE).any()]
        self._storey_planes = sorted(faces)
        self.shares = self._shares_of(moving)
        self.storeys = [
            Sliding(self._triangles, faces[plane], self._in_gas(plane), self._twins, self._reach_at(plane))
            for plane in moving
        ]

        bodies = device.geometry.bodies
        heights = np.unique([z for body in bodies for z in body.heights])
        of_faces = rises(device, carrying_layers(device, heights))
        self.rises = np.array([np.interp(space.z_planes, heights, each) for each in of_faces])

    def _faces_of_storeys(self) -> dict[int, Faces]:
        """All that touch the z plane of each storey, by its number. The plane of a gas is a storey too."""
        mesh = self._mesh
        finder = self._finder
        of_pattern = {row.tobytes(): row for row in mesh.fill}
        between = {key: finder.between(row) for key, row in of_pattern.items() if np.ptp(row)}
        none = finder.walls().picked(np.empty(0, dtype=int))
        of_z_cells = [none, *(between.get(row.tobytes(), none) for row in mesh.fill), none]

        rims: dict[int, list[Faces]] = {}
        for name, rows in mesh.sheets.items():
            # The surface and the foot of a thick gate end where other things begin.
            if len(rows) and name != SURFACE and name not in {filling.zone for filling in mesh.fillings}:
                rim = finder.round_sheet(name, rows[:, 1])
                if len(rim.nodes) or name.startswith("gas:"):
                    rims.setdefault(int(rows[0, 0]), []).append(rim)

        storeys = {}
        for plane, (below, above) in enumerate(itertools.pairwise(of_z_cells)):
            is_same = np.array_equal(below.nodes, above.nodes) and np.array_equal(below.gates, above.gates)
            if plane in rims or not is_same:
                storeys[plane] = Faces.joined([finder.walls(), *rims.get(plane, ()), below, above])
        return storeys

    def _shares_of(self, moving: list[int]) -> Floats:
        """χ for each of the `moving` storeys. The mesh is coarse far from them, and must not bend there."""
        storeys = self._storey_planes
        z = self._space.z_planes
        reach = _REACH_ALONG_Z * self._device.geometry.depth
        at_rest = []
        for low, high in itertools.pairwise([-1, *storeys, len(z)]):
            for plane, step in (low, reach), (high, -reach):
                between = np.arange(low + 1, high)
                is_between_gates = low in moving and high in moving
                if plane in moving and len(between) and not is_between_gates:
                    at_rest.append(int(between[abs(z[between] - z[plane] - step).argmin()]))
        knots = sorted({*storeys, *at_rest})
        return np.reshape([np.interp(z, z[knots], np.equal(knots, each)) for each in moving], (-1, len(z)))

    def _reach_at(self, plane: int) -> float:
        """How far (nm) the nodes of a storey follow a face.

        The mesh's error lies on both sides of a thin gate's edge. A short reach stretches one side as it
        squeezes the other, which leaves that error as it is, and keeps clear of the errors of other edges.
        """
        beside = slice(max(plane - 1, 0), plane + 1)
        if np.ptp(self._mesh.fill[beside], axis=1).any():
            return np.inf
        return _REACH_BY_THIN_GATES * float(self._space.thickness[beside].min())

    def _in_gas(self, plane: int) -> Mask:
        mesh = self._mesh
        in_gas = np.zeros(len(mesh.points), dtype=bool)
        for name, rows in mesh.sheets.items():
            if name.startswith("gas:"):
                in_gas[mesh.cells[rows[rows[:, 0] == plane, 1]]] = True
        return in_gas

    def derivatives(self, weighings: Sequence[Weighing]) -> ShapeDerivatives:
        sideways = self._sideways_forces(weighings, self.shares)
        vertical = sum(vertical_forces(self._space, self._triangles, fields) for fields, _ in weighings)
        edges = EdgePieces.joined(
            EdgePieces.of(storey.faces, self._mesh.points, storey.on_faces(forces))
            for storey, forces in zip(self.storeys, sideways, strict=True)
        )
        return ShapeDerivatives(edges, self.rises @ vertical)

    def pull_on_gas(
        self, gas: str, weighings: Sequence[Weighing], share: Callable[[Floats], Floats]
    ) -> Floats:
        mesh = self._mesh
        (forces,) = self._sideways_forces(weighings, self._shares_of([mesh.sheets[group("gas", gas)][0, 0]]))
        is_off_walls = (abs(mesh.points[..., None] - mesh.bounds[:2]) > THINNEST).all(axis=2)
        return share(mesh.points) @ (forces * is_off_walls)

    def _sideways_forces(self, weighings: Sequence[Weighing], shares: Floats) -> Floats:
        forces = np.zeros((len(shares), *self._mesh.points.shape))
        for fields, sheets in weighings if len(shares) else ():
            forces += sideways_forces(self._space, self._triangles, fields, shares)
            for name, values in sheets.items():
                plane = self._mesh.sheets[name][0, 0]
                forces += shares[:, plane, None, None] * self._pull_of_sheet(name, values)
        return forces

    def _pull_of_sheet(self, name: str, values: Floats) -> Floats:
        """The derivative of Σ `values` × area by the x and y of each vertex."""
        dofs, areas = self._space.facet_dofs(name)
        tension = np.zeros(len(self._mesh.cells))
        tension[self._mesh.sheets[name][:, 1]] = (values[dofs] * areas).sum(axis=1)
        return self._triangles.forces(np.eye(2)[..., None] * tension)
