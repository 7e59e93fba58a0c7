"""The carriers that pass the current: their band, and the energies at which a Landau gas is probed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats, Sparse
from ...constants import BOHR_MAGNETON, ELEMENTARY_CHARGE, PLANCK
from ...device import Gas
from ...device.parts.fields import part_label
from ...device.parts.gas import band_of, carrier_sign, ildos_keys, is_ambipolar
from ...errors import InputError
from ...problem.band_edge import band_edge_on_nodes
from ...solution.nodal_gas import NodalGas
from ...solver.ildos import density_of_states, flux_density

_OFF_LEVEL = 0.03  # ħω_c, which is well beyond the lattice's error in a Landau level
_THERMAL_WIDTH = 3  # kT


class CarrierBand(NamedTuple):
    """One parabolic band.

    Attributes:
        mass: in electron masses.
        degeneracy: the number of spins times valleys.
        charge: −1 for electrons, and 1 for holes.
        g_factor: that of Zeeman's splitting, or zero.
        models: those of the gas and its patches.
    """

    mass: float
    degeneracy: float
    charge: int
    g_factor: float
    models: frozenset[str | None]

    @classmethod
    def of(cls, gas: Gas) -> "CarrierBand":
        if is_ambipolar(gas):
            raise InputError(
                f"{part_label(gas)} has both electrons and holes, as graphene does, and the transport of "
                "Dirac carriers is not supported. Take the potential from the solution's grid() to Kwant."
            )
        band = band_of(gas)
        if isinstance(gas.mass, tuple) or any(keys.mass != gas.mass for keys in ildos_keys(gas)):
            masses = [keys.mass for keys in ildos_keys(gas)]
            raise InputError(
                f"conductance needs the same mass along x and y and in every patch, and the gas {gas.name!r} "
                f"has mass = {', '.join(map(str, dict.fromkeys(masses)))}. Give it one."
            )
        if gas.g_factor and band.degeneracy % 2:
            raise InputError(
                f"{part_label(gas)}: a g_factor splits each mode in two. Give an even degeneracy."
            )
        models = frozenset(keys.model for keys in ildos_keys(gas))
        return cls(band.mass, band.degeneracy, -carrier_sign(gas), gas.g_factor or 0.0, models)

    @property
    def quantum(self) -> float:
        """The conductance of one mode in S, with its spins and valleys."""
        return self.degeneracy * ELEMENTARY_CHARGE**2 / PLANCK

    def zeeman(self, field: float) -> float:
        """How far each spin is shifted in a `field` (T), in eV."""
        return abs(self.g_factor * field) * BOHR_MAGNETON / 2

    def cyclotron(self, field: float) -> float:
        """ħω_c, in eV."""
        return 2 * BOHR_MAGNETON * abs(field) / self.mass

    def band_edge(self, gas: NodalGas, fermi: float) -> Floats:
        """On each node, in eV from a Fermi level at the voltage `fermi`.

        A table does not say where its band begins. Its carriers get the Fermi energy of their density.
        """
        edge = band_edge_on_nodes(gas, fermi)
        if "table" not in self.models:
            return edge
        assert gas.which is not None
        thresholds = np.array([curve.polyline.threshold for curve in gas.ildos])[gas.which]
        from_contact = gas.sign * (fermi - gas.fermi)
        filled = from_contact - gas.density / density_of_states(self.mass, self.degeneracy)
        return np.where(gas.density > 0, filled, edge + thresholds)

    def between_nodes(self, gas: NodalGas, edge: Floats, region: BaseGeometry) -> Callable[[Floats], Floats]:
        """A band `edge` as a function of rows of (x, y)."""
        return gas.sheet.linear(edge) if self._has_kinks(gas) else gas.sheet.smooth(edge, region)

    def interpolation(self, gas: NodalGas, points: Floats) -> Sparse:
        """The same as a matrix, at some `points`."""
        sheet = gas.sheet
        return sheet.interpolation(points) if self._has_kinks(gas) else sheet.curved_interpolation(points)

    def _has_kinks(self, gas: NodalGas) -> bool:
        """A cubic would ring beside a pinned Landau level."""
        return "landau" in self.models and bool(gas.hall_field)


class Probing(NamedTuple):
    """An `energy` (eV from the Fermi level) at which the waves are solved, and its `weight` in the mean."""

    energy: float
    weight: float


def beside_level(
    band: CarrierBand, field: float, thermal: float, spin: int, attraction: float, density: float
) -> list[Probing]:
    """The energies that stand for the Fermi level of a Landau gas, for a `spin` of ±1, or 0 without Zeeman.

    A compressible stripe pins a Landau level to the Fermi level, where it neither conducts nor does not.
    So the waves are solved just above and just below it, and weighted by how full it is at the bottleneck,
    which has this `attraction` (V) and `density` (m⁻²). A wide channel then conducts as its filling factor,
    as Chklovskii, Matveev and Shklovskii found. `thermal` is kT, in eV.
    """
    spacing = band.cyclotron(field)
    zeeman = band.zeeman(field)
    nearest = max(round((attraction - spin * zeeman) / spacing - 0.5), 0)
    level = spacing * (nearest + 0.5) + spin * zeeman
    filling = density / (band.degeneracy * flux_density(field))  # in levels, both spins together
    if spin:
        of_other_spin = max(np.ceil((level + spin * zeeman) / spacing - 0.5), 0)  # the levels below it
        full = 2 * filling - nearest - of_other_spin
    else:
        full = filling - nearest
    full = float(np.clip(round(full, 6), 0, 1))

    wanted = min(_THERMAL_WIDTH * thermal, spacing / 2) - abs(attraction - level)
    shift = max(wanted, _OFF_LEVEL * spacing) + (0 if spin else min(zeeman, spacing / 4))
    return [each for each in (Probing(-shift, 1 - full), Probing(shift, full)) if each.weight]
