"""What scatters between some probes, in one state of a gas: the leads, and the window that holds the rest."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats
from ...device.geometry.geometry import Geometry
from ...errors import InputError, warn
from ...fem.sheet import Sheet
from ...problem.places import bottleneck
from ...quantum.scattering.leads import nearest_period
from ...solution.summary import position_text
from .leads import Arm, Lead
from .passages import Passage, find_passages, most_transmission
from .sea import FermiSea, outlets, turned_left
from .window import Interior, Window, window_round

_ABOVE_SADDLE = 1e-4  # eV
_SAME_PLACE = 2.0  # nm


class Junction(NamedTuple):
    """The leads that hold gas, and what lies between them.

    Attributes:
        leads: in the order of their probes.
        window: the part of the plane that is solved.
        routes: points (nm) of each way from one lead's start to another's.
        necks: the chord at the narrowest place of each.
        bounds: by the names of two leads, the most that their necks can transmit.
    """

    leads: list[Lead]
    window: Window
    routes: Floats
    necks: Floats
    bounds: dict[tuple[str, str], float]


class Shoreline(NamedTuple):
    """A gas as the waves see it.

    Attributes:
        name: that of the gas.
        sheet: its nodes.
        band_edge: on each, in eV from the Fermi level.
        highest: the highest energy of any carrier, in eV from the Fermi level.
        mass: that of the carriers, in electron masses.
    """

    name: str
    sheet: Sheet
    band_edge: Floats
    highest: float
    mass: float

    def sea(self, energy: float | None = None) -> FermiSea:
        return FermiSea(self.sheet, self.band_edge, self.highest if energy is None else energy, self.mass)


def find_junction(
    gas: Shoreline, geometry: Geometry, probes: Mapping[str, Floats], scanned: BaseGeometry | None = None
) -> Junction | None:
    """The junction, after any warning about its leads. It is None unless two of the `probes` lie in gas.

    The leads start beyond an area that is `scanned`, as far as the gas allows.
    """
    nodes = _nodes_in_gas(gas, probes)
    if len(nodes) < 2:
        return None
    places = {name: probes[name] for name in nodes}
    walls = np.array(geometry.bounds[:2])
    arms, partners = _arms(gas, places, nodes, walls)
    bounds = {(arm.name, partners[arm.name]): most_transmission(arm.passages) for arm in arms}

    axis, leads = _leads(arms, places, partners, _sides_of(geometry, gas.name))
    if len(leads) == 2 and _cross_section(arms[0], leads[0]).intersects(_cross_section(arms[1], leads[1])):
        axis, leads = _back_to_back(places)  # both probes lie in one open stretch of gas
    if len(leads) > 2:
        _require_separate_arms(arms, leads, partners)
    for arm, lead in zip(arms, leads, strict=True):
        if arm.starts_in_neck(lead):
            warn(
                f"the probe at {position_text(tuple(lead.point))} is in the constriction, so its lead runs "
                "on as narrow as that, which changes the conductance. Move it out into the wide gas."
            )
    if scanned is not None:
        leads = [_beyond(scanned, arm, lead, geometry.depth) for arm, lead in zip(arms, leads, strict=True)]

    by_name = {lead.name: lead for lead in leads}
    ways = [
        (_between_starts(passage, by_name[arm.name], by_name[partners[arm.name]]), passage.chord)
        for arm in arms
        for passage in arm.passages
    ]
    interior = _interior(arms, walls)
    window, ways = window_round(geometry, gas.name, leads, axis, ways, interior, scanned)
    routes, necks = zip(*ways, strict=True)
    return Junction(leads, window, np.vstack(routes), np.array(necks), bounds)


def _nodes_in_gas(gas: Shoreline, probes: Mapping[str, Floats]) -> dict[str, int]:
    """For each probe that has carriers, the deepest of the nodes round it."""
    nodes = {}
    for name, point in probes.items():
        sampling = gas.sheet.interpolation(point[None])
        if sampling.nnz and (sampling @ gas.band_edge)[0] < gas.highest:
            nodes[name] = min(sampling.indices, key=lambda node: gas.band_edge[node])
        else:
            warn(
                f"the lead {name!r} has no gas, so no current flows in it: its probe is in depleted gas. "
                "Move the probe into its lead, or change the voltages."
            )
    return nodes


def _arms(
    gas: Shoreline, places: dict[str, Floats], nodes: dict[str, int], walls: Floats
) -> tuple[list[Arm], dict[str, str]]:
    """The way in from each probe, and its partner: the furthest of the probes that it reaches most easily."""
    seas = {gas.highest: gas.sea()}
    basins = seas[gas.highest].basins()

    def level(name: str, other: str) -> float:
        """A closed channel still has a way through it, at the energy of its saddle point."""
        if basins[nodes[name]] == basins[nodes[other]]:
            return gas.highest
        count = len(gas.band_edge)
        links = np.vstack([gas.sheet.edges, [nodes[name], count], [nodes[other], count + 1]])
        saddle = bottleneck(-gas.band_edge, links.astype(np.int32))
        assert saddle is not None
        return float(gas.band_edge[saddle] + _ABOVE_SADDLE)

    levels = {frozenset(pair): level(*pair) for pair in itertools.combinations(places, 2)}
    arms = []
    partners = {}
    found: dict[tuple[str, str], list[Passage]] = {}
    for name, place in places.items():
        others = [other for other in places if other != name]
        others.sort(key=lambda other: -np.linalg.norm(places[other] - place))
        partner = partners[name] = min(others, key=lambda other: levels[frozenset([name, other])])
        energy = levels[frozenset([name, partner])]
        if energy not in seas:
            seas[energy] = gas.sea(energy)
        if (partner, name) in found:
            found[name, partner] = [each.backwards() for each in found[partner, name]]
        else:
            ends = np.array([place, places[partner]])
            found[name, partner] = find_passages(seas[energy], ends, (nodes[name], nodes[partner]))
        arms.append(Arm(name, seas[energy], found[name, partner], walls))
    return arms, partners


def _leads(
    arms: list[Arm], places: dict[str, Floats], partners: dict[str, str], sides: Floats
) -> tuple[Floats, list[Lead]]:
    """The lattice's first axis, and the leads. It lies along the narrowest, which a kink would harm most.

    `sides` holds the two ends of each side of the gates and the mesa.
    """

    def drawn(arm: Arm) -> Floats:
        """x and y come first, since those are least likely to run into the end of a mesa."""
        from_partner = places[arm.name] - places[partners[arm.name]]
        return np.vstack([np.eye(2), -np.eye(2), from_partner / np.linalg.norm(from_partner)])

    narrowest = min(arms, key=lambda arm: arm.width)
    axis = narrowest.snapped(sides, drawn(narrowest))
    axes = np.array([axis, turned_left(axis)])
    leads = []
    for arm in arms:
        period = nearest_period(axes @ arm.snapped(sides, np.vstack([axes, -axes, drawn(arm)])))
        leads.append(arm.lead(period @ axes / np.hypot(*period)))
    return axis, leads


def _sides_of(geometry: Geometry, gas: str) -> Floats:
    shapes = [body.shape for body in (*geometry.gates.values(), geometry.gases[gas])]
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shapes))]
    return np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])


def _back_to_back(places: dict[str, Floats]) -> tuple[Floats, list[Lead]]:
    (source, start), (drain, end) = places.items()
    axis = (end - start) / np.linalg.norm(end - start)
    return axis, [Lead(source, start, -axis), Lead(drain, end, axis)]


def _cross_section(arm: Arm, lead: Lead) -> BaseGeometry:
    return shapely.LineString(arm.sea.chords(lead.point[None], lead.outward[None])[0])


def _require_separate_arms(arms: list[Arm], leads: list[Lead], partners: dict[str, str]) -> None:
    """No lead may stand in the way between two others, or share its cross-section."""
    lowest_sea = min((arm.sea for arm in arms), key=lambda sea: sea.energy)
    sections = {
        lead.name: shapely.LineString(lowest_sea.chords(lead.point[None], lead.outward[None])[0])
        for lead in leads
    }
    for arm, other in itertools.permutations(arms, 2):
        section = sections[other.name]
        clash = arm.name if section.distance(sections[arm.name]) < _SAME_PLACE else None
        route = shapely.LineString(arm.passages[0].route)
        if other.name != partners[arm.name] and arm.sea is lowest_sea and route.intersects(section):
            ends = arm.name, partners[arm.name]
            clash = min(ends, key=lambda name: sections[name].distance(section))
        if clash:
            raise InputError(
                f"the probes {clash!r} and {other.name!r} lie in one arm of the gas, and a lead takes the "
                "whole width of its arm. Put each probe in an arm of its own, or leave one out."
            )


def _beyond(scanned: BaseGeometry, arm: Arm, lead: Lead, depth: float) -> Lead:
    """The lead, moved outward until nothing that is `scanned` lies in it."""
    section = shapely.get_coordinates(_cross_section(arm, lead))
    far = max(lead.beyond(shapely.get_coordinates(scanned)).max(), 0)
    in_lead = scanned & shapely.MultiPoint(np.vstack([section, section + far * lead.outward])).convex_hull
    wanted = lead.beyond(shapely.get_coordinates(in_lead)).max(initial=0)
    possible = max(arm.reach_outward(lead) - depth / 2, 0)
    if wanted > possible:
        warn(
            f"the tip reaches the lead {lead.name!r}, which runs on unchanged from where its gas ends, so "
            "the conductance is wrong for a tip near there. Scan less far, or let the gas go on further."
        )
    return lead._replace(point=lead.point + min(wanted, possible) * lead.outward)


def _between_starts(passage: Passage, first: Lead, last: Lead) -> Floats:
    """The points of a route that neither lead replaces."""
    route = passage.route
    start = int(np.linalg.norm(route[: passage.neck + 1] - first.point, axis=1).argmin())
    end = passage.neck + int(np.linalg.norm(route[passage.neck :] - last.point, axis=1).argmin())
    route = route[start : end + 1]
    has_entered = np.maximum.accumulate(first.beyond(route) < 0)
    has_not_left = np.maximum.accumulate(last.beyond(route[::-1]) < 0)[::-1]
    return np.vstack([first.point, route[has_entered & has_not_left], last.point])


def _interior(arms: list[Arm], walls: Floats) -> Interior:
    sea = min((arm.sea for arm in arms), key=lambda sea: sea.energy)
    mouths = np.array([arm.passages[0].chords[arm.mouth] for arm in arms])
    points = sea.pond(mouths, np.array([arm.passages[0].headings[arm.mouth] for arm in arms]))
    return Interior(points, outlets(points, walls, mouths))
