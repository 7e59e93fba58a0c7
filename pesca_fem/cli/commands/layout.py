"""List the gates of a layout, or write its device file."""

from argparse import ArgumentParser, Namespace

from ...device.drafting import draft
from ...device.parts import fields
from ...errors import InputError
from ...layouts.layout_file import read_layout
from ...results import Result
from ..shared import flags


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--cell", metavar="NAME", help="the cell or block (default: the top one)")
    parser.add_argument("--unit", help="the unit of the file's numbers, such as um")
    parser.add_argument("--window", nargs=4, metavar=("X0", "X1", "Y0", "Y1"), help="the domain, in nm")
    flags.plot(parser)
    parser.add_argument("-o", "--output", metavar="DEVICE.toml", help="write a complete device file")
    parser.add_argument("--stack", metavar="NAME", help="its layers: gaas (default), sige, mos or ge")
    parser.add_argument(
        "--levels", nargs="+", metavar="LAYER[,LAYER]", help="the gates' layers, from the first deposited"
    )


def run(arguments: Namespace) -> Result:
    ends = arguments.window
    window = (fields.span(ends[:2], "--window"), fields.span(ends[2:], "--window")) if ends else None
    reading = {"cell": arguments.cell or None, "unit": arguments.unit or None}
    if arguments.output:
        return draft(
            arguments.file,
            arguments.stack or "gaas",
            levels=arguments.levels,
            window=window,
            path=arguments.output,
            **reading,
        )
    if arguments.stack or arguments.levels:
        raise InputError("--stack and --levels describe a device file. Add -o DEVICE.toml to write it.")
    return read_layout(arguments.file, window=window, **reading)
