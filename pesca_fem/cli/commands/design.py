"""Find the gap, or another dimension, that gives a quantity a wanted value."""

from argparse import ArgumentParser, Namespace

from ...device import load
from ...errors import InputError
from ...model.quantity import Quantity, with_settings
from ...studies.common.spelling import as_quantity
from ...studies.design.result import Design
from ...studies.design.search import design
from ..shared import flags
from ..shared.arguments import (
    assignments,
    operating_point,
    require_one,
)
from ..shared.wishes import perhaps_retuned


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE.toml")
    parser.add_argument(
        "--want", metavar="KIND:WHERE=VALUE", help=f"the quantity, {flags.QUANTITIES}, and its value"
    )
    parser.add_argument(
        "--sweep", metavar="GATE[,GATE]", help="the gates of a pinch-off, and of the gap (default: all)"
    )
    varied = "gap (the default), bias, or a key such as layer.spacer.thickness"
    parser.add_argument("--vary", default="gap", metavar="DIMENSION", help=varied)
    parser.add_argument("--within", nargs=2, metavar=("LOW", "HIGH"), help="the range to search")
    flags.operating_point(parser)
    flags.retune(parser)
    flags.files(parser, Design)
    flags.older(parser, "--wanted")
    flags.older_place(parser)


def run(arguments: Namespace) -> Design:
    require_one(arguments, "want", "wanted", example="density:PROBE=2e11cm^-2")
    spelling = None
    wanted = arguments.wanted
    if arguments.want:
        ((spelling, wanted),) = assignments([arguments.want], "--want", "KIND:WHERE=VALUE").items()
    of: Quantity | str | None = spelling
    settings = operating_point(arguments)
    if arguments.retune:
        if spelling is None:
            raise InputError("--retune needs the quantity in --want KIND:WHERE=VALUE.")
        of = perhaps_retuned(with_settings(as_quantity(spelling, arguments.sweep), **settings), arguments)
    return design(
        load(arguments.device),
        wanted,
        arguments.sweep,
        arguments.probe,
        between=arguments.between,
        of=of,
        vary=arguments.vary,
        within=arguments.within,
        **settings,
    )
