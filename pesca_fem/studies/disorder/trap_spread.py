"""The scatter that trapped charges give to the dots of a device, and the share that can still be tuned.

A quantity's dual z gives its change for any charges q at once, as z · q. What keeps its sign, such as a
coupling, changes by the factor exp(z · q / value). A few full solves check that. A quantity that fails is
solved in full for every sample.
"""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import progress
from ...arrays import Floats, Indices, Mask
from ...device import Device
from ...device.parts.lookup import field_on_gases, gas_named, require_dots
from ...device.parts.terminals import Carriers, Voltages, driven_gates
from ...errors import InputError, SolveError, collecting_warnings, warn, warn_once_each
from ...files import PathLike
from ...model import Model, Quantity
from ...model.quantity import distinct_names, name_and_unit
from ...problem.adjoint import Adjoint, Functional
from ...problem.loads import terminal_load_numbers
from ...solver.problem import loosened
from ...termination import stoppable
from ...threads import one_thread
from ..common.executors import cores, workers_for
from ..common.plungers import strongest_plungers
from ..common.spelling import as_quantity
from ..few.cluster import own_outline
from ..few.meshes import device_of, mesh_for_screening, model_for_waves
from ..tuning.meter import Meter, Readout, is_closed
from ..tuning.result import Tuning
from ..tuning.retune import as_request
from ..tuning.stages import tuned_reading
from ..tuning.step import LinearRows, step_towards
from ..tuning.task import Task, idle_task, read_task, with_numbers
from .result import Spread, TrapSpread
from .spread import require_samples
from .traps import RandomTraps, interface_of, read_density

_CHECKS = 3
_LINEAR = 0.4  # of a quantity's scatter; unrelated misses of that size would widen it by 8 %
_PRECISION = 1e-6
_TOUCHING = 0.05  # gas depths
_WORTH_PROCESSES = 10  # samples


@stoppable()
@one_thread()
@progress.step("trapped charges")
def trap_spread(
    device: Device | Model,
    density: float | str,
    of: Quantity | str | Sequence[Quantity | str] | None = None,
    *,
    below: str | None = None,
    voltages: Voltages = None,
    sweep: str | Sequence[str] | None = None,
    field: float | str | None = None,
    carriers: Carriers = None,
    retune: Tuning | PathLike | None = None,
    samples: int = 200,
    seed: int = 0,
    exact: bool = False,
    executor: Any = None,
) -> TrapSpread:
    """Quantities of a 3D device, for many sets of charges that are trapped at one interface.

    Args:
        device: the device, or its model.
        density: of the traps in m⁻², or as text with a unit. It is negative for negative charges. Their mean
            is taken as part of the device, and only their scatter is added.
        of: quantities, or their spellings. By default they are each dot's first transition on its plunger,
            and the detuning, the coupling and the exchange of each two dots that touch.
        below: the layer under which the traps lie, or "surface". By default it is the top layer, or the
            surface if the gas lies there.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        sweep: for the pinch-offs and transitions that are spelt, the gates that share the voltage.
        field: in T. It acts on Landau levels, on quantum patches and on the orbits in dots.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
        retune: a result of `tune`, or its file. The quantities are then read at its voltages, field and
            numbers, and each sample is tuned again within its limits.
        samples: how many devices.
        seed: that of the random numbers.
        exact: whether to solve and to retune every sample in full.
        executor: for full solves, a `concurrent.futures` executor, a Dask client or a number of processes.
    """
    drawn = device_of(device)
    require_samples(drawn, samples, seed)
    density = read_density(density)
    where, height = interface_of(drawn, below)
    if retune is None:
        task = idle_task(drawn, voltages, field, carriers)
    elif voltages or carriers or field is not None:
        raise InputError("the tuning gives the voltages, the field and the numbers. Leave those out.")
    else:
        task = read_task(drawn, as_request(retune))
    given = [of] if isinstance(of, str | Quantity) else of
    chosen = [_at_numbers(as_quantity(each, sweep), task) for each in given or ()]
    if not chosen:
        require_dots(drawn)
    if not chosen or any(each.remesh for each in (*chosen, *task.quantities)):
        model = model_for_waves(device)
    else:
        model = device if isinstance(device, Model) else Model(device)

    ensemble = _Ensemble(model, task, chosen or _usual_quantities(model, task), density, height, seed)
    names = distinct_names(ensemble.quantities)
    uniform = ensemble.smooth_values
    warn_once_each(ensemble.warnings)
    values, retuned, in_full = _sampled(ensemble, samples, exact, executor, where)

    spreads = {
        names[each]: Spread(own, float(value), names[each], name_and_unit(each, drawn)[1], "traps")
        for each, own, value in zip(ensemble.quantities, values.T, uniform, strict=True)
    }
    is_tuned = ~np.isnan(retuned).any(axis=1)
    return TrapSpread(
        spreads,
        tunable=float(is_tuned.mean()) if task.wishes else None,
        voltages=dict(zip(task.free_names, retuned.T, strict=True)),
        solved_in_full=tuple(name for name, is_full in zip(spreads, in_full, strict=True) if is_full),
        density=density,
        _where=where,
    )


def _at_numbers(quantity: Quantity, task: Task) -> Quantity:
    return with_numbers(quantity, task.device, task.numbers, task.fixed)


def _usual_quantities(model: Model, task: Task) -> list[Quantity]:
    device = task.device
    dots = [dot.name for dot in device.dots]
    gates = list(driven_gates(device))
    if len(gates) < len(dots):
        raise InputError("there are more dots than gates, so not each has a plunger. Name the quantities.")
    plungers = strongest_plungers(dots, gates, _arms_at_bottoms(model, task))
    quantities = [as_quantity(f"first-transition:{dot}", plungers[dot]) for dot in dots]
    for first, second in itertools.combinations(range(len(dots)), 2):
        gases = {gas_named(device, device.dots[dot].gas).name for dot in (first, second)}
        margin = _TOUCHING * device.geometry.depth / 2
        shared = own_outline(device, first).buffer(margin) & own_outline(device, second).buffer(margin)
        if len(gases) == 1 and shared.length > device.geometry.depth:
            pair = f"{dots[first]},{dots[second]}"
            quantities += [as_quantity(f"{kind}:{pair}") for kind in ("detuning", "coupling", "exchange")]
    return [_at_numbers(each, task) for each in quantities]


def _arms_at_bottoms(model: Model, task: Task) -> Floats:
    """Each gate's lever arm at the lowest point of each empty dot. They only pick the plungers."""
    device = task.device
    coarse = mesh_for_screening(model.discrete)
    empty = dict.fromkeys((dot.name for dot in device.dots), 0)
    problem = coarse.gas_problem(field_on_gases(device, task.field), mirrored=False, carriers=empty)
    settled = problem.settle_afresh(task.start)
    conditions = problem.curves.conditions(settled.solved)
    overdrive = problem.overdrive(settled.shifted_potential)
    loads = [terminal_load_numbers(device)[gate] for gate in driven_gates(device)]
    arms = []
    for members in problem.dots:
        at_bottom = np.arange(len(members)) == np.where(members, overdrive, -np.inf).argmax()
        arms.append(-Adjoint(problem, conditions, Functional(1.0 * at_bottom)).on_electrodes[loads])
    return np.maximum(arms, 0)


class _Sample(NamedTuple):
    """The sample of this `number`, for the quantities `which`, and whether it `is_retuned` in full."""

    number: int
    which: list[int]
    is_retuned: bool


@dataclass
class _Ensemble:
    """The devices with traps, on one mesh and with no use of mirrors. Each worker sets it up once."""

    model: Model
    task: Task
    quantities: list[Quantity]
    density: float
    height: float
    seed: int

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.__dataclass_fields__}

    @cached_property
    def traps(self) -> RandomTraps:
        return RandomTraps(self.model.discrete, self.density, self.height)

    @cached_property
    def meter(self) -> Meter:
        discrete = self.model.discrete
        problem = discrete.gas_problem(field_on_gases(discrete.device, self.task.field), mirrored=False)
        return Meter(self.task, discrete, problem, {})

    @cached_property
    def smooth(self) -> Readout:
        return self.meter(self.task.start[self.task.free], is_checked=True)

    @cached_property
    def warnings(self) -> list[str]:
        """Those of the device without scatter."""
        with collecting_warnings() as warnings:
            for quantity in sorted(self.quantities, key=lambda each: bool(each.sweep)):
                self.smooth.assess(quantity)
        return warnings

    @cached_property
    def smooth_values(self) -> Floats:
        self.warnings  # noqa: B018 - it solves them
        return np.array([self.smooth.assess(each).value for each in self.quantities])

    @property
    def keep_sign(self) -> Mask:
        return np.array([not each.scale for each in self.quantities]) & (self.smooth_values != 0)

    def sample(self, number: int) -> Meter:
        self.smooth_values  # noqa: B018 - the samples start from those states
        return self.meter.with_charge(self.traps.load(self.seed, number))

    @one_thread()
    def __call__(self, job: _Sample) -> tuple[list[float], Floats]:
        """The values at the given voltages, and the retuned voltages, which are NaN if there are none."""
        retuned = np.full(len(self.task.free), np.nan)
        with collecting_warnings(), loosened(self.meter.problem.linear.cold.backend, _PRECISION):
            meter = self.sample(job.number)
            reading = meter(self.smooth.voltages)
            values = [reading.assess(self.quantities[number]).value for number in job.which]
            if job.is_retuned:
                with suppress(SolveError):
                    retuned = tuned_reading(self.task, meter.discrete, meter.problem, None).voltages
        return values, retuned

    def changes(self, quantities: Sequence[Quantity], samples: int) -> Floats:
        """To first order, with a row for each sample. A quantity that has no adjoint gets NaN."""
        duals = []
        for quantity in quantities:
            dual = self.smooth.assess(quantity).by_charges()
            duals.append(
                self.traps.on_interface(
                    np.full(len(self.model.discrete.space.points), np.nan) if dual is None else dual
                )
            )
        return np.array(
            [np.array(duals) @ self.traps.charges(self.seed, number) for number in range(samples)]
        )


def _sampled(
    ensemble: _Ensemble, samples: int, exact: bool, executor: Any, where: str
) -> tuple[Floats, Floats, Mask]:
    """The values and the retuned voltages, with a row for each sample, and what was solved in full."""
    task = ensemble.task
    values = np.zeros((samples, len(ensemble.quantities)))
    retuned = np.full((samples, len(task.free)), np.nan)
    in_full = np.full(len(ensemble.quantities), exact)
    retunes_in_full = exact and bool(task.wishes)
    if not exact:
        values, in_full = _linear_values(ensemble, samples, where)
        linear = _linear_retuning(ensemble, samples) if task.wishes else retuned
        retunes_in_full = linear is None
        retuned = retuned if linear is None else linear
    if not (in_full.any() or retunes_in_full):
        return values, retuned, in_full

    jobs = [_Sample(number, np.flatnonzero(in_full).tolist(), retunes_in_full) for number in range(samples)]
    if executor is None:
        executor = cores() if samples >= _WORTH_PROCESSES else 1
    with progress.counting(samples, "sample") as count:
        for number, outcome in workers_for(executor).outcomes(ensemble, jobs):
            if isinstance(outcome, Exception):
                raise SolveError(f"sample {number + 1} of the traps failed: {outcome}")
            values[number, in_full] = outcome[0]
            retuned[number] = outcome[1] if retunes_in_full else retuned[number]
            count(1)
    return values, retuned, in_full


def _linear_values(ensemble: _Ensemble, samples: int, where: str) -> tuple[Floats, Mask]:
    """The values by the adjoints, and the quantities for which those will not do."""
    smooth = ensemble.smooth_values
    keep_sign = ensemble.keep_sign
    with progress.step("adjoints"), collecting_warnings():
        changes = ensemble.changes(ensemble.quantities, samples) / np.where(keep_sign, smooth, 1)
    if not changes.any():
        raise InputError(f"traps {where} have no effect on these quantities. Name another layer.")
    values = np.where(keep_sign, smooth * np.exp(changes.clip(-50, 50)), smooth + changes)

    has_adjoint = np.flatnonzero(~np.isnan(changes[0]))
    misses = []
    with progress.step("checking by full solves"):
        for number in _telling_samples(changes[:, has_adjoint]) if len(has_adjoint) else ():
            full = smooth.copy()
            full[has_adjoint] = ensemble(_Sample(number, has_adjoint.tolist(), False))[0]
            ratios = np.maximum(full / np.where(keep_sign, smooth, 1), 1e-30)
            misses.append(np.where(keep_sign, np.log(ratios), full - smooth) - changes[number])
    usual_miss = np.sqrt(np.mean(np.square(misses or [smooth]), axis=0))
    return values, ~(usual_miss <= _LINEAR * changes.std(axis=0))


def _telling_samples(changes: Floats) -> Indices:
    """A few that deviate more than most, but are no outliers."""
    sizes = np.linalg.norm(changes / np.maximum(changes.std(axis=0), 1e-300), axis=1)
    ranks = (np.linspace(0.5, 0.85, _CHECKS) * len(sizes)).astype(int)
    return np.argsort(sizes)[np.unique(ranks)]


def _linear_retuning(ensemble: _Ensemble, samples: int) -> Floats | None:
    """The least moves that undo the traps' effect on the wishes. None if a wish has no adjoint."""
    task = ensemble.task
    smooth = ensemble.smooth
    with progress.step("retuning"), collecting_warnings():
        changes = dict(zip(task.quantities, ensemble.changes(task.quantities, samples).T, strict=True))
        misses, by_traps = smooth.rows(changes.__getitem__)
        if np.isnan(by_traps).any():
            return None
        rules = np.vstack([np.zeros((0, 1 + len(task.free))), *(rule.least for rule in smooth.sloped_rules)])
        bounds = task.low - smooth.voltages, task.high - smooth.voltages
        retuned = np.full((samples, len(task.free)), np.nan)
        for number, shift in enumerate(by_traps.T):
            linear = LinearRows(misses + shift, smooth.miss_slopes, 1e3 * rules[:, 0], 1e3 * rules[:, 1:])
            step = step_towards(np.zeros(len(task.free)), linear, *bounds)
            if (abs(linear.misses + linear.miss_slopes @ step) <= smooth.row_tolerances()).all():
                retuned[number] = smooth.voltages + step

        tuned = np.flatnonzero(~np.isnan(retuned).any(axis=1))
        if not len(tuned):
            return retuned
        number = tuned[_telling_samples(by_traps.T[tuned])[-1]]
        check = ensemble.sample(number)(retuned[number])
        left = np.linalg.norm(check.misses) / np.maximum(np.linalg.norm(by_traps[:, number]), 1)
        holds = left <= _LINEAR and is_closed(check)
    if not holds:
        fault = f"keeps {left:.0%} of its miss" if left > _LINEAR else "has a dot that is not closed"
        warn(
            f"the traps are too strong for a linear retuning: a full solve of one retuned sample {fault}. So "
            "the share that can be tuned is only a guide. Add --exact, or exact=True, with fewer samples."
        )
    return retuned
