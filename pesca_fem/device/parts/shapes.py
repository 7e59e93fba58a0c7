"""The outline that a gate, region, etch, charge or gas is drawn with."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ... import limits, units
from ...constants import FARTHEST, THINNEST
from ...errors import InputError
from ...polygons import tidy
from . import fields
from .fields import Part, entry

UNSHAPED: dict[str, Any] = {"x": None, "y": None, "polygons": None, "layout": None, "rounding": 0.0}


def _unit(value: Any, key: str) -> str:
    units.length(f"1 {fields.text(value, key)}", key)
    return str(value)


def _layers(value: Any, key: str) -> tuple[str, ...]:
    return tuple(fields.text(str(item), key) for item in (value if fields.is_list(value) else [value]))


def _places(value: Any, key: str) -> Any:
    several = fields.is_list(value) and len(value) and fields.is_list(value[0])
    return tuple(fields.point(item, key) for item in value) if several else fields.point(value, key)


def _file(value: Any, key: str) -> str:
    return fields.text(os.fspath(value) if isinstance(value, os.PathLike) else value, key)


@dataclass(frozen=True)
class Layout(Part):
    """Shapes that are taken from a layout file.

    Args:
        file: GDSII, OASIS or DXF.
        layer: a number, "number/datatype", a DXF layer's name, or a list of those.
        cell: the cell or block, by default the only top one.
        unit: such as "um". It overrides the file's own.
        at: a point (x, y) in nm, or several. Only the connected piece under each is kept.
    """

    file: str = entry(_file, kw_only=False)
    layer: tuple[str, ...] | None = entry(_layers, None)
    cell: str | None = entry(fields.text, None)
    unit: str | None = entry(_unit, None)
    at: tuple[float, float] | tuple[tuple[float, float], ...] | None = entry(_places, None)


def tip(piece: shapely.Polygon, walls: BaseGeometry) -> tuple[float, float] | None:
    """Where a gate ends: its point that is farthest from where it enters through the `walls`.

    That of a gate which meets no wall is the nearest to the middle. One that runs right across has none.
    """
    entries = piece.boundary & walls.buffer(THINNEST)
    if entries.is_empty:
        return shapely.shortest_line(piece, walls.centroid).coords[0]
    if shapely.get_num_geometries(shapely.line_merge(entries)) > 1:
        return None
    corners = shapely.get_coordinates(piece.exterior)[:-1]
    distances = shapely.distance(entries, shapely.points(corners))
    if distances.max() < 10 * THINNEST:
        return None
    # A square end has two corners that are about as far.
    ends = shapely.MultiPoint(corners[distances > distances.max() - piece.area / piece.length])
    return shapely.shortest_line(piece, ends.centroid).coords[0]


def _ring(value: Any, key: str) -> list[tuple[float, float]]:
    if not fields.is_list(value) or len(value) < 3:
        raise InputError(f"{key}: {value!r} should list three or more corners, as [[0, 0], [9, 0], [0, 9]].")
    limits.enforce(len(value), limits.SHAPE_VERTICES, "vertices in a polygon", "Simplify it.")
    return [fields.point(corner, key) for corner in value]


def _polygon(value: Any, key: str) -> BaseGeometry:
    if isinstance(value, Mapping):
        table = fields.spelt(value, ["outline", "holes"])
        holes = table.get("holes", [])
        rings = [_ring(hole, key) for hole in (holes if fields.is_list(holes) else [holes])]
        value = shapely.Polygon(_ring(table.get("outline"), key), rings)
    elif not isinstance(value, BaseGeometry):
        value = shapely.Polygon(_ring(value, key))
    count = shapely.get_num_coordinates(value)
    limits.enforce(count, limits.SHAPE_VERTICES, "vertices in a shape", "Simplify it.")
    if not (np.abs(shapely.get_coordinates(value)) <= FARTHEST).all():
        raise InputError(f"{key} holds a coordinate that is not finite or beyond 10 cm. Give lengths in nm.")
    if not value.is_valid:
        reason = shapely.is_valid_reason(value)
        raise InputError(f"{key} holds an invalid polygon ({reason}). List its corners in order around it.")
    return shapely.force_2d(value)


def _polygons(value: Any, key: str) -> shapely.MultiPolygon:
    listed = fields.is_list(value) and len(value) > 0
    one_ring = listed and fields.is_list(value[0]) and len(value[0]) and not fields.is_list(value[0][0])
    pieces = [_polygon(item, key) for item in (value if listed and not one_ring else [value])]
    count = shapely.get_num_coordinates(pieces).sum()
    limits.enforce(count, limits.SHAPE_VERTICES, "vertices in a shape", "Simplify it.")
    shape = tidy(shapely.union_all(pieces))
    if shape.area < THINNEST**2:
        raise InputError(f"{key} encloses no area. Give polygons, with their corners in nm.")
    return shape


@dataclass(frozen=True)
class Shaped(Part):
    """A part with an outline, in nm.

    `x` gives spans, and in 3D `y` may bound them. `polygons` are lists of corners or shapely
    geometries, in (x, z) for 2D and (x, y) for 3D. `rounding` is a radius for their corners.
    """

    x: tuple[tuple[float, float], ...] | None = entry(fields.spans, None)
    y: tuple[tuple[float, float], ...] | None = entry(fields.spans, None)
    polygons: BaseGeometry | None = entry(_polygons, None)
    layout: Layout | None = entry(fields.part(Layout), None)
    rounding: float = entry(fields.extent, 0.0)

    def _check(self) -> None:
        super()._check()
        given = [key for key in ("polygons", "layout") if getattr(self, key) is not None]
        given += ["x" if self.x else "y"] if self.x or self.y else []
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each give a shape. Keep one of them.")


def has_shape(part: Shaped) -> bool:
    """False for a part that spans the domain."""
    return any(value is not None for value in (part.x, part.y, part.polygons, part.layout))
