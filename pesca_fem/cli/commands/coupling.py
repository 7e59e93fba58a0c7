"""Find the tunnel coupling and the detuning of two dots, or the Hubbard model of an array."""

from argparse import ArgumentParser, Namespace

from ...studies.few.coupling import coupling
from ...studies.few.results import Coupling
from ..shared import flags
from ..shared.arguments import device_or_model, operating_point


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.touching_dots(parser)
    flags.operating_point(parser)
    flags.files(parser, Coupling)


def run(arguments: Namespace) -> Coupling:
    return coupling(device_or_model(arguments), arguments.dot, **operating_point(arguments))
