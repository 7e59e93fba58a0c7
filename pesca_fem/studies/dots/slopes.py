"""The quantities that are slopes of a level: charging energies and lever arms.

Within one partition they do not change with the voltages. They change as the edges of the gas move, which on
a mesh is in many small jumps. So their derivatives are central differences of those of the level, over a step
that moves the edges past several nodes.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.parts.lookup import gas_named
from ...device.parts.terminals import dot_number, driven_gates, terminal_count
from ...errors import InputError, choose, collecting_warnings
from ...fem.indicators import Indicators
from ...model import Assessment, OperatingPoint
from ...model.readings import assess_potential
from ...problem.adjoint import Adjoint, GasReading
from ...problem.conductors import Conductors
from ...problem.derivatives import Derivatives
from ...problem.loads import terminal_coefficients
from ...problem.poisson import PoissonSolver
from ...problem.stages import Stage, weighted_residuals
from ...solver.problem import Loads, loosened
from ..capacitances.lever_arms import shares_at_probes
from .couplings import DotResponse
from .levels import assess_orbital

_STEP_OF_NUMBER = 0.25  # of the dot's own
_STEP_OF_VOLTAGE = 0.05  # of the span of the gates' voltages
_LEAST_STEP = 0.005  # V
_ROUGH = 1e-4
_UNCANCELLED = 2.5


def assess_charging(dot_names: Sequence[str], point: OperatingPoint) -> Assessment:
    """The energy by which a carrier on one dot lifts the level of another, or its own."""
    dots = [dot_number(point.device, name) for name in (dot_names[0], dot_names[-1])]
    response = _response_at(point)

    def indicators() -> Indicators:
        potentials = {dot: response.with_electron_on(dot) for dot in set(dots)}
        return _indicators(point, response.problem.linear.cold, potentials[dots[0]], potentials[dots[1]])

    def derivatives() -> Derivatives:
        _require_numbers(point)
        numbers = point.problem.carriers
        read, charged = sorted(dots, key=lambda dot: numbers[dot])
        if not numbers[charged]:
            raise InputError(
                "the charging energy of an empty dot has no adjoint. Fix its number at 1 or more, or ask for "
                "the transitions to its first carriers."
            )
        step = _STEP_OF_NUMBER * numbers[charged]

        def at(side: int) -> OperatingPoint:
            problem = point.problem.closed(numbers + side * step * (np.arange(len(numbers)) == charged))
            return _beside(point, problem=problem)

        return _central_difference(lambda side: _of_level(at(side), read), step)

    value = float(response.couplings.energies[dots[0], dots[1]])
    return Assessment(value, point, own_indicators=indicators, own_derivatives=derivatives)


def assess_lever_arm(place: str, gate_name: str, point: OperatingPoint) -> Assessment:
    """That of a gate on a dot, as `charging` has it, or at a probe, as `lever_arms` has it."""
    device = point.device
    dots = [dot.name for dot in device.dots]
    place = choose(place, [*dots, *(probe for probe in device.probes if probe not in dots)], "dot or probe")
    return (_assess_arm_on_dot if place in dots else assess_arm_at_probe)(place, gate_name, point)


def _raised_gate(device: Device, name: str) -> tuple[int, Floats]:
    """Its place among the gates that do not float, and 1 V on it."""
    gates = driven_gates(device)
    gate = choose(name, gates, "gate")
    return list(gates).index(gate), np.eye(terminal_count(device))[gates[gate]]


def _assess_arm_on_dot(name: str, gate_name: str, point: OperatingPoint) -> Assessment:
    gate, one_volt = _raised_gate(point.device, gate_name)
    dot = dot_number(point.device, name)
    response = _response_at(point)

    def indicators() -> Indicators:
        solver = response.problem.linear.cold
        with loosened(solver.backend, _ROUGH):
            of_gate = solver.potential(
                response.conditions.homogeneous, Loads(terminal_coefficients(one_volt))
            )
        return _indicators(point, solver, of_gate, response.with_electron_on(dot))

    def derivatives() -> Derivatives:
        _require_numbers(point)
        of_energy = _by_voltage(point, one_volt, lambda beside: _of_level(beside, dot))
        return Derivatives.mixed([-point.problem.dot_signs[dot]], [of_energy])

    value = float(response.couplings.arms[dot, gate])
    return Assessment(value, point, own_indicators=indicators, own_derivatives=derivatives)


def assess_arm_at_probe(name: str, gate_name: str, point: OperatingPoint) -> Assessment:
    gate, one_volt = _raised_gate(point.device, gate_name)
    conductors = Conductors(point.discrete, point.solution)
    state, shares, source = shares_at_probes(conductors, point.solution, [point.device.probes[name]])[0]

    def indicators() -> Indicators:
        dual = Adjoint(conductors.problem, conductors.conditions, source).dual
        return _indicators(point, conductors.problem.linear.cold, conductors.raised(gate)[0], dual)

    def derivatives() -> Derivatives:
        if state != "empty" or len(point.problem.filled_dots):
            raise InputError(
                "the lever arm at a probe has an adjoint only where the gas is empty, and while no dot "
                "holds a fixed number. Ask for that on a dot, with its number fixed."
            )
        return _by_voltage(point, one_volt, lambda beside: _derivatives(assess_potential(beside, name)))

    return Assessment(float(shares[gate]), point, own_indicators=indicators, own_derivatives=derivatives)


def _indicators(point: OperatingPoint, solver: PoissonSolver, potential: Floats, dual: Floats) -> Indicators:
    """A mesh is too stiff at every edge, and these errors add up where those of other quantities cancel."""
    return weighted_residuals(point.discrete, [Stage(solver, potential, _UNCANCELLED * dual)])


def _response_at(point: OperatingPoint) -> DotResponse:
    """It gives all the dots' couplings at once, so it is kept with the point."""
    if "dot response" not in point.shared:
        point.shared["dot response"] = DotResponse(point.discrete, point.solution)
    return point.shared["dot response"]


def _require_numbers(point: OperatingPoint) -> None:
    for name, dot in point.solution.dots.items():
        if dot.carriers and not dot.fixed:
            raise InputError(
                f"the dot {name!r} is open, so its number changes with every gate, and this has no "
                "derivative where a carrier enters. Fix the number, as in "
                f"--carriers {name}={max(round(dot.carriers), 1)}."
            )


def _beside(point: OperatingPoint, **changes: Any) -> OperatingPoint:
    return dataclasses.replace(point, start=point.as_start, known=None, is_checked=False, **changes)


def _of_level(point: OperatingPoint, dot: int) -> Derivatives:
    """Those of the energy of a further carrier in a dot: its Fermi level, or if it is empty its orbital."""
    problem = point.problem
    device = point.device
    if not point.solution.dots[device.dots[dot].name].carriers:
        with collecting_warnings():
            return _derivatives(assess_orbital(device.dots[dot].name, [0], point))
    gas = gas_named(device, device.dots[dot].gas).name
    members = problem.dots[dot][problem.nodes.index[gas]]
    weights = -problem.dot_signs[dot] * members / members.sum()
    return point.derivatives(GasReading(gas, on_fermi_level=weights, is_from_leads=True))


def _derivatives(assessment: Assessment) -> Derivatives:
    derivatives = assessment.derivatives()
    assert derivatives is not None
    return derivatives


def _by_voltage(
    point: OperatingPoint, one_volt: Floats, derivatives_at: Callable[[OperatingPoint], Derivatives]
) -> Derivatives:
    step = max(_STEP_OF_VOLTAGE * np.ptp(point.voltages), _LEAST_STEP)
    return _central_difference(
        lambda side: derivatives_at(_beside(point, voltages=point.voltages + side * step * one_volt)), step
    )


def _central_difference(derivatives_at: Callable[[int], Derivatives], step: float) -> Derivatives:
    return Derivatives.mixed([0.5 / step, -0.5 / step], [derivatives_at(1), derivatives_at(-1)])
