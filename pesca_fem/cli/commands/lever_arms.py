"""Find each gate's lever arm at each probe, at fixed Fermi levels."""

from argparse import ArgumentParser, Namespace
from functools import partial

from ...results import Result
from ...studies.capacitances.lever_arms import LeverArms, lever_arms
from ...studies.dots.chief_numbers import of_lever_arms
from ..shared import flags
from ..shared.arguments import (
    operating_point,
)
from ..shared.refining import to_tolerance


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    parser.add_argument("--probe", action="append", metavar="NAME", help="use this probe (default: all)")
    flags.tolerance(parser)
    flags.files(parser, LeverArms)


def run(arguments: Namespace) -> Result:
    settings = operating_point(arguments)
    study = partial(lever_arms, probes=arguments.probe, **settings)
    return to_tolerance(arguments, study, partial(of_lever_arms, settings=settings))
