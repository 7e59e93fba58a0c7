"""Write a device back as the tables of a device file."""

import dataclasses
from typing import TYPE_CHECKING, Any, TypeVar

import shapely
from shapely.geometry.base import BaseGeometry

from ..files import PathLike, atomic, destination
from ..polygons import areas
from .parts.fields import Part
from .parts.lookup import GROUPS
from .parts.probes import Probe, is_point
from .parts.shapes import Shaped

if TYPE_CHECKING:
    from .device import Device

FORMAT = 1

S = TypeVar("S", bound=Shaped)


def to_tables(device: "Device") -> dict[str, Any]:
    """Plain data from which `from_tables` rebuilds the device, with layouts turned into polygons."""
    tables: dict[str, Any] = {"format": FORMAT, "name": device.name}
    for key in ("domain", "mesh", "surface"):
        part = getattr(device, key)
        table = _table(part, device) if part else None
        if table:
            tables[key] = table
    for key, group in GROUPS.items():
        parts = getattr(device, group)
        if parts:
            tables[key] = [_table(part, device) for part in parts]
    if device.probes:
        tables["probe"] = {name: _probe(probe, device) for name, probe in device.probes.items()}
    return tables


def write_device(device: "Device", path: PathLike) -> None:
    import tomlkit

    with atomic(destination(path, ".toml")) as scratch:
        scratch.write_text(tomlkit.dumps(to_tables(device)), encoding="utf-8")


def _probe(probe: Probe, device: "Device") -> Any:
    if is_point(probe) and probe.gas is None:
        return probe.x if probe.y is None else [probe.x, probe.y]
    return _table(probe, device)


def without_layout(part: S, device: "Device") -> S:
    """The part with its layout's shapes written out as polygons."""
    if part.layout is None:
        return part
    return dataclasses.replace(part, layout=None, polygons=device.geometry.layouts[part.layout])


def _table(part: Part, device: "Device") -> dict[str, Any]:
    if isinstance(part, Shaped):
        part = without_layout(part, device)
    table = {}
    for field in sorted(dataclasses.fields(part), key=lambda field: bool(field.kw_only)):
        value = getattr(part, field.name)
        if field.name in ("name", "state") or value != field.default:
            table[field.name] = _value(field.name, value, device)
    return table


def _value(key: str, value: Any, device: "Device") -> Any:
    if key in ("dopants", "density") and not isinstance(value, str):
        return f"{_shortest(value)} m^-2"
    if key == "table":
        return [[potential, f"{_shortest(density)} m^-2"] for potential, density in value]
    if isinstance(value, Part):
        return _table(value, device)
    if isinstance(value, BaseGeometry):
        return [_polygon(polygon) for polygon in areas(value)]
    return [_value("", item, device) for item in value] if isinstance(value, tuple) else value


def _shortest(density: float) -> str:
    ever_longer = (f"{density:.{digits}e}" for digits in range(17))
    return next(text for text in ever_longer if float(text) == density)


def _polygon(polygon: shapely.Polygon) -> Any:
    outline, *holes = (shapely.get_coordinates(ring)[:-1].tolist() for ring in shapely.get_rings(polygon))
    return {"outline": outline, "holes": holes} if holes else outline
