"""Trace a pinch-off phase diagram."""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...studies.phases.diagram import phase_diagram, phases_summary
from ...tables import write_csv
from ..shared import flags
from ..shared.arguments import Answer, assignments, make_model, operating_point, output_file, plotter


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    parser.add_argument("--sweep", action="append", required=True, metavar="GATE=FROM:TO", help="give two")
    flags.operating_point(parser)
    flags.plot(parser)
    parser.add_argument("--probe", action="append", metavar="NAME", help="trace this probe (default: all)")
    parser.add_argument("--between", nargs=2, metavar=("A", "B"), help="trace the channel between two probes")
    flags.exact(parser)
    parser.add_argument("-o", "--output", metavar="FILE.csv", help="write the lines")


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    path = output_file(arguments.output, ".csv")
    axes = {
        name: text.split(":")
        for name, text in assignments(arguments.sweep, "--sweep", "GATE=FROM:TO").items()
    }
    if len(axes) != 2 or any(len(ends) != 2 for ends in axes.values()):
        raise InputError("a phase diagram needs two ranges. Give --sweep GATE=FROM:TO twice.")
    diagram = phase_diagram(
        make_model(arguments),
        axes,
        arguments.probe,
        between=arguments.between,
        exact=arguments.exact,
        **operating_point(arguments),
    )
    lines = {name: line.tolist() for name, line in diagram.lines.items()}
    if path:
        rows = [[name, *point] for name, line in lines.items() for point in line]
        write_csv(path, ["probe", *(f"{name} (V)" for name in diagram.axes)], rows)
    draw(diagram.plot)
    regions = {
        key: {"depleted": phase.depleted, "point": phase.point} for key, phase in diagram.regions.items()
    }
    data = {
        "axes": diagram.axes,
        "lines": lines,
        "regions": regions,
        "reduction_error": diagram.reduction_error,
    }
    return Answer(data, phases_summary(diagram))
