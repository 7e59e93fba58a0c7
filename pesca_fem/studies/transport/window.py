"""The lattice on which a channel's transmission is found: a strip from one lead to the other.

Open gas beside the channel's sides is cut off, since a wide lead reflects nothing. The spacings follow the
shortest wavelength, which is that of the deepest Fermi sea or that on the steepest slope of the channel's
walls.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from ...arrays import Floats, Mask
from ...constants import KINETIC
from ...device.geometry.geometry import Geometry
from ...errors import InputError
from ...problem.band_edge import band_edge
from ...quantum.transport import Strip
from ...solution.nodal_gas import NodalGas
from .channel import ScatteringRegion
from .leads import joined_stretch

_ALONG = 0.45  # radians of the fastest wave from one column to the next
_ACROSS = 3  # the largest wave number across, over that of the fastest wave or of Airy's function
_INTO_BARRIER = 25  # radians of that largest wave number, from the last gas to the strip's side
_MOST_POINTS = 700
_MOST_COLUMNS = 20_000
_LEAST_ENERGY = 1e-3  # eV
_SURVEY_PITCH = 1 / 5  # gas depths
_MOST_SURVEYED = 400  # points along each axis


class _Spacings(NamedTuple):
    """In nm."""

    along: float
    across: float


class _Waves(NamedTuple):
    """The largest `fermi` wave number, and the `cutoff` up to which those across are resolved, in 1/nm."""

    fermi: float
    cutoff: float
    meet_hard_wall: bool


class _Sampled(NamedTuple):
    """The band `edge` (eV) at the distances `along` and `across` the channel. It is infinite off the gas."""

    edge: Floats
    along: Floats
    across: Floats


def strip_for(
    channel: ScatteringRegion,
    gas: NodalGas,
    geometry: Geometry,
    fermi: float,
    highest: float,
    mass: float,
) -> Strip:
    """The strip that holds a channel. Its end columns hold the two leads and nothing else.

    Args:
        channel: its leads and sides.
        gas: the state of the gas.
        geometry: that of the device.
        fermi: the voltage of the Fermi level, from which energies count.
        highest: the highest energy that is to be transmitted, in eV.
        mass: that of the carriers, in electron masses.
    """
    band_edge_at = _band_edge_in(channel, gas, geometry, fermi)

    # A coarse survey shows where the gas is, and how short its waves are.
    pitch = _SURVEY_PITCH * geometry.depth
    survey_spacings = _Spacings(
        along=max(pitch, channel.length / _MOST_SURVEYED),
        across=max(pitch, np.ptp(channel.sides) / _MOST_SURVEYED),
    )
    survey = _sample(channel, band_edge_at, channel.sides, survey_spacings)
    sea = _sea(channel, survey, highest)
    waves = _waves(survey, sea, highest, mass)

    # The lattice resolves those waves, and ends where they have died away in the barriers.
    spacings = _lattice_spacings(waves, geometry.depth)
    sides = _lattice_sides(survey, sea, padding=max(_INTO_BARRIER / waves.cutoff, 2 * pitch))
    _require_lattice_to_fit(channel.length, np.ptp(sides), spacings)
    edge, along, across = _sample(channel, band_edge_at, sides, spacings)

    # Hard walls close off other gas beside each lead, and barriers that are too high to matter.
    for column, lead in (0, channel.source), (-1, channel.drain):
        start = _nearest_gas(edge[column], across - channel.coordinates(lead.point)[1], highest)
        edge[column, ~joined_stretch(edge[column], start, highest)] = np.inf
    cutoff_energy = highest + KINETIC / mass * waves.cutoff**2
    edge[edge > cutoff_energy] = np.inf
    return Strip(edge, (along[1] - along[0], across[1] - across[0]), mass)


def _waves(survey: _Sampled, sea: Mask, highest: float, mass: float) -> _Waves:
    energy_per_k_squared = KINETIC / mass  # ħ² / 2m
    largest_kinetic_energy = max(highest - survey.edge[sea].min(), _LEAST_ENERGY)
    fermi_wavenumber = np.sqrt(largest_kinetic_energy / energy_per_k_squared)

    # On a wall of slope F a wave is Airy's function, whose wave number is (2m F / ħ²)^⅓.
    shore = _narrow_shore(sea)
    finite_edge = np.where(np.isinf(survey.edge), np.nan, survey.edge)
    steepest_wall = np.nanmax(abs(np.gradient(finite_edge, survey.across, axis=1))[shore], initial=0)
    airy_wavenumber = np.cbrt(steepest_wall / energy_per_k_squared)

    cutoff = _ACROSS * max(fermi_wavenumber, airy_wavenumber)
    return _Waves(fermi_wavenumber, cutoff, meet_hard_wall=bool(np.isinf(survey.edge[shore]).any()))


def _lattice_spacings(waves: _Waves, depth: float) -> _Spacings:
    """Along the channel they also follow the potential, which varies over the `depth` of the gas."""
    along = min(_ALONG / waves.fermi, depth / 8)
    half_shortest_wavelength = np.pi / waves.cutoff
    across = half_shortest_wavelength / 2 if waves.meet_hard_wall else half_shortest_wavelength
    return _Spacings(along, across)


def _lattice_sides(survey: _Sampled, sea: Mask, padding: float) -> Floats:
    """They lie a `padding` (nm) beyond the sea, unless the gas itself ends before that."""
    half_spacing = (survey.across[1] - survey.across[0]) / 2
    ends_of_gas = _extent(survey, np.isfinite(survey.edge), half_spacing)
    return _extent(survey, sea, padding).clip(*ends_of_gas)


def _require_lattice_to_fit(length: float, width: float, spacings: _Spacings) -> None:
    if width / spacings.across > _MOST_POINTS or length / spacings.along > _MOST_COLUMNS:
        raise InputError(
            f"the channel is {length:.0f} by {width:.0f} nm, too many wavelengths for a lattice. Put the "
            "probes nearer to the constriction."
        )


def _band_edge_in(
    channel: ScatteringRegion, gas: NodalGas, geometry: Geometry, fermi: float
) -> Callable[[Floats], Floats]:
    """The band edge (eV) at points between the channel's ends and sides. It is infinite off the gas.

    The gas runs on through the two walls of the domain that the leads head for. A slanted strip may cross
    them.
    """
    corners = np.column_stack([np.repeat([0, channel.length], 2), channel.sides[[0, 1, 1, 0]]])
    smooth = band_edge(gas, shapely.Polygon(channel.source.point + corners @ channel.axes), fermi)
    outline = geometry.gases[gas.name].shape
    headed = int(abs(channel.drain.outward).argmax())

    def at(points: Floats) -> Floats:
        points = points.copy()
        points[..., headed] = points[..., headed].clip(*geometry.bounds[headed])
        inside = shapely.intersects_xy(outline, points[..., 0], points[..., 1])
        edge = np.full(inside.shape, np.inf)
        edge[inside] = smooth(points[inside])
        return edge

    return at


def _sample(
    channel: ScatteringRegion, band_edge_at: Callable[[Floats], Floats], sides: Floats, spacings: _Spacings
) -> _Sampled:
    """On the points between two walls at these `sides`."""
    columns = int(np.ceil(channel.length / spacings.along)) + 1
    rows = int(np.ceil(np.ptp(sides) / spacings.across))
    along = np.linspace(0, channel.length, columns)
    across = np.linspace(sides[0], sides[1], rows + 2)[1:-1]  # the walls themselves hold no wave
    coordinates = np.stack(np.meshgrid(along, across, indexing="ij"), axis=-1)
    return _Sampled(band_edge_at(channel.source.point + coordinates @ channel.axes), along, across)


def _sea(channel: ScatteringRegion, sampled: _Sampled, highest: float) -> Mask:
    """The gas that the routes pass through. Islands count too, since carriers tunnel through them."""
    along, across = channel.coordinates(channel.routes).T
    columns = abs(along[:, None] - sampled.along).argmin(axis=1)
    rows = abs(across[:, None] - sampled.across).argmin(axis=1)
    labels = ndimage.label(sampled.edge < highest)[0]
    sea = np.isin(labels, labels[columns, rows]) & (labels > 0)
    sea[columns, rows] = np.isfinite(sampled.edge[columns, rows])
    return sea


def _narrow_shore(sea: Mask) -> Mask:
    """The points beside the sea in the columns where it is narrow. Theirs is the slope that counts."""
    widths = sea.sum(axis=1)
    is_narrow = widths <= 2 * max(widths.min(), 1)
    return ndimage.binary_dilation(sea) & ~sea & is_narrow[:, None]


def _extent(sampled: _Sampled, held: Mask, padding: float) -> Floats:
    """The two sides (nm) that enclose these points, with some padding."""
    across = sampled.across[held.any(axis=0)]
    return np.array([across[0] - padding, across[-1] + padding])


def _nearest_gas(band_edge: Floats, offsets: Floats, highest: float) -> int:
    """The number of the filled point of a column whose offset is least."""
    return int(np.where(band_edge < highest, abs(offsets), np.inf).argmin())
