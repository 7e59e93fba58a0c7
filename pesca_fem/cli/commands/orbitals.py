"""Find the levels and wave functions of a dot."""

from argparse import ArgumentParser, Namespace
from functools import partial

from ...results import Result
from ...studies.dots.chief_numbers import of_orbitals
from ...studies.dots.orbitals import Orbitals, orbitals
from ..shared import flags
from ..shared.arguments import (
    operating_point,
)
from ..shared.refining import to_tolerance


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    parser.add_argument("--dot", required=True, metavar="NAME", help="the dot whose orbitals are wanted")
    parser.add_argument(
        "--count", type=int, default=6, metavar="N", help="the number of orbitals (default: 6)"
    )
    flags.operating_point(parser)
    flags.tolerance(parser)
    flags.files(parser, Orbitals)


def run(arguments: Namespace) -> Result:
    settings = operating_point(arguments)
    study = partial(orbitals, dot=arguments.dot, count=arguments.count, **settings)
    return to_tolerance(arguments, study, lambda _: of_orbitals(arguments.dot, arguments.count, settings))
