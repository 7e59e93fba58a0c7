"""Meshes in Gmsh files, whose physical groups name the device's zones and sheets."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Floats, Indices
from ..constants import FARTHEST
from ..device import Device
from ..device.domains import with_bounds
from ..errors import InputError, choose, warn, within
from ..files import PathLike, atomic, destination, existing
from .cells import find_rows
from .conformity import check_mesh, require_groups
from .session import GmshCrashError, run_gmsh
from .tagged import SURFACE, TaggedMesh
from .tagging import named_zones, paint, sheet_bodies

# (dimension, vertices): Gmsh's number for that linear element
_TYPES = {(1, 2): 1, (2, 3): 2, (3, 4): 4, (3, 6): 6}
_LONGEST_NAME = 128  # bytes

Groups = dict[tuple[int, str], Indices]  # (dimension, name): elements


def write_mesh(mesh: TaggedMesh, path: PathLike) -> None:
    """A section is written with its z as Gmsh's y."""
    zones = np.array([filling.zone for filling in mesh.fillings])
    elements = mesh.elements
    fill = mesh.fill.ravel()
    top = mesh.dimension
    groups = {(top, str(zone)): elements[(zones == zone)[fill]] for zone in dict.fromkeys(zones)}
    groups |= {(top - 1, name): mesh.facets(name) for name in mesh.sheets}
    vertices = np.pad(mesh.vertices, [(0, 0), (0, 3 - top)])
    groups = {key: rows for key, rows in groups.items() if len(rows)}
    for _, name in groups:
        if '"' in name or len(name.encode()) > _LONGEST_NAME:
            raise InputError(f"Gmsh cannot store the name {name!r}. Shorten it, and use no quotation mark.")
    with atomic(destination(path, ".msh")) as scratch:
        run_gmsh(_write_groups, vertices, groups, str(scratch), options={"Mesh.MshFileVersion": 4.1})


def _write_groups(gmsh: Any, vertices: Floats, groups: Groups, path: str) -> None:
    for number, ((dimension, name), rows) in enumerate(groups.items()):
        entity = gmsh.model.addDiscreteEntity(dimension)
        if not number:
            gmsh.model.mesh.addNodes(dimension, entity, np.arange(len(vertices)) + 1, vertices.ravel())
        gmsh.model.mesh.addElementsByType(entity, _TYPES[dimension, rows.shape[1]], [], rows.ravel() + 1)
        gmsh.model.addPhysicalGroup(dimension, [entity], name=name)
    gmsh.write(path)


def fitted(device: Device, source: TaggedMesh | PathLike) -> tuple[Device, TaggedMesh]:
    """The device in the domain of the user's mesh, and that mesh once it is seen to fit."""
    if isinstance(source, TaggedMesh):
        if source.made_for is device.geometry:
            return device, source
        device = with_bounds(device, source.bounds)
        return device, check_mesh(device, source)
    file = existing(source, limits.LAYOUT_BYTES)
    with within(file):
        device, mesh = _tagged(device, *_read(file))
        mesh = check_mesh(device, mesh)
    if device.mesh.refine != 1 or device.mesh.focus:
        warn(
            f"refine and focus under [mesh] have no effect on the mesh {file}. Remove them, or leave it out."
        )
    return device, mesh


def _read(file: Path) -> tuple[Floats, Groups]:
    """Gmsh runs as a script any file that it does not recognise, and NAME.opt beside one that it does.

    A script can run commands. So Gmsh gets a copy in an empty folder, and only of what starts as a mesh does.
    """
    with file.open("rb") as stream:
        if file.suffix.lower() != ".msh" or not re.match(rb"\$MeshFormat\s", stream.read(20)):
            raise InputError(
                "this is not a Gmsh mesh. Save it from Gmsh as a .msh file, of version 2.2 or 4.1."
            )
    with tempfile.TemporaryDirectory() as folder:
        try:
            return run_gmsh(_read_groups, str(shutil.copyfile(file, Path(folder, "mesh.msh"))), apart=True)
        except GmshCrashError:
            raise InputError("the mesh is damaged, and Gmsh cannot read it. Save it again.") from None


def _read_groups(gmsh: Any, path: str) -> tuple[Floats, Groups]:
    try:
        gmsh.merge(path)
    except Exception as error:  # gmsh raises nothing more specific
        raise InputError(
            f"Gmsh cannot read it ({str(error).replace(path, 'it'):.200}). Save it again."
        ) from None
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    if not (abs(coordinates) <= 3 * FARTHEST).all():
        raise InputError("it holds a coordinate that is not finite or beyond 30 cm. Mesh in nm.")
    order = np.argsort(tags)
    groups = Groups()
    for dimension, tag in gmsh.model.getPhysicalGroups():
        name = gmsh.model.getPhysicalName(dimension, tag)
        if dimension and len(nodes := _elements(gmsh, dimension, tag, name)):
            earlier = [groups[dimension, name]] if (dimension, name) in groups else []
            groups[dimension, name] = _joined([*earlier, np.searchsorted(tags[order], nodes)])
    return coordinates.reshape(-1, 3)[order], groups


def _elements(gmsh: Any, dimension: int, tag: int, name: str) -> Indices:
    sizes = {kind: count for (own, count), kind in _TYPES.items() if own == dimension}
    blocks = []
    for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, tag):
        kinds, _, nodes = gmsh.model.mesh.getElements(dimension, entity)
        if not set(kinds) <= set(sizes):
            raise InputError(
                f"the group {name!r} holds curved or four-sided elements. Mesh with linear simplices."
            )
        blocks += [block.reshape(-1, sizes[kind]) for kind, block in zip(kinds, nodes, strict=True)]
    return _joined(blocks) if blocks else np.empty((0, 0))


def _joined(blocks: list[Indices]) -> Indices:
    if len({block.shape[1] for block in blocks}) > 1:
        raise InputError("it mixes prisms and tetrahedra. Use one kind.")
    return np.vstack(blocks)


def _resolved(groups: Groups, dimension: int, known: list[str]) -> dict[str, Indices]:
    """A group may leave out the kind, as "side" for "gate:side", if no other part has that name."""
    short = [name.partition(":")[2] or name for name in known]
    names = {name: name for name in known} | {
        s: n for s, n in zip(short, known, strict=True) if short.count(s) == 1
    }
    found: dict[str, list[Indices]] = {}
    for (own, name), rows in groups.items():
        if own == dimension:
            found.setdefault(names[choose(name, names, "group")], []).append(rows)
    return {name: _joined(blocks) for name, blocks in found.items()}


def _tagged(device: Device, coordinates: Floats, groups: Groups) -> tuple[Device, TaggedMesh]:
    top = device.dimension
    if max((dimension for dimension, _ in groups), default=0) != top:
        raise InputError(
            f"the device is {top}D, but the mesh's named groups are not. Add a group for each layer."
        )
    zones = _resolved(groups, top, list(named_zones(device.geometry)))
    sheets = _resolved(groups, top - 1, [*sheet_bodies(device.geometry), SURFACE])
    elements = _joined(list(zones.values()))
    used, cells = np.unique(elements, return_inverse=True)
    points = coordinates[used]
    cells = cells.reshape(elements.shape)
    if top == 2:
        points = points[:, [0, 1 if np.ptp(points[:, 1]) else 2]]
    require_groups(device, {*zones, *sheets})
    if any(not np.isin(rows, used).all() for rows in sheets.values()):
        raise InputError(
            "a sheet has nodes that no cell has. Fragment it with the layers, so that they share them."
        )
    device = with_bounds(device, np.column_stack([points.min(axis=0), points.max(axis=0)]))
    zone_names = list(named_zones(device.geometry))
    named = np.concatenate([np.full(len(rows), zone_names.index(name)) for name, rows in zones.items()])
    sheets = _exposed({name: np.searchsorted(used, rows) for name, rows in sheets.items()})
    mesh = TaggedMesh(points, cells, None, *paint(device.geometry, points[cells].mean(axis=1), named), sheets)
    return device, _restacked(mesh) if elements.shape[-1] == 6 else mesh


def _exposed(sheets: dict[str, Indices]) -> dict[str, Indices]:
    """A facet counts once in its group, and one that a gate covers is no free surface."""
    sheets = {name: rows[find_rows(rows, rows) == np.arange(len(rows))] for name, rows in sheets.items()}
    gates = [rows for name, rows in sheets.items() if name.startswith("gate:")]
    if gates and SURFACE in sheets:
        sheets[SURFACE] = sheets[SURFACE][find_rows(_joined(gates), sheets[SURFACE]) < 0]
    return sheets


def _restacked(loose: TaggedMesh) -> TaggedMesh:
    """Recognise prisms as one triangulation extruded through z planes."""
    base_mesh, column = np.unique(loose.points[:, :2].round(8), axis=0, return_inverse=True)
    z_planes, plane = np.unique(loose.points[:, 2].round(8), return_inverse=True)
    bases = column.ravel()[loose.cells[:, :3]]
    z_cells = plane[loose.cells].min(axis=1)
    triangles = bases[z_cells == 0]
    fill = np.full((len(z_planes) - 1, len(triangles)), -1)
    found = find_rows(triangles, bases)
    fill[z_cells, found] = loose.fill
    sheets = {
        name: np.column_stack([plane[rows[:, 0]], find_rows(triangles, column.ravel()[rows])])
        for name, rows in loose.sheets.items()
    }
    if fill.size != len(bases) or any((indices < 0).any() for indices in (fill, found, *sheets.values())):
        raise InputError(
            "its prisms are not one triangulation extruded through the whole domain. Use tetrahedra."
        )
    return TaggedMesh(base_mesh, triangles, z_planes, fill, loose.fillings, sheets)
