"""Check that a mesh which the user brings is a mesh of their device."""

import dataclasses
import itertools
from collections.abc import Collection
from typing import Any

import numpy as np

from ..arrays import Floats
from ..device import Device
from ..device.geometry.geometry import Geometry
from ..errors import InputError, choose, warn
from .cells import find_rows, measures
from .tagged import SURFACE, TaggedMesh, group
from .tagging import has_open_surface, named_zones, sheet_bodies

_SIZE_TOLERANCE = 0.05  # chords make a coarse mesh of a round part smaller by a few per cent
_PLACE_TOLERANCE = 0.05  # gas depths


def check_mesh(device: Device, mesh: TaggedMesh) -> TaggedMesh:
    """Refuse a mesh that cannot be solved, and warn of each part that it shapes otherwise than the device."""
    geometry = device.geometry
    if mesh.dimension != device.dimension or not np.allclose(mesh.bounds, geometry.bounds, rtol=0, atol=1e-4):
        raise InputError(
            f"the mesh spans {mesh.bounds.tolist()}, but the domain {np.array(geometry.bounds).tolist()}. "
            "Mesh in nm, and make [domain] and the layers match."
        )
    present = {filling.zone for filling in mesh.fillings} | set(mesh.sheets)
    for name in present | {filling.host for filling in mesh.fillings}:
        choose(name, [*named_zones(geometry), *sheet_bodies(geometry), SURFACE], "part in the mesh")
    require_groups(device, present)
    for name, body in geometry.gases.items():
        if not np.allclose(mesh.vertices[mesh.facets(group("gas", name)), -1], body.heights[0], atol=1e-4):
            raise InputError(
                f"the group 'gas:{name}' is not in the plane z = {body.heights[0]:g}. Move it there."
            )
    if mesh.z_planes is None:
        _check_simplices(mesh)
    elif not np.isclose(measures(mesh.points, mesh.cells).sum(), np.ptp(mesh.bounds[:2], axis=1).prod()):
        raise InputError("the prisms do not fill the domain. Give every part of it a group.")
    _compare_shapes(geometry, mesh)
    return dataclasses.replace(mesh, made_for=geometry)


def require_groups(device: Device, present: Collection[str]) -> None:
    """A cell that is in no group would be a hole, which no field passes."""
    geometry = device.geometry
    needed = [*sheet_bodies(geometry), *([SURFACE] if device.surface and has_open_surface(geometry) else [])]
    for name, zone in named_zones(geometry).items():
        # A mesh may end at the surface if the device leaves its ceiling open.
        is_optional = name in present or (zone.kind == "vacuum" and device.domain.vacuum is None)
        if not is_optional and geometry.visible(zone).measure > 1e-3 * zone.body.measure:
            needed.append(name)
    missing = [name for name in needed if name not in present]
    if missing:
        raise InputError(f"the mesh has no group {missing[0]!r}. Add a physical group of that name.")


def _check_simplices(mesh: TaggedMesh) -> None:
    if not measures(mesh.points, mesh.cells).all():
        raise InputError("the mesh has cells of no size. Remove them.")
    if len(np.unique(mesh.points, axis=0)) < len(mesh.points):
        raise InputError("the mesh has coincident nodes, so its parts are not joined. Fragment them first.")
    if (find_rows(mesh.cells, mesh.cells) != np.arange(len(mesh.cells))).any():
        raise InputError("some cells are in two groups. Put each in one.")
    sides = list(itertools.combinations(range(mesh.dimension + 1), mesh.dimension))
    facets = mesh.cells[:, sides].reshape(-1, mesh.dimension)
    for name, rows in mesh.sheets.items():
        near = facets[np.isin(facets[:, 0], rows)]
        if len(rows) and (find_rows(near, rows) < 0).any():
            raise InputError(f"the group {name!r} cuts through cells. Fragment it with the layers.")
    # A facet of only one cell must lie on a side of the domain, or on a gate that was left hollow.
    rim = facets[np.bincount(find_rows(facets, facets), minlength=len(facets)) == 1]
    on_sides = abs(mesh.points[rim][..., None] - mesh.bounds).max(axis=1).min(axis=(1, 2)) < 1e-4
    metal = [rim[:0], *(rows for name, rows in mesh.sheets.items() if name.startswith("gate:"))]
    loose = rim[~on_sides & (find_rows(np.vstack(metal), rim) < 0)]
    if len(loose):
        raise InputError(
            f"the mesh has a hole or a crack at {mesh.points[loose[0]].mean(axis=0).round(1).tolist()} nm. "
            "Put every cell in a group, and fragment the parts so that they share their nodes."
        )
    if mesh.cell_measures.sum() > (1 + 1e-6) * np.ptp(mesh.bounds, axis=1).prod():
        raise InputError("the mesh has cells that overlap. Fragment its parts, and mesh it again.")


def _compare_shapes(geometry: Geometry, mesh: TaggedMesh) -> None:
    zones = named_zones(geometry)
    sizes = mesh.cell_measures.ravel()
    elements = mesh.elements
    in_zone = np.array([list(zones).index(filling.zone) for filling in mesh.fillings])[mesh.fill.ravel()]
    for number, (name, zone) in enumerate(zones.items()):
        cells = in_zone == number
        if cells.any() and zone.kind != "vacuum" and not (body := geometry.visible(zone)).is_empty:
            _compare(name, body, _ends(mesh.vertices[elements[cells]]), sizes[cells].sum(), geometry.depth)
    for name, body in sheet_bodies(geometry).items():
        has_cells = any(filling.zone == name for filling in mesh.fillings)
        if not has_cells and len(facets := mesh.facets(name)):
            size = measures(mesh.vertices, facets).sum() if body.flat else None
            _compare(name, body, _ends(mesh.vertices[facets]), size, geometry.depth)


def _ends(corners: Floats) -> Floats:
    return np.column_stack([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])


def _compare(name: str, body: Any, ends: Floats, size: float | None, depth: float) -> None:
    """Compare a group's ends along each axis, and its `size` if that is known, with those of its body."""
    drawn = np.vstack([np.reshape(body.shape.bounds, (2, 2)).T, [body.heights[0], body.heights[-1]]])
    for axis, found, wanted in zip("xz" if len(ends) == 2 else "xyz", ends, drawn, strict=False):
        # The facets of a hollow gate need not include those on the ceiling, or on its far side.
        if abs(found - wanted).max() > _PLACE_TOLERANCE * depth and (size is not None or axis != "z"):
            difference = "runs from {} = {:g} to {:g} nm, and in the device from {:g} to {:g}"
            return _warn(name, difference.format(axis, *found, *wanted))
    if size is not None and abs(size / body.measure - 1) > _SIZE_TOLERANCE:
        _warn(name, f"has {size / body.measure:.0%} of its size in the device")


def _warn(name: str, difference: str) -> None:
    warn(
        f"in the mesh, the group {name!r} {difference}. "
        "The mesh's shape is used; check that it is the right mesh."
    )
