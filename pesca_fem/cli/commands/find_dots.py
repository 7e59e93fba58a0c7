"""Propose a dot round each island of the gas."""

from argparse import ArgumentParser, Namespace

from ...studies.dots.advice import NoIslandError
from ...studies.dots.proposal import DotProposal, propose_dots
from ..shared import flags
from ..shared.arguments import (
    make_model,
    set_voltages,
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.voltages(parser)
    flags.field(parser)
    flags.files(parser, DotProposal)


def run(arguments: Namespace) -> DotProposal:
    try:
        return propose_dots(make_model(arguments), voltages=set_voltages(arguments), field=arguments.field)
    except NoIslandError as error:
        if arguments.plot and error.solution:  # the gas shows which gates to move
            DotProposal(error.solution).save(arguments.plot)
        raise
