"""Find the voltage at which two charge states of the dots have equal energy."""

from argparse import ArgumentParser, Namespace

from ...solution.summary import solution_summary
from ...studies.dots.transition import transition
from ..shared import flags
from ..shared.arguments import Answer, dot_numbers, make_model, operating_point, plotter
from ..shared.solutions import solution_data, solution_saver


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    parser.add_argument(
        "--sweep", required=True, metavar="GATE[,GATE]", help="the gates that share the voltage"
    )
    parser.add_argument("--from", dest="before", required=True, metavar="DOT=N,DOT=N", help="the first state")
    parser.add_argument("--to", dest="after", required=True, metavar="DOT=N,DOT=N", help="the second state")
    flags.operating_point(parser)
    flags.solution_files(parser)
    flags.plot(parser)


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    save = solution_saver(arguments)
    states = dot_numbers([arguments.before], "--from"), dot_numbers([arguments.after], "--to")
    found = transition(make_model(arguments), arguments.sweep, *states, **operating_point(arguments))
    save(found.solution)
    draw(found.solution.plot)
    report = solution_summary(found.solution)
    report.title += (
        f"\n{arguments.before} and {arguments.after} have equal energy at {arguments.sweep} = "
        f"{found.voltage:.5g} V. "
        f"The second is lower {'above' if found.slope < 0 else 'below'} that, by {abs(found.slope):.3g} eV/V."
    )
    return Answer({"voltage": found.voltage, "slope": found.slope} | solution_data(found.solution), report)
