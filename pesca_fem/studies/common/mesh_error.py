"""How far a pinch-off voltage, or another quantity, is from that of a perfect mesh.

The error goes as a power p of the elements' size: about the second in a section, and the first in 3D, where
the singular field at a gate's edge is less finely graded. A mesh that is coarser by a factor ρ then differs
by (ρᵖ − 1) times the error. Two meshes may also agree by chance, so a bar holds the usual error as well.
"""

from typing import NamedTuple

from ...device import Device
from ...device.editing import with_mesh_settings
from ...meshing.automatic.strips import has_loose_rims

# By dimension.
_ORDER = {2: 2, 3: 1}
_USUAL = {2: 5e-4, 3: 5e-3}  # of the value, at default settings
_COARSENING = {2: 2**0.5, 3: 2.0}  # it doubles the error
_LEAST_REFINE = {2: 0.7, 3: 0.1}  # on coarser meshes the error follows no power
_LEAST_LOOSE = 0.3  # the same for one with loose rims

_LEAST_VOLTAGE = 0.1  # V


class Comparison(NamedTuple):
    """The same `device` on another mesh. The own mesh's error is `factor` × (its result − the own one)."""

    device: Device
    factor: float


def comparison_for(device: Device) -> Comparison:
    """With larger elements, which is cheap, or with elements half as large if those would be too coarse."""
    coarsening = _COARSENING[device.dimension]
    is_loose = device.dimension == 3 and has_loose_rims(device)
    if device.mesh.refine / coarsening < (_LEAST_LOOSE if is_loose else _LEAST_REFINE[device.dimension]):
        coarsening = 0.5
    other = with_mesh_settings(device, refine=device.mesh.refine / coarsening)
    return Comparison(other, 1 / (coarsening ** _ORDER[device.dimension] - 1))


def usual_mesh_error(device: Device, value: float, least: float = _LEAST_VOLTAGE) -> float:
    """That of a quantity with this `value`, in its unit. A value below the `least` counts as that large."""
    share = _USUAL[device.dimension] / device.mesh.refine ** _ORDER[device.dimension]
    return share * max(abs(value), least)
