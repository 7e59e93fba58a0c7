"""Match the dopants to a Hall density."""

from argparse import ArgumentParser, Namespace

from ...device import load
from ...errors import InputError, warn
from ...studies.fitting.calibration import Calibration, calibrate
from ..shared import flags


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.hall_density(parser)
    flags.files(parser, Calibration)


def run(arguments: Namespace) -> Calibration:
    if arguments.hall_density is None:
        raise InputError('give the measured density, as in --hall-density "2e11 cm^-2".')
    if arguments.mesh:
        warn("--mesh has no effect on calibrate, which makes its own. Remove it.")
    return Calibration(calibrate(load(arguments.device), arguments.hall_density, probe=arguments.hall_probe))
