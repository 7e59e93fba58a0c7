"""Find the dots' charging energies, virtual gates, and lever arms at fixed numbers."""

from argparse import ArgumentParser, Namespace
from functools import partial

from ...results import Result
from ...studies.dots.charging import charging
from ...studies.dots.chief_numbers import of_charging
from ...studies.dots.constant_capacitance import Charging
from ..shared import flags
from ..shared.arguments import (
    operating_point,
)
from ..shared.refining import to_tolerance


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    flags.plungers(parser)
    flags.quantum(parser)
    flags.tolerance(parser)
    flags.files(parser, Charging)


def run(arguments: Namespace) -> Result:
    settings = operating_point(arguments)
    study = partial(charging, plungers=arguments.plungers, quantum=arguments.quantum, **settings)
    return to_tolerance(arguments, study, partial(of_charging, quantum=arguments.quantum, settings=settings))
