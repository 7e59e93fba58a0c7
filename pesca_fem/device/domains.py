"""Give a device the domain that a mesh or a stored result has, where it leaves that open."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import collecting_warnings
from .device import Device
from .geometry.builder import BodyBuilder
from .parts.fields import snap
from .parts.probes import probe_box
from .reading import from_tables

_FORMAT_1_MARGIN = 15  # gas depths


def with_bounds(device: Device, bounds: ArrayLike) -> Device:
    """The device, with the sides that it leaves open at these ends along x, (y,) and z, in nm."""
    wanted = np.asarray(bounds, dtype=float)
    geometry = device.geometry
    if len(wanted) != device.dimension or all(
        np.allclose(wanted[axis], geometry.bounds[axis], rtol=0, atol=1e-4) for axis in geometry.open_axes
    ):
        return device
    *walls, (_, top) = (
        wanted[axis].tolist() if axis in geometry.open_axes else ends
        for axis, ends in enumerate(geometry.bounds)
    )
    given = dict(zip("xy", walls, strict=False), vacuum=max(snap(top), 0))
    with collecting_warnings():  # they were given when the device was made
        return device.edit({f"domain.{key}": value for key, value in given.items()})


def stored_device(tables: Mapping[str, Any], bounds: ArrayLike | None) -> Device:
    """The device of a stored result, in the domain that it was solved in. Format 1 stored no `bounds`."""
    with collecting_warnings():
        device = from_tables(tables, Path())
    return with_bounds(device, _format_1_bounds(device) if bounds is None else bounds)


def _format_1_bounds(device: Device) -> list[tuple[float, float]]:
    """Walls and a ceiling that were left out stood 15 gas depths from the outermost part or probe."""
    builder = BodyBuilder(device, {})
    parts = [*device.gates, *device.regions, *device.etches, *device.charges, *device.gases]
    margin = _FORMAT_1_MARGIN * (max(abs(builder.height(gas)) for gas in device.gases) or -builder.bottom / 5)
    ends = [end for part in parts for span in part.x or () for end in span]
    ends += [end for part in parts if part.polygons for end in part.polygons.bounds[::2]]
    ends += [end for probe in device.probes.values() for end in probe_box(probe)[0]]
    across = min(ends, default=0) - margin, max(ends, default=0) + margin
    return [across, *builder.walls[1:], (builder.bottom, builder.summit + margin)]
