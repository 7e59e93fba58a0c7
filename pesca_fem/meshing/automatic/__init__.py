"""The mesh that a device gets when the user brings none.

`section.py` meshes a 2D device. For a 3D one, `extrusion.py` takes the triangles of `base_mesh.py` through
`z_cells.py`, and `thinning.py` coarsens them far from the gates.
"""

import dataclasses

from ...device import Device
from ..tagged import TaggedMesh
from .extrusion import mesh_extrusion
from .section import mesh_section


def make_mesh(device: Device, exact: bool = False, for_waves: bool = False) -> TaggedMesh:
    """An `exact` mesh takes no short cut whose error refining it would leave.

    One `for_waves` gives the potential in the dots as smoothly as tunnelling needs it.
    """
    mesh = mesh_section(device) if device.dimension == 2 else mesh_extrusion(device, exact, for_waves)
    return dataclasses.replace(mesh, made_for=device.geometry, is_for_waves=for_waves)
