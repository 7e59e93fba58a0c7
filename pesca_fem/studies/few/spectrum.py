"""The energies and spins of a few carriers in some dots."""

from collections.abc import Sequence

import numpy as np

from ... import progress
from ...device import Device
from ...device.parts.terminals import Carriers, Voltages
from ...errors import InputError
from ...model import Model
from ...quantum.few.levels import MOST_CARRIERS
from ...threads import one_thread
from .cluster import cluster_of, require_number
from .ladder import Ladder
from .landscape import landscape_at
from .meshes import device_of, model_for_waves, require_settings
from .results import Spectrum, on_grid
from .trap import trap_for

_MOST_STATES = 12


@one_thread()
@progress.step()
def spectrum(
    device: Device | Model,
    dots: str | Sequence[str],
    number: int,
    voltages: Voltages = None,
    *,
    count: int | None = None,
    field: float | str | None = None,
    carriers: Carriers = None,
) -> Spectrum:
    """The lowest states of a few carriers, with their interaction as the device screens it.

    Args:
        device: the device, or its model. Either gets a mesh of its own, unless the model has the user's.
        dots: the names of up to four dots whose outlines touch. Hard walls stand round them all.
        number: how many carriers they hold in all, from 1 to 6.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        count: how many multiplets: by default six of one or two carriers, and two of more.
        field: in T, along +z. It acts on the orbits, with no Zeeman term.
        carriers: the number in any other dots that are closed. Those stay in the mean field.
    """
    cluster = cluster_of(device_of(device), dots)
    number = require_number(number, MOST_CARRIERS)
    count = states_wanted(number, count)
    require_settings(device_of(device), voltages, field, carriers)
    landscape = landscape_at(cluster, model_for_waves(device), voltages, field, carriers)
    solution = landscape.point.solution
    trap = trap_for(landscape, number, count)

    with progress.step("the carriers' states"):
        ladder = Ladder(trap, number, count)
        values, errors = ladder.values_and_errors()
    ladder.warn_of_doubts(values, errors)

    levels = ladder.multiplets.levels[:count]
    occupations = np.transpose([trap.occupations(level.density) for level in levels])
    return Spectrum(
        number=number,
        energies=tuple(values["energies"]),
        spins=tuple(float(level.spin) for level in levels),
        charging_energy=values.get("charging_energy"),
        exchange=values.get("exchange"),
        errors=errors,
        occupations=dict(zip(cluster.names, map(tuple, occupations.tolist()), strict=True)),
        densities=on_grid(trap.lattice, [level.density for level in levels], "density", state=range(count)),
        pair_correlations=on_grid(
            trap.lattice, [level.conditional for level in levels], "pair correlation", state=range(count)
        ),
        field=landscape.applied_field,
        solution=solution,
        _height=landscape.gas.sheet.height,
    )


def states_wanted(number: int, count: int | None) -> int:
    if count is None:
        return 6 if number <= 2 else 2
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 1 <= count <= _MOST_STATES:
        raise InputError(f"count = {count!r} is out of range. Ask for 1 to {_MOST_STATES} multiplets.")
    return int(count)
