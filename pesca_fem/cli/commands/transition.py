"""Find the voltage at which two charge states of the dots have equal energy."""

from argparse import ArgumentParser, Namespace

from ...studies.dots.transition import Transition, transition
from ..shared import flags
from ..shared.arguments import (
    dot_numbers,
    make_model,
    set_voltages,
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    parser.add_argument(
        "--sweep", required=True, metavar="GATE[,GATE]", help="the gates that share the voltage"
    )
    parser.add_argument("--from", dest="before", required=True, metavar="DOT=N,DOT=N", help="the first state")
    parser.add_argument("--to", dest="after", required=True, metavar="DOT=N,DOT=N", help="the second state")
    flags.voltages(parser)
    flags.field(parser)
    flags.quantum(parser)
    flags.files(parser, Transition)


def run(arguments: Namespace) -> Transition:
    before = dot_numbers([arguments.before], "--from")
    after = dot_numbers([arguments.after], "--to")
    voltages = set_voltages(arguments)
    return transition(
        make_model(arguments),
        arguments.sweep,
        before,
        after,
        voltages=voltages,
        field=arguments.field,
        quantum=arguments.quantum,
    )
