"""Find each gate's lever arm at each probe, at fixed Fermi levels."""

from argparse import ArgumentParser, Namespace

from ...studies.capacitances.lever_arms import LeverArms, lever_arms
from ..shared import flags
from ..shared.arguments import (
    make_model,
    operating_point,
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    parser.add_argument("--probe", action="append", metavar="NAME", help="use this probe (default: all)")
    flags.files(parser, LeverArms)


def run(arguments: Namespace) -> LeverArms:
    return lever_arms(make_model(arguments), probes=arguments.probe, **operating_point(arguments))
