"""Find a pinch-off voltage."""

from argparse import ArgumentParser, Namespace

from ...studies.convergence.tolerances import refined_pinch_off
from ...studies.pinch_off.voltage import PinchOff, pinch_off
from ..shared import flags
from ..shared.arguments import (
    device_or_model,
    make_model,
    operating_point,
    relative_tolerance,
    warn_if_idle,
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    parser.add_argument(
        "--sweep", required=True, metavar="GATE[,GATE]", help="the gates that share the voltage"
    )
    flags.place(parser, required=True)
    flags.operating_point(parser)
    flags.tolerance(parser)
    flags.files(parser, PinchOff)


def run(arguments: Namespace) -> PinchOff:
    warn_if_idle(arguments, max_unknowns="tolerance")
    question = operating_point(arguments) | {"probe": arguments.probe, "between": arguments.between}
    if not arguments.tolerance:
        return pinch_off(make_model(arguments), arguments.sweep, **question)
    tolerance = relative_tolerance(arguments)
    return refined_pinch_off(
        device_or_model(arguments), arguments.sweep, tolerance, arguments.max_unknowns, **question
    )
