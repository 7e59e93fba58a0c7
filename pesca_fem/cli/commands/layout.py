"""List the gates of a layout, or write its device file."""

from argparse import ArgumentParser, Namespace

from ...device.drafting import Draft, draft
from ...device.parts import fields
from ...errors import InputError
from ...layouts.layout_file import read_layout
from ...layouts.listing import layout_contents, layout_summary
from ...layouts.reading import read_artwork
from ...results.report import Report
from ..shared import flags
from ..shared.arguments import Answer, plotter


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


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    keys = {key: value for key in ("cell", "unit") if (value := getattr(arguments, key))}
    ends = arguments.window
    window = (fields.span(ends[:2], "--window"), fields.span(ends[2:], "--window")) if ends else None
    if arguments.output:
        choices = {"levels": arguments.levels, "window": window, "path": arguments.output}
        drafted = draft(arguments.file, arguments.stack or "gaas", **choices, **keys)
        draw(drafted.device.plot)
        return _written(drafted, arguments.output, arguments.stack or "gaas, the default")
    if arguments.stack or arguments.levels:
        raise InputError("--stack and --levels describe a device file. Add -o DEVICE.toml to write it.")
    artwork = read_artwork(arguments.file, **keys)
    window = window or artwork.suggested_window()
    contents = layout_contents(artwork, window, keys)
    draw(lambda: read_layout(arguments.file, **keys).plot(window))
    return Answer(contents, layout_summary(arguments.file, contents))


def _written(drafted: Draft, file: str, stack: str) -> Answer:
    device, left_out = drafted
    levels = {level.name: [g.name for g in device.gates if g.level == level.name] for level in device.levels}
    domain = {"x": device.domain.x, "y": device.domain.y}
    (left, right), (front, back), _ = device.geometry.bounds
    report = Report(f"Wrote {file}, with {len(device.gates)} gates on the stack {stack}.")
    report.note("\n".join(f"  {level}: {', '.join(gates)}" for level, gates in levels.items()))
    if left_out:
        report.note("\n".join(f"The layer {layer} is left out: {why}." for layer, why in left_out.items()))
    report.note(
        f"The domain is the window x = {left:g} to {right:g}, y = {front:g} to {back:g} nm. "
        f"Probes: {', '.join(device.probes)}.\nIts comments say what was assumed. "
        f"Next: pesca draw {file} --plot stack.png"
    )
    data = {
        "file": file,
        "domain": domain,
        "levels": levels,
        "probes": list(device.probes),
        "left_out": left_out,
    }
    return Answer(data, report)
