"""The areas and lines that single DXF entities draw, in the coordinates of their block.

Curves are followed by chords that stray by at most `error`. They are evaluated exactly: ezdxf's paths
replace them by cubic Béziers, which are off by 3e-4 of a radius.
"""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats
from .content import filled

_FINEST = 1e-7  # the error, as a share of a curve's size
_COARSEST = 1e-4  # the error, as a share of a curve's size
_CONTROL_POINT = 16  # flags of a polyline's vertex and of a hatch's loop
_TEXT_BOX = 8  # flags of a polyline's vertex and of a hatch's loop


def drawn(entity: Any, error: float) -> list[BaseGeometry] | None:
    """The entity's polygons and open lines, or None if it is of a kind that is not read."""
    match entity.dxftype():
        case "LINE":
            return [_line_or_area(_plane([entity.dxf.start, entity.dxf.end]))]
        case "CIRCLE" | "ARC":
            start, end = (
                (0, 360) if entity.dxftype() == "CIRCLE" else (entity.dxf.start_angle, entity.dxf.end_angle)
            )
            arc = _circular(entity.dxf.center, abs(entity.dxf.radius), start, end, error)
            return [_line_or_area(_world(entity, arc, entity.dxf.center.z))]
        case "ELLIPSE" | "SPLINE":
            return [_line_or_area(_flattened(entity.construction_tool(), error))]
        case "POLYLINE" if entity.is_poly_face_mesh or entity.is_polygon_mesh:
            return _faces(entity)
        case "POLYLINE" | "LWPOLYLINE":
            return _polyline(entity, error)
        case "MESH":
            return _faces(entity)
        case "SOLID" | "TRACE" | "3DFACE":
            return [filled(_plane(entity.wcs_vertices()))]
        case "HATCH" | "MPOLYGON":
            return [_hatch(entity, error)]
    return None


def _plane(vertices: Iterable[Any]) -> Floats:
    return np.array([(vertex[0], vertex[1]) for vertex in vertices], dtype=float).reshape(-1, 2)


def _world(entity: Any, points: Floats, elevation: float) -> Floats:
    """From the entity's own coordinate system, which is mirrored if it was drawn from below."""
    axes = entity.ocs()
    return points @ _plane([axes.ux, axes.uy]) + elevation * _plane([axes.uz])


def _line_or_area(points: Floats) -> BaseGeometry:
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not finite")
    if len(points) < 2:
        return shapely.Polygon()
    is_closed = np.allclose(points[0], points[-1], rtol=0, atol=1e-9 * np.ptp(points, axis=0).max())
    return filled(points[:-1]) if is_closed else shapely.LineString(points)


def _within(error: float, size: float) -> float:
    return float(np.clip(error, _FINEST * size, _COARSEST * size))


def _chords(radius: float, angle: float, error: float) -> int:
    """A chord over the angle φ strays by r φ² / 8."""
    return int(np.ceil(abs(angle) / np.sqrt(8 * _within(error, 2 * radius) / radius))) if radius else 1


def _arc(centre: complex, start: complex, angle: float, error: float) -> Floats:
    turns = np.linspace(0, angle, max(_chords(abs(start - centre), angle, error), 2) + 1)
    points = centre + (start - centre) * np.exp(1j * turns)
    return np.column_stack([points.real, points.imag])


def _circular(centre: Any, radius: float, start: float, end: float, error: float) -> Floats:
    """Anticlockwise between two angles, in degrees."""
    middle = complex(centre[0], centre[1])
    angle = (end - start) % 360 or 360 * (end != start)
    return _arc(middle, middle + radius * np.exp(1j * np.radians(start)), np.radians(angle), error)


def _flattened(curve: Any, error: float) -> Floats:
    corners = (
        curve.control_points if hasattr(curve, "control_points") else [curve.major_axis, -curve.major_axis]
    )
    size = np.ptp(_plane(corners), axis=0).max()
    if not np.isfinite(size):
        raise ValueError("a coordinate is not finite")
    return _plane(curve.flattening(_within(error, size), segments=8) if size else [])


def _bulged(vertices: list[Any], closed: bool, error: float) -> Floats:
    """From rows of x, y and the bulge, which is tan(φ / 4) of the arc to the next vertex."""
    ends = [*vertices, *vertices[:closed]]
    runs = [_plane(ends[:1])]
    for (x0, y0, bulge), (x1, y1, _) in itertools.pairwise(ends):
        if abs(bulge) > 1e-9:
            start = complex(x0, y0)
            end = complex(x1, y1)
            centre = (start + end) / 2 + 1j * (end - start) * (1 - bulge**2) / (4 * bulge)
            runs.append(_arc(centre, start, 4 * np.arctan(bulge), error)[1:-1])
        runs.append(np.array([[x1, y1]]))
    return np.vstack(runs)


def _polyline(entity: Any, error: float) -> list[BaseGeometry]:
    if entity.dxftype() == "LWPOLYLINE":
        vertices = entity.get_points("xyb")
        elevation = entity.dxf.elevation
    else:
        # A smoothed polyline keeps its control frame among its vertices.
        fitted = [vertex for vertex in entity.vertices if not vertex.dxf.flags & _CONTROL_POINT]
        entity.vertices[:] = fitted or entity.vertices
        vertices = [(*vertex.dxf.location.vec2, vertex.dxf.bulge) for vertex in entity.vertices]
        elevation = entity.dxf.elevation[2]
    points = _bulged(vertices, entity.is_closed, error)
    if not entity.has_width or len(points) < 2:
        return [_line_or_area(_world(entity, points, elevation))]
    from ezdxf.render.trace import TraceBuilder

    segments = max(128, _chords(np.ptp(points, axis=0).max(), 2 * np.pi, error))
    faces = TraceBuilder.from_polyline(entity, segments=segments).faces_wcs(entity.ocs(), elevation)
    return [filled(_plane(face)) for face in faces]


def _faces(entity: Any) -> list[BaseGeometry]:
    from ezdxf.render import MeshBuilder

    mesh = (MeshBuilder.from_mesh if entity.dxftype() == "MESH" else MeshBuilder.from_polyface)(entity)
    return [filled(_plane(face)) for face in mesh.faces_as_vertices()]


def _hatch(entity: Any, error: float) -> BaseGeometry:
    """Its style says how deep the nested loops count: all of them, two, or the outermost alone."""
    paths = [path for path in entity.paths if not path.path_type_flags & _TEXT_BOX]
    loops = [filled(_world(entity, _loop(path, error), entity.dxf.elevation[2])) for path in paths]
    deepest = {1: 1, 2: 0}.get(entity.dxf.hatch_style if entity.dxftype() == "HATCH" else 0, len(loops))
    shape: BaseGeometry = shapely.Polygon()
    for loop in loops:
        depth = sum(other.area > loop.area and (other & loop).area > 0.99 * loop.area for other in loops)
        if depth <= deepest:
            shape = shape ^ loop if deepest else shape | loop
    return shape


def _loop(path: Any, error: float) -> Floats:
    if hasattr(path, "vertices"):
        return _bulged(list(path.vertices), True, error)
    runs = [run for edge in path.edges if len(run := _edge(edge, error))]
    # Edges come in order, but each may run either way.
    if len(runs) > 1 and _gap(runs[0][0], runs[1]) < _gap(runs[0][-1], runs[1]):
        runs[0] = runs[0][::-1]
    for number in range(1, len(runs)):
        if _gap(runs[number - 1][-1], runs[number]) < np.linalg.norm(runs[number - 1][-1] - runs[number][0]):
            runs[number] = runs[number][::-1]
    return np.vstack([np.empty((0, 2)), *runs])


def _gap(point: Floats, run: Floats) -> float:
    return float(np.linalg.norm(run[[0, -1]] - point, axis=1).min())


def _edge(edge: Any, error: float) -> Floats:
    match edge.type.name:
        case "LINE":
            return _plane([edge.start, edge.end])
        case "ARC":
            return _circular(edge.center, edge.radius, edge.start_angle, edge.end_angle, error)
    return _flattened(edge.construction_tool(), error)
