"""Read the flags that several commands have into the arguments of the library."""

import glob
import os
import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from ... import units
from ...device import Device, load
from ...device.parts.terminals import applied_voltages, fixed_carriers
from ...device.voltage_file import load_voltages
from ...errors import InputError, collecting_warnings, warn
from ...model import Model


def assignments(words: list[str], flag: str, form: str) -> dict[str, str]:
    """Read repeated NAME=VALUE flags."""
    pairs: dict[str, str] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} {word!r} cannot be read. Write {flag} {form}.")
        if name in pairs:
            raise InputError(f"{flag} names {name!r} twice. Remove one.")
        pairs[name] = value
    return pairs


def set_voltages(arguments: Namespace) -> dict[str, Any]:
    """Gates joined by commas share a voltage."""
    given = assignments(arguments.set, "--set", "GATE=VOLTS")
    shared = [f"{gate}={value}" for gates, value in given.items() for gate in gates.split(",")]
    named = assignments(shared, "--set", "GATE=VOLTS")
    if "preset" not in arguments:  # the file may be a pipe, which can be read only once
        arguments.preset = load_voltages(arguments.voltage_file) if arguments.voltage_file else {}
    return {gate: value for gate, value in arguments.preset.items() if gate not in named} | named


def operating_point(arguments: Namespace) -> dict[str, Any]:
    """The keywords `voltages`, `field` and `carriers`."""
    return {
        "voltages": set_voltages(arguments),
        "field": arguments.field,
        "carriers": dot_numbers(arguments.carriers),
    }


def dot_numbers(words: list[str], flag: str = "--carriers") -> dict[str, Any]:
    """Read flags such as left=10,right=25."""
    return assignments([pair for word in words for pair in word.split(",")], flag, "DOT=NUMBER,DOT=NUMBER")


def trace_options(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `read_traces`."""
    units = [word if "=" in word else f"*={word}" for word in arguments.unit]
    return {
        "signal": arguments.signal,
        "gates": assignments(arguments.gate, "--gate", "COLUMN=GATE"),
        "offset": arguments.offset or 0.0,
        "unit": assignments(units, "--unit", "UNIT, or COLUMN=UNIT"),
        "where": assignments(arguments.where, "--where", "COLUMN=VALUE"),
        "runs": [pick for word in arguments.runs for pick in word.split(",")],
    }


def expanded(words: Sequence[str]) -> list[str]:
    """File names, with * and ? filled in. The shells of Windows leave that to the program."""
    files = []
    for word in words:
        if not re.search(r"[*?]", word) or os.path.lexists(word):
            files.append(word)
            continue
        matches = sorted(glob.glob(word.replace("[", "[[]")))  # noqa: PTH207 - Path.glob takes no absolute path
        if not matches:
            raise InputError(f"{word}: no file matches this. Check the name and the current folder.")
        files += matches
    return files


def warn_if_idle(arguments: Namespace, **needs: str) -> None:
    """Each keyword names a flag, and its value the flag without which that does nothing."""
    for pair in needs.items():
        if getattr(arguments, pair[0]) is not None and getattr(arguments, pair[1]) is None:
            flag, needed = (f"--{name.replace('_', '-')}" for name in pair)
            warn(f"{flag} has no effect without {needed}. Add that, or remove it.")


def make_model(arguments: Namespace) -> Model:
    """Meshing can take a while, so a misspelt gate or dot is refused before it."""
    device = load(arguments.device)
    with collecting_warnings():  # the study gives them
        applied_voltages(device, set_voltages(arguments) if "set" in arguments else None)
        fixed_carriers(device, dot_numbers(getattr(arguments, "carriers", [])))
    return Model(device, mesh=arguments.mesh)


def device_or_model(arguments: Namespace) -> Device | Model:
    """For a study that makes its own meshes, unless --mesh gives the first."""
    return make_model(arguments) if arguments.mesh else load(arguments.device)


def relative_tolerance(arguments: Namespace) -> float:
    amount, unit = units.split(arguments.tolerance, "--tolerance")
    if unit not in ("", "%"):
        raise InputError(f"--tolerance {arguments.tolerance!r} is relative. Write it as 1e-4 or 0.01%.")
    return amount / 100 if unit else amount


def require_one(arguments: Namespace, *names: str, example: str) -> None:
    """The first of these flags, or one of the older spellings that follow it."""
    given = [f"--{name}" for name in names if getattr(arguments, name) is not None]
    if not given:
        raise InputError(f"say what to study, as in --{names[0]} {example}.")
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each say what to study. Keep one of them.")
