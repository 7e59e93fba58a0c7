"""Read pinch-off points from raw traces and maps."""

from argparse import ArgumentParser, Namespace

from ...results.report import Report
from ...studies.traces.thresholds import list_runs, read_traces, traces_summary
from ..shared import flags
from ..shared.arguments import Answer, expanded, output_file, plotter, trace_options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="TRACE", help="text, .xlsx, netCDF, HDF5, or a database of QCoDeS"
    )
    parser.add_argument("--list", action="store_true", help="only list the runs that the files hold")
    flags.traces(parser)
    parser.add_argument("-o", "--output", metavar="POINTS.csv", help="write the points, for fit")
    flags.plot(parser)


def run(arguments: Namespace) -> Answer:
    files = expanded(arguments.files)
    if arguments.list:
        return _listed(files)
    draw = plotter(arguments)
    path = output_file(arguments.output, ".csv")
    traces = read_traces(files, **trace_options(arguments))
    if path:
        traces.save(path)
    draw(traces.plot)
    points = [
        point._asdict() | {"conditions": conditions}
        for point, conditions in zip(traces.points, traces.conditions, strict=True)
    ]
    return Answer({"points": points, "flagged": traces.flagged}, traces_summary(traces))


def _listed(files: list[str]) -> Answer:
    runs = {file: list_runs(file) for file in files}
    report = Report("Pick runs with --run, by their keys or their names.")
    for file, own in runs.items():
        report.table([file, "name", "about"], [list(run.values()) for run in own])
    return Answer({"runs": runs}, report)
