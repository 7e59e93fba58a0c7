"""The points and windows at which a gas is read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import fields
from .fields import Part, entry


def _reach(value: Any, key: str) -> float | tuple[float, float]:
    return fields.span(value, key) if fields.is_list(value) else fields.coordinate(value, key)


@dataclass(frozen=True)
class Probe(Part):
    """A point or a window in the plane of a gas.

    Args:
        x: a position or a span, in nm.
        y: the same along y, in nm, in a 3D device.
        gas: the name of the gas, by default the first.
    """

    x: float | tuple[float, float] = entry(_reach, kw_only=False)
    y: float | tuple[float, float] | None = entry(_reach, None, kw_only=False)
    gas: str | None = entry(fields.text, None)


def probe_box(probe: Probe) -> tuple[tuple[float, float], ...]:
    """The lower and upper end along each axis, in nm."""
    return tuple(v if isinstance(v, tuple) else (v, v) for v in (probe.x, probe.y) if v is not None)


def is_point(probe: Probe) -> bool:
    return all(low == high for low, high in probe_box(probe))


def as_probe(value: Any, key: str = "probe") -> Probe:
    """Read a probe in any of its forms: -225, [0, 0] or { x = [-400, 400] }."""
    if isinstance(value, Probe | Mapping):
        return fields.build(Probe, value, key)
    return Probe(*fields.point(value, key)) if fields.is_list(value) else Probe(value)
