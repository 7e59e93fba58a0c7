"""Landauer and Büttiker's conductance between the leads of a 3D device, at one point."""

from collections.abc import Mapping, Sequence
from typing import Any

from ... import progress, units
from ...device.parts import fields
from ...device.parts.gas import optional_tesla
from ...device.parts.terminals import Carriers, Voltages, applied_voltages
from ...device.parts.tip import Tip
from ...model import Model
from ...threads import one_thread
from .experiment import Conditions, Experiment
from .meter import Wiring
from .result import Conductance, waves_of

kelvin = fields.bounded(units.temperature, 0, 400)
bias_volts = fields.bounded(units.voltage, -0.1, 0.1)


@one_thread()
@progress.step()
def conductance(
    model: Model,
    between: Sequence[Any],
    voltages: Voltages = None,
    *,
    temperature: float | str = 0,
    carriers: Carriers = None,
    field: float | str | None = None,
    leads: Sequence[Any] = (),
    voltage_probes: Sequence[Any] | None = None,
    bias: float | str = 0,
    tip: Tip | Mapping[str, Any] | None = None,
    dopant_seed: int | None = None,
) -> Conductance:
    """The ballistic conductance between two probes. A gas under PESCA is solved as Thomas-Fermi for it.

    Args:
        model: that of a 3D device.
        between: two probes, one in each lead. The current enters at the first and leaves at the second.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        temperature: in K. It smears the transmission, and leaves the potential that of the device's own.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
        field: in T, along +z. It bends the waves, and replaces that of a gas with Landau levels.
        leads: the probes of further leads, which draw no current.
        voltage_probes: two more, or two of the others, between which the `resistance` is read.
        bias: in V. It moves the two leads' Fermi levels by half of it each, and leaves the potential.
        tip: a scanning gate above the device.
        dopant_seed: with this number, the dopants round the probes lie at random. It picks one sample.
    """
    applied = applied_voltages(model.device, voltages)
    strength = optional_tesla(field)
    volts = bias_volts(bias, "bias")
    placed = None if tip is None else fields.build(Tip, tip, "tip")
    wiring = Wiring(between, leads, voltage_probes)
    conditions = Conditions(
        wiring,
        kelvin(temperature, "temperature"),
        carriers,
        [strength],
        volts,
        [placed] if placed else [],
        dopant_seed,
    )
    experiment = Experiment(model, conditions)
    meter = experiment.meter
    conductor = experiment.conductor(applied, strength, placed)
    solution = experiment.solution(applied)

    on_waves = meter.field_or_own(strength)
    measured = meter.measure(conductor, on_waves, volts)
    names = list(meter.places)
    rows = zip(names, measured.transmissions.tolist(), strict=True)
    return Conductance(
        transmission=float(measured.transmissions[0, 1]),
        conductance=measured.conductance,
        solution=solution,
        transmissions={name: dict(zip(names, row, strict=True)) for name, row in rows},
        resistance=measured.resistance,
        field=on_waves,
        bias=volts,
        tip=placed,
        waves=waves_of(conductor, on_waves, names[0]) if conductor else None,
    )
