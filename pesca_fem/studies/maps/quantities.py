"""Read any quantities along the segments of a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats
from ...device.parts.gas import optional_tesla
from ...device.parts.lookup import probe_at
from ...device.parts.terminals import applied_voltages, gate_direction, moved_terminals
from ...errors import InputError, SolveError, collecting_warnings
from ...model import Model, OperatingPoint, Quantity
from ...model.operating_point import Start
from ...model.quantity import model_for, name_and_unit, problem_for
from ...problem.discrete import Review
from ...threads import one_thread
from ..common.checkpoints import Readings, Variable
from ..common.grid import Grid, SweepSegment


@dataclass
class QuantityRecorder:
    """Reads the `quantities` along each segment.

    The points in `reviewed` get the checks of a single solve.
    """

    model: Model
    grid: Grid
    quantities: Sequence[Quantity]
    reviewed: frozenset[int]

    def __post_init__(self) -> None:
        self._memories: dict[str, dict[str, Any]] = {}
        device = self.model.device
        if len(self.variables) < len(self.quantities):
            raise InputError("two quantities of the sweep have one spelling. Sweep them one at a time.")
        for quantity in self.quantities:
            for probe in quantity.probes:
                probe_at(device, probe)
            for axis in self.grid.directions:
                if axis.any():
                    gate_direction(device, moved_terminals(device, axis), quantity.voltages)
            if quantity.sweep is None:
                continue
            on_axes = gate_direction(device, quantity.sweep, quantity.voltages) * self.grid.directions.any(
                axis=0
            )
            if on_axes.any():
                raise InputError(
                    f"the {quantity.name} is a voltage on {', '.join(moved_terminals(device, on_axes))}, "
                    "which "
                    "cannot be an axis too. Take other gates for the axes."
                )

    @property
    def variables(self) -> dict[str, Variable]:
        variables = {}
        for quantity in self.quantities:
            name, unit = name_and_unit(quantity, self.model.device)
            variables[quantity.spelling or name] = Variable(unit, title=name)
        return variables

    @one_thread()
    def __call__(self, segment: SweepSegment) -> Readings:
        outcome = Readings({}, {}, {})
        for name, quantity in zip(self.variables, self.quantities, strict=True):
            outcome.values[name] = self._along(segment, quantity, outcome)[None]
        return outcome

    def _along(self, segment: SweepSegment, quantity: Quantity, outcome: Readings) -> Floats:
        """One quantity's values. Its failures and warnings go into the `outcome`."""
        model = model_for(quantity, self.model)
        field = optional_tesla(quantity.field) if segment.field is None else segment.field
        problem = problem_for(quantity, model, field)
        memory = self._memories.setdefault(quantity.name, {})
        is_on_axis = self.grid.directions.any(axis=0)
        held = applied_voltages(model.device, quantity.voltages)

        values = np.full(len(segment.indices), np.nan)
        start: Start | None = None
        for column, (index, voltages) in enumerate(segment.points):
            applied = np.where(is_on_axis, voltages, held)
            is_checked = index in self.reviewed
            point = OperatingPoint(
                model.discrete, problem, applied, start, is_checked, field=field, memory=memory
            )
            try:
                with collecting_warnings() as doubts:
                    assessment = quantity.evaluate(point)
            except SolveError as error:
                outcome.failures[index] = str(error)
                continue
            values[column] = assessment.value
            start = assessment.point.as_start
            outcome.reviews.setdefault(index, Review([], ())).warnings.extend(doubts)
        return values
