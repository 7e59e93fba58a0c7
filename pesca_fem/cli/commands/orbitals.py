"""Find the levels and wave functions of a dot."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ...studies.dots.orbitals import orbitals, orbitals_summary
from ..shared import flags
from ..shared.arguments import Answer, dot_numbers, make_model, operating_point, output_file, plotter
from ..shared.solutions import solution_data


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    parser.add_argument("--dot", required=True, metavar="NAME", help="the dot whose orbitals are wanted")
    parser.add_argument(
        "--count", type=int, default=6, metavar="N", help="the number of orbitals (default: 6)"
    )
    flags.operating_point(parser)
    flags.carriers(parser)
    flags.plot(parser)
    parser.add_argument("-o", "--output", metavar="FILE.nc", help="write the energies and the wave functions")


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    path = output_file(arguments.output, ".nc")
    keywords: dict[str, Any] = operating_point(arguments) | {
        "carriers": dot_numbers(arguments.carriers),
        "count": arguments.count,
    }
    result = orbitals(make_model(arguments), arguments.dot, **keywords)
    if path:
        result.save(path)
    draw(result.plot)
    return Answer(
        {"energies": result.energies, "rim": result.rim} | solution_data(result.solution),
        orbitals_summary(result),
    )
