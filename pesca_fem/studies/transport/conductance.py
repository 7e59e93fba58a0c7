"""Landauer's conductance between two probes of a 3D device, G = T g e² / h."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import progress, units
from ...device.parts import fields
from ...device.parts.terminals import Carriers, Voltages, applied_voltages
from ...errors import SolveError, collecting_warnings
from ...files import PathLike
from ...model import Model
from ...problem.discrete import Review
from ...problem.places import channel_name
from ...results import Report
from ...solution import AtSolution, Solution
from ...solution.summary import solution_data
from ...solver.problem import loosened
from ...termination import stoppable
from ...threads import one_thread
from ..common.checkpoints import Checkpoints, Readings, Variable, default_executor
from ..common.grid import Grid, SweepSegment
from ..common.sweep import Sweep
from ..common.warm_start import WarmStart
from .meter import TransmissionMeter

_SEGMENT = 6  # points
_PRECISION = 1e-6
_kelvin = fields.bounded(units.temperature, 0, 400)


@dataclass(frozen=True)
class Conductance(AtSolution):
    """A ballistic conductance. `plot` and `save` take its solution.

    Attributes:
        transmission: for one spin and one valley.
        conductance: in S.
        solution: the state of the gas.
    """

    transmission: float
    conductance: float
    solution: Solution = dataclasses.field(repr=False, compare=False)

    def __float__(self) -> float:
        return self.conductance

    def _summary(self) -> Report:
        return self._summary_with(
            f"The transmission is {self.transmission:.4g}, and the conductance {1e6 * self.conductance:.4g} "
            "µS."
        )

    def _data(self) -> dict[str, Any]:
        return {"transmission": self.transmission, "conductance": self.conductance} | solution_data(
            self.solution
        )


@one_thread()
@progress.step()
def conductance(
    model: Model,
    between: Sequence[Any],
    voltages: Voltages = None,
    *,
    temperature: float | str = 0,
    carriers: Carriers = None,
) -> Conductance:
    """The ballistic conductance between two probes. A gas under PESCA is solved as Thomas-Fermi for it.

    Args:
        model: that of a 3D device.
        between: two probes, one in each lead.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        temperature: in K. It smears the transmission, and leaves the potential that of the device's own.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
    """
    kelvin = _kelvin(temperature, "temperature")
    meter = TransmissionMeter(model.discrete.gas_problem(carriers=carriers), between, kelvin)
    applied = applied_voltages(model.device, voltages)
    settled = meter.problem.settle_afresh(applied)
    solution = model.discrete.reviewed_solution(meter.problem, applied, settled)
    transmission = meter.transmission(settled)
    return Conductance(transmission, meter.quantum * transmission, solution)


@stoppable()
def conductance_sweep(
    model: Model,
    between: Sequence[Any],
    axes: Mapping[str, ArrayLike],
    *,
    voltages: Voltages = None,
    temperature: float | str = 0,
    path: PathLike | None = None,
    executor: Any = None,
    progress: bool | None = None,
    carriers: Carriers = None,
) -> Sweep:
    """The `transmission` and the `conductance` (S) on a grid of voltages.

    Args:
        model: that of a 3D device.
        between: two probes, one in each lead.
        axes: the values in V of each gate, or of gates joined by commas.
        voltages: in V, on the other gates and contacts.
        temperature: in K, as for `conductance`.
        path: a .nc or .csv file for the result. Until that is complete it is saved beside it, and the same
            call resumes from there.
        executor: a `concurrent.futures` executor, a Dask client or a number of processes.
        progress: True for a bar at once, or False for silence.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
    """
    grid = Grid(model, axes, voltages, None, carriers)
    kelvin = _kelvin(temperature, "temperature")
    recorder = _Recorder(model, grid, between, kelvin)
    variables = {"transmission": Variable(""), "conductance": Variable("S")}
    checkpoints = Checkpoints(
        model, grid, variables, {"channel": channel_name(between), "temperature": kelvin}, path
    )
    executor = default_executor(model, checkpoints.missing.sum()) if executor is None else executor
    checkpoints.fill(recorder, grid.segments(checkpoints.missing, _SEGMENT), executor, progress)
    return checkpoints.finish()


class _Recorder:
    """Measures along each segment that it is called with. The corners get the checks of a single solve."""

    def __init__(self, model: Model, grid: Grid, between: Sequence[Any], temperature: float) -> None:
        self._made_from = model, grid, between, temperature
        self._discrete = model.discrete
        self._reviewed = grid.landmarks(0)
        self._meter = TransmissionMeter(grid.problem(model), between, temperature)
        self._warm_start = WarmStart(self._meter.problem)

    @one_thread()
    def __call__(self, segment: SweepSegment) -> Readings:
        problem = self._meter.problem
        transmissions = np.full((1, len(segment.indices)), np.nan)
        failures = {}
        reviews = {}
        for column, (index, voltages) in enumerate(segment.points):
            review = Review([], ())
            try:
                with loosened(problem.linear.cold.backend, _PRECISION):
                    settled = self._warm_start.settle(voltages)
                    if index in self._reviewed:
                        review = self._discrete.review(problem, voltages, settled)
                with collecting_warnings() as doubts:
                    transmissions[0, column] = self._meter.transmission(settled)
            except SolveError as error:
                failures[index] = str(error)
                continue
            reviews[index] = Review([*doubts, *review.warnings], review.notes)
        values = {"transmission": transmissions, "conductance": self._meter.quantum * transmissions}
        return Readings(values, failures, reviews)

    def __reduce__(self) -> tuple[Any, ...]:
        """Factorisations cannot be sent to another process."""
        return _Recorder, self._made_from
