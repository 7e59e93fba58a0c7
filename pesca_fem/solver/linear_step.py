"""One linear step of the iteration, in which some dots may be closed.

The Fermi level v of a dot is the coefficient of one load, so within a partition its charge is Q = Q₀ − C δv.
One more load for each closed dot gives their capacitance matrix C, and so the δv that leave each its charge.
Multigrid takes the δv as further unknowns instead.
"""

import numpy as np

from ..arrays import Floats
from ..errors import SolveError
from .multigrid import Multigrid
from .problem import Accuracy, Case, ClosedDots, GasSolver, Loads, NodeConditions, State

_MOST_CORRECTIONS = 20
_ROUGH_ERROR = 0.01  # the most by which a rough response is off


def linear_step(
    backend: GasSolver, conditions: NodeConditions, loads: Loads, accuracy: Accuracy = Accuracy.PRECISE
) -> tuple[State, Loads]:
    """The state for these conditions, and the loads with the Fermi levels that their closed dots take."""
    dots = loads.dots
    if dots is not None and isinstance(backend, Multigrid):
        at_origin = 0 if loads.origin is None else dots.members @ loads.origin.charge
        case = Case(loads.relative(conditions), loads.coefficients)
        change, coefficients = backend.solve_closed(
            case, dots._replace(charges=dots.charges - at_origin), accuracy
        )
        return loads.absolute(change), loads._replace(coefficients=coefficients)

    state = loads.absolute(backend.solve(loads.relative(conditions), loads.coefficients, accuracy))
    if dots is None:
        return state, loads

    responses, capacitance = dot_responses(backend, conditions, dots, len(loads.coefficients), Accuracy.ROUGH)
    needs_digits = accuracy is Accuracy.PRECISE and backend.is_iterative
    for _ in range(_MOST_CORRECTIONS):
        excess_charge = dots.members @ state.charge - dots.charges
        fermi_shifts = np.linalg.solve(capacitance, excess_charge)
        coefficients = loads.coefficients.copy()
        coefficients[dots.load_numbers] += fermi_shifts
        loads = loads._replace(coefficients=coefficients)
        error_of_correction = _ROUGH_ERROR * abs(fermi_shifts).max()
        if not needs_digits or error_of_correction <= backend.noise / 10:
            corrected = np.array(state) + np.tensordot(fermi_shifts, responses, 1)
            return State(*corrected), loads
        state = loads.absolute(backend.solve(loads.relative(conditions), coefficients))
    raise SolveError("the Fermi levels of the dots did not settle. Check that each dot is closed.")


def dot_responses(
    backend: GasSolver,
    conditions: NodeConditions,
    dots: ClosedDots,
    load_count: int,
    accuracy: Accuracy = Accuracy.PRECISE,
) -> tuple[Floats, Floats]:
    """The change of the state for 1 V on each dot, and their capacitance matrix in e/V."""
    one_volt_each = np.eye(load_count)[dots.load_numbers]
    responses = np.array([backend.solve(conditions.homogeneous, each, accuracy) for each in one_volt_each])
    return responses, -(dots.members @ responses[:, 1].T)
