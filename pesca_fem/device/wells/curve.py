"""The ILDOS of a well: the curve that gives a sheet the density of Schrödinger-Poisson, under a wide gate.

Each voltage on the nearest gate gives a density n, and so the potential U that a sheet with that density
would have in the same column. Let μ(n) be the Fermi energy that a single subband needs to hold n. Then U − μ
is nearly straight in n, and a few solves fix it.

That is exact in a planar device wherever the sheet lies. Under narrow gates a field reaches the gas from
behind too, and the sheet should feel that where the carriers are. But at their centroid U(n) would fall, and
the problem would not be convex. So the sheet goes as near to them as keeps the curve rising.
"""

from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ... import progress
from ...arrays import Floats
from ...constants import PER_NM2
from ...errors import InputError, within
from ...solver.ildos import Ildos, Polyline
from ...threads import one_thread
from ..geometry.columns import FacingMetal, LayerColumn, column_at, spot_on, spot_under
from ..geometry.geometry import Geometry
from ..parts.fields import part_label
from ..parts.gas import Band, Gas, IldosKeys, mean_mass
from .samples import LEAST_DENSITY, Sample, Sampler, fermi_energy
from .stack import QuantumStack

if TYPE_CHECKING:
    from ..device import Device

_USUAL = 3e-3  # nm^-2
_LEAST_RISE = 0.2  # of the rise of μ
_SLIVER = 0.25  # nm; a sheet that is nearer to an interface lies on it


class WellCurve(NamedTuple):
    """The `ildos`, and the `samples` that it was made from. It is for 0 V on any gate behind the gas."""

    ildos: Ildos
    sampler: Sampler
    samples: list[Sample]

    @property
    def profile(self) -> tuple[Floats, Floats]:
        """Heights in nm, and the probability that the well's first carrier is at each."""
        return self.sampler.heights, self.samples[0].state.subbands.waves[:, 0] ** 2

    def error(self, voltage: float, density: float) -> float:
        """Its relative error near a `density` (m⁻²), at a `voltage` on the gate behind the gas."""
        filled = [each for each in self.samples[1:] if each.density]
        sample = min(filled, key=lambda each: abs(each.density - density / PER_NM2))
        return abs(self.sampler.with_far_gate(sample, voltage) / sample.density - 1)


def well_curve(device: "Device", gas: Gas, keys: IldosKeys) -> WellCurve:
    return _curve(*_setting(device, device.geometry, gas, keys))


def sheet_heights(device: "Device", geometry: Geometry) -> dict[str, float]:
    """The z of each well's sheet that is placed only by a layer, given the geometry with it on that layer."""
    heights = {}
    for gas in device.gases:
        if gas.model == "well" and gas.below is not None:
            with within(part_label(gas)):
                heights[gas.name] = _best_height(*_setting(device, geometry, gas, gas))
    return heights


def _setting(
    device: "Device", geometry: Geometry, gas: Gas, keys: IldosKeys
) -> tuple[LayerColumn, str, Band, float]:
    """The column under the nearest gate, and all else that the well depends on."""
    spots = []
    for gate in device.gates:
        with suppress(InputError):
            spots += [] if gate.floating else [spot_under(geometry, gas, gate.name)]
    spot = min(spots, key=lambda each: each[1])[0] if spots else spot_on(geometry, gas)
    column = column_at(device, geometry, gas, spot)
    if not column.conductors:
        # Side gates reach the gas through the surface, as a gate on that would.
        top = max(film.top for film in column.films if film.layer)
        films = tuple(film for film in column.films if film.top <= top)
        column = column._replace(films=films, conductors=(FacingMetal(top, 0, "surface"),), frozen=None)
    return column, gas.carrier, Band(mean_mass(keys), keys.degeneracy or 2), keys.temperature or 0


@lru_cache(maxsize=32)
@one_thread()
@progress.step("the well's subbands")
def _best_height(column: LayerColumn, carrier: str, band: Band, temperature: float) -> float:
    """As far towards the carriers as leaves the curve rising, until the well overflows."""
    stack = QuantumStack(column, carrier, band, temperature)
    sampler = Sampler(stack)
    samples = sampler.ladder()
    if len(samples) > 2 and stack.overflows(samples[-1].state.attraction):
        samples.pop()  # it may lie far beyond the overflow
    density = np.array([each.density for each in samples])
    sheets = np.array([each.sheets for each in samples])
    rises = (np.diff(sheets, axis=0) >= _LEAST_RISE * np.diff(fermi_energy(stack, density))[:, None]).all(
        axis=0
    )
    if not rises.any():
        return column.z
    allowed = stack.z[stack.nodes][rises]
    z = allowed.min() if column.conductors[sampler.control].z > column.z else allowed.max()
    nearest = min((end for film in column.films for end in film[:2]), key=lambda end: abs(end - z))
    return nearest if abs(nearest - z) < _SLIVER else round(float(z), 2)


@lru_cache(maxsize=32)
@one_thread()
@progress.step("the well's subbands")
def _curve(column: LayerColumn, carrier: str, band: Band, temperature: float) -> WellCurve:
    from scipy.interpolate import PchipInterpolator

    stack = QuantumStack(column, carrier, band, temperature)
    sampler = Sampler(stack)
    samples = _rising(sampler, column)
    density, sheet = np.array([sample[1:3] for sample in samples]).T
    levels = [sample.state.subbands.energies[0] for sample in samples]
    single = fermi_energy(stack, density)
    beyond = PchipInterpolator(np.sqrt(density), np.column_stack([sheet - single, levels + single]))

    # The vertices are those of one subband, and enough others to follow the bend.
    own = Ildos.thomas_fermi(band.mass, band.degeneracy, temperature).density / PER_NM2
    n = np.unique(
        [*own[(own > 0) & (own < density[-1])], *np.geomspace(LEAST_DENSITY, density[-1], 200), *density[1:]]
    )
    n = np.append(0, n) if not temperature else n
    potential, level = (
        beyond(np.sqrt(n.clip(density[0], density[-1]))) + np.outer(fermi_energy(stack, n), [1, -1])
    ).T
    potential = np.maximum.accumulate(potential)
    curve = Ildos(potential, n * PER_NM2)
    curve.polyline = Polyline(
        curve.polyline.vertices, (-np.inf, potential[-1]), subband=np.column_stack([potential, level])
    )

    return WellCurve(curve, sampler, samples)


def _rising(sampler: Sampler, column: LayerColumn) -> list[Sample]:
    """The samples up to where the carriers pass the sheet."""
    samples = sampler.refined(sampler.ladder())
    for number in range(1, len(samples)):
        if samples[number].sheet > samples[number - 1].sheet:
            continue
        if samples[number].density > min(_USUAL, samples[-1].density / 4):
            return samples[:number]
        raise InputError(
            f"at z = {column.z:g} nm the sheet lies behind its carriers, as seen from "
            f"{column.conductors[sampler.control].name!r}, and its ILDOS would fall. "
            "Move it towards that, or give the "
            'gas model = "well" and below = "LAYER" in place of z, which places it.'
        )
    return samples
