"""Warn of dopants that cannot all be ionised, since they pull their own band edge below the Fermi level.

Carriers would stay in their layer, as a parallel channel or on the dopants, and the gas would hold fewer.
This can be told only of layers whose band offsets are known.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..device import Device, Gas
from ..device.geometry.columns import Film, LayerColumn, wafer_column
from ..device.parts.gas import carrier_sign, is_ambipolar
from ..device.wells.poisson import ClassicalStack
from ..device.wells.well_layer import height_above, well_layer
from ..errors import InputError, warn
from ..fem.space import Space
from ..fem.system import System

_LEAST_DIP = 0.01  # eV; band offsets are known no better


class _Supply(NamedTuple):
    """A `film` whose dopants give a `gas` its carriers. Its band edge is a `height` (eV) above the well's."""

    gas: Gas
    column: LayerColumn
    film: Film
    height: float

    def dip(self, potential: Floats, fermi: float = 0) -> float:
        """How far (eV) the band edge lies below the Fermi level, given the potential (V) in the film."""
        return float((carrier_sign(self.gas) * (potential - fermi)).max(initial=-np.inf) - self.height)


def warn_of_overfilled_wafer(device: Device) -> None:
    """Look at the bare stack, with all voltages at zero."""
    doubt = _doubt_of_wafer(list(_supplies(device)))
    if doubt:
        warn(doubt)


class DonorWatch:
    """Looks for the same in the solutions of one model, where its gates are the cause."""

    def __init__(self, device: Device, space: Space, system: System) -> None:
        self._device = device
        self._space = space
        self._system = system

    @cached_property
    def _watched(self) -> list[tuple[_Supply, Indices]]:
        """Each supply with its dofs. There is none if the wafer has had its warning."""
        supplies = list(_supplies(self._device))
        if not supplies or _doubt_of_wafer(supplies):
            return []
        return [(supply, self._dofs_in(supply.film)) for supply in supplies]

    def _dofs_in(self, film: Film) -> Indices:
        """Those that still hold its dopants, which an etch may have removed."""
        z = self._space.points[:, -1]
        is_doped = (self._system.dopants + self._system.fixed_charge) * film.dopants > 0
        return np.flatnonzero((film.bottom < z) & (z < film.top) & is_doped)

    def review(self, potential: Floats, contact_voltages: Floats) -> None:
        """The `potential` (V) is on all dofs. Of several Fermi levels, the one that fills least counts."""
        for supply, dofs in self._watched:
            dip = min(supply.dip(potential[dofs], fermi) for fermi in [0, *contact_voltages])
            if dip > _LEAST_DIP:
                warn(_message(supply, dip, "at these voltages") + "Check the gates' voltages and offsets.")


def _supplies(device: Device) -> Iterator[_Supply]:
    """Those that a barrier parts from their gas. Dopants in the well itself share its carriers."""
    if not any(layer.sheet_dopants and (layer.material or layer.band_offset) for layer in device.layers):
        return
    for gas in (each for each in device.gases if not is_ambipolar(each)):
        try:
            column = wafer_column(device, gas)
            well = well_layer(column, gas.carrier)
        except InputError:  # the gas lies in no layer
            continue
        heights = [
            height_above(film.layer, well, gas.carrier) if film.layer else None for film in column.films
        ]
        for film, height in zip(column.films, heights, strict=True):
            low = min(film.bottom, column.z)
            high = max(film.top, column.z)
            on_the_way = [
                h for f, h in zip(column.films, heights, strict=True) if f.top > low and f.bottom < high
            ]
            if carrier_sign(gas) * film.dopants > 0 and height is not None and any(on_the_way):
                yield _Supply(gas, column, film, height)


def _doubt_of_wafer(supplies: list[_Supply]) -> str | None:
    for supply in supplies:
        stack = ClassicalStack(supply.column, supply.gas.carrier, np.array([supply.column.z]))
        potential = stack.under_pesca(np.array([each.potential for each in supply.column.conductors]))
        dip = supply.dip(potential[(supply.film.bottom <= stack.z) & (stack.z <= supply.film.top)])
        if dip > _LEAST_DIP:
            remedy = "Give only the dopants that are ionised, as calibrate finds them from a Hall density."
            return _message(supply, dip, "in the bare wafer") + remedy
    return None


def _message(supply: _Supply, dip: float, when: str) -> str:
    return (
        f"{when}, the band edge of the doped layer {supply.film.name!r} dips {1e3 * dip:.0f} meV below the "
        "Fermi level. Carriers would stay there, on the dopants or in a parallel channel, so the gas "
        f"{supply.gas.name!r} holds fewer than is computed. "
    )
