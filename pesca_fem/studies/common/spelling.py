"""Quantities as users spell them: KIND:WHERE.

A *kind* is a function from the names in WHERE, and any swept gates, to a `Quantity`. A study adds its own in
a dictionary `KINDS`, in a module `quantity.py` of its folder, which is found by itself.
"""

import dataclasses
import importlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from ...device.parts.terminals import Carriers, Voltages
from ...errors import InputError, choose, within
from ...model.quantity import Quantity, with_settings
from ...typography import folded

Gates: TypeAlias = str | Sequence[str] | None
Kind: TypeAlias = Callable[[list[str], Gates], Quantity]


def quantity(
    spelling: str,
    voltages: Voltages = None,
    *,
    sweep: str | Sequence[str] | None = None,
    field: float | str | None = None,
    carriers: Carriers = None,
) -> Quantity:
    """A `Quantity`, as the command line spells it.

    Args:
        spelling: "density:PROBE", "potential:PROBE", "pinch-off:PROBE", "pinch-off:A,B", "capacitance:A,B",
            "transmission:A,B", "coupling:A,B", "detuning:A,B", "exchange:DOT", "exchange:A,B",
            "charging:DOT", "charging:A,B", "lever-arm:DOT,GATE", "lever-arm:PROBE,GATE", "transition:DOT",
            "transition:A,B", "first-transition:DOT", "orbital:DOT", "orbital:DOT,N", "orbital:DOT,N,M" or
            "voltage:GATE". Further probes after those of a transmission are leads too.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        sweep: for a pinch-off or a transition, the gates that share the voltage.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch. It
            also bends the orbits in dots, and the waves of a transmission.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
    """
    return quantity_with_settings(spelling, voltages, sweep, field, carriers)


def quantity_with_settings(
    given: Quantity | str, voltages: Voltages, sweep: Gates, field: float | str | None, carriers: Carriers
) -> Quantity:
    """A quantity or a spelling, with these settings laid over its own."""
    found = as_quantity(given, sweep)
    if sweep is not None and found.sweep is None:
        raise InputError(
            f"the swept gates have no effect on {found.spelling}. Leave them out, or set their voltages."
        )
    return with_settings(found, voltages, field, carriers)


def as_quantity(given: Quantity | str, sweep: Gates = None) -> Quantity:
    """A quantity passes through, and a spelling is read."""
    if isinstance(given, Quantity):
        return given
    kind, colon, where = str(given).partition(":")
    names = [name.strip() for name in where.split(",")]
    if not (isinstance(given, str) and colon and all(names)):
        raise InputError(f'{given!r} is no quantity. Write KIND:WHERE, such as "density:centre".')
    kinds = _BUILT_IN if folded(kind) in _BUILT_IN else _BUILT_IN | _kinds_of_studies()
    kind = choose(kind.strip().replace("_", "-"), kinds, "kind of quantity")
    with within(given):
        found = kinds[kind](names, sweep)
    return dataclasses.replace(found, spelling=f"{kind}:{','.join(names)}")


def as_function(given: Callable[..., Any] | str) -> Callable[..., Any]:
    """For the studies that also take any function of a model."""
    return given if callable(given) else as_quantity(given)


def quantity_or_pinch_off(
    of: Quantity | str | None, sweep: Gates, probe: Any, between: Sequence[Any] | None
) -> Quantity:
    """For the studies whose quantity is a pinch-off, unless `of` names another."""
    if of is None:
        if sweep is None:
            raise InputError('say what to study, as in of="density:centre", or give a pinch-off\'s gates.')
        return Quantity.pinch_off(sweep, probe, between=between)
    if probe is not None or between is not None:
        raise InputError("the quantity names its own place. Leave the probes out.")
    return as_quantity(of, sweep)


def gates_text(gates: str | Sequence[str]) -> str:
    """As the command line joins them."""
    return gates if isinstance(gates, str) else ",".join(gates)


def require_names(names: list[str], *forms: str) -> None:
    """Refuse a WHERE that has none of the `forms`, such as "PROBE" or "A,B"."""
    if len(names) not in [len(form.split(",")) for form in forms]:
        raise InputError(f"write {' or '.join(forms)} after the colon.")


def _density(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "PROBE")
    return Quantity.density(names[0])


def _potential(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "PROBE")
    return Quantity.potential(names[0])


def _capacitance(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "A,B")
    return Quantity.capacitance(names[0], names[1])


def _pinch_off(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "PROBE", "A,B")
    if sweep is None:
        raise InputError("a pinch-off needs its gates. Add --sweep GATE, or sweep= in quantity().")
    return (
        Quantity.pinch_off(sweep, names[0]) if len(names) == 1 else Quantity.pinch_off(sweep, between=names)
    )


_BUILT_IN: dict[str, Kind] = {
    "density": _density,
    "potential": _potential,
    "pinch-off": _pinch_off,
    "capacitance": _capacitance,
}


def _kinds_of_studies() -> dict[str, Kind]:
    studies = importlib.import_module("..", __package__)
    files = sorted(file for folder in studies.__path__ for file in Path(folder).glob("*/quantity.py"))
    kinds: dict[str, Kind] = {}
    for file in files:
        kinds |= importlib.import_module(f"{studies.__name__}.{file.parent.name}.quantity").KINDS
    return kinds
