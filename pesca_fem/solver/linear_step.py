"""One linear step of the iteration, in which some dots may be closed.

The Fermi level v of a dot is the amount of one load, so within a partition its charge is Q = Q₀ − C δv. One
more solve for each closed dot gives their capacitance matrix C, and so the δv that leave each its charge.
"""

import numpy as np

from ..arrays import Floats
from ..errors import SolveError
from .problem import Accuracy, ClosedDots, Drive, GasSolver, Roles, State

_MOST_CORRECTIONS = 20
_ROUGH_ERROR = 0.01  # the most by which a rough response is off


def linear_step(
    backend: GasSolver, roles: Roles, drive: Drive, accuracy: Accuracy = Accuracy.PRECISE
) -> tuple[State, Drive]:
    """The state for these roles, and the drive with the Fermi levels that its closed dots take."""
    state = drive.absolute(backend.solve(drive.relative(roles), drive.amounts, accuracy))
    if (dots := drive.dots) is None:
        return state, drive
    responses, capacitance = dot_responses(backend, roles, dots, len(drive.amounts), Accuracy.ROUGH)
    for _ in range(_MOST_CORRECTIONS):
        shifts, amounts = (
            np.linalg.solve(capacitance, dots.members @ state.charge - dots.charges),
            drive.amounts.copy(),
        )
        amounts[dots.loads] += shifts
        drive = drive._replace(amounts=amounts)
        is_enough = accuracy is not Accuracy.PRECISE or not backend.is_iterative
        if is_enough or _ROUGH_ERROR * abs(shifts).max() <= backend.noise / 10:
            return State(*(np.array(state) + np.tensordot(shifts, responses, 1))), drive
        state = drive.absolute(backend.solve(drive.relative(roles), amounts))
    raise SolveError("the Fermi levels of the dots did not settle. Check that each dot is closed.")


def dot_responses(
    backend: GasSolver, roles: Roles, dots: ClosedDots, loads: int, accuracy: Accuracy = Accuracy.PRECISE
) -> tuple[Floats, Floats]:
    """The change of the state for 1 V on each dot, and their capacitance matrix in e/V."""
    responses = np.array(
        [backend.solve(roles.homogeneous, unit, accuracy) for unit in np.eye(loads)[dots.loads]]
    )
    return responses, -(dots.members @ responses[:, 1].T)
