"""Read pinch-off points from raw traces and maps."""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...results import Result
from ...studies.traces.thresholds import Traces, listing_of_runs, read_traces
from ..shared import flags
from ..shared.arguments import (
    expanded,
    trace_options,
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="TRACE", help="text, .xlsx, netCDF, HDF5, or a database of QCoDeS"
    )
    parser.add_argument("--list", action="store_true", help="only list the runs that the files hold")
    flags.traces(parser)
    flags.files(parser, Traces)


def run(arguments: Namespace) -> Result:
    files = expanded(arguments.files)
    if not arguments.list:
        return read_traces(files, **trace_options(arguments))
    if arguments.output or arguments.plot:
        raise InputError("--list writes no file. Remove it, or -o and --plot.")
    return listing_of_runs(files)
