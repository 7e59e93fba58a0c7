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
    depth = geometry.depth
    pitch = depth / 5
    coarse_spacings = max(pitch, channel.length / 400), max(pitch, np.ptp(channel.sides) / 400)
    coarse = _sample(channel, band_edge_at, channel.sides, coarse_spacings)
    sea = _sea(channel, coarse, highest)

    inertia = KINETIC / mass
    fastest = np.sqrt(max(highest - coarse.edge[sea].min(), _LEAST_ENERGY) / inertia)
    shore = _narrow_shore(sea)
    slopes = abs(np.gradient(np.where(np.isinf(coarse.edge), np.nan, coarse.edge), coarse.across, axis=1))
    airy = np.cbrt(np.nanmax(slopes[shore], initial=0) / inertia)
    largest = _ACROSS * max(fastest, airy)
    is_etched = np.isinf(coarse.edge[shore]).any()
    spacings = min(_ALONG / fastest, depth / 8), np.pi / largest / (1 + is_etched)

    sides = _extent(coarse, sea, max(_INTO_BARRIER / largest, 2 * pitch))
    sides = sides.clip(*_extent(coarse, np.isfinite(coarse.edge), np.diff(coarse.across)[0] / 2))
    if np.ptp(sides) / spacings[1] > _MOST_POINTS or channel.length / spacings[0] > _MOST_COLUMNS:
        raise InputError(
            f"the channel is {channel.length:.0f} by {np.ptp(sides):.0f} nm, too many wavelengths for a "
            "lattice. Put the probes nearer to the constriction."
        )
    edge, along, across = _sample(channel, band_edge_at, sides, spacings)
    for column, lead in (0, channel.source), (-1, channel.drain):
        start = _nearest_gas(edge[column], across - channel.coordinates(lead.point)[1], highest)
        edge[column, ~joined_stretch(edge[column], start, highest)] = np.inf
    edge[edge > highest + inertia * largest**2] = np.inf
    return Strip(edge, (along[1] - along[0], across[1] - across[0]), mass)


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
    channel: ScatteringRegion,
    band_edge_at: Callable[[Floats], Floats],
    sides: Floats,
    spacings: tuple[float, float],
) -> _Sampled:
    """On the points between two walls at these `sides`."""
    along = np.linspace(0, channel.length, int(np.ceil(channel.length / spacings[0])) + 1)
    across = np.linspace(sides[0], sides[1], int(np.ceil(np.ptp(sides) / spacings[1])) + 2)[1:-1]
    points = (
        channel.source.point + np.stack(np.meshgrid(along, across, indexing="ij"), axis=-1) @ channel.axes
    )
    return _Sampled(band_edge_at(points), along, across)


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
