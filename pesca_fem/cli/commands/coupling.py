"""Find the tunnel coupling and the detuning of two dots, or the Hubbard model of an array."""

from argparse import ArgumentParser, Namespace
from functools import partial

from ...results import Result
from ...studies.few.chief_numbers import of_coupling
from ...studies.few.coupling import coupling
from ...studies.few.results import Coupling
from ..shared import flags
from ..shared.arguments import operating_point
from ..shared.refining import to_tolerance


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.touching_dots(parser)
    flags.operating_point(parser)
    flags.tolerance(parser)
    flags.files(parser, Coupling)


def run(arguments: Namespace) -> Result:
    settings = operating_point(arguments)
    study = partial(coupling, dots=arguments.dot, **settings)
    chief = partial(of_coupling, dots=arguments.dot, settings=settings)
    return to_tolerance(arguments, study, chief, meshes_itself=True)
