"""Move the edges of gates until quantities are as wanted, within the lithography's rules."""

from argparse import ArgumentParser, Namespace
from typing import Any

import shapely

from ...device import load
from ...device.parts import fields
from ...errors import InputError
from ...studies.common.spelling import as_quantity
from ...studies.common.wishes import split_tolerance
from ...studies.reshaping.result import Reshaping, RuleError
from ...studies.reshaping.search import reshape
from ..shared import flags
from ..shared.arguments import assignments, operating_point


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE.toml")
    wish = "a quantity and its value, 2x, same, or another quantity; +-TOLERANCE may follow; repeatable"
    parser.add_argument("--want", required=True, action="append", metavar="KIND:WHERE=VALUE", help=wish)
    edges = "gates whose edges may move, everywhere or within a window in nm; repeatable"
    parser.add_argument("--move", required=True, action="append", metavar="GATE[=X0:X1,Y0:Y1]", help=edges)
    swept = "the gates of all pinch-offs and transitions, or if repeated those of each in turn"
    parser.add_argument("--sweep", action="append", default=[], metavar="GATE[,GATE]", help=swept)
    parser.add_argument("--least-width", default=0, metavar="NM", help="of the metal")
    parser.add_argument("--least-gap", default=0, metavar="NM", help="between metal of one level")
    parser.add_argument("--least-radius", default=0, metavar="NM", help="of the corners that may move")
    parser.add_argument(
        "--furthest", metavar="NM", help="that an edge may move (default: twice the gas's depth)"
    )
    flags.operating_point(parser)
    flags.files(parser, Reshaping, several=True)


def run(arguments: Namespace) -> Reshaping:
    try:
        return reshape(
            load(arguments.device),
            _wanted(arguments),
            _windows(arguments.move),
            least_width=arguments.least_width,
            least_gap=arguments.least_gap,
            least_radius=arguments.least_radius,
            furthest=arguments.furthest,
            **operating_point(arguments),
        )
    except RuleError as error:
        files = [*arguments.output, *filter(None, [arguments.plot])]
        if not files or error.best is None:
            raise
        for file in files:
            error.best.save(file)
        raise RuleError(f"{error} The best shapes are in {', '.join(files)}.") from None


def _wanted(arguments: Namespace) -> dict[Any, Any]:
    """The quantities are read here, since each may have its own swept gates."""
    wishes = {
        key: split_tolerance(value)
        for key, value in assignments(arguments.want, "--want", "KIND:WHERE=VALUE").items()
    }
    spellings = dict.fromkeys(
        word for key, (goal, _) in wishes.items() for word in (key, goal) if word is key or ":" in word
    )
    swept = [spelling for spelling in spellings if as_quantity(spelling, "any").sweep]
    sweeps = arguments.sweep * len(swept) if len(arguments.sweep) == 1 and swept else arguments.sweep
    if sweeps and len(sweeps) != len(swept):
        raise InputError(
            f"there are {len(sweeps)} --sweep for {len(swept)} swept quantities. Give one for all, "
            "or one for each."
        )
    gates = dict(zip(swept, sweeps, strict=False))
    quantities = {spelling: as_quantity(spelling, gates.get(spelling)) for spelling in spellings}
    return {
        quantities[key]: (quantities.get(goal, goal), tolerance) for key, (goal, tolerance) in wishes.items()
    }


def _windows(words: list[str]) -> dict[str, Any]:
    windows: dict[str, Any] = {}
    for word in words:
        gates, _, window = word.partition("=")
        spans = [span.split(":") for span in window.split(",")]
        if not window or windows.get(gates, True) is None:
            windows[gates] = None
        elif [len(span) for span in spans] != [2, 2]:
            raise InputError(
                f"--move {word!r} cannot be read. Write --move GATE, or --move GATE=X0:X1,Y0:Y1."
            )
        else:
            (left, right), (front, back) = (fields.span(span, f"--move {gates}") for span in spans)
            box = shapely.box(left, front, right, back)
            windows[gates] = windows.get(gates, box) | box
    return windows
