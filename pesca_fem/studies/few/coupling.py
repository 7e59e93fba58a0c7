"""The tunnel couplings and the detunings of some dots, with the rest of their Hubbard model."""

from collections.abc import Sequence

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device import Device
from ...device.parts.terminals import Carriers, Voltages
from ...errors import InputError, warn
from ...model import Model
from ...threads import one_thread
from .cluster import Cluster, cluster_of
from .hubbard import Hubbard, hubbard_of, warn_of_orbitals
from .landscape import landscape_at
from .meshes import device_of, model_for_waves, require_settings
from .results import Coupling, on_grid
from .trap import Trap, trap_for
from .walls import lift_by_outline, warn_if_leaning

_LONGEST_ARRAY = 12
_UNEVEN = 0.25  # of the errors of two levels, which is left in their difference if the dots are not alike


@one_thread()
@progress.step()
def coupling(
    device: Device | Model,
    dots: str | Sequence[str],
    voltages: Voltages = None,
    *,
    field: float | str | None = None,
    carriers: Carriers = None,
) -> Coupling:
    """The tunnel coupling and the detuning of two dots, or the Hubbard model of an array.

    Args:
        device: the device, or its model. Either gets a mesh of its own, unless the model has the user's.
        dots: the names of 2 to 12 dots whose outlines touch. Hard walls stand round them all.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        field: in T, along +z. It acts on the orbits, with no Zeeman term.
        carriers: the number in any other dots that are closed. Those stay in the mean field.
    """
    import xarray

    cluster = coupled_dots(device_of(device), dots)
    require_settings(device_of(device), voltages, field, carriers)
    landscape = landscape_at(cluster, model_for_waves(device), voltages, field, carriers)
    solution = landscape.point.solution
    trap = trap_for(landscape, number=1)
    hubbard = hubbard_of(trap)
    review(trap, hubbard)

    values = _parameters(hubbard)
    variants = [_parameters(hubbard_of(variant)) for variant in trap.variants()]
    errors = {
        name: np.sum([abs(each[name] - value) for each in variants], axis=0) for name, value in values.items()
    }
    for name in "tunnel_coupling", "couplings":
        errors[name] += trap.usual_error_of_tunnelling(values[name])
    errors["detuning"] += _UNEVEN * np.mean(errors["levels"][:2])
    if errors["tunnel_coupling"] > values["tunnel_coupling"]:
        warn(
            f"the coupling of {cluster.names[0]!r} and {cluster.names[1]!r} is below what the method "
            f"resolves. All that is known is that it is under about {2 * errors['tunnel_coupling']:.1g} eV. "
            "Lower their barrier."
        )

    names = list(cluster.names)
    labels = {"dot": names, "other": names}
    return Coupling(
        tunnel_coupling=float(values["tunnel_coupling"]),
        detuning=float(values["detuning"]),
        errors={name: np.asarray(error).tolist() for name, error in errors.items()},
        levels=dict(zip(names, values["levels"].tolist(), strict=True)),
        couplings=xarray.DataArray(values["couplings"], labels, name="t", attrs={"units": "eV"}),
        interactions=xarray.DataArray(values["interactions"], labels, name="U and V", attrs={"units": "eV"}),
        densities=on_grid(trap.lattice, hubbard.densities, "density", dot=names),
        lead=landscape.lead,
        solution=solution,
        _height=landscape.gas.sheet.height,
    )


def coupled_dots(device: Device, dots: str | Sequence[str]) -> Cluster:
    cluster = cluster_of(device, dots, _LONGEST_ARRAY)
    if len(cluster.names) < 2:
        raise InputError(f"a coupling needs two dots, and only {cluster.label} is named. Add its neighbour.")
    return cluster


def review(trap: Trap, hubbard: Hubbard) -> None:
    """Warn of any reason to doubt the orbitals."""
    warn_of_orbitals(trap, hubbard)
    for name, density, level in zip(
        trap.landscape.cluster.names, hubbard.densities, hubbard.levels, strict=True
    ):
        warn_if_leaning(trap, f"the orbital of {name!r}", lift_by_outline(trap, density, level), 1)


def _parameters(hubbard: Hubbard) -> dict[str, Floats]:
    return {
        "tunnel_coupling": hubbard.couplings[0, 1],
        "detuning": hubbard.levels[0] - hubbard.levels[1],
        "levels": hubbard.levels,
        "couplings": hubbard.couplings,
        "interactions": hubbard.interactions,
    }
