"""What to tell a user whose dots are not as meant: why there is no island, and where the mean field fails.

A dot is meant to lie at a probe, or else between the tips of the gates. Gas that is there must be cut off
from the leads. If none is there, it must be drawn in.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from ...arrays import Floats, Mask
from ...device import Device
from ...device.parts.gas import is_ambipolar
from ...device.parts.lookup import gas_named
from ...device.parts.shapes import tip
from ...errors import InputError
from ...polygons import areas
from ...solution import Solution
from ...solution.summary import position_text

_LEADS = ("source", "drain")
_MOST_NAMED = 4


class NoIslandError(InputError):
    """The `solution` shows which gates to move."""

    def __init__(self, message: str, solution: Solution | None = None) -> None:
        super().__init__(message)
        self.solution = solution


def why_no_island(solution: Solution) -> str:
    """The message, with the remedy that applies."""
    device = solution.device
    attracting = "positive"
    repelling = "negative"
    if gas_named(device, None).carrier == "hole":
        attracting, repelling = repelling, attracting
    fill = f"Fill the dots, with a more {attracting} voltage on their plungers."
    close = f"Close the barriers, with a more {repelling} voltage."
    if not any(gas.density.any() for gas in solution.nodal.gases.values()):
        return " ".join(
            ["there is no island, since there is no gas at these voltages.", fill, *solution.notes]
        )

    densities = _densities_where_dots_are_meant(solution)
    joined = [place for place, density in densities.items() if density]
    empty = [place for place, density in densities.items() if not density]
    sentences = ["the gas has no island at these voltages."]
    if joined:
        sentences.append(f"At {_listed(joined)} it is joined to its leads. {close}")
    if empty:
        sentences.append(f"At {_listed(empty)} it is empty. {fill}")
    return " ".join(sentences)


def _densities_where_dots_are_meant(solution: Solution) -> dict[str, float]:
    device = solution.device
    probes = [name for name in device.probes if name.casefold() not in _LEADS]
    if probes:
        return {f"the probe {name!r}": solution.probe(name)["density"] for name in probes}
    gas = solution.nodal.gas(None)
    nearest = np.linalg.norm(gas.points - _heart(device), axis=1).argmin()
    return {position_text(tuple(gas.points[nearest])): gas.density[nearest]}


def _heart(device: Device) -> Floats:
    """The middle of the gates' tips, or of the part of the device that is shown."""
    (left, right), (front, back), _ = device.geometry.bounds
    walls = shapely.box(left, front, right, back).boundary
    pieces = [piece for body in device.geometry.gates.values() for piece in areas(body.shape)]
    tips = [*filter(None, (tip(piece, walls) for piece in pieces))]
    return np.mean(tips, axis=0) if tips else np.mean(device.geometry.near[:2], axis=1)


def _listed(places: list[str]) -> str:
    more = f" and {len(places) - _MOST_NAMED} more" if len(places) > _MOST_NAMED else ""
    return ", ".join(places[:_MOST_NAMED]) + more


def first_carrier_doubt(device: Device, gains_first: Mask) -> str | None:
    """The warning, if any dot that `gains_first` marks can be empty at all. Neutral graphene is not.

    In the mean field a carrier repels itself, so N of them cost N² E_C / 2 in place of N (N − 1) E_C / 2. The
    zero-point energy, which it leaves out, makes up for part of that.
    """
    names = [
        dot.name
        for dot, gains in zip(device.dots, gains_first, strict=True)
        if gains and not is_ambipolar(gas_named(device, dot.gas))
    ]
    if not names:
        return None
    listed = " and ".join(map(repr, names)) if len(names) <= _MOST_NAMED else f"each of {len(names)} dots"
    return (
        f"the first carrier of {listed} repels itself in the mean field, which can "
        "put its transition half a cell or more too late. Add --quantum, or quantum=True, which solves the "
        "first few as quantum mechanics."
    )


def hand_over_text(device: Device, quantum: Sequence[str]) -> str:
    """Says which dots were solved as quantum mechanics, and what was left to the mean field."""
    others = [dot.name for dot in device.dots if dot.name not in quantum]
    rest = f"Those of {', '.join(others)} and all other gas are" if others else "All other gas is"
    return f"The carriers of {', '.join(quantum)} are solved as quantum mechanics. {rest} in the mean field."
