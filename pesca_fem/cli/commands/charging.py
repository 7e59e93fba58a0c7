"""Find the dots' charging energies, virtual gates, and lever arms at fixed numbers."""

from argparse import ArgumentParser, Namespace

from ...studies.dots.charging import charging
from ...studies.dots.constant_capacitance import Charging
from ..shared import flags
from ..shared.arguments import (
    make_model,
    operating_point,
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    flags.plungers(parser)
    flags.quantum(parser)
    flags.files(parser, Charging)


def run(arguments: Namespace) -> Charging:
    return charging(
        make_model(arguments),
        plungers=arguments.plungers,
        quantum=arguments.quantum,
        **operating_point(arguments),
    )
