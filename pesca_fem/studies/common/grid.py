"""The points of a sweep, and the route through them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import limits
from ...arrays import Floats, Indices, Mask
from ...device.parts.fields import volts
from ...device.parts.gas import optional_tesla, tesla
from ...device.parts.lookup import field_on_gases
from ...device.parts.terminals import (
    Carriers,
    Voltages,
    applied_voltages,
    carriers_by_dot,
    fixed_carriers,
    gate_direction,
    gate_numbers,
    terminal_names,
)
from ...errors import InputError
from ...model.model import Model
from ...problem.gas_problem import GasProblem
from ...reduced.spec import VoltageBox
from ...units import Kind


class SweepSegment(NamedTuple):
    """Some consecutive points: their flat indices in the grid, their voltages, and their common field."""

    indices: Indices
    voltages: Floats
    field: float | None

    @property
    def points(self) -> list[tuple[int, Floats]]:
        """The index and the voltages of each."""
        return list(zip(self.indices.tolist(), self.voltages, strict=True))


class Grid:
    """The points of a sweep.

    Args:
        model: that which is swept.
        axes: the values of each gate, group of gates or "field", in V or T.
        fixed: the other voltages, in V.
        field: in T, unless it is an axis.
        carriers: the number in each closed dot.
        virtual: the direction of each axis that is not a gate's. Its values count from the `fixed` voltages.
        bends_orbits: whether the field has an effect even if no gas has Landau levels.
        settings: by its name, the kind of each further axis that may be swept, and moves no gate.

    Attributes:
        base: the voltages on all terminals where every axis is at zero.
        directions: a row for each axis, along which it moves those. That of the field or a setting is zero.
        units: that of each axis.
        settings: the number of each axis that is a setting, by its name.
    """

    def __init__(
        self,
        model: Model,
        axes: Mapping[str, ArrayLike],
        fixed: Voltages,
        field: Any,
        carriers: Carriers = None,
        virtual: Mapping[str, Floats] | None = None,
        bends_orbits: bool = False,
        settings: Mapping[str, Kind] | None = None,
    ) -> None:
        if not isinstance(axes, Mapping) or not axes:
            raise InputError('say what to sweep, as in {"side": numpy.linspace(-1, 0, 101)}.')
        device = model.device
        self.base = applied_voltages(device, fixed)
        self.field = optional_tesla(field)
        self._bends_orbits = bends_orbits
        self.carriers = carriers_by_dot(device, fixed_carriers(device, carriers))
        self.shape = tuple(np.size(values) for values in axes.values())
        self.size = math.prod(self.shape)
        limits.enforce(self.size, limits.SWEEP_POINTS, "points in a sweep", "Take fewer.")

        self.axes: dict[str, Floats] = {}
        self.field_axis: int | None = None
        self.settings: dict[str, int] = {}
        directions = []
        names = terminal_names(device)
        for number, (key, values) in enumerate(axes.items()):
            word = "" if key.casefold() in map(str.casefold, names) else key.casefold()
            if settings and word in settings:
                self.axes[word] = _axis(values, word, settings[word])
                self.settings[word] = number
                directions.append(np.zeros(len(self.base)))
            elif word == "field":
                self.field_axis = number
                self.axes["field"] = _axis(values, "field", tesla)
                directions.append(np.zeros(len(self.base)))
            elif virtual and key in virtual:
                self.axes[key] = _axis(values, key, volts)
                directions.append(virtual[key])
            else:
                directions.append(gate_direction(device, key, fixed))
                name = ",".join(names[gate] for each in key.split(",") for gate in gate_numbers(device, each))
                self.axes[name] = _axis(values, name, volts)
        self.directions = np.array(directions)
        self.units = {name: "T" if n == self.field_axis else "V" for n, name in enumerate(self.axes)}
        self.units |= {name: kind.unit for name, kind in (settings or {}).items() if name in self.settings}
        self.is_virtual = np.array([key in (virtual or ()) for key in axes])

        times_swept = self.directions[~self.is_virtual].sum(axis=0)
        self.base[times_swept > 0] = 0
        if (times_swept > 1).any() or (self.field_axis is not None and field is not None):
            raise InputError(f"{' and '.join(axes)} set one gate, or the field, twice. Remove one.")
        self.problem(model, None if self.field_axis is None else self.axes["field"][0])  # refuses a bad field

    def problem(self, model: Model, field: float | None = None) -> GasProblem:
        """That of the grid's points, at one `field` (T) of its axis if it has one."""
        field = self.field if field is None else field
        on_gas = field_on_gases(model.device, field) if self._bends_orbits else field
        return model.discrete.gas_problem(on_gas, carriers=self.carriers)

    def segments(self, wanted: Mask, longest: int, band: int = 1) -> list[SweepSegment]:
        """The `wanted` points in rows that run to and fro, with the field changing least often.

        With a `band`, that many rows are walked together, which keeps consecutive points closer.
        """
        indices = np.arange(self.size).reshape(self.shape)
        if self.field_axis is None:
            at_each_field = [(self.field, indices)]
        else:
            at_each_field = list(
                zip(self.axes["field"].tolist(), np.moveaxis(indices, self.field_axis, 0), strict=True)
            )

        segments = []
        for field, block in at_each_field:
            route = to_and_fro(np.atleast_1d(block), band)
            route = route[wanted[route]]
            for start in range(0, len(route), longest):
                points = route[start : start + longest]
                segments.append(SweepSegment(points, self.voltages(points), field))
        return segments

    @property
    def extreme_corners(self) -> list[int]:
        """The flat indices of the lowest and of the highest corner."""
        ends = [[axis.argmin(), axis.argmax()] for axis in self.axes.values()]
        return np.ravel_multi_index(ends, self.shape).tolist()

    @property
    def box(self) -> VoltageBox:
        """The voltages between those corners."""
        lowest = self.base + np.array([axis.min() for axis in self.axes.values()]) @ self.directions
        spans = np.array([np.ptp(axis) for axis in self.axes.values()])
        return VoltageBox(lowest, spans[:, None] * self.directions)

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


def to_and_fro(indices: Indices, band: int = 1) -> Indices:
    """A route along each band of rows and back along the next, zigzagging across it."""
    rows = indices.reshape(-1, indices.shape[-1])
    route = []
    for number, start in enumerate(range(0, len(rows), band)):
        columns = rows[start : start + band].T.copy()
        if number % 2:
            columns = columns[::-1]
        columns[1::2] = columns[1::2, ::-1]
        route.append(columns.ravel())
    return np.concatenate(route)


def _axis(values: ArrayLike, name: str, read: Any) -> Floats:
    array = np.atleast_1d(values)
    if array.ndim != 1 or not len(array):
        raise InputError(f"the axis {name!r} should be a list of one or more values.")
    if array.dtype.kind not in "iuf":
        return np.array([read(value, name) for value in array.tolist()])
    read(array[abs(array).argmax()].item(), name)
    return array.astype(float)
