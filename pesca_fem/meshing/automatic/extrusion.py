"""The mesh of a 3D device: a triangulation of its outlines, extruded through graded z planes."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ... import limits
from ...arrays import Indices
from ...device import Device
from ...device.editing import with_mesh_settings
from ...errors import SolveError
from ..tagged import TaggedMesh, Thinning
from ..tagging import joins_conductors, named_zones, tag_extrusion
from .base_mesh import REMEDY, FineArea, Purpose, make_base_mesh
from .mirrors import find_mirrors, unfolded
from .thinning import thinned
from .z_cells import ZCells, far_field_refinement

_LICENCES = (1, 1 / 10, 1 / 1000)
_FAR_FOR_WAVES = 1.6


def mesh_extrusion(
    device: Device,
    exact: bool = False,
    purpose: Purpose = Purpose.USUAL,
    share: float = 1,
    fine_areas: Sequence[FineArea] = (),
) -> TaggedMesh:
    """An `exact` mesh is one to refine: its outlines hardly move, and all of its nodes are unknowns.

    A mesh for waves has a `share` of the device's refine. It is finer in and round the dots, thins
    out more slowly whatever that share, and gives two dots that mirror each other the same nodes.
    """
    for_waves = purpose is Purpose.WAVES
    far_refine = device.mesh.refine * far_field_refinement(device) * (_FAR_FOR_WAVES if for_waves else 1)
    # Thinned z cells would not keep the same nodes on two periodic walls.
    thin = not exact and not device.domain.periodic
    if for_waves:
        device = with_mesh_settings(device, refine=max(0.1, share * device.mesh.refine))
    for licence in _LICENCES[exact:]:
        mesh = _extruded(device, licence, far_refine if thin else None, purpose, fine_areas)
        # A weld is a quarter of the least gap, but several in one place can add up.
        if not joins_conductors(mesh):
            return mesh
    raise SolveError("the mesh joins two gates or gases that nearly touch. Leave a wider gap between them.")


def _extruded(
    device: Device, licence: float, far_refine: float | None, purpose: Purpose, fine_areas: Sequence[FineArea]
) -> TaggedMesh:
    """It is thinned out as for the `far_refine`, if there is one."""
    geometry = device.geometry
    mirrors = find_mirrors(geometry, may_swap=purpose is Purpose.WAVES)
    triangles, zone, edges = make_base_mesh(device, mirrors, licence, purpose, fine_areas, bool(far_refine))
    z_cells = ZCells(device, edges)
    z_planes = z_cells.z_planes()
    coarse_meshes: tuple[Indices, ...] = ()
    coarseness_of = np.zeros(len(z_planes) - 1, dtype=int)
    if far_refine:
        coarse_meshes, coarseness_of = thinned(geometry, triangles.points, z_planes, zone, far_refine)
    base_mesh = unfolded(dataclasses.replace(triangles, coarse_meshes=coarse_meshes), mirrors)
    nodes = np.array([len(cells) / 2 for cells in (base_mesh.cells, *base_mesh.coarse_meshes)])[
        coarseness_of
    ].sum()
    limits.enforce(nodes * device.mesh.order, limits.UNKNOWNS, "unknowns", REMEDY)
    mesh = tag_extrusion(geometry, base_mesh, z_planes)
    rough = base_mesh.rough if np.any(base_mesh.rough) else None
    if not far_refine:
        return dataclasses.replace(mesh, rough=rough if device.domain.periodic else None)
    # In a doped z cell the potential is a parabola, however thin that is.
    zones = named_zones(geometry)
    doped = np.array([bool(zones[filling.zone].dopants) for filling in mesh.fillings])[mesh.fill].any(axis=1)
    linear = z_cells.are_thin(z_planes) & ~doped
    thinning = Thinning(base_mesh.coarse_meshes, coarseness_of, linear, base_mesh.loose)
    return dataclasses.replace(mesh, thinning=thinning, rough=rough)
