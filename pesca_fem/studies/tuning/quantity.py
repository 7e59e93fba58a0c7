"""The quantity voltage:GATE, which is of use once a device is retuned."""

from functools import partial

from ...device.parts.terminals import gate_numbers
from ...errors import InputError
from ...model import Assessment, OperatingPoint, Quantity
from ..common.spelling import Gates, require_names

_SMALL_VOLTAGE = 0.1  # V


def voltage(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "GATE")
    return Quantity(f"voltage on {names[0]}", "V", partial(_assess_voltage, names[0]), scale=_SMALL_VOLTAGE)


KINDS = {"voltage": voltage}


def _assess_voltage(gate: str, point: OperatingPoint) -> Assessment:
    number, *others = gate_numbers(point.device, gate)
    if others:
        raise InputError(f"{gate!r} matches several gates. Name one.")
    return Assessment(float(point.voltages[number]), point)
