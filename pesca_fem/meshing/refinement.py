"""Refine a tagged mesh, everywhere or where it is marked."""

import dataclasses

import numpy as np

from ..arrays import Indices, Mask
from ..errors import InputError
from .cells import edges_of, find_rows
from .splitting import closure, halve_edges
from .tagged import TaggedMesh


def refined(mesh: TaggedMesh, triangles: Mask | None = None, z_cells: Mask | None = None) -> TaggedMesh:
    """Quarter the marked `triangles`, and in 3D halve the marked `z_cells`. None marks them all."""
    if mesh.cells.shape[1] == 4:
        raise InputError("a mesh of tetrahedra cannot be refined here. Refine it in Gmsh.")
    edges, _ = edges_of(mesh.cells)
    marked = (
        np.ones(len(edges), dtype=bool) if triangles is None else closure(mesh.points, mesh.cells, triangles)
    )
    return split_edges(mesh, marked, z_cells)


def split_edges(mesh: TaggedMesh, marked: Mask, z_cells: Mask | None) -> TaggedMesh:
    """Halve the `marked` ones of `edges_of(cells)`. Their middles follow the old points."""
    edges, _ = edges_of(mesh.cells)
    points, cells, parents = halve_edges(mesh.points, mesh.cells, marked)
    if mesh.z_planes is None:
        sheets = {name: _halved(rows, edges[marked], len(mesh.points)) for name, rows in mesh.sheets.items()}
        return dataclasses.replace(mesh, points=points, cells=cells, fill=mesh.fill[parents], sheets=sheets)
    split = np.ones(len(mesh.z_planes) - 1, dtype=bool) if z_cells is None else z_cells
    z_planes = np.sort([*mesh.z_planes, *((mesh.z_planes[1:] + mesh.z_planes[:-1]) / 2)[split]])
    moved = np.searchsorted(z_planes, mesh.z_planes)
    sheets = {name: _inherited(rows, parents, moved) for name, rows in mesh.sheets.items()}
    fill = np.repeat(mesh.fill, 1 + split, axis=0)[:, parents]
    return TaggedMesh(points, cells, z_planes, fill, mesh.fillings, sheets, made_for=mesh.made_for)


def _halved(facets: Indices, halved: Indices, first_new: int) -> Indices:
    found = find_rows(halved, facets)
    a, b = facets[found >= 0].T
    middle = first_new + found[found >= 0]
    return np.vstack([facets[found < 0], np.column_stack([a, middle]), np.column_stack([middle, b])])


def _inherited(rows: Indices, parents: Indices, moved: Indices) -> Indices:
    blocks = [rows[:0]]
    for plane in np.unique(rows[:, 0]):
        children = np.flatnonzero(np.isin(parents, rows[rows[:, 0] == plane, 1]))
        blocks.append(np.column_stack([np.full(len(children), moved[plane]), children]))
    return np.vstack(blocks)
