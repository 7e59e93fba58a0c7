"""The dots whose carriers are solved together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats, Indices
from ...device import Device, Gas
from ...device.parts.gas import masses_of
from ...device.parts.lookup import gas_named, require_dots
from ...device.parts.terminals import dot_number
from ...errors import InputError
from ...polygons import areas
from ...problem.gas_problem import GasProblem

MOST_DOTS = 4  # in which several carriers are solved
_SLIVER = 1 / 20  # of the gas's depth; a narrower gap between two outlines is no wall


@dataclass(frozen=True, eq=False)
class Cluster:
    """Some dots of one `gas`, with their `numbers` in the device, and its `masses` along x and y.

    Their own `outlines` do not overlap. The hard walls stand on the `outline` of them all.
    """

    names: tuple[str, ...]
    numbers: list[int]
    gas: Gas
    masses: Floats
    outlines: tuple[BaseGeometry, ...]
    outline: BaseGeometry

    @property
    def label(self) -> str:
        """As in "the dots 'left' and 'right'"."""
        *others, last = map(repr, self.names)
        return f"the dots {', '.join(others)} and {last}" if others else f"the dot {last}"

    def owners(self, points: Floats) -> Indices:
        """For rows of (x, y), the place in `names` of the nearest dot."""
        return shapely.distance(np.array(self.outlines)[:, None], shapely.points(points)).argmin(axis=0)

    def emptied(self, problem: GasProblem) -> GasProblem:
        """The same problem with no carriers in these dots."""
        carriers = problem.carriers.copy()
        if (carriers[self.numbers] > 0).any():
            raise InputError(
                f"the carriers of {self.label} are solved for, so carriers cannot fix their number. "
                "Give it only for other dots."
            )
        carriers[self.numbers] = 0
        return problem.closed(carriers)


def cluster_of(
    device: Device, dots: str | Sequence[str], most: int = MOST_DOTS, must_touch: bool = True
) -> Cluster:
    """That of up to `most` of a user's `dots`, which may be joined by commas."""
    require_dots(device)
    words = [
        word.strip() for each in ([dots] if isinstance(dots, str) else dots) for word in str(each).split(",")
    ]
    numbers = [dot_number(device, word) for word in words]
    if not 1 <= len(set(numbers)) == len(numbers) <= most:
        raise InputError(
            f"dots = {dots!r} should name 1 to {most} different dots. The others stay in the mean field."
        )
    names = tuple(device.dots[number].name for number in numbers)
    gas, *other_gases = {gas_named(device, device.dots[number].gas).name for number in numbers}
    if other_gases:
        raise InputError(f"the dots {', '.join(names)} lie in different gases. Name those of one.")

    outlines = tuple(own_outline(device, number) for number in numbers)
    margin = _SLIVER * device.geometry.depth / 2
    widened = shapely.union_all([each.buffer(margin, join_style="mitre") for each in outlines])
    outline = widened.buffer(-margin, join_style="mitre") & device.geometry.gases[gas].shape
    keys = gas_named(device, gas)
    cluster = Cluster(names, numbers, keys, masses_of(keys), outlines, outline)
    is_joined = any(all((piece & own).area for own in outlines) for piece in areas(outline))
    if must_touch and not is_joined:
        raise InputError(
            f"the outlines of {cluster.label} do not touch, so a wall would stop all tunnelling. "
            "Draw them up to each other, through the middle of their barrier."
        )
    return cluster


def cluster_of_first(device: Device, needed: Sequence[int], wanted: Sequence[int]) -> Cluster:
    """That of the `needed` dots, by their numbers, and as many of the `wanted` ones as can join them."""
    gases = [gas_named(device, dot.gas).name for dot in device.dots]
    joining = [dot for dot in wanted if gases[dot] == gases[[*needed, *wanted][0]]]
    chosen = sorted([*needed, *joining[: max(MOST_DOTS - len(needed), 0)]])
    return cluster_of(device, [device.dots[dot].name for dot in chosen], must_touch=False)


def require_number(number: object, most: int, key: str = "number") -> int:
    if isinstance(number, bool) or not isinstance(number, int | np.integer) or not 1 <= number <= most:
        raise InputError(
            f"{key} = {number!r} is out of range. Give a whole number from 1 to {most}; "
            "more carriers are left to the mean field, as in charging."
        )
    return int(number)


def own_outline(device: Device, number: int) -> BaseGeometry:
    """As in the mean field, what two dots share belongs to the later."""
    geometry = device.geometry
    dot = device.dots[number]
    gas = gas_named(device, dot.gas).name
    later = [
        geometry.dots[each.name].shape
        for each in device.dots[number + 1 :]
        if gas_named(device, each.gas).name == gas
    ]
    outline = geometry.dots[dot.name].shape & geometry.gases[gas].shape
    for shape in later:
        outline -= shape
    return outline
