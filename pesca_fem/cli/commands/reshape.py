"""Move the edges of gates until quantities are as wanted, within the lithography's rules."""

from argparse import ArgumentParser, Namespace
from typing import Any

import shapely

from ...device import load
from ...device.parts import fields
from ...errors import InputError
from ...studies.reshaping.result import Reshaping, RuleError
from ...studies.reshaping.search import reshape
from ..shared import flags
from ..shared.arguments import operating_point
from ..shared.wishes import add_wish_flags, wanted_values


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE.toml")
    add_wish_flags(parser)
    edges = "gates whose edges may move, everywhere or within a window in nm; repeatable"
    parser.add_argument("--move", required=True, action="append", metavar="GATE[=X0:X1,Y0:Y1]", help=edges)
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
            wanted_values(arguments),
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
