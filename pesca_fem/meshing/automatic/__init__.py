"""The mesh that a device gets when the user brings none.

`section.py` meshes a 2D device. For a 3D one, `extrusion.py` takes the triangles of `base_mesh.py` through
`z_cells.py`, and `thinning.py` coarsens them far from the gates.
"""

import dataclasses
from collections.abc import Sequence

from ...device import Device
from ..tagged import TaggedMesh
from .base_mesh import FineArea, Purpose
from .extrusion import mesh_extrusion
from .section import mesh_section
from .strips import has_unlined_gaps


def make_mesh(device: Device, exact: bool = False) -> TaggedMesh:
    """An `exact` mesh takes no short cut whose error refining it would leave."""
    mesh = mesh_section(device) if device.dimension == 2 else mesh_extrusion(device, exact)
    return dataclasses.replace(mesh, made_for=device.geometry)


def mesh_for_waves(device: Device, share: float) -> TaggedMesh:
    """One that gives the potential in a 3D device's dots smoothly, at a `share` of its refine."""
    mesh = mesh_extrusion(device, purpose=Purpose.WAVES, share=share)
    return dataclasses.replace(mesh, made_for=device.geometry, is_for_waves=True)


def mesh_for_edges(device: Device) -> TaggedMesh | None:
    """One that gives the derivative by each edge of a narrow gap, or None if the usual mesh does that."""
    if device.dimension == 2 or not has_unlined_gaps(device):
        return None
    return dataclasses.replace(mesh_extrusion(device, purpose=Purpose.EDGES), made_for=device.geometry)


def mesh_with_fine_areas(device: Device, areas: Sequence[FineArea]) -> TaggedMesh:
    """One for a 3D device whose gas also varies far from its gates, as under a tip."""
    return dataclasses.replace(mesh_extrusion(device, fine_areas=areas), made_for=device.geometry)
