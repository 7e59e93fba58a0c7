"""The quantities that are one level of a dot, or that two charge states share: orbitals and transitions."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...device.parts.gas import hall_field, masses_of
from ...device.parts.lookup import gas_named
from ...device.parts.terminals import dot_number, gate_direction
from ...errors import InputError, collecting_warnings, warn
from ...model import Assessment, OperatingPoint
from ...model.operating_point import Rival, Start
from ...problem.adjoint import GasReading
from ...problem.band_edge import band_edge_slopes, lead_voltage
from ...problem.derivatives import derivatives_of_stages, stage_by_voltages
from ...problem.stages import Stage, stages_of_energy, weighted_residuals
from ...quantum.orbitals import BoundStates, lattice_errors
from .advice import first_carrier_doubt
from .confinement import on_sheet, states_in_dot
from .transition import mean_field_transition

_DEGENERATE = 0.02  # of the mean level spacing


def assess_orbital(dot_name: str, orbitals: Sequence[int], point: OperatingPoint) -> Assessment:
    """The energy of one of a dot's `orbitals`, or that of the first of two less that of the second."""
    device = point.device
    dot = dot_number(device, dot_name)
    keys = gas_named(device, device.dots[dot].gas)
    solution = point.solution
    gas = solution.nodal.gas(keys.name)
    field = hall_field(keys, None) if point.field is None else point.field
    lead = lead_voltage(point.problem, solution.voltages, dot)
    states, _ = states_in_dot(solution, dot, lead, max(orbitals) + 1, field)
    signs = np.array([1, -1])[: len(orbitals)]

    def reading(numbers: Sequence[int] = orbitals, of: BoundStates = states) -> GasReading:
        """By Hellmann and Feynman, a level changes as the band edge does under its probability."""
        weights = signs @ [on_sheet(of, number, gas) for number in numbers] * band_edge_slopes(gas)
        return GasReading(gas.name, weights, on_fermi_level=weights, is_from_leads=True)

    def rival() -> Rival | None:
        """Levels that cross have kinks. Only the first pair that is found is followed."""
        if not max(orbitals):
            return None
        with collecting_warnings():
            more, _ = states_in_dot(solution, dot, lead, max(orbitals) + 2, field)
        spacings = np.diff(more.energies)
        for lower in np.flatnonzero(spacings < _DEGENERATE * spacings.mean()).tolist():
            if {lower, lower + 1} & set(orbitals):
                swapped = [{lower: lower + 1, lower + 1: lower}.get(number, number) for number in orbitals]
                reason = f"the orbitals {lower} and {lower + 1} have one energy"
                return Rival(reason, point.derivatives(reading(swapped, more)))
        return None

    return Assessment(
        float(signs @ states.energies[list(orbitals)]),
        point,
        reading,
        rival=rival,
        lattice_error=lambda: float(abs(signs @ lattice_errors(states, masses_of(keys))[list(orbitals)])),
    )


def assess_transition(
    dot_names: Sequence[str], sweep: str | Sequence[str], point: OperatingPoint
) -> Assessment:
    """The voltage at which one dot gains a carrier, or at which one passes from the first dot to the second.

    Before that the dots hold the point's numbers. One that is named and open starts with as few as it can.
    """
    device = point.device
    change = np.zeros(len(device.dots))
    for name, gained in zip(reversed(dot_names), (1, -1), strict=False):
        change[dot_number(device, name)] += gained
    if not change.any():
        raise InputError("a carrier cannot pass from a dot to itself. Name two dots, or one.")
    before = point.problem.carriers.copy()
    is_unset = np.isnan(before) & (change != 0)
    before[is_unset] = change[is_unset] < 0
    after = before + change
    if (after < 0).any():
        raise InputError(f"the dot {dot_names[0]!r} has no carrier to give. Fix its number at 1 or more.")
    return assess_degeneracy(before, after, sweep, point)


def assess_degeneracy(
    before: Floats, after: Floats, sweep: str | Sequence[str], point: OperatingPoint
) -> Assessment:
    """The voltage at which two sets of numbers have equal energy. They are for all dots, and NaN if open."""
    device = point.device
    direction = gate_direction(device, sweep)
    base = point.voltages * (direction == 0)
    step, _, problems, states = mean_field_transition(point.problem, (before, after), base, direction)
    voltages = base + step * direction
    there = OperatingPoint(
        point.discrete, problems[1], voltages, Start(voltages, states[1].solved), point.is_checked
    )
    there.check()
    doubt = first_carrier_doubt(device, (before == 0) != (after == 0))
    if doubt and point.is_checked:
        warn(doubt)

    def stages() -> list[Stage]:
        """The energies stay equal, so δV = −δ(ΔE) / (∂ΔE/∂V)."""
        of_energy = stages_of_energy(problems, states)
        slope = stage_by_voltages(of_energy[0], point.problem) @ direction
        return [each._replace(dual=-each.dual / slope) for each in of_energy]

    return Assessment(
        step,
        there,
        own_indicators=lambda: weighted_residuals(point.discrete, stages()),
        own_derivatives=lambda: derivatives_of_stages(point.discrete, stages()),
        own_stages=stages,
    )
