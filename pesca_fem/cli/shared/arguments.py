"""What the subcommands share: reading their flags, and the form of an answer."""

import glob
import os
import re
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...device import load
from ...errors import InputError, warn
from ...files import destination
from ...model import Model
from ...results.report import Report


class Answer(NamedTuple):
    """The JSON object and the summary. `failed` means that parts are missing."""

    data: dict[str, Any]
    report: Report
    failed: bool = False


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
    return assignments(shared, "--set", "GATE=VOLTS")


def operating_point(arguments: Namespace) -> dict[str, Any]:
    """The keywords `voltages` and `field`."""
    return {"voltages": set_voltages(arguments), "field": arguments.field}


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
    return Model(load(arguments.device), mesh=arguments.mesh)


def output_file(path: str | None, *suffixes: str) -> Path | None:
    return None if path is None else destination(path, *suffixes)


def plotter(arguments: Namespace) -> Callable[[Callable[[], Any]], None]:
    """Check --plot now, and return the function that later draws into it, if it was given."""
    path = output_file(arguments.plot, ".png", ".pdf", ".svg")

    def draw(make_figure: Callable[[], Any]) -> None:
        if path:
            from ...drawing import save_figure

            save_figure(make_figure(), path)

    return draw
