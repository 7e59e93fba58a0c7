"""How one fitted offset reaches the gates of several devices.

The parameter is the offset of the first gate of a *reference* device. Every other gate keeps its distance
from that, so the order of the gates in a file changes nothing. A device whose file has another first guess is
brought into line with the reference before that.
"""

from collections.abc import Mapping

import numpy as np

from ...device import Device


def values_for(device: Device, reference: Device, values: Mapping[str, float]) -> dict[str, float]:
    """A wafer's parameters, with the offset made that of this `device`'s own first gate."""
    if "offset" not in values:
        return dict(values)
    shift = values["offset"] - reference.gates[0].offset
    return {**values, "offset": device.gates[0].offset - _other_guess(device, reference)[0] + shift}


def has_matching_offsets(device: Device, reference: Device) -> bool:
    """Whether it is clear which of the reference's offsets those of a device stand for."""
    return _other_guess(device, reference)[1]


def _other_guess(device: Device, reference: Device) -> tuple[float, bool]:
    """By how much (V) a device's file puts its offsets above the reference's, and whether that is certain."""
    ours, theirs = (
        {gate.name.casefold(): gate.offset for gate in each.gates} for each in (device, reference)
    )
    our_values = set(ours.values())
    their_values = set(theirs.values())
    if our_values <= their_values or their_values <= our_values:
        return 0.0, True
    by_name = [ours[name] - theirs[name] for name in ours.keys() & theirs.keys()]
    if by_name and np.ptp(by_name) < 1e-9:
        return by_name[0], True
    if our_values & their_values:
        return 0.0, True
    by_value = np.mean([*our_values]) - np.mean([*their_values])
    return float(by_value), len(our_values) == len(their_values) == 1
