"""Find the voltage at which two charge states of the dots have equal energy."""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

from ...results import Result
from ...studies.dots.chief_numbers import of_transition
from ...studies.dots.transition import Transition, transition
from ..shared import flags
from ..shared.arguments import (
    dot_numbers,
    set_voltages,
)
from ..shared.refining import to_tolerance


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
    flags.tolerance(parser)
    flags.files(parser, Transition)


def run(arguments: Namespace) -> Result:
    before = dot_numbers([arguments.before], "--from")
    after = dot_numbers([arguments.after], "--to")
    settings: dict[str, Any] = {"voltages": set_voltages(arguments), "field": arguments.field}
    sweep = arguments.sweep
    study = partial(
        transition, sweep=sweep, before=before, after=after, quantum=arguments.quantum, **settings
    )
    chief = partial(
        of_transition, sweep=sweep, states=(before, after), quantum=arguments.quantum, settings=settings
    )
    return to_tolerance(arguments, study, chief)
