"""Find the voltages that give quantities their wanted values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ... import progress
from ...device import Device
from ...device.editing import with_mesh_settings
from ...device.parts.lookup import field_on_gases
from ...device.parts.terminals import Carriers, Preset, Voltages, carriers_by_dot, held_voltages
from ...errors import collecting_warnings, warn
from ...model import Model
from ...model.model import has_automatic_mesh
from ...model.quantity import distinct_names, name_and_unit
from ...problem.discrete import DiscreteDevice
from ...threads import one_thread
from ..dots.advice import first_carrier_doubt
from ..few.meshes import coarse_mesh, device_of, model_for_waves
from .meter import Readout
from .result import Tuning
from .stages import tuned_reading
from .task import WIDEST, Request, Task, is_about_numbers, read_task
from .virtual_gates import virtual_gates

_COARSE = 0.4  # times the device's refine
_FEW = 2  # carriers; the mean field can put the middle of so early a cell outside it


@one_thread()
@progress.step("tuning")
def tune(
    device: Device | Model,
    wanted: Mapping[Any, Any],
    free: str | Sequence[str] | None = None,
    *,
    limits: Mapping[str, Sequence[float | str]] | None = None,
    voltages: Voltages = None,
    sweep: str | Sequence[str] | None = None,
    field: float | str | None = None,
    carriers: Carriers = None,
    quantum: bool = False,
) -> Tuning:
    """The nearest voltages at which quantities are as wanted, and the dots that they name are closed.

    Args:
        device: the device, or its model. A wish for a few carriers gets the mesh that `coupling` uses.
        wanted: for each quantity or its spelling: a value, "2x" for twice its present one, "same", or another
            quantity that it is to equal. A tolerance may follow, as in "20 ueV +- 1%" or a pair (value,
            tolerance). By default it is 0.2 %, and 2 % for a few carriers. The key "carriers:DOT" asks for
            the middle of the cell with that number, and DOT may be a list or a pattern.
        free: the gates that may move, each by itself, by name or pattern. By default all may.
        limits: the two ends in V, by the name or pattern of a gate. By default they are ±10 V.
        voltages: in V, by the name or pattern of a gate or contact: where the free gates start, and where the
            others stay. Those that are not named are at 0 V.
        sweep: for the pinch-offs and transitions that are spelt, the gates that share the voltage.
        field: in T. It acts on Landau levels, on quantum patches and on the orbits in dots.
        carriers: the number that is held in any other dots, whatever the voltages.
        quantum: whether to count up to five carriers in a dot by quantum mechanics, not in the mean field.

    Raises:
        SolveError: if no voltages were found. It names the wish, the limit or the dot that is in the way.
    """
    request = Request(wanted, free, limits, voltages, sweep, field, carriers, quantum)
    task = read_task(device_of(device), request)
    model = model_for_task(task, device)
    is_felt = any(quantity.feels_field for quantity in task.quantities)
    problem = model.discrete.gas_problem(field_on_gases(task.device, task.field) if is_felt else task.field)
    reading = tuned_reading(task, model.discrete, problem, _mesh_for_rehearsal(model))
    doubt = first_carrier_doubt(task.device, (task.numbers > 0) & (task.numbers <= _FEW))
    if doubt and not quantum:
        warn(doubt)
    return _tuning(reading, request)


def model_for_task(task: Task, given: Device | Model) -> Model:
    if any(quantity.remesh for quantity in task.quantities):
        return model_for_waves(given)
    return given if isinstance(given, Model) else Model(given)


def _mesh_for_rehearsal(model: Model) -> DiscreteDevice | None:
    """A section is quick as it is, and a user's mesh has no coarser one."""
    if model.discrete.mesh.is_for_waves:
        return coarse_mesh(model.discrete)
    if model.device.dimension == 2 or not has_automatic_mesh(model):
        return None
    with collecting_warnings():
        return Model(
            with_mesh_settings(model.device, refine=max(_COARSE * model.device.mesh.refine, 0.1))
        ).discrete


def _tuning(reading: Readout, request: Request) -> Tuning:
    task = reading.meter.task
    device = task.device
    tuned = held_voltages(device, task.all_voltages(reading.voltages), np.zeros((1, len(task.start))))
    voltages: dict[str, float] = {Preset(name): voltage for name, voltage in tuned.items()}
    names = distinct_names(task.quantities)
    targets = {wish: reading.target(wish) for wish in task.wishes}
    with collecting_warnings(), progress.step("virtual gates"):
        solution = reading.point.solution
        matrix, controls = virtual_gates(reading)
    return Tuning(
        voltages=voltages,
        start=dict(zip(task.free_names, task.start[task.free].tolist(), strict=True)),
        reached={names[quantity]: value for quantity, value in reading.values.items()},
        wanted={names[wish.quantity]: target for wish, target in targets.items()},
        tolerances={names[wish.quantity]: wish.allowed(target) for wish, target in targets.items()},
        units={name: name_and_unit(quantity, device)[1] for quantity, name in names.items()},
        virtual_gates=matrix,
        solution=solution,
        _controls=controls,
        _dots=tuple(device.dots[dot].name for dot in task.named),
        _request=_repeatable(request, task, voltages),
    )


def _repeatable(request: Request, task: Task, tuned: dict[str, float]) -> Request:
    """The same request from the `tuned` voltages, with every multiple and every pattern written out."""
    device = task.device
    numbers = carriers_by_dot(device, task.numbers)
    fixed = carriers_by_dot(device, task.fixed)
    wanted: dict[Any, Any] = {f"carriers:{name}": number for name, number in numbers.items()}
    for wish in task.wishes:
        if not is_about_numbers(wish.quantity.spelling):
            tolerance = f"{100 * wish.tolerance:g} %" if wish.is_relative else wish.tolerance
            wanted[wish.quantity] = (wish.partner or wish.constant, tolerance)
    ends = zip(task.free_names, task.low.tolist(), task.high.tolist(), strict=True)
    limits = {name: (low, high) for name, low, high in ends if (low, high) != (-WIDEST, WIDEST)}
    return Request(wanted, task.free_names, limits, tuned, None, task.field, fixed, request.quantum)
