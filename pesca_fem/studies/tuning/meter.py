"""Read the wishes and the closure of the dots on one mesh, at one set of voltages after another."""

import dataclasses
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...arrays import Floats
from ...device.parts.terminals import applied_voltages, by_terminal, fixed_carriers, named_terminals
from ...errors import InputError
from ...model import Assessment, OperatingPoint, Quantity
from ...model.operating_point import Start
from ...problem.discrete import DiscreteDevice
from ...problem.gas_problem import GasProblem
from ..common.wishes import Wish
from .closure import ClosureRule, rules_of
from .outline import Outline
from .task import Task
from .wells import WellReader

_ROW_UNIT = 0.02  # of a wanted value, whatever its tolerance: a tight one would rule every step
_HAIR = 1e-6  # margins; a flat band edge closes nothing
_NUDGE = 3e-3  # V


class Slopes(NamedTuple):
    """Those of the misses, and the `rules` with theirs, by the free gates."""

    of_misses: Floats
    rules: list[ClosureRule]


class Attempt(Protocol):
    """What a search needs to know of some `voltages` on the free gates."""

    voltages: Floats

    @property
    def misses(self) -> Floats: ...

    @property
    def rules(self) -> list[ClosureRule]: ...

    @property
    def miss_slopes(self) -> Floats: ...

    @property
    def sloped_rules(self) -> list[ClosureRule]: ...


def is_closed(trial: Attempt) -> bool:
    return all(map(is_kept, trial.rules))


def is_kept(rule: ClosureRule) -> bool:
    return bool((rule.least[:, 0] > _HAIR).all())


class Meter:
    """Reads a `task` on a `discrete` device, whose gas is the `problem` with all dots open.

    The quantities keep their lattices in the `memory`, which meters on several meshes may share. A mesh that
    `is_rough` only rehearses, so it does not matter which of its nodes are filled.
    """

    def __init__(
        self,
        task: Task,
        discrete: DiscreteDevice,
        problem: GasProblem,
        memory: dict[str, Any],
        is_rough: bool = False,
    ) -> None:
        self.task = task
        self.discrete = discrete
        self.problem = problem
        self.memory = memory
        self.outlines = [Outline(task, dot) for dot in task.named]
        self.in_wells = np.where(task.numbers == 0, 0, task.fixed)
        self.in_wells[task.few_dots] = 0
        self.reader = WellReader(
            self.outlines, problem.closed(self.in_wells), task.free, is_strict=not is_rough
        )
        self.starts: dict[Any, Start] = {}
        self._latest: dict[bytes, OperatingPoint] = {}

    def __call__(self, voltages: Floats, is_checked: bool = False) -> "Readout":
        """If it `is_checked`, it gives warnings, and no quantity takes a short cut."""
        return Readout(self, voltages, is_checked)

    def afresh(self, voltages: Floats) -> "Readout":
        """The same on new lattices, as a user's later command has them."""
        self.memory = {}
        return Readout(self, voltages, is_checked=True)

    def with_charge(self, load: Floats) -> "Meter":
        """The same for a device with a further fixed charge on each dof. It starts from this one's states."""
        other = Meter(self.task, self.discrete, self.problem.with_charge(load), self.memory)
        other.starts = dict(self.starts)
        return other

    def point(self, carriers: Floats, voltages: Floats, is_checked: bool, key: Any = None) -> OperatingPoint:
        """It starts from the latest point with these `carriers`, or with this `key`."""
        latest = self._latest.get(carriers.tobytes())
        point = OperatingPoint(
            self.discrete,
            latest.problem if latest else self.problem.closed(carriers),
            voltages,
            self.starts.get(key or carriers.tobytes()),
            is_checked,
            field=self.task.field,
            memory=self.memory,
        )
        if latest and np.array_equal(latest.voltages, voltages):
            point.settled = latest.settled
        return point

    def remember(self, point: OperatingPoint, key: Any = None) -> None:
        """This solves the point, if that has not been done."""
        self.starts[key or point.problem.carriers.tobytes()] = point.as_start
        if not key:
            self._latest[point.problem.carriers.tobytes()] = point


class Readout:
    """A trial of the true wishes. Each part is solved when it is first asked for."""

    def __init__(self, meter: Meter, voltages: Floats, is_checked: bool) -> None:
        self.meter = meter
        self.voltages = voltages
        self._task = meter.task
        self._is_checked = is_checked
        self._points: dict[tuple[bytes, bytes, bool], OperatingPoint] = {}
        self._assessed: dict[tuple[Quantity, float | None], Assessment] = {}
        self._by_voltages: dict[Quantity, Floats] = {}

    def _point(self, carriers: Floats, voltages: Floats, for_waves: bool = False) -> OperatingPoint:
        """Quantities that need the same state share it."""
        key = carriers.tobytes(), voltages.tobytes(), for_waves
        if key not in self._points:
            if for_waves:
                solved = self._point(carriers, voltages)
                self._points[key] = dataclasses.replace(solved, known=solved.settled)
            else:
                self._points[key] = self.meter.point(carriers, voltages, self._is_checked)
                self.meter.remember(self._points[key])
        return self._points[key]

    @cached_property
    def point(self) -> OperatingPoint:
        """That in which the wells are read. Dots of a few quantum carriers are empty in it."""
        return self._point(self.meter.in_wells, self._task.all_voltages(self.voltages))

    @cached_property
    def rules(self) -> list[ClosureRule]:
        return self._rules(with_slopes=False)

    def _rules(self, with_slopes: bool) -> list[ClosureRule]:
        if not self._task.named:
            return []
        wells = self.meter.reader.wells(self.point, with_slopes)
        return rules_of(wells, self._task.coupled_pairs, [dot.name for dot in self._task.device.dots])

    def _is_held(self, quantity: Quantity) -> Floats:
        """Which terminals have a voltage of the quantity's own, which the tuning does not move."""
        device = self._task.device
        own = named_terminals(device, quantity.voltages)
        is_own = [name in own for name in by_terminal(device, self._task.start)]
        return np.append(is_own, np.zeros(len(device.dots))).astype(bool)

    def assess(self, quantity: Quantity, field: float | None = None) -> Assessment:
        """Any quantity at these voltages, and perhaps with its orbits in another `field` (T)."""
        if (quantity, field) not in self._assessed:
            self._assessed[quantity, field] = self._assess(quantity, field)
        return self._assessed[quantity, field]

    def _assess(self, quantity: Quantity, field: float | None) -> Assessment:
        device = self._task.device
        tuned = self._task.all_voltages(self.voltages)
        voltages = np.where(self._is_held(quantity), applied_voltages(device, quantity.voltages), tuned)
        carriers = fixed_carriers(device, quantity.carriers)
        if quantity.sweep is None:
            point = self._point(carriers, voltages, for_waves=bool(quantity.remesh))
            return quantity.evaluate(
                point if field in (None, point.field) else dataclasses.replace(point, field=field)
            )
        assessment = quantity.evaluate(self.meter.point(carriers, voltages, self._is_checked, key=quantity))
        self.meter.remember(assessment.point, key=quantity)
        return assessment

    @cached_property
    def values(self) -> dict[Quantity, float]:
        return {quantity: self.assess(quantity).value for quantity in self._task.quantities}

    def target(self, wish: Wish) -> float:
        return wish.target(self.values, self.values)

    def in_tolerances(self) -> Floats:
        """By how many each wish is missed."""
        return np.array(
            [
                abs(self.values[wish.quantity] - self.target(wish)) / wish.allowed(self.target(wish))
                for wish in self._task.wishes
            ]
        )

    @cached_property
    def misses(self) -> Floats:
        return self.rows(lambda _: np.zeros(0))[0]

    @cached_property
    def miss_slopes(self) -> Floats:
        slopes = self.rows(lambda quantity: self.by_voltages(quantity)[self._task.free])[1]
        return slopes.reshape(-1, len(self.voltages))

    @cached_property
    def sloped_rules(self) -> list[ClosureRule]:
        return self._rules(with_slopes=True)

    def rows(self, slopes_of: Callable[[Quantity], Floats]) -> tuple[Floats, Floats]:
        """The misses in the search's own units, and their slopes, given those of each quantity."""
        slopes = {quantity: slopes_of(quantity) for quantity in self.values}
        linearised = [
            self._in_row_units(wish).linearised(self.target(wish), self.values, slopes)
            for wish in self._task.wishes
        ]
        return np.array([miss for miss, _ in linearised]), np.array([row for _, row in linearised])

    def row_tolerances(self) -> Floats:
        """The wishes' own, in the search's units."""
        targets = [(wish, self.target(wish)) for wish in self._task.wishes]
        return np.array(
            [wish.allowed(goal) / self._in_row_units(wish).allowed(goal) for wish, goal in targets]
        )

    def _in_row_units(self, wish: Wish) -> Wish:
        has_size = bool(self.target(wish) or wish.quantity.scale)
        return wish._replace(tolerance=_ROW_UNIT, is_relative=True) if has_size else wish

    def by_voltages(self, quantity: Quantity) -> Floats:
        """By each terminal. Without an adjoint they are differences, and known only for the free gates."""
        if quantity not in self._by_voltages:
            slopes = None
            with suppress(InputError):
                slopes = self.assess(quantity).by_voltages()
            if slopes is None:
                slopes = np.zeros(len(self._task.start))
                for gate, nudge in zip(self._task.free, _NUDGE * np.eye(len(self.voltages)), strict=True):
                    beside = self.meter(self.voltages + nudge).assess(quantity)
                    slopes[gate] = (beside.value - self.values[quantity]) / _NUDGE
            self._by_voltages[quantity] = slopes * ~self._is_held(quantity)
        return self._by_voltages[quantity]
