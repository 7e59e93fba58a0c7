"""Solve a device."""

from argparse import ArgumentParser, Namespace

from ...errors import choose
from ...solution import PLOT_KINDS, Solution
from ...studies.convergence.tolerances import RefinedSolution, refined_solution
from ..shared import flags
from ..shared.arguments import (
    make_model,
    operating_point,
    relative_tolerance,
    warn_if_idle,
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    flags.tolerance(parser)
    flags.files(parser, Solution)
    parser.add_argument("--show", metavar="KIND", help=f"what --plot draws: {', '.join(PLOT_KINDS)}")
    parser.set_defaults(draw=lambda solution, arguments: solution.plot(_kind_of_plot(arguments)))


def run(arguments: Namespace) -> Solution | RefinedSolution:
    warn_if_idle(arguments, show="plot", max_unknowns="tolerance")
    settings = operating_point(arguments)
    history = _kind_of_plot(arguments) == "history"
    if not arguments.tolerance:
        return make_model(arguments).solve(**settings, history=history)
    tolerance = relative_tolerance(arguments)
    return refined_solution(make_model(arguments), tolerance, arguments.max_unknowns, history, **settings)


def _kind_of_plot(arguments: Namespace) -> str:
    return choose(arguments.show or "overview", PLOT_KINDS, "kind of plot")
