"""The points of a sweep, and the route through them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import limits
from ...arrays import Floats, Indices, Mask
from ...device.parts.fields import volts
from ...device.parts.gas import tesla
from ...device.parts.terminals import Voltages, applied_voltages, gate_direction, gate_numbers, terminal_names
from ...errors import InputError
from ...model.model import Model
from ...reduced.spec import VoltageBox


class SweepSegment(NamedTuple):
    """Some consecutive points: their flat indices in the grid, their voltages, and their common field."""

    indices: Indices
    voltages: Floats
    field: float | None


class Grid:
    """Each axis moves the gates along its row of `directions`, but for the field's, whose row is zero.

    `virtual` gives the direction of each axis that is not a gate's. Its values count from the `fixed`
    voltages.
    """

    def __init__(
        self,
        model: Model,
        axes: Mapping[str, ArrayLike],
        fixed: Voltages,
        field: Any,
        virtual: Mapping[str, Floats] | None = None,
    ) -> None:
        if not isinstance(axes, Mapping) or not axes:
            raise InputError('say what to sweep, as in {"side": numpy.linspace(-1, 0, 101)}.')
        self.base = applied_voltages(model.device, fixed)
        self.field = None if field is None else tesla(field, "field")
        self.shape = tuple(np.size(values) for values in axes.values())
        self.size = math.prod(self.shape)
        limits.enforce(self.size, limits.SWEEP_POINTS, "points in a sweep", "Take fewer.")
        gates = terminal_names(model.device)
        self.axes = {}
        rows = []
        self.field_axis = None
        for number, (key, values) in enumerate(axes.items()):
            if key.casefold() == "field" and "field" not in map(str.casefold, gates):
                name = "field"
                direction = 0 * self.base
                self.field_axis = number
            elif virtual and key in virtual:
                name = key
                direction = virtual[key]
            else:
                direction = gate_direction(model.device, key, fixed)
                name = ",".join(gates[n] for word in key.split(",") for n in gate_numbers(model.device, word))
            self.axes[name] = _axis(values, name, volts if direction.any() else tesla)
            rows.append(direction)
        self.directions = np.array(rows)
        self.is_virtual = np.array([key in (virtual or ()) for key in axes])
        uses = self.directions[~self.is_virtual].sum(axis=0)
        self.base[uses > 0] = 0
        if (uses > 1).any() or (self.field_axis is not None and field is not None):
            raise InputError(f"{' and '.join(axes)} set one gate, or the field, twice. Remove one.")
        model.discrete.gas_problem(self.field if self.field_axis is None else self.axes["field"][0])

    def segments(self, wanted: Mask, longest: int, band: int = 1) -> list[SweepSegment]:
        """The `wanted` points in rows that run to and fro, with the field changing least often.

        With a `band`, that many rows are walked together, which keeps consecutive points closer.
        """
        indices = np.arange(self.size).reshape(self.shape)
        sheets = indices[None] if self.field_axis is None else np.moveaxis(indices, self.field_axis, 0)
        segments = []
        for number, sheet in enumerate(sheets):
            field = self.field if self.field_axis is None else float(self.axes["field"][number])
            rows = np.atleast_2d(sheet).reshape(-1, np.atleast_1d(sheet).shape[-1]).copy()
            bands = [
                rows[start : start + band].T[:: (-1) ** n]
                for n, start in enumerate(range(0, len(rows), band))
            ]
            for across in bands:
                across[1::2] = across[1::2, ::-1]
            route = np.concatenate([across[wanted[across]] for across in bands])
            voltages = self.voltages(route)
            segments += [
                SweepSegment(route[k : k + longest], voltages[k : k + longest], field)
                for k in range(0, len(route), longest)
            ]
        return segments

    def box(self) -> tuple[list[int], VoltageBox]:
        """The indices of the lowest and the highest corner, and the box of voltages between them."""
        axes = list(self.axes.values())
        corners = np.ravel_multi_index([[axis.argmin(), axis.argmax()] for axis in axes], self.shape)
        lowest = self.base + np.array([axis.min() for axis in axes]) @ self.directions
        return corners.tolist(), VoltageBox(
            lowest, np.array([[np.ptp(axis)] for axis in axes]) * self.directions
        )

    def landmarks(self, count: int) -> frozenset[int]:
        """The corners, at which the potential has its extremes, and `count` points spread between them."""
        ends = ([axis.argmin(), axis.argmax()] for axis in self.axes.values())
        corners = np.ravel_multi_index(np.ix_(*ends), self.shape)
        inner = np.random.default_rng(0).choice(self.size, min(count, self.size), replace=False)
        return frozenset([*corners.ravel().tolist(), *inner.tolist()])

    def voltages(self, indices: Any) -> Floats:
        """On every terminal, at the points with these flat indices."""
        return self.base + np.transpose(self.coordinates(indices)) @ self.directions

    def coordinates(self, indices: Any) -> list[Floats]:
        positions = np.unravel_index(indices, self.shape)
        return [axis[position] for axis, position in zip(self.axes.values(), positions, strict=True)]


def _axis(values: ArrayLike, name: str, read: Any) -> Floats:
    array = np.atleast_1d(values)
    if array.ndim != 1 or not len(array):
        raise InputError(f"the axis {name!r} should be a list of one or more values.")
    if array.dtype.kind not in "iuf":
        return np.array([read(value, name) for value in array.tolist()])
    read(array[abs(array).argmax()].item(), name)
    return array.astype(float)
