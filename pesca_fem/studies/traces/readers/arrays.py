"""Flatten arrays over named dimensions into columns.

Each measured array is joined only by the axes that lie within its own dimensions, so that none is broadcast
over a dimension that it was not measured along.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....arrays import Floats
from ....errors import InputError
from .columns import Column, Table, require_room, unit_symbol


class Array(NamedTuple):
    """It has the `sizes` of its dimensions, by their names, and its values are `read` only on demand."""

    name: str
    sizes: dict[str, int]
    attributes: Mapping[str, Any]
    read: Callable[[], Any]
    is_setpoint: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.sizes.values())

    def text(self, key: str) -> str:
        return text_of(self.attributes.get(key, ""))


def text_of(value: Any) -> str:
    """An attribute as text, however it was stored. Some writers put it in quotes."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip().strip('"') if isinstance(value, str) else ""


def tables_of(arrays: Sequence[Array]) -> list[Table]:
    """A table for each set of dimensions that no other includes, the largest first."""
    arrays = _uncompressed(arrays)
    shapes = {frozenset(each.sizes): each.sizes for each in arrays if each.sizes and not each.is_setpoint}
    widest = [
        sizes for dimensions, sizes in shapes.items() if not any(dimensions < other for other in shapes)
    ]
    groups = [(sizes, [each for each in arrays if each.sizes.keys() <= sizes.keys()]) for sizes in widest]
    groups = [(sizes, members) for sizes, members in groups if sum(bool(each.sizes) for each in members) > 1]
    if not groups:
        raise InputError(
            "it holds no two arrays of numbers along a common axis, which could be a voltage and a current. "
            f"Its arrays are: {', '.join(each.name for each in arrays[:20]) or 'none'}."
        )
    groups.sort(key=lambda group: -math.prod(group[0].values()))
    require_room(math.prod(groups[0][0].values()), 1)
    require_room(1, sum(math.prod(sizes.values()) * len(members) for sizes, members in groups))
    return [[_column(each, sizes) for each in members] for sizes, members in groups]


def _column(array: Array, sizes: dict[str, int]) -> Column:
    order = [list(array.sizes).index(dimension) for dimension in sizes if dimension in array.sizes]
    shape = [size if dimension in array.sizes else 1 for dimension, size in sizes.items()]
    values = np.broadcast_to(_values(array).transpose(order).reshape(shape), tuple(sizes.values())).ravel()
    # quantify calls its arrays x0, x1 and y0.
    name = array.text("name") if re.fullmatch(r"[xy]\d+", array.name) else ""
    unit = unit_symbol(array.text("units") or array.text("unit"))
    return Column(name or array.name, unit, values, is_setpoint=array.is_setpoint)


def _values(array: Array) -> Floats:
    """With the conventions of netCDF for missing and for packed numbers."""
    stored = np.asarray(array.read()).reshape(tuple(array.sizes.values()))
    with np.errstate(all="ignore"):
        values = stored.astype(complex if stored.dtype.kind == "c" else float)
        for key in "_FillValue", "missing_value":
            values[stored == _number(array, key, np.nan)] = np.nan
        return values * _number(array, "scale_factor", 1) + _number(array, "add_offset", 0)


def _number(array: Array, key: str, default: float) -> float:
    value = np.ravel(array.attributes.get(key, default))
    return float(value[0]) if value.size == 1 and value.dtype.kind in "fiu" else default


def _uncompressed(arrays: Sequence[Array]) -> list[Array]:
    """Undo the CF convention of gathering, in which QCoDeS stores whatever is no full grid.

    An index with the attribute `compress` holds flat indices into the grid of the axes that this names.
    """
    by_name = {each.name: each for each in arrays}
    for index in (each for each in arrays if each.text("compress")):
        axes = [by_name.get(name) for name in index.text("compress").split()]
        known = [each for each in axes if each is not None and len(each.sizes) == 1]
        require_room(max([index.size, *(each.size for each in known)]), 1)
        flat = np.asarray(index.read()).ravel()
        shape = [each.size for each in known]
        if (
            len(known) < len(axes)
            or flat.dtype.kind not in "iu"
            or not ((flat >= 0) & (flat < float(math.prod(shape)))).all()
        ):
            raise InputError(f"its index {index.name!r} does not fit its axes. Export it again.")
        del by_name[index.name]
        for axis in reversed(known):
            flat, positions = np.divmod(flat, max(axis.size, 1))
            by_name[axis.name] = axis._replace(
                sizes=index.sizes, read=np.asarray(axis.read())[positions].copy
            )
    return list(by_name.values())
