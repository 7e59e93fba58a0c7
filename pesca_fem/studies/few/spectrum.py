"""The energies and spins of a few carriers in some dots."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device import Device
from ...device.parts.terminals import Carriers, Voltages
from ...errors import InputError, warn
from ...model import Model
from ...quantum.few.levels import MOST_CARRIERS
from ...threads import one_thread
from .cluster import cluster_of, require_number
from .landscape import landscape_at
from .meshes import device_of, model_for_waves, require_settings
from .multiplets import Multiplets, warn_if_unresolved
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
        multiplets = Multiplets(trap, number, count)
        fewer = [Multiplets(trap, number - step) for step in (1, 2) if step <= number]
        ladder = _Ladder([multiplets, *fewer])
    multiplets.warn_of_outline(fewer[0].levels[0].energy)

    states = np.eye(len(ladder.energies))
    mixtures = {"energies": states[:count], "excitations": states[:count] - states[0]}
    if number >= 2:
        one_fewer, two_fewer = states[-2:]
        mixtures["charging_energy"] = states[0] - 2 * one_fewer + two_fewer
    if number == 2:
        mixtures["exchange"] = states[multiplets.lowest_of_spin(1)] - states[multiplets.lowest_of_spin(0)]
    values: dict[str, Any] = {name: (each @ ladder.energies).tolist() for name, each in mixtures.items()}
    errors = {name: ladder.error_of(each).tolist() for name, each in mixtures.items()}
    if number == 2 and len(cluster.names) > 1:
        of_tunnelling = float(2 * trap.usual_error_of_tunnelling(values["exchange"]))  # J goes as t²
        errors["exchange"] += of_tunnelling
        other_spin = max(multiplets.lowest_of_spin(spin) for spin in (0, 1))
        if other_spin < count:
            errors["excitations"][other_spin] += of_tunnelling
    if number == 2:
        warn_if_unresolved(trap, values["exchange"], errors["exchange"])
    if number > 2:
        _warn_of_spin(multiplets, ladder)

    levels = multiplets.levels[:count]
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


def _warn_of_spin(multiplets: Multiplets, ladder: "_Ladder") -> None:
    ground, *others = multiplets.levels
    states = np.eye(len(ladder.energies))
    for state, level in enumerate(others, start=1):
        error = ladder.error_of(states[state] - states[0])
        if level.spin != ground.spin and level.energy - ground.energy < error:
            warn(
                f"the spins {Fraction(ground.spin)} and {Fraction(level.spin)} lie within the error of each "
                f"other, {1e6 * error:.2g} µeV, so which is the ground state is not resolved."
            )
            return


class _Ladder:
    """The `energies` of the first multiplets, followed by the lowest of each of the others."""

    def __init__(self, multiplets: list[Multiplets]) -> None:
        first, *others = multiplets
        levels = [*first.levels, *(each.levels[0] for each in others)]
        self.energies = np.array([level.energy for level in levels])
        self._basis_errors = np.array([level.error for level in levels])
        self._shifts = np.array(
            [
                [*first.shifts(variant), *(each.shifts(variant)[0] for each in others)]
                for variant in first.trap.variants()
            ]
        )

    def error_of(self, mixtures: Floats) -> Floats:
        """That of a sum of the energies with these coefficients, or of one for each row."""
        of_mesh_and_lattice = abs(mixtures @ self._shifts.T).sum(axis=-1)
        of_basis = np.linalg.norm(mixtures * self._basis_errors, axis=-1)
        return of_mesh_and_lattice + of_basis
