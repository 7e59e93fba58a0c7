"""One sample of random dopants, each at a place of its own, so that a seed means the same on every mesh.

The plane is cut into tiles, each with its own random numbers. Round the leads the dopants replace their
smooth density, and further out their fluctuations fade away.
"""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ... import limits
from ...arrays import Floats
from ...device import Device
from ...errors import InputError
from ...fem.extruded import WEIGHTS, ExtrudedSpace
from ...fem.system import cells_of
from ...meshing.cells import measures
from ...meshing.tagging import named_zones
from ...problem.discrete import DiscreteDevice

_TILE = 200.0  # nm
# In gas depths.
_ROUND_PROBES = 4
_FADE = 1.5
_FELT = 4  # from the gas, along z


def disordered_area(device: Device, probes: Floats) -> BaseGeometry:
    """That in which the dopants lie at random, for leads at these rows of (x, y)."""
    (left, right), (front, back), _ = device.geometry.bounds
    around = shapely.MultiPoint(probes).convex_hull.buffer(_ROUND_PROBES * device.geometry.depth)
    return around & shapely.box(left, front, right, back)


def random_dopants(discrete: DiscreteDevice, gas: str, area: BaseGeometry, seed: int) -> Floats:
    """The charge on each dof beyond its mean, for dopants that lie at random in an `area` round a `gas`."""
    space = discrete.space
    if not isinstance(space, ExtrudedSpace):
        raise InputError("random dopants need the automatic mesh, and not one of tetrahedra. Leave that out.")
    mesh = space.mesh
    geometry = discrete.device.geometry
    distances = shapely.distance(area, shapely.points(mesh.points))
    kept = np.cos(np.pi / 2 * np.minimum(distances / (_FADE * geometry.depth), 1)) ** 2
    touched = mesh.points[mesh.cells[(distances < _FADE * geometry.depth)[mesh.cells].any(axis=1)]].reshape(
        -1, 2
    )
    tiles = np.floor([touched.min(axis=0) / _TILE, touched.max(axis=0) / _TILE]).astype(int)

    felt = geometry.gases[gas].heights[0] + _FELT * geometry.depth * np.array([-1, 1])
    is_felt = (space.z_planes[1:] > felt[0]) & (space.z_planes[:-1] < felt[1])
    load = np.zeros(len(space.points))
    for number, (name, zone) in enumerate(named_zones(geometry).items()):
        if not zone.dopants:
            continue
        is_doped = cells_of(mesh, name) & is_felt[:, None]
        if is_doped.any():
            doped_cells = np.flatnonzero(is_doped.any(axis=1))
            heights = space.z_planes[[doped_cells[0], doped_cells[-1] + 1]]
            points = _scattered(abs(zone.dopants), tiles, zone.body.heights, heights, [seed, number])
            z_cells, triangles, _, _ = space.located(points)
            points = points[(triangles >= 0) & is_doped[z_cells, triangles]]
            load += space.point_load(points, np.full(len(points), np.sign(zone.dopants)))
            load -= _mean_load(space, zone.dopants * is_doped)
    return space.gathered(load * np.tile(kept, len(space.heights)))


def _scattered(density: float, tiles: Floats, body: Floats, heights: Floats, seed: list[int]) -> Floats:
    """Rows of (x, y, z) at a `density` (nm⁻³), over a range of `tiles`.

    They fill those slices of a `body`, counted from its top, that reach between two `heights`.
    """
    top = body[-1]
    slices = range(int((top - heights[1]) // _TILE), int(np.ceil((top - heights[0]) / _TILE)))
    bottoms = [max(top - (each + 1) * _TILE, body[0]) for each in slices]
    thicknesses = [top - each * _TILE - bottom for each, bottom in zip(slices, bottoms, strict=True)]
    columns = np.mgrid[tiles[0, 0] : tiles[1, 0] + 1, tiles[0, 1] : tiles[1, 1] + 1].reshape(2, -1).T
    expected = density * _TILE**2 * sum(thicknesses) * len(columns)
    limits.enforce(expected, limits.RANDOM_DOPANTS, "random dopants", "Put the probes nearer to each other.")

    points = []
    for each, bottom, thickness in zip(slices, bottoms, thicknesses, strict=True):
        for column in columns:
            rng = np.random.default_rng([*seed, each, *(column % 2**32)])
            shares = rng.random((rng.poisson(density * _TILE**2 * thickness), 3))
            points.append([*(_TILE * column), bottom] + shares * [_TILE, _TILE, thickness])
    return np.vstack(points)


def _mean_load(space: ExtrudedSpace, density: Floats) -> Floats:
    """∫ ρ v exactly, which is the mean of a load of points. The space's own load is lumped otherwise."""
    mesh = space.mesh
    thirds = measures(mesh.points, mesh.cells) / 3
    load = np.zeros((len(space.heights), len(mesh.points)))
    for z_cell in np.flatnonzero(density.any(axis=1)):
        on_nodes = np.bincount(mesh.cells.ravel(), np.repeat(thirds * density[z_cell], 3), len(mesh.points))
        planes = slice(z_cell * space.order, (z_cell + 1) * space.order + 1)
        load[planes] += np.outer(WEIGHTS[space.order] * space.thickness[z_cell], on_nodes)
    return load.ravel()
