"""The distribution of a quantity over devices that differ only in where their dopants lie.

All samples share one mesh, matrix and multigrid hierarchy. The shifts of a threshold need far fewer digits
than the smooth device's own does, so for those that mesh may be coarser than the model's. Other quantities
are not linear enough for that: a density would be shifted below zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ... import limits, progress
from ...device import Device
from ...device.editing import with_mesh_settings
from ...device.parts.gas import optional_tesla
from ...device.parts.terminals import Carriers, Voltages, applied_voltages
from ...errors import InputError, SolveError, collecting_warnings, gist, warn, warn_once_each
from ...model import Assessment, OperatingPoint
from ...model.model import Model, has_automatic_mesh
from ...model.operating_point import Spot, Start
from ...model.quantity import Quantity, model_for, name_and_unit, problem_for, with_settings
from ...problem.gas_problem import GasProblem
from ...solver.problem import loosened
from ...termination import stoppable
from ...threads import one_thread
from ..common.executors import cores, workers_for
from ..common.spelling import quantity_or_pinch_off
from .dopants import RandomDopants, require_dopants, warn_if_touching
from .result import Spread

_COARSE = 0.5  # times the model's refine
_PRECISION = 1e-5
_LARGEST_CELL = 0.4  # gas depths, where the quantity is decided
_WORTH_PROCESSES = 10  # samples


@stoppable()
@one_thread()
@progress.step("random dopants")
def spread(
    model: Model,
    sweep: str | Sequence[str] | None = None,
    probe: Any = None,
    *,
    between: Sequence[Any] | None = None,
    voltages: Voltages = None,
    samples: int = 50,
    seed: int = 0,
    exact: bool = False,
    executor: Any = None,
    of: Quantity | str | None = None,
    field: float | str | None = None,
    carriers: Carriers = None,
) -> Spread:
    """A quantity of a 3D device, for several sets of uncorrelated dopants.

    Real dopants may order as they freeze, which narrows the spread.

    Args:
        model: the device, meshed.
        sweep: the gates of a pinch-off.
        probe: without `of`, the quantity is the pinch-off of this probe.
        between: or else that of the channel between these two.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        samples: how many devices.
        seed: that of the random numbers.
        exact: whether to solve every sample in full, on the model's own mesh.
        executor: a `concurrent.futures` executor, a Dask client or a number of processes.
        of: the quantity, or its spelling.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
    """
    require_samples(model.device, samples, seed)
    require_dopants(model.device)
    quantity = with_settings(quantity_or_pinch_off(of, sweep, probe, between), voltages, field, carriers)
    if sweep is not None and quantity.sweep is None:
        raise InputError(f"the swept gates have no effect on the {quantity.name}. Leave them out.")

    is_threshold = quantity.sweep is not None
    model = model_for(quantity, model)
    smooth = quantity.assess(model)
    for gas in [smooth.spot.gas] if smooth.spot else model.discrete.space.gases:
        warn_if_touching(model.device, gas)
    sampler = _Sampler(_model_for_samples(model, smooth.spot, exact or not is_threshold), quantity, seed)
    if executor is None:
        executor = cores() if samples >= _WORTH_PROCESSES else 1

    values = np.zeros(samples)
    doubts = []
    with progress.counting(samples, "sample") as count:
        for number, outcome in workers_for(executor).outcomes(sampler, range(samples)):
            if isinstance(outcome, Exception):
                raise SolveError(f"sample {number + 1} of the random dopants failed: {outcome}")
            sample, smooth_on_its_mesh, warnings = outcome
            values[number] = smooth.value + (sample - smooth_on_its_mesh) if is_threshold else sample
            doubts += [f"in some samples, {message}" for message in warnings]
            count(1)
    warn_once_each(doubts)
    return Spread(values, smooth.value, *name_and_unit(quantity, model.device))


def require_samples(device: Device, samples: int, seed: int) -> None:
    if device.dimension == 2:
        raise InputError(
            'in a section each dopant would be a line, as would a trap. Make it 3D, with y = "open" '
            "under [domain]."
        )
    for key, value, least in ("samples", samples, 2), ("seed", seed, 0):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{key} = {value!r} should be a whole number, {least} or more.")
    limits.enforce(samples, limits.SAMPLES, "samples", "A few hundred fix the deviation to 5 %.")


def _model_for_samples(model: Model, spot: Spot | None, exact: bool) -> Model:
    """The potential of a dopant varies over its distance from the gas, which the mesh must resolve."""
    if spot is None:
        return model
    sheet = model.discrete.space.gases[spot.gas]
    nearest_node = np.linalg.norm(sheet.points - spot.position, axis=1).argmin()
    cell = float(np.sqrt(sheet.weights[nearest_node]))
    largest_cell = _LARGEST_CELL * model.device.geometry.depth
    if cell > largest_cell:
        warn(
            f"the mesh is {cell:.0f} nm coarse where the quantity is decided, and smooths the dopants' "
            "potential. Add a focus there under [mesh], or raise refine."
        )
        return model
    if exact or not has_automatic_mesh(model):
        return model
    refine = max(_COARSE, cell / largest_cell) * model.device.mesh.refine
    with collecting_warnings():
        return Model(with_mesh_settings(model.device, refine=max(refine, 0.1)))


class _Smooth(NamedTuple):
    """The `problem` without mirrors, and with smooth dopants the `value`, its `start` and its `warnings`."""

    problem: GasProblem
    value: float
    start: Start
    warnings: set[str]


@dataclass
class _Sampler:
    """From a sample's number to its value, the smooth device's and its warnings. Each worker sets up once."""

    model: Model
    quantity: Quantity
    seed: int

    @one_thread()
    def __call__(self, number: int) -> tuple[float, float, list[str]]:
        smooth = self._smooth
        with loosened(smooth.problem.linear.cold.backend, _PRECISION), collecting_warnings() as warnings:
            disordered = smooth.problem.with_charge(self._dopants.load(self.seed, number))
            value = self._assess(disordered, smooth.start).value
        return value, smooth.value, [each for each in warnings if gist(each) not in smooth.warnings]

    @cached_property
    def _dopants(self) -> RandomDopants:
        return RandomDopants(self.model.discrete)

    @cached_property
    def _smooth(self) -> _Smooth:
        discrete = self.model.discrete
        gas_problem = partial(problem_for, self.quantity, self.model, optional_tesla(self.quantity.field))
        problem = gas_problem(mirrored=False)
        with collecting_warnings() as warnings:
            if self.quantity.sweep is None:
                assessment = self._assess(problem, None)
                point = assessment.point
            else:  # a search is much faster with the mirrors
                assessment = self._assess(gas_problem(), None)
                point = OperatingPoint(discrete, problem, assessment.point.voltages)
        return _Smooth(problem, assessment.value, point.as_start, {gist(each) for each in warnings})

    def _assess(self, problem: GasProblem, start: Start | None) -> Assessment:
        voltages = applied_voltages(self.model.device, self.quantity.voltages)
        field = optional_tesla(self.quantity.field)
        return self.quantity.evaluate(
            OperatingPoint(self.model.discrete, problem, voltages, start, is_checked=False, field=field)
        )
