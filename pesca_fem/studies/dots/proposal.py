"""Dots for the islands of a solution. Each outline runs through depleted gas, at most half-way out."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import shapely

from ...arrays import Floats, Indices
from ...device import Device, Dot
from ...device.parts.lookup import gas_named
from ...device.parts.probes import is_point, probe_box
from ...errors import InputError
from ...model.model import Model, has_automatic_mesh
from ...polygons import areas
from ...results import Report, Result
from ...solution import Solution
from ...solution.nodal_gas import NodalGas
from ...solution.summary import position_text
from .advice import NoIslandError, why_no_island

if TYPE_CHECKING:
    from ...drawing import Figure

_FAINT = 1e-3  # of the largest density; less is a thermal tail
_REACH = 1.5  # gas depths, or island radii if those are larger
_CLEARANCE = 0.02  # gas depths between two outlines, within which they are simplified
_GRID = 0.01  # nm


def find_dots(solution: Solution) -> list[Dot]:
    """A `Dot` round each island that reaches no wall, with room for it to grow.

    Each is named after a probe in it, or else by its place along x. Use them as `device.replace(dots=...)`.

    Args:
        solution: that of a 3D device, at voltages that close its dots.
    """
    device = solution.device
    if device.dimension == 2:
        raise InputError("the islands of a section are endless wires. Dots need a 3D device.")
    found = [(gas, outline) for gas in solution.nodal.gases.values() for outline in _outlines(device, gas)]
    if not found:
        raise NoIslandError(why_no_island(solution), solution)
    names = _distinct_names([_probe_in(device, gas, outline) for gas, outline in found])
    return [
        Dot(name=name, polygons=outline, gas=gas.name if len(device.gases) > 1 else None)
        for name, (gas, outline) in zip(names, found, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class DotProposal(Result):
    """What the command shows of `find_dots`: the `solution` of the device with those dots, all open."""

    solution: Solution
    _formats: ClassVar = {".toml": "the device with these dots"}

    def plot(self) -> "Figure":
        return self.solution.plot("density")

    def _write(self, file: Path) -> None:
        self.solution.device.save(file)

    def _outline(self, dot: str) -> shapely.Geometry:
        return self.solution.device.geometry.dots[dot].shape

    def _summary(self) -> Report:
        rows = [
            (name, position_text(self._outline(name).centroid.coords[0]), dot.carriers)
            for name, dot in self.solution.dots.items()
        ]
        report = Report(f"Dots of {self.solution.device.name}").table(
            ["dot", "centre", "carriers if open"], rows
        )
        return report.note("-o FILE.toml writes the device with them, for charging and stability.")

    def _data(self) -> dict[str, Any]:
        dots = {
            name: {"outline": shapely.get_coordinates(self._outline(name)), "carriers": dot.carriers}
            for name, dot in self.solution.dots.items()
        }
        return {"dots": dots}


def propose_dots(model: Model, **settings: Any) -> DotProposal:
    """At the `settings` of `Model.solve`. An automatic mesh is made anew, so that it resolves the dots."""
    device = model.device.replace(dots=find_dots(model.solve(**settings)))
    with_dots = Model(device, mesh=None if has_automatic_mesh(model) else model.mesh)
    return DotProposal(with_dots.solve(**settings))


def _outlines(device: Device, gas: NodalGas) -> list[shapely.Polygon]:
    size = abs(gas.density)
    labels = gas.sheet.components(size > _FAINT * size.max())
    walls = np.array(device.geometry.bounds[:2])
    on_wall = abs(gas.points[:, :, None] - walls).min(axis=(1, 2)) < 1e-5
    islands = np.setdiff1d(labels[labels >= 0], labels[on_wall])
    if not len(islands):
        return []
    depth = device.geometry.depth
    bodies = [_body(gas, labels, label) for label in islands]
    grown = [body.buffer(_REACH * max(depth, np.sqrt(body.area / np.pi) / 2), quad_segs=4) for body in bodies]

    shore = _shore_nodes(gas, labels)
    territories = _territories(gas.points[shore], shapely.box(*shapely.total_bounds(grown)))
    outlines = []
    for label, body, room in zip(islands, bodies, grown, strict=True):
        is_rival = (labels[shore] != label) & shapely.intersects(territories, room)
        own = room - shapely.union_all(territories[is_rival])
        pieces = areas(own.buffer(-_CLEARANCE * depth, join_style="mitre"))
        outline = max(pieces, key=lambda piece: (piece & body).area)
        outlines.append(shapely.set_precision(outline.simplify(_CLEARANCE * depth / 2), _GRID))
    return outlines


def _body(gas: NodalGas, labels: Indices, label: int) -> shapely.Geometry:
    """The triangles that touch one piece of filled gas."""
    cells = gas.sheet.cells[(labels[gas.sheet.cells] == label).any(axis=1)]
    return shapely.union_all(shapely.polygons(gas.points[cells]))


def _shore_nodes(gas: NodalGas, labels: Indices) -> Indices:
    """The filled nodes that lie beside depleted gas, or on the gas's own edge."""
    edges = gas.sheet.edges
    nodes = np.union1d(edges[labels[edges[:, 0]] != labels[edges[:, 1]]], gas.sheet.rim)
    return nodes[labels[nodes] >= 0]


def _territories(points: Floats, window: shapely.Polygon) -> Floats:
    """For each point, the polygon of all in the `window` that is nearer to it than to the others.

    These are Voronoi's cells, by Qhull. Those of GEOS can be invalid if the points are nearly regular.
    """
    from scipy.spatial import Voronoi

    everything = np.vstack([points, shapely.get_coordinates(window)])
    middle = everything.mean(axis=0)
    # Four distant points close every cell.
    guards = 4 * np.ptp(everything, axis=0).max() * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    diagram = Voronoi(np.vstack([points - middle, guards]))
    corners = [diagram.vertices[diagram.regions[region]] for region in diagram.point_region[: len(points)]]
    owners = np.repeat(np.arange(len(points)), [len(each) for each in corners])
    return shapely.convex_hull(shapely.multipoints(np.vstack(corners) + middle, indices=owners))


def _probe_in(device: Device, gas: NodalGas, outline: shapely.Polygon) -> str | None:
    """Of the point probes in the outline, the one with most carriers, if any has some."""
    densities = {
        name: abs(gas.reader(probe).read(gas.density, gas.potential)[0])
        for name, probe in device.probes.items()
        if is_point(probe)
        and gas_named(device, probe.gas).name == gas.name
        and outline.contains(shapely.Point(np.mean(probe_box(probe), axis=1)))
        and not set(name) & set("=,/")
    }
    return max((name for name in densities if densities[name]), key=densities.__getitem__, default=None)


def _distinct_names(probes: list[str | None]) -> list[str]:
    """Each dot takes its probe's name, or else the first free one from "dot" and its own number on."""
    taken = {name.casefold() for name in probes if name}
    names = []
    for number, probe in enumerate(probes, start=1):
        numbered = (f"dot{each}" for each in itertools.count(number))
        names.append(probe or next(name for name in numbered if name not in taken))
        taken.add(names[-1].casefold())
    return names
