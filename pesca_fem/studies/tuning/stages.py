"""From the start to voltages that a fresh solve confirms.

1. If the dots are not closed, or are far off, stand-ins form their wells.
2. The wishes are rehearsed on a coarse mesh: met, and then met with the least move.
3. They are met on the true mesh, mostly with the coarse one's slopes.
4. Everything is read afresh. Only that decides whether the device is tuned.
"""

import dataclasses
from functools import partial
from typing import Any

import numpy as np

from ... import progress
from ...arrays import Floats
from ...errors import InputError, SolveError, collecting_warnings, warn_once_each
from ...problem.discrete import DiscreteDevice
from ...problem.gas_problem import GasProblem
from .forming import Former
from .meter import Attempt, Meter, Readout, is_closed
from .obstacles import why_not_tuned
from .search import VoltageSearch, shares_at
from .task import Task

_REHEARSED = 0.25  # in the search's units, which are 2 % of a value
_HOPELESS = 25  # in the same; no finer mesh makes up for more
_FAR_OFF = 150  # in the same: three cells, or a factor of twenty in a coupling
_AIM = 0.1  # tolerances
_AIM_OF_VARIANT = 0.003
_MOST_CORRECTIONS = 3


def tuned_reading(
    task: Task,
    discrete: DiscreteDevice,
    problem: GasProblem,
    coarse: DiscreteDevice | None,
    is_variant: bool = False,
) -> Readout:
    """The checked reading at the tuned voltages, for a `problem` whose dots are open.

    One that `is_variant` is tuned more closely, so that small differences between variants show.

    Raises:
        SolveError: with what is in the way.
    """
    memory: dict[str, Any] = {}
    with collecting_warnings():
        task = _with_fixed_targets(Meter(task, discrete, problem, memory))
        meter = Meter(task, discrete, problem, memory)
        rough = meter
        if coarse is not None:
            rough = Meter(task, coarse, coarse.gas_problem(problem.ildos_map.field), memory, is_rough=True)
        rehearsal, rehearsed = _rehearse(rough)
        with progress.step("on the full mesh"):
            search = VoltageSearch(
                task, meter, partial(_is_on_target, is_variant), rehearsal.shares, rehearsal.slopes
            )
            reading = search.restore(rehearsed if rough is meter else meter(rehearsed.voltages))
    with progress.step("checking"):
        return _confirmed(search, reading)


def _with_fixed_targets(meter: Meter) -> Task:
    """A multiple of a quantity's present value becomes a number."""
    task = meter.task
    start = meter(task.start[task.free])
    wishes = [
        wish._replace(factor=0.0, constant=wish.factor * start.assess(wish.quantity).value)
        if wish.factor
        else wish
        for wish in task.wishes
    ]
    for wish in wishes:
        if not (wish.partner or wish.allowed(wish.constant)):
            raise InputError(f"the {wish.quantity.name} is zero at the start. Give a value, and no multiple.")
    return dataclasses.replace(task, wishes=wishes)


def _rehearse(meter: Meter) -> tuple[VoltageSearch[Readout], Readout]:
    task = meter.task
    start = meter(task.start[task.free].clip(task.low, task.high))
    attempts = []
    if not _needs_forming(start):
        attempts.append(_restored(start, shares_at(start)))
    if task.named and not any(search.is_met(reading) for search, reading in attempts):
        with progress.step("forming the dots"):
            formed = meter(_formed(meter, start.voltages))
        attempts.append(_restored(formed, {}))

    search, reading = min(
        attempts, key=lambda each: (not each[0].is_met(each[1]), np.linalg.norm(each[1].misses))
    )
    if search.is_met(reading):
        with progress.step("moving least"):
            reading = search.shorten(reading)
    elif abs(reading.misses).max(initial=0) > _HOPELESS:
        raise SolveError(why_not_tuned(search, reading))
    return search, reading


def _restored(reading: Readout, shares: dict[str, float]) -> tuple[VoltageSearch[Readout], Readout]:
    search: VoltageSearch[Readout] = VoltageSearch(reading.meter.task, reading.meter, _is_rehearsed, shares)
    with progress.step("meeting the wishes"):
        _require_values(reading)
        return search, search.restore(reading)


def _needs_forming(start: Readout) -> bool:
    """Far off, a coupling is not resolved, or jumps as one dot's level passes the other's excited ones."""
    if not is_closed(start):
        return True
    try:
        return bool(start.meter.task.coupled_pairs) and abs(start.misses).max() > _FAR_OFF
    except SolveError:
        return True


def _formed(meter: Meter, voltages: Floats) -> Floats:
    """The best that the stand-ins allow. The true wishes may be met even where these are not."""
    former = Former(meter)
    search = VoltageSearch(meter.task, former, lambda trial: abs(trial.misses).max(initial=0) < 1, {})
    return search.restore(former(voltages)).voltages


def _require_values(reading: Readout) -> None:
    """Without wells, a few carriers have no states to speak of."""
    try:
        reading.values  # noqa: B018
    except SolveError:
        if is_closed(reading):
            raise
        raise SolveError(why_not_tuned(None, reading)) from None


def _is_rehearsed(trial: Attempt) -> bool:
    return bool(abs(trial.misses).max(initial=0) <= _REHEARSED)


def _is_on_target(is_variant: bool, reading: Readout) -> bool:
    return bool(reading.in_tolerances().max(initial=0) <= (_AIM_OF_VARIANT if is_variant else _AIM))


def _confirmed(search: VoltageSearch[Readout], reading: Readout) -> Readout:
    """A fresh lattice and a full basis shift the values a little, which a last step or two makes up for."""
    if not is_closed(reading) or abs(reading.misses).max(initial=0) > _HOPELESS:
        raise SolveError(why_not_tuned(search, reading))
    was_met = reading.in_tolerances().max(initial=0) <= 1
    voltages = reading.voltages
    for _ in range(1 + _MOST_CORRECTIONS * was_met):
        with collecting_warnings() as warnings:
            checked = reading.meter.afresh(voltages)
            worst = checked.in_tolerances().max(initial=0)
            checked.point.check()
        if worst <= 1 and is_closed(checked):
            warn_once_each(warnings)
            return checked
        with collecting_warnings():
            voltages = search.corrected(checked, like=reading)
    raise SolveError(why_not_tuned(search, checked))
