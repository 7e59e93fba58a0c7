"""The terminals of a device, and the voltages that a user asks for on them.

An array of voltages has an entry for each gate, then each contact, then each dot. Those of floating gates and
of dots cannot be set, since their charges fix them.
"""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, NamedTuple, Self, TypeAlias

import numpy as np

from ...arrays import Floats, Indices
from ...errors import InputError, choose, within
from ...typography import folded
from .fields import volts

if TYPE_CHECKING:
    from ..device import Device

Voltages: TypeAlias = Mapping[str, float | str] | None
Carriers: TypeAlias = Mapping[str, int] | None

_MOST_CARRIERS = 10**9
_OWN_NAME = 2  # the highest precedence


class Preset(str):
    """A gate's name among tuned voltages, perhaps from a `file`. The gate may still be set or swept."""

    file: str

    def __new__(cls, name: str, file: str = "") -> Self:
        preset = super().__new__(cls, name)
        preset.file = file
        return preset


class Terminals(NamedTuple):
    """Where the `gates`, the `contacts` and the `dots` lie in any array over all terminals."""

    gates: slice
    contacts: slice
    dots: slice

    @property
    def size(self) -> int:
        return self.dots.stop

    @property
    def reservoirs(self) -> slice:
        """The contacts and the dots, whose voltages are Fermi levels of the gas."""
        return slice(self.contacts.start, self.dots.stop)

    def among_loads(self, load_count: int) -> Indices:
        """The number of each terminal's load. The terminals are the last loads of every problem."""
        return np.arange(load_count - self.size, load_count)


def terminals_of(device: "Device") -> Terminals:
    first_contact = len(device.gates)
    first_dot = first_contact + len(device.contacts)
    size = first_dot + len(device.dots)
    return Terminals(slice(0, first_contact), slice(first_contact, first_dot), slice(first_dot, size))


def terminal_count(device: "Device") -> int:
    return terminals_of(device).size


def terminal_names(device: "Device") -> list[str]:
    """Those of the gates and the contacts, in their order."""
    return [*(gate.name for gate in device.gates), *(contact.name for contact in device.contacts)]


def driven_gates(device: "Device") -> dict[str, int]:
    """The number of each gate that does not float."""
    return {gate.name: number for number, gate in enumerate(device.gates) if not gate.floating}


def on_gates(device: "Device", values: Sequence[float] | Floats) -> Floats:
    """An array over all terminals, from values for the gates."""
    terminals = terminals_of(device)
    on_all = np.zeros(terminals.size)
    on_all[terminals.gates] = values
    return on_all


def by_terminal(device: "Device", values: Floats) -> dict[str, float]:
    """The values of the gates and the contacts by their names, from an array over all terminals."""
    return dict(zip(terminal_names(device), values.tolist(), strict=False))


def moved_terminals(device: "Device", direction: Floats) -> list[str]:
    """The names of the gates and the contacts that a change of the voltages moves."""
    return [name for name, share in by_terminal(device, direction).items() if share]


def cooldown_biases(device: "Device") -> Floats:
    return on_gates(device, [gate.cooldown_bias for gate in device.gates])


def gate_numbers(device: "Device", word: str) -> list[int]:
    """The gate or contact of that name, or all that it matches, with * for any text and ? for a character.

    A pattern passes over floating gates, and over contacts unless it matches no gate.
    """
    names = terminal_names(device)
    if not is_pattern(device, word):
        number = names.index(choose(word, names, "gate or contact" if device.contacts else "gate"))
        if number < len(device.gates) and device.gates[number].floating:
            raise InputError(
                f"the gate {word!r} floats, so its voltage cannot be set. Remove floating = true."
            )
        return [number]
    pattern = folded(word).replace("[", "[[]")
    for candidates in driven_gates(device).values(), range(len(device.gates), len(names)):
        numbers = [n for n in candidates if fnmatchcase(folded(names[n]), pattern)]
        if numbers:
            return numbers
    raise InputError(f"no gate's name matches {word!r}. The gates are: {', '.join(driven_gates(device))}.")


def named_terminals(device: "Device", voltages: Voltages) -> set[str]:
    """The gates and contacts that `voltages` sets, by name or by a pattern, be it to 0 V."""
    names = terminal_names(device)
    return {names[number] for word in voltages or () for number in gate_numbers(device, word)}


def is_pattern(device: "Device", word: str) -> bool:
    is_name = any(str(word).strip().casefold() == name.casefold() for name in terminal_names(device))
    return not is_name and any(mark in str(word) for mark in "*?")


def _precedence(device: "Device", word: str) -> int:
    """A pattern overrides a preset and any earlier pattern, and a gate's own name overrides them all."""
    return 0 if isinstance(word, Preset) else 1 if is_pattern(device, word) else _OWN_NAME


def applied_voltages(device: "Device", voltages: Voltages) -> Floats:
    """The voltage (V) on each terminal in turn. Those that are not named are at zero."""
    if not isinstance(voltages, Mapping | None):
        raise InputError(f'voltages = {voltages!r} should name the gates, as in {{"side": -0.5}}.')
    applied = np.zeros(terminal_count(device))
    named = set[int]()
    for word, value in sorted((voltages or {}).items(), key=lambda item: _precedence(device, item[0])):
        with within(word.file) if isinstance(word, Preset) and word.file else nullcontext():
            gates = gate_numbers(device, word)
        if named.intersection(gates):
            raise InputError(f"the gate {word!r} is given two voltages. Remove one.")
        named.update(gates if _precedence(device, word) == _OWN_NAME else ())
        applied[gates] = volts(value, word)
    return applied


def gate_direction(device: "Device", gates: str | Sequence[str], fixed: Voltages = None) -> Floats:
    """1 for each of the `gates` that share a voltage, which may be named in one string with commas."""
    names = gates.split(",") if isinstance(gates, str) else list(gates)
    if not names:
        raise InputError("no gate is swept. Name at least one.")
    direction = np.zeros(terminal_count(device))
    direction[[number for name in names for number in gate_numbers(device, name)]] = 1
    for name in fixed or ():
        if _precedence(device, name) == _OWN_NAME and direction[gate_numbers(device, name)].any():
            raise InputError(f"the gate {name!r} is both swept and set. Remove one.")
    return direction


def held_voltages(device: "Device", voltages: Floats, directions: Floats) -> dict[str, float]:
    """Those that can be set, and that none of these rows of `directions` moves."""
    floating = {gate.name for gate in device.gates if gate.floating}
    rows = zip(terminal_names(device), voltages.tolist(), abs(directions).sum(axis=0), strict=False)
    return {name: voltage for name, voltage, moves in rows if not moves and name not in floating}


def dot_number(device: "Device", name: str) -> int:
    names = [dot.name for dot in device.dots]
    return names.index(choose(name, names, "dot"))


def fixed_carriers(device: "Device", carriers: Carriers) -> Floats:
    """The number of carriers in each dot in turn. It is NaN for those that are open to the leads."""
    if not isinstance(carriers, Mapping | None):
        raise InputError(f'carriers = {carriers!r} should name the dots, as in {{"left": 10}}.')
    numbers = np.full(len(device.dots), np.nan)
    for name, written in (carriers or {}).items():
        dot = dot_number(device, name)
        if not np.isnan(numbers[dot]):
            raise InputError(f"the dot {name!r} is given two numbers of carriers. Remove one.")
        try:
            numbers[dot] = np.nan if isinstance(written, bool) else float(written)
        except (TypeError, ValueError):
            numbers[dot] = np.nan
        if not (0 <= numbers[dot] <= _MOST_CARRIERS and numbers[dot].is_integer()):
            raise InputError(
                f"the dot {name!r} cannot hold {written} carriers. Give a whole number, zero or more, "
                "for holes too, or leave the dot out to keep it open to the leads."
            )
    return numbers


def carriers_by_dot(device: "Device", numbers: Floats) -> dict[str, int]:
    """The inverse of `fixed_carriers`: the number in each dot that has one, by the dot's name."""
    return {dot.name: int(number) for dot, number in zip(device.dots, numbers, strict=True) if number >= 0}
