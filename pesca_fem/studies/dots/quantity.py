"""The quantities charging:DOT, lever-arm:PLACE,GATE, transition:DOT and orbital:DOT, in the mean field."""

from functools import partial

from ...errors import InputError
from ...model import Quantity
from ..common.spelling import Gates, require_names
from .levels import assess_orbital, assess_transition
from .slopes import assess_charging, assess_lever_arm

_HIGHEST_ORBITAL = 199
_SMALL_VOLTAGE = 0.1  # V
_USUAL_LEVEL = 0.01  # eV
_SMALL_ARM = 0.01


def charging(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "DOT", "A,B")
    kind = "charging energy" if len(names) == 1 else "mutual energy"
    return Quantity(f"{kind} of {' and '.join(names)}", "eV", partial(assess_charging, names), dots=names)


def lever_arm(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "DOT,GATE", "PROBE,GATE")
    place, gate = names
    return Quantity(
        f"lever arm of {gate} on {place}", "", partial(assess_lever_arm, place, gate), scale=_SMALL_ARM
    )


def transition(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "DOT", "A,B")
    if sweep is None:
        raise InputError("a transition needs its gates. Add --sweep GATE, or sweep= in quantity().")
    name = f"transition of {names[0]}" if len(names) == 1 else f"transition from {names[0]} to {names[1]}"
    return Quantity(
        name, "V", partial(assess_transition, names, sweep), sweep=sweep, dots=names, scale=_SMALL_VOLTAGE
    )


def orbital(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "DOT", "DOT,N", "DOT,N,M")
    dot, *words = names
    if not all(word.isdecimal() and int(word) <= _HIGHEST_ORBITAL for word in words):
        raise InputError(f"orbitals are numbered from 0 to {_HIGHEST_ORBITAL}, as in orbital:{dot},1,0.")
    numbers = [int(word) for word in words] or [0]
    name = f"orbital {' less '.join(map(str, numbers))} of {dot}"
    scale = _USUAL_LEVEL if len(numbers) == 1 else 0.0
    return Quantity(
        name, "eV", partial(assess_orbital, dot, numbers), dots=[dot], scale=scale, feels_field=True
    )


def carriers(names: list[str], sweep: Gates) -> Quantity:
    raise InputError(
        "a dot's number changes in steps, so it has no derivative and no error bar. "
        f"Ask for the voltage of a step, as transition:{names[0]}, or wish for it in tune."
    )


KINDS = {
    "charging": charging,
    "lever-arm": lever_arm,
    "transition": transition,
    "orbital": orbital,
    "carriers": carriers,
}
