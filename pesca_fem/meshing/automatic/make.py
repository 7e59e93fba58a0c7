"""The mesh that a device gets when the user brings none."""

import dataclasses

from ...device import Device
from ..tagged import TaggedMesh
from .extrusion import mesh_extrusion
from .section import mesh_section


def make_mesh(device: Device, exact: bool = False) -> TaggedMesh:
    """An `exact` mesh takes no short cut whose error refining it would leave."""
    mesh = mesh_section(device) if device.dimension == 2 else mesh_extrusion(device, exact)
    return dataclasses.replace(mesh, made_for=device.geometry)
