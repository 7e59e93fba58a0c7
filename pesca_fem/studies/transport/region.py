"""Lay a lattice over a junction: sample its band edge, and leave out what no wave reaches.

A wave decays as exp(−∫ κ ds) in a barrier. Sites beyond a fixed such *action* from the routes are left out,
as is other gas that lies behind a lead's start or goes on beyond the window.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats, Indices, Mask
from ...constants import KINETIC
from ...quantum.scattering.lattice import PotentialGrid
from ...quantum.scattering.leads import LeadProfile, nearest_period
from ...quantum.scattering.stencil import ON_WALL
from .junction import Junction
from .leads import Lead
from .sea import turned_left

_MOST_ACTION = 7  # what lies beyond it changes a transmission by about exp(−14)
_PROFILE_PITCH = 0.5  # spacings
_AROUND = np.ones((3, 3), dtype=bool)


class Landscape2D(NamedTuple):
    """The `band_edge` (eV) at rows of (x, y), for carriers of a `mass` up to the energy `highest`."""

    band_edge: Callable[[Floats], Floats]
    highest: float
    mass: float

    def decay(self, band_edge: Floats) -> Floats:
        """κ in 1/nm, which is zero in the sea."""
        return np.sqrt(np.maximum(band_edge - self.highest, 0) * self.mass / KINETIC)


class LaidLattice(NamedTuple):
    """A `grid` with its `leads`. Its site (0, 0) lies at the `corner` (nm), and it runs along the `axes`."""

    grid: PotentialGrid
    leads: list[LeadProfile]
    corner: Floats
    axes: Floats

    def points(self, sites: Floats) -> Floats:
        """The (x, y) of sites, in nm."""
        return self.corner + self.grid.spacing * sites @ self.axes


def lay_lattice(junction: Junction, landscape: Landscape2D, box: Floats, spacing: float) -> LaidLattice:
    """Over a `box` of two corners in the window's coordinates, with a `spacing` in nm."""
    window = junction.window
    low = np.floor(box[0] / spacing) - 1
    shape = (np.ceil(box[1] / spacing) + 2 - low).astype(int)
    corner = window.points(spacing * low)
    points = corner + spacing * np.moveaxis(np.indices(shape), 0, -1) @ window.axes

    def in_spacings(where: Floats) -> Floats:
        return (where - corner) @ window.axes.T / spacing

    enclosure = window.enclosure
    clearance = _clearance(enclosure, points, spacing)
    inside = ndimage.binary_erosion(np.ones(shape, dtype=bool)) & (clearance > ON_WALL)
    potential = np.full(shape, np.inf)
    potential[inside] = landscape.band_edge(points[inside])

    leads = []
    for lead in junction.leads:
        offsets, profile = cross_section(lead, enclosure, landscape, _PROFILE_PITCH * spacing)
        period = nearest_period(window.axes @ lead.outward)
        leads.append(LeadProfile(in_spacings(lead.point), period, offsets / spacing, profile))

    rim = ndimage.binary_dilation(~inside) & shapely.contains_xy(window.outline, *np.moveaxis(points, -1, 0))
    at_side = ndimage.binary_dilation(rim & ~inside)  # where the window, and not the gas, ends
    decay = spacing * landscape.decay(potential)
    potential[~_reached(decay, at_side, leads, in_spacings(junction.routes))] = np.inf
    return LaidLattice(PotentialGrid(potential, clearance, spacing), leads, corner, window.axes)


def _clearance(enclosure: BaseGeometry, points: Floats, spacing: float) -> Floats:
    """The distance to its boundary in spacings, negative outside. Away from that it is just ±2."""
    inside = shapely.contains_xy(enclosure, points[..., 0], points[..., 1])
    beside = ndimage.binary_dilation(inside, _AROUND) & ~ndimage.binary_erosion(inside, _AROUND)
    distance = np.full(inside.shape, 2.0)
    distance[beside] = shapely.distance(enclosure.boundary, shapely.points(points[beside])) / spacing
    return np.where(inside, distance, -distance)


def cross_section(
    lead: Lead, enclosure: BaseGeometry, landscape: Landscape2D, pitch: float
) -> tuple[Floats, Floats]:
    """Offsets to the left of a lead's start (nm), from one of its walls to the other, and the band edge."""
    left = turned_left(lead.outward)
    line = shapely.LineString(lead.point + np.outer([-1, 1], enclosure.length * left))
    pieces = shapely.get_parts(shapely.line_merge(line & enclosure.buffer(1e-7, join_style="mitre")))
    own = pieces[shapely.distance(pieces, shapely.Point(lead.point)).argmin()]
    ends = (shapely.get_coordinates(own) - lead.point) @ left
    offsets = np.linspace(ends.min(), ends.max(), 3 + int(np.ptp(ends) / pitch))
    band_edge = landscape.band_edge(lead.point + np.outer(offsets, left))

    is_wet = band_edge < landscape.highest
    start = int(np.where(is_wet, abs(offsets), np.inf).argmin() if is_wet.any() else band_edge.argmin())
    action = np.cumsum(landscape.decay(band_edge)) * (offsets[1] - offsets[0])
    kept = joined_stretch(band_edge, start, landscape.highest) & (abs(action - action[start]) < _MOST_ACTION)
    kept[max(start - 3, 0) : start + 4] = True
    return offsets[kept], band_edge[kept]


def joined_stretch(band_edge: Floats, start: int, energy: float) -> Mask:
    """Which points of a cross-section belong to the lead that holds the point numbered `start`.

    They are the stretch round it in which the `band_edge` is below the `energy` (both in eV), with the
    barrier on each side up to its crest.
    """
    kept = np.zeros(len(band_edge), dtype=bool)
    for outward in slice(start, None), slice(start, None, -1):
        profile = band_edge[outward]
        has_left_gas = np.maximum.accumulate(profile >= energy)
        is_other_gas = has_left_gas & (profile < energy)
        crest = profile[: is_other_gas.argmax()].argmax() if is_other_gas.any() else len(profile)
        kept[outward][: crest + 1] = True
    return kept


def _reached(decay: Floats, at_side: Mask, leads: list[LeadProfile], routes: Floats) -> Mask:
    """Which sites the waves reach, if each costs the action `decay`. The `routes` are in spacings."""
    sites = np.argwhere(np.ones(decay.shape, dtype=bool))
    numbers = np.arange(decay.size).reshape(decay.shape)
    pairs = [(numbers[:-1], numbers[1:]), (numbers[:, :-1], numbers[:, 1:])]
    links = np.vstack([np.stack(pair, axis=-1).reshape(-1, 2) for pair in pairs])
    cost = decay.ravel()
    links = links[np.isfinite(cost[links]).all(axis=1)]

    is_beyond = np.zeros(decay.size, dtype=bool)  # just behind a lead's start
    for lead in leads:
        crossing = lead.is_crossed_by(*sites[links.T])
        ends = links[crossing].ravel()
        is_beyond[ends[lead.along(sites[ends]) > 0]] = True
        links = links[~crossing]

    seeds = _nearest_sites(np.vstack([routes, [lead.start - lead.outward for lead in leads]]), numbers)
    seeds = seeds[np.isfinite(cost[seeds]) & ~is_beyond[seeds]]
    is_wet = cost == 0
    basins = connected_components(_graph(links[is_wet[links].all(axis=1)], cost), directed=False)[1]
    other_gas = np.setdiff1d(basins[is_wet & (is_beyond | at_side.ravel())], basins[seeds])
    links = links[~np.isin(basins, other_gas)[links].any(axis=1)]
    action = dijkstra(_graph(links, cost), directed=False, indices=seeds, min_only=True, limit=_MOST_ACTION)
    return np.isfinite(action).reshape(decay.shape)


def _nearest_sites(points: Floats, numbers: Indices) -> Indices:
    return numbers[tuple(np.round(points).astype(int).clip(0, np.subtract(numbers.shape, 1)).T)]


def _graph(links: Indices, cost: Floats) -> sparse.csr_array:
    weights = cost[links].mean(axis=1) + 1e-9  # a weight of zero would be no link
    return sparse.csr_array((weights, links.astype(np.int32).T), shape=(len(cost), len(cost)))
