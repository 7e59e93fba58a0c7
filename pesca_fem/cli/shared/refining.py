"""--tolerance, for the commands whose result has several numbers."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any, TypeVar

from ...results import Result
from ...studies.convergence.refined import Numbers, Refinement
from .arguments import device_or_model, make_model, relative_tolerance, warn_if_idle

R = TypeVar("R", bound=Result)


def to_tolerance(
    arguments: Namespace,
    study: Callable[[Any], R],
    chief_numbers: Callable[[Refinement[R]], Numbers],
    meshes_itself: bool = False,
) -> Result:
    """Do a `study` of the device's model, on a mesh that is refined if a tolerance is given.

    The tolerance applies to its `chief_numbers`. A study that `meshes_itself` is otherwise given the device.
    """
    warn_if_idle(arguments, max_unknowns="tolerance")
    if not arguments.tolerance:
        return study(device_or_model(arguments) if meshes_itself else make_model(arguments))
    tolerance = relative_tolerance(arguments)
    refinement = Refinement(device_or_model(arguments), study)
    return refinement.until(chief_numbers(refinement), tolerance, arguments.max_unknowns)
