"""A quantity that tunes each device before it is read."""

import dataclasses
from functools import partial

from ...device.parts.lookup import field_on_gases
from ...errors import InputError
from ...files import PathLike
from ...model import Assessment, OperatingPoint, Quantity
from ..common.spelling import as_quantity
from ..few.meshes import coarse_mesh, model_for_waves
from .file import read_request
from .meter import Readout
from .result import Tuning, request_of
from .stages import tuned_reading
from .task import Request, Task, read_task, with_numbers


def retuned(of: Quantity | str, tuning: Tuning | PathLike) -> Quantity:
    """A quantity that is read after the device has been tuned again, for `batch`, `converge` and the like.

    Each variant starts from the tuned voltages. One that cannot be tuned raises a `SolveError`. The new
    quantity has no adjoint, so its error bar comes from uniform refinement, and it has no gradient.

    Args:
        of: the quantity, or its spelling. "voltage:GATE" gives a tuned voltage. Voltages of its own are laid
            over the tuned ones when it is read.
        tuning: a result of `tune`, or the file to which that was saved.
    """
    request = as_request(tuning)
    quantity = as_quantity(of)
    goals = [goal for value in request.wanted.values() if isinstance(value, tuple) for goal in value]
    parts = [each for each in (quantity, *request.wanted, *goals) if isinstance(each, Quantity)]
    return dataclasses.replace(
        quantity,
        name=f"retuned {quantity.name}",
        evaluate=partial(_assess_retuned, quantity, request),
        field=request.field if quantity.field is None else quantity.field,
        feels_field=request.quantum or any(each.feels_field for each in parts),
        remesh=model_for_waves if request.quantum or any(each.remesh for each in parts) else None,
    )


def as_request(tuning: Tuning | PathLike) -> Request:
    return request_of(tuning) if isinstance(tuning, Tuning) else read_request(tuning)


def retuned_reading(task: Task, point: OperatingPoint) -> Readout:
    """The task, carried out on the mesh of a point, and with any random charges that it has."""
    discrete = point.discrete
    problem = point.problem.opened()
    if field_on_gases(task.device, task.field) != field_on_gases(task.device, point.field):
        raise InputError(f"the device was tuned at a field of {task.field} T. Read it in the same field.")
    has_coarse_twin = discrete.mesh.is_for_waves and problem.cooldown.extra_charge is None
    return tuned_reading(
        task, discrete, problem, coarse_mesh(discrete) if has_coarse_twin else None, is_variant=True
    )


def _assess_retuned(quantity: Quantity, request: Request, point: OperatingPoint) -> Assessment:
    task = read_task(point.device, request)
    at_numbers = with_numbers(quantity, task.device, task.numbers, task.fixed)
    found = retuned_reading(task, point).assess(at_numbers, field=point.field)
    return Assessment(found.value, found.point, spot=found.spot, lattice_error=found.lattice_error)
