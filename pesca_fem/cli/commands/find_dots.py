"""Propose a dot round each island of the gas."""

from argparse import ArgumentParser, Namespace

import shapely

from ...errors import InputError
from ...model import Model
from ...results.report import Report
from ...solution.summary import position_text
from ...studies.dots.proposal import find_dots
from ..shared import flags
from ..shared.arguments import Answer, make_model, operating_point, output_file, plotter


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    flags.plot(parser)
    parser.add_argument("-o", "--output", metavar="FILE.toml", help="write the device with these dots")


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    path = output_file(arguments.output, ".toml")
    point = operating_point(arguments)
    model = make_model(arguments)
    bare = model.solve(**point)
    try:
        device = model.device.replace(dots=find_dots(bare))
    except InputError:
        draw(lambda: bare.plot("density"))  # it shows which gates to move
        raise
    if path:
        device.save(path)
    solution = Model(device, mesh=model.mesh if arguments.mesh else None).solve(**point)
    draw(lambda: solution.plot("density"))
    shapes = {name: body.shape for name, body in device.geometry.dots.items()}
    report = Report(f"Dots of {device.name}").table(
        ["dot", "centre", "carriers if open"],
        [
            (name, position_text(shapes[name].centroid.coords[0]), dot.carriers)
            for name, dot in solution.dots.items()
        ],
    )
    dots = {
        name: {"outline": shapely.get_coordinates(shapes[name]).tolist(), "carriers": dot.carriers}
        for name, dot in solution.dots.items()
    }
    return Answer(
        {"dots": dots}, report if path else report.note("Add -o FILE.toml to write the device with them.")
    )
