"""The meshes of the few carriers' studies.

Tunnelling is exponential in the barrier, and the usual mesh leaves it several percent off. So these studies
make one that is finer round the dots. A coarser one of the same kind gives the screening, which is smooth,
and shows the error of the first. A mesh that the user brings is used as it is.
"""

from weakref import WeakKeyDictionary, WeakSet

from ... import progress
from ...device import Device
from ...device.parts.gas import optional_tesla
from ...device.parts.terminals import Carriers, Voltages, applied_voltages, fixed_carriers
from ...errors import InputError, collecting_warnings
from ...meshing.automatic import mesh_for_waves
from ...meshing.mesh import Mesh
from ...model.model import Model, has_automatic_mesh
from ...problem.discrete import DiscreteDevice

# Times the device's own refine.
_FINE = 0.8
_COARSE = 0.3
# The error goes as the elements' size at worst, and is then this share of what the coarse mesh changes.
SHARE_OF_CHANGE = 1 / (_FINE / _COARSE - 1)

_fine_models: WeakKeyDictionary[Model, Model] = WeakKeyDictionary()
_coarse_meshes: WeakKeyDictionary[DiscreteDevice, DiscreteDevice] = WeakKeyDictionary()
_are_coarse: WeakSet[DiscreteDevice] = WeakSet()


def device_of(given: Device | Model) -> Device:
    if not isinstance(given, Device | Model):
        raise InputError(f"this needs a Device or a Model, not {given!r}. Read a file with load(...).")
    return given.device if isinstance(given, Model) else given


def require_settings(
    device: Device, voltages: Voltages, field: float | str | None, carriers: Carriers
) -> None:
    """Refuse a misspelt setting before the meshes are made."""
    applied_voltages(device, voltages)
    optional_tesla(field)
    fixed_carriers(device, carriers)


def model_for_waves(given: Device | Model) -> Model:
    """That which gives the band edge. It is kept for as long as a given model is."""
    if not isinstance(given, Model):
        return _meshed(given, _FINE, "auto")
    if not has_automatic_mesh(given) or not given.device.dots:
        return given
    if given not in _fine_models:
        with collecting_warnings():  # the given model has had them
            _fine_models[given] = _meshed(given.device, _FINE, given.discrete.backend)
    return _fine_models[given]


def coarse_mesh(discrete: DiscreteDevice) -> DiscreteDevice:
    if discrete in _are_coarse:
        return discrete
    if discrete not in _coarse_meshes:
        with collecting_warnings():
            _coarse_meshes[discrete] = _meshed(discrete.device, _COARSE, discrete.backend).discrete
        _are_coarse.add(_coarse_meshes[discrete])
    return _coarse_meshes[discrete]


def mesh_for_screening(discrete: DiscreteDevice) -> DiscreteDevice:
    """A user's prisms give it themselves, so that refining them converges all of a result."""
    is_users = not discrete.mesh.is_for_waves and discrete.mesh.z_planes is not None
    return discrete if is_users else coarse_mesh(discrete)


def _meshed(device: Device, share: float, backend: str) -> Model:
    with progress.step("meshing"):
        mesh = mesh_for_waves(device, share)
    return Model(device, mesh=Mesh(mesh), backend=backend)
