"""Tag cells and facets from the geometry, since gmsh's own tags do not survive the way."""

from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..constants import RESOLUTION
from ..device.geometry.geometry import Geometry, Zone
from .cells import edges_of, stacked
from .tagged import SURFACE, CellContent, TaggedMesh, group
from .triangulation import Triangulation


def named_zones(geometry: Geometry) -> dict[str, Zone]:
    """The zones in the order in which they are painted, by their names in a mesh."""
    return {group(zone.kind, zone.name): zone for zone in geometry.zones}


def paint(
    geometry: Geometry, points: Floats, named: Indices | None = None
) -> tuple[Indices, tuple[CellContent, ...]]:
    """What fills the device at each point. Where `named` is given, it says which zone is on top."""
    codes = np.zeros((3, len(points)), dtype=int)
    zone, host, etched = codes
    for number, layer in enumerate(geometry.zones):
        inside = layer.body.covers(points)
        if named is not None:
            inside = (inside & (number < named)) | (number == named)
        zone[inside] = number
        if layer.permittivity is not None:
            host[inside] = number
        if layer.kind in ("layer", "etch"):
            etched[inside] = layer.kind == "etch"
    count = len(geometry.zones)
    kinds, fill = np.unique((zone * count + host) * 2 + etched, return_inverse=True)
    names = list(named_zones(geometry))
    return fill, tuple(CellContent(names[k // 2 // count], names[k // 2 % count], bool(k % 2)) for k in kinds)


def sheet_bodies(geometry: Geometry) -> dict[str, Any]:
    """The bodies that lie on facets. A thick gate is among them for the facets that it stands on."""
    kinds = {"gate": geometry.gates, "gas": geometry.gases, "charge": geometry.charges}
    return {group(kind, name): body for kind, bodies in kinds.items() for name, body in bodies.items()}


def is_open_surface(geometry: Geometry, points: Floats) -> Mask:
    """Which points of the plane z = 0 are neither under a gate nor etched away."""
    bodies = [*geometry.gates.values(), *(zone.body for zone in geometry.zones if zone.kind == "etch")]
    return ~np.any([np.zeros(len(points), dtype=bool), *(body.covers(points) for body in bodies)], axis=0)


def has_open_surface(geometry: Geometry) -> bool:
    """Whether any of the plane z = 0 is."""
    axes = [np.linspace(low, high, 101) for low, high in geometry.bounds[:-1]]
    points = np.stack(np.meshgrid(*axes, [0.0]), axis=-1).reshape(-1, geometry.dimension)
    return bool(is_open_surface(geometry, points).any())


def tag_section(geometry: Geometry, plane: Triangulation) -> TaggedMesh:
    fill, fillings = paint(geometry, plane.anchors)
    edges, _ = edges_of(plane.cells)
    heights = plane.points[edges, 1]
    edges = edges[abs(heights[:, 0] - heights[:, 1]) < RESOLUTION / 4]
    middles = plane.points[edges].mean(axis=1).round(7)
    on_top = middles[:, 1] == 0
    sheets = {
        name: edges[body.covers(middles) & (on_top | body.flat)]
        for name, body in sheet_bodies(geometry).items()
    }
    sheets[SURFACE] = edges[on_top & is_open_surface(geometry, middles)]
    return TaggedMesh(plane.points, plane.cells, None, fill[plane.faces], fillings, sheets)


def tag_extrusion(geometry: Geometry, base_mesh: Triangulation, z_planes: Floats) -> TaggedMesh:
    fill, fillings = paint(geometry, stacked(base_mesh.anchors, (z_planes[1:] + z_planes[:-1]) / 2))

    def rows(z: float, faces: Mask) -> Indices:
        triangles = np.flatnonzero(faces[base_mesh.faces])
        return np.column_stack([np.full(len(triangles), abs(z_planes - z).argmin()), triangles])

    sheets = {}
    for name, body in sheet_bodies(geometry).items():
        z = body.heights[0] if body.flat else 0.0
        sheets[name] = rows(z, body.covers(stacked(base_mesh.anchors, np.array([z]))))
    sheets[SURFACE] = rows(0, is_open_surface(geometry, stacked(base_mesh.anchors, np.zeros(1))))
    z_cells = fill.reshape(len(z_planes) - 1, -1).astype(np.int16)[:, base_mesh.faces]
    return TaggedMesh(base_mesh.points, base_mesh.cells, z_planes, z_cells, fillings, sheets)


def joins_conductors(mesh: TaggedMesh) -> bool:
    """Whether any node of an extruded mesh belongs to two gates or gases."""
    assert mesh.z_planes is not None
    names = [name for name in mesh.sheets if name.startswith(("gate:", "gas:"))]
    metal = np.array([names.index(zone) if zone in names else -1 for zone, *_ in mesh.fillings])[mesh.fill]
    z_cells, triangles = np.nonzero(metal >= 0)
    rows: list[Any] = [(z_cells + side, triangles, metal[z_cells, triangles]) for side in (0, 1)]
    rows += [(*mesh.sheets[name].T, np.full(len(mesh.sheets[name]), n)) for n, name in enumerate(names)]
    z_planes, triangles, owners = map(np.concatenate, zip(*rows, strict=True))
    nodes = z_planes[:, None] * len(mesh.points) + mesh.cells[triangles]
    last = np.empty(len(mesh.z_planes) * len(mesh.points), dtype=int)
    last[nodes] = owners[:, None]
    return bool((last[nodes] != owners[:, None]).any())
