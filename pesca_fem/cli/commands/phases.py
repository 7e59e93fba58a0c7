"""Trace a pinch-off phase diagram."""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...studies.phases.diagram import PhaseDiagram, phase_diagram
from ..shared import flags
from ..shared.arguments import (
    assignments,
    make_model,
    operating_point,
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    parser.add_argument("--sweep", action="append", required=True, metavar="GATE=FROM:TO", help="give two")
    flags.operating_point(parser)
    parser.add_argument("--probe", action="append", metavar="NAME", help="trace this probe (default: all)")
    parser.add_argument("--between", nargs=2, metavar=("A", "B"), help="trace the channel between two probes")
    flags.exact(parser)
    flags.files(parser, PhaseDiagram)


def run(arguments: Namespace) -> PhaseDiagram:
    ranges = assignments(arguments.sweep, "--sweep", "GATE=FROM:TO")
    axes = {name: text.split(":") for name, text in ranges.items()}
    if len(axes) != 2 or any(len(ends) != 2 for ends in axes.values()):
        raise InputError("a phase diagram needs two ranges. Give --sweep GATE=FROM:TO twice.")
    return phase_diagram(
        make_model(arguments),
        axes,
        arguments.probe,
        between=arguments.between,
        exact=arguments.exact,
        **operating_point(arguments),
    )
