"""What is wanted of a quantity: a value, a multiple of its present one, or the value of another quantity."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ... import units
from ...arrays import Floats
from ...errors import InputError, within
from ...model.quantity import Quantity
from ...typography import plain

_FACTOR = re.compile(r"[x×*]\s*([\d.]+)|([\d.]+)\s*[x×]")
# Of the value. Two meshes of nearly the same shape differ by about half as much.
_USUAL_TOLERANCE = 0.002
_USUAL_FOR_WAVES = 0.02


class Wish(NamedTuple):
    """The `quantity` is to be `factor` × its value at the start + `constant` + the value of any `partner`.

    The `tolerance` is in its unit, or if it `is_relative` a share of the value.
    """

    quantity: Quantity
    factor: float = 0.0
    constant: float = 0.0
    partner: Quantity | None = None
    tolerance: float = 0.0
    is_relative: bool = False

    def target(self, at_start: Mapping[Quantity, float], now: Mapping[Quantity, float]) -> float:
        return (
            self.factor * at_start[self.quantity] + self.constant + (now[self.partner] if self.partner else 0)
        )

    def allowed(self, target: float) -> float:
        if not self.is_relative:
            return self.tolerance
        return self.tolerance * max(abs(target), self.quantity.scale)

    def linearised(
        self, target: float, now: Mapping[Quantity, float], slopes: Mapping[Quantity, Floats]
    ) -> tuple[float, Floats]:
        """The miss and its slopes, in tolerances. What keeps its sign is taken to change exponentially."""
        value = now[self.quantity]
        own = slopes[self.quantity]
        other = slopes[self.partner] if self.partner else 0 * own
        allowed = self.allowed(target)
        if self.quantity.scale or value * target <= 0:
            return (value - target) / allowed, (own - other) / allowed
        size = target / allowed
        return size * float(np.log(value / target)), size * (own / value - other / target)


def read_wishes(wanted: Mapping[Any, Any], read: Callable[[Quantity | str], Quantity]) -> list[Wish]:
    """`read` gives a quantity its settings. One that is spelt twice is one object, and is solved once."""
    require_wishes(wanted)
    quantity = cache(read)
    wishes = []
    for key, value in wanted.items():
        own = quantity(key)
        with within(own.spelling or own.name):
            goal, tolerance = split_tolerance(value)
            is_quantity = isinstance(goal, Quantity) or (isinstance(goal, str) and ":" in goal)
            wish = _like(own, quantity(goal)) if is_quantity else _of_value(own, goal)
            wishes.append(_with_tolerance(wish, tolerance))
    return wishes


def require_wishes(wanted: Any) -> None:
    if not isinstance(wanted, Mapping) or not wanted:
        raise InputError(
            f'wanted = {wanted!r} should give quantities their values, as {{"coupling:a,b": "20 ueV"}}.'
        )


def split_tolerance(value: Any) -> tuple[Any, Any]:
    if isinstance(value, tuple | list) and len(value) == 2:
        return value[0], value[1]
    if not isinstance(value, str):
        return value, None
    goal, *tolerance = re.split(r"±|\+/?-", value if "±" in value else plain(value), maxsplit=1)
    return goal.strip(), tolerance[0].strip() if tolerance else None


def _like(quantity: Quantity, partner: Quantity) -> Wish:
    if partner.unit != quantity.unit or partner is quantity:
        raise InputError(f"it cannot be matched with the {partner.name}. Name another quantity in its unit.")
    return Wish(quantity, partner=partner)


def _of_value(quantity: Quantity, goal: Any) -> Wish:
    word = goal.casefold() if isinstance(goal, str) else ""
    if word == "same":
        return Wish(quantity, factor=1.0)
    factor = _FACTOR.fullmatch(word)
    if factor:
        return Wish(quantity, factor=units.number(factor[1] or factor[2], "the factor"))
    return Wish(quantity, constant=units.kind_of(quantity.unit)(goal, "wanted"))


def _with_tolerance(wish: Wish, tolerance: Any) -> Wish:
    quantity = wish.quantity
    if tolerance is None:
        if not (quantity.scale or wish.factor or wish.constant or wish.partner):
            raise InputError("a wanted value of zero needs a tolerance. Add one, as in 0+-1ueV.")
        return wish._replace(
            tolerance=_USUAL_FOR_WAVES if quantity.remesh else _USUAL_TOLERANCE, is_relative=True
        )
    amount, unit = units.split(tolerance, "the tolerance")
    if amount <= 0:
        raise InputError(f"the tolerance {tolerance!r} is not positive. Give one such as 1% or 2 mV.")
    if unit == "%":
        return wish._replace(tolerance=amount / 100, is_relative=True)
    return wish._replace(tolerance=units.kind_of(quantity.unit)(tolerance, "the tolerance"))
