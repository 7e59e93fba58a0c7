"""Find the levels and wave functions of a dot."""

from argparse import ArgumentParser, Namespace

from ...studies.dots.orbitals import Orbitals, orbitals
from ..shared import flags
from ..shared.arguments import (
    make_model,
    operating_point,
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    parser.add_argument("--dot", required=True, metavar="NAME", help="the dot whose orbitals are wanted")
    parser.add_argument(
        "--count", type=int, default=6, metavar="N", help="the number of orbitals (default: 6)"
    )
    flags.operating_point(parser)
    flags.files(parser, Orbitals)


def run(arguments: Namespace) -> Orbitals:
    return orbitals(make_model(arguments), arguments.dot, count=arguments.count, **operating_point(arguments))
