"""The mesh that a device gets when the user brings none.

`section.py` meshes a 2D device. For a 3D one, `extrusion.py` takes the triangles of `base_mesh.py` through
`z_cells.py`, and `thinning.py` coarsens them far from the gates.
"""

import dataclasses

from ...device import Device
from ..tagged import TaggedMesh
from .extrusion import mesh_extrusion
from .section import mesh_section


def make_mesh(device: Device, exact: bool = False) -> TaggedMesh:
    """An `exact` mesh takes no short cut whose error refining it would leave."""
    mesh = mesh_section(device) if device.dimension == 2 else mesh_extrusion(device, exact)
    return dataclasses.replace(mesh, made_for=device.geometry)


def mesh_for_waves(device: Device, share: float) -> TaggedMesh:
    """One that gives the potential in a 3D device's dots smoothly, at a `share` of its refine."""
    mesh = mesh_extrusion(device, share_for_waves=share)
    return dataclasses.replace(mesh, made_for=device.geometry, is_for_waves=True)
