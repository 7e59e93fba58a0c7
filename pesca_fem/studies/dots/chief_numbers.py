"""The numbers that a tolerance applies to, for each study of the dots.

The `settings` are the `voltages`, `field` and `carriers` of the study.
"""

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any

from ...device import Device
from ...device.parts.terminals import Carriers, fixed_carriers
from ...model.quantity import with_settings
from ..capacitances.lever_arms import LeverArms
from ..common.spelling import quantity
from ..convergence.refined import Numbers, Refinement, orbital_as_guide
from .constant_capacitance import Charging
from .levels import assess_degeneracy
from .quantity import transition
from .slopes import assess_arm_at_probe
from .transition import Transition


def of_charging(refinement: Refinement[Charging], quantum: bool, settings: Mapping[str, Any]) -> Numbers:
    """Each dot's charging energy, and the lever arm of its plunger."""
    first = refinement.first()
    numbers: Numbers = []
    for dot in first.levels:
        energy = quantity(f"charging:{dot}", **settings)
        plunger = first.plungers.get(dot)
        arms = [quantity(f"lever-arm:{dot},{plunger}", **settings)] if plunger else []
        if not quantum:
            numbers += [energy, *arms]
            continue
        guide = orbital_as_guide(dot, first.quantum or [dot], settings)
        numbers.append(refinement.guided(energy.name, "eV", partial(_entry, "energies", dot, dot), guide))
        numbers += [
            refinement.guided(arm.name, "", partial(_entry, "lever_arms", dot, plunger), guide)
            for arm in arms
        ]
    return numbers


def _entry(matrix: str, row: str, column: str | None, result: Charging) -> float:
    return getattr(result, matrix).loc[row, column].item()


def of_lever_arms(refinement: Refinement[LeverArms], settings: Mapping[str, Any]) -> Numbers:
    """The largest at each probe."""
    strongest = refinement.first().lever_arms.idxmax("gate").to_series()
    arms = [
        (quantity(f"lever-arm:{probe},{gate}", **settings), probe, gate) for probe, gate in strongest.items()
    ]
    # A dot of the same name would be taken in place of the probe.
    return [
        dataclasses.replace(arm, evaluate=partial(assess_arm_at_probe, probe, gate))
        for arm, probe, gate in arms
    ]


def of_orbitals(dot: str, count: int, settings: Mapping[str, Any]) -> Numbers:
    """The lowest level, and the first excitation."""
    return [quantity(spelling, **settings) for spelling in (f"orbital:{dot}", f"orbital:{dot},1,0")[:count]]


def of_transition(
    refinement: Refinement[Transition],
    sweep: str,
    states: tuple[Carriers, Carriers],
    quantum: bool,
    settings: Mapping[str, Any],
) -> Numbers:
    device = refinement.device
    first = refinement.first()
    if quantum:
        voltages = {name: value for name, value in first.solution.voltages.items() if name in _driven(device)}
        guide = orbital_as_guide(
            first.quantum[0], first.quantum, {**settings, "voltages": voltages, "carriers": states[0]}
        )
        return [refinement.guided("transition", "V", lambda result: result.voltage, guide)]
    before, after = (fixed_carriers(device, each) for each in states)
    voltage = dataclasses.replace(
        transition([""], sweep), name="transition", evaluate=partial(assess_degeneracy, before, after, sweep)
    )
    return [with_settings(voltage, settings["voltages"], settings["field"], None)]


def _driven(device: Device) -> list[str]:
    return [
        *(gate.name for gate in device.gates if not gate.floating),
        *(each.name for each in device.contacts),
    ]
