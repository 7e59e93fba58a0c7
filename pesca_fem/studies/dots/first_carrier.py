"""The warning about a dot's first carrier.

In the mean field a carrier repels itself, so N of them cost N² E_C / 2 in place of N (N − 1) E_C / 2.
The zero-point energy, which it leaves out, makes up for part of that.
"""

from ...arrays import Mask
from ...device import Device
from ...device.parts.gas import is_ambipolar
from ...device.parts.lookup import gas_named


def first_carrier_doubt(device: Device, gains_first: Mask) -> str | None:
    """The message, if any dot that `gains_first` marks can be empty at all. Neutral graphene is not."""
    names = [
        dot.name
        for dot, gains in zip(device.dots, gains_first, strict=True)
        if gains and not is_ambipolar(gas_named(device, dot.gas))
    ]
    if not names:
        return None
    return (
        f"the first carrier of {' and '.join(map(repr, names))} repels itself in the mean field, which can "
        "put its transition half a cell or more too late. It enters where the lowest orbital of the empty "
        f"dot crosses zero: see orbitals, with the carriers {names[0]}=0."
    )
