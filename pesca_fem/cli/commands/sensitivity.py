"""Find a quantity's derivatives by every voltage, edge, shift, thickness and doping."""

from argparse import ArgumentParser, Namespace

from ...studies.sensitivity.result import Sensitivity
from ...studies.sensitivity.study import sensitivity
from ..shared import flags
from ..shared.arguments import device_or_model, operating_point


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.quantity(parser, required=True)
    flags.operating_point(parser)
    rough = "for the spread between chips: the root mean square by which an edge is off"
    parser.add_argument("--roughness", default=0, metavar="NM", help=rough)
    parser.add_argument("--correlation", metavar="NM", help="the length along an edge over which that decays")
    misaligned = "the standard deviation, along each axis, by which each level misses the first"
    parser.add_argument("--overlay", default=0, metavar="NM", help=misaligned)
    flags.files(parser, Sensitivity)


def run(arguments: Namespace) -> Sensitivity:
    return sensitivity(
        device_or_model(arguments),
        arguments.of,
        sweep=arguments.sweep,
        roughness=arguments.roughness,
        correlation=arguments.correlation,
        overlay=arguments.overlay,
        **operating_point(arguments),
    )
