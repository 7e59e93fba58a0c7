"""The quantity transmission:A,B."""

import dataclasses

from ...model import Assessment, OperatingPoint, Quantity
from ...problem.places import channel_name
from ..common.spelling import Gates, require_names
from .meter import TransmissionMeter


def transmission(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "A,B")

    def evaluate(point: OperatingPoint) -> Assessment:
        meter = TransmissionMeter(point.problem, names, temperature=0)
        with_fermi_sea = dataclasses.replace(point, problem=meter.problem)
        with_fermi_sea.check()
        return Assessment(meter.transmission(with_fermi_sea.settled), with_fermi_sea)

    return Quantity(f"transmission from {channel_name(names)}", "", evaluate, probes=names, scale=1.0)


KINDS = {"transmission": transmission}
