"""Refine the mesh until a quantity has a small error."""

from argparse import ArgumentParser, Namespace

from ...studies.common.spelling import quantity
from ...studies.convergence.adaptive import adapt
from ...studies.convergence.estimate import Estimate
from ..shared import flags
from ..shared.arguments import (
    device_or_model,
    operating_point,
    relative_tolerance,
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.quantity(parser, required=True)
    flags.operating_point(parser)
    flags.tolerance(parser)
    parser.set_defaults(tolerance="1e-3")
    flags.files(parser, Estimate)


def run(arguments: Namespace) -> Estimate:
    wanted = quantity(arguments.of, sweep=arguments.sweep, **operating_point(arguments))
    return adapt(
        device_or_model(arguments), wanted, relative_tolerance(arguments), max_unknowns=arguments.max_unknowns
    )
