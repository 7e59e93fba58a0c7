"""Find each gate's lever arm at each probe."""

from argparse import ArgumentParser, Namespace

from ...studies.capacitances.lever_arms import lever_arms, lever_arms_summary
from ..shared import flags
from ..shared.arguments import Answer, make_model, operating_point, output_file, plotter
from ..shared.solutions import solution_data


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    flags.plot(parser)
    parser.add_argument("--probe", action="append", metavar="NAME", help="use this probe (default: all)")
    parser.add_argument("-o", "--output", metavar="FILE.csv", help="write the table")


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    path = output_file(arguments.output, ".csv")
    result = lever_arms(make_model(arguments), probes=arguments.probe, **operating_point(arguments))
    if path:
        result.save(path)
    draw(result.plot)
    rows = zip(result.states, result.arms.values.tolist(), strict=True)
    arms = {probe: dict(zip(result.arms.gate.values.tolist(), row, strict=True)) for probe, row in rows}
    return Answer(
        {"lever_arms": arms, "states": result.states} | solution_data(result.solution),
        lever_arms_summary(result),
    )
